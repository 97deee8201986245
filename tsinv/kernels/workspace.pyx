"""The border between Python and the kernels: scratch memory, errors, and views of arrays.

Every entry point has the same shape::

    w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            ...
    check(give_back(w))
"""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int64_t, uintptr_t

import os
import threading

import numpy as np

from tsinv import errors

cdef extern from "workspace.h":
    int64_t KEPT_DOUBLES
    void begin_call(Workspace* w, bint on_main_thread)
    void end_call(Workspace* w)
    void trim(Workspace* w, int64_t doubles)

cdef extern from "Python.h":
    unsigned long PyThread_get_thread_ident()

cdef object DOUBLE = np.dtype(float), ndarray = np.ndarray
cdef unsigned long main_thread = threading.main_thread().ident


def _adopt_main_thread():
    """In a forked child, the thread that forked is the main one."""
    global main_thread
    main_thread = PyThread_get_thread_ident()


os.register_at_fork(after_in_child=_adopt_main_thread)

# Idle workspaces. The GIL guards the list, and a borrowed workspace belongs to one thread.
cdef Workspace* idle = NULL


cdef Workspace* new_workspace() except NULL:
    cdef Workspace* w = <Workspace*>PyMem_Calloc(1, sizeof(Workspace))
    if w == NULL:
        raise MemoryError
    return w


cdef Workspace* borrow() except NULL:
    global idle
    cdef Workspace* w = idle if idle != NULL else new_workspace()
    idle = w.next_idle
    begin_call(w, PyThread_get_thread_ident() == main_thread)
    return w


cdef Status give_back(Workspace* w) noexcept:
    global idle
    end_call(w)
    trim(w, KEPT_DOUBLES)
    w.next_idle = idle
    idle = w
    return w.status


cdef int check(Status status) except -1:
    if status == NOT_STATIONARY:
        raise errors.NonStationaryError(
            "An AR root is on or outside the unit circle, so the process is not stationary. "
            "Shrink the AR coefficients, or difference the series."
        )
    if status == NOT_POSITIVE:
        raise errors.NotPositiveDefiniteError(
            "The innovation covariance is not positive definite. Make each variance positive, "
            "and each diagonal entry of a Cholesky factor nonzero."
        )
    if status == IMPRECISE:
        raise errors.PrecisionError(
            "Double precision cannot hold this computation: several roots crowd the unit circle, "
            "a gap is too long for so many differences, or the values overflow. Lower the orders, "
            "leave out the far side of the gap, difference the series, or rescale it."
        )
    if status == UNDETERMINED:
        raise undetermined()
    if status == TOO_LARGE:
        raise errors.SizeLimitError(
            "This needs more scratch memory than is free, or than the limit of 8 GiB. "
            "Use a shorter series, fewer columns or lower orders."
        )
    if status == TOO_MANY_GAPS:
        raise too_many_gaps()
    return -1 if status == INTERRUPTED else 0


def too_many_gaps():
    return errors.SizeLimitError(
        "The series has too many missing values: past 12,000, a model must have a small state or "
        "forget its past. Use a part of the series with fewer gaps, or a smaller model."
    )


def undetermined():
    return errors.DataError(
        "The observed values do not determine the missing ones or the regression: a whole "
        "position of the season or a very long stretch is missing, or regressors are "
        "collinear. Drop those rows or regressors, or difference less. If that position is a day "
        "or an hour that is always closed, pass a period that counts only the open ones."
    )


cdef class Storage:
    """A workspace that an object fills once, between `open` and `close`, and then only reads."""

    cdef Workspace* open(self) except NULL:
        self.w = new_workspace()
        begin_call(self.w, PyThread_get_thread_ident() == main_thread)
        return self.w

    cdef int close(self) except -1:
        end_call(self.w)
        return check(self.w.status)

    def __dealloc__(self):
        if self.w != NULL:
            trim(self.w, 0)
            PyMem_Free(self.w)


cdef inline bint is_aligned(Py_buffer* buffer) noexcept:
    return buffer.len == 0 or <uintptr_t>buffer.buf % sizeof(double) == 0


cdef Mat view(object array, Py_ssize_t rows, Py_ssize_t cols) except *:
    """View a contiguous float64 array, which the caller keeps alive, after checking its size."""
    cdef Py_buffer buffer
    # numpy builds a buffer's format anew for each request, so the dtype is quicker.
    cdef bint holds_doubles = (dtype := array.dtype) is DOUBLE or dtype == DOUBLE
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
    cdef Mat result = Mat(<double*>buffer.buf, rows, cols, cols, 1)
    cdef bint fits = (
        holds_doubles
        and rows >= 0
        and buffer.len == rows * cols * <Py_ssize_t>sizeof(double)
        and is_aligned(&buffer)
    )
    PyBuffer_Release(&buffer)
    if not fits:
        raise errors.InputError(
            f"An array of shape {array.shape} stands where {rows} x {cols} aligned doubles belong. "
            "Check its shape and dtype."
        )
    return result


def doubles(array):
    """Return `array` as `view` takes it, copying only if it must."""
    cdef Py_buffer buffer
    cdef bint ready
    if type(array) is ndarray and array.dtype is DOUBLE:
        PyObject_GetBuffer(array, &buffer, PyBUF_STRIDES)
        ready = buffer.ndim > 0 and PyBuffer_IsContiguous(&buffer, b"C") and is_aligned(&buffer)
        PyBuffer_Release(&buffer)
        if ready:
            return array
    result = np.ascontiguousarray(array, dtype=float)
    return result if result.flags.aligned else result.copy()
