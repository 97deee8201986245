"""Recursive least squares by Givens rotations, for unknowns that are at first undetermined."""

from libc.math cimport NAN, fabs, hypot

from tsinv.kernels.matrix cimport add, assign, at, cols, empty, rows, zeros
from tsinv.kernels.workspace cimport Mat, Workspace, attempt, borrow, check, give_back, view

import numpy as np

from tsinv.kernels.workspace import doubles

# The columns are scaled to about 1. Less than this, where no pivot stands yet, is rounding.
cdef double ROUNDING = 1e-9


cdef inline Py_ssize_t live_width(Mat row, Py_ssize_t live) noexcept nogil:
    """How many unknowns have appeared, with those of this row. They appear in order."""
    cdef Py_ssize_t j
    for j in range(row.cols - 2, live - 1, -1):
        if row.a[j] != 0:
            return j + 1
    return live


cdef void absorb(Mat R, Mat row, Py_ssize_t live) noexcept nogil:
    """Rotate a row into the triangular factor R of all earlier rows."""
    cdef Py_ssize_t i, j, last = row.cols - 1
    cdef double c, s, size, kept
    cdef double* upper
    for i in range(live):
        upper = at(R, i, 0)
        if row.a[i] == 0 or upper[i] == 0 and fabs(row.a[i]) < ROUNDING:
            continue
        size = hypot(upper[i], row.a[i])
        c, s = upper[i] / size, row.a[i] / size
        for j in range(i, live):
            kept = upper[j]
            upper[j] = c * kept + s * row.a[j]
            row.a[j] = c * row.a[j] - s * kept
        kept = upper[last]
        upper[last] = c * kept + s * row.a[last]
        row.a[last] = c * row.a[last] - s * kept


cdef double eliminate(Mat R, Mat row, Py_ssize_t live) noexcept nogil:
    """Leave a target's fitted value in its last entry and return its variance, or make both NaN."""
    cdef Py_ssize_t i, last = row.cols - 1
    cdef double weight, variance = 0
    for i in range(live):
        if at(R, i, i)[0] != 0:
            weight = row.a[i] / at(R, i, i)[0]
            variance += weight * weight
            add(cols(row, i, live - i), -weight, cols(rows(R, i, 1), i, live - i))
            row.a[last] -= weight * at(R, i, last)[0]
        elif fabs(row.a[i]) >= ROUNDING:
            row.a[last] = NAN
            return NAN
    return variance


def recursive_fit(equations, targets):
    equations, targets = doubles(equations), doubles(targets)
    cdef Py_ssize_t n, d, width, cell, t, live = 0
    n, d, width = equations.shape
    means, variances = np.empty((n, d)), np.empty((n, d))
    cdef Mat given = view(equations, n * d, width), wanted = view(targets, n * d, width), R, row
    cdef Mat fitted = view(means, n * d, 1), spreads = view(variances, n * d, 1)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            R, row = zeros(w, width, width), empty(w, 1, width)
            for t in range(n):
                for cell in range(t * d, (t + 1) * d):
                    assign(row, rows(wanted, cell, 1))
                    spreads.a[cell] = eliminate(R, row, live_width(row, live))
                    fitted.a[cell] = row.a[width - 1]
                for cell in range(t * d, (t + 1) * d):
                    assign(row, rows(given, cell, 1))
                    live = live_width(row, live)
                    absorb(R, row, live)
    check(give_back(w))
    return means, variances
