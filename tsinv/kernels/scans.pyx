"""One pass over a user's numbers. On a short series, numpy's reductions cost more than a score."""

from cpython.buffer cimport (
    PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.math cimport fabs, isfinite
from libc.stdint cimport uintptr_t

from tsinv.kernels.matrix cimport at, loops
from tsinv.kernels.workspace cimport Mat, view

import numpy as np

from tsinv.kernels.workspace import doubles

cdef object ndarray = np.ndarray, DOUBLE = np.dtype(float)


def surely_finite(value):
    if type(value) is not ndarray or value.dtype is not DOUBLE:
        return False
    cdef Py_buffer buffer
    PyObject_GetBuffer(value, &buffer, PyBUF_STRIDES)
    cdef double* entries = <double*>buffer.buf
    cdef bint finite = (
        PyBuffer_IsContiguous(&buffer, b"A")
        and <uintptr_t>entries % sizeof(double) == 0
        and isfinite(loops().dot(buffer.len // sizeof(double), entries, entries))
    )
    PyBuffer_Release(&buffer)
    return finite


def largest_sizes(columns):
    columns = doubles(columns)
    cdef Py_ssize_t i, j, count = columns.shape[1]
    result = np.zeros(count)
    cdef Mat cells = view(columns, len(columns), count), sizes = view(result, 1, count)
    for i in range(cells.rows):
        for j in range(count):
            if fabs(at(cells, i, j)[0]) > sizes.a[j]:
                sizes.a[j] = fabs(at(cells, i, j)[0])
    return result.tolist()
