"""Exact predictions of one complete series, in O(r) a step for a state of size r.

From a stationary start, the Kalman filter's covariance changes by rank one each step. So two
vectors stand for it: k, the gain times the innovation's deviation, and the root of the change.
One hyperbolic rotation updates both.
"""

from libc.math cimport fabs, sqrt

from tsinv.kernels.factor cimport Factor
from tsinv.kernels.lags cimport FORWARD, Polynomial, divide, expand, multiply
from tsinv.kernels.matrix cimport add, add_mul, assign, empty, largest, rescale, rows, zeros
from tsinv.kernels.solver cimport Matrices, find_autocovariance, make_factor, read_factor
from tsinv.kernels.workspace cimport (
    IMPRECISE, Mark, Mat, Workspace, attempt, borrow, check, fail, give_back, view,
)

import numpy as np

from tsinv.errors import InputError
from tsinv.kernels.workspace import doubles


cdef inline Mat advanced(Mat ar, Mat window, Py_ssize_t t) noexcept nogil:
    """Apply the companion matrix to a state that slides down a longer, zeroed array."""
    cdef Py_ssize_t j
    cdef Mat state = rows(window, t + 1, ar.rows)
    if window.cols == 1:
        add(state, window.a[t], ar)
    else:
        for j in range(ar.rows):
            if ar.a[j] != 0:
                add(rows(state, j, 1), ar.a[j], rows(window, t, 1))
    return state


cdef void add_response(
    Workspace* w, Polynomial ar, Polynomial differencing, Mat k, double deviation, Mat variances,
    bint settled,
) noexcept nogil:
    """Add the squared response of the later levels to one future innovation.

    Once the gain has `settled`, all later innovations have the same response, and are added too.
    """
    cdef Mark top = w.top
    cdef Py_ssize_t t, count = min(k.rows, variances.rows - 1)
    cdef Mat response = zeros(w, variances.rows, 1)
    assign(rows(response, 1, count), rows(k, 0, count))
    divide(w, ar, response, FORWARD)
    response.a[0] = deviation
    divide(w, differencing, response, FORWARD)
    cdef double total = 0
    for t in range(variances.rows):
        total = (total if settled else 0) + response.a[t] * response.a[t]
        variances.a[t] += total
    w.top = top


cdef void run(
    Workspace* w, Factor outer, Factor seasonal, Polynomial differencing, Mat levels,
    Mat predicted, Mat variances,
) noexcept nogil:
    """`predicted` and `variances` arrive as zeros."""
    cdef Py_ssize_t t, j, n = levels.rows, total = predicted.rows, used = differencing.blocks.rows
    cdef Polynomial ar = Polynomial(expand(w, outer.ar, seasonal.ar), -1, 1)
    cdef Py_ssize_t r = max(
        ar.blocks.rows, outer.ma.blocks.rows + seasonal.period * seasonal.ma.blocks.rows
    )
    cdef Mat padded = zeros(w, r, 1), gamma = empty(w, r + 1, 1), k = empty(w, r, 1)
    cdef Mat states = zeros(w, total + r + 1, levels.cols), changes = zeros(w, total + r + 1, 1)
    cdef Mat differences = empty(w, total, levels.cols), surprise = empty(w, 1, levels.cols)
    cdef Mat state, change
    cdef bint settled = False
    assign(rows(padded, 0, ar.blocks.rows), ar.blocks)
    find_autocovariance(w, outer, seasonal, gamma)
    cdef double deviation = sqrt(gamma.a[0]), ratio, shrink
    multiply(w, ar, rows(gamma, 1, r), k, FORWARD)
    rescale(k, 1 / deviation)
    assign(rows(changes, used, r), k)
    multiply(w, differencing, levels, rows(differences, 0, n), FORWARD)
    assign(rows(predicted, 0, n), levels)

    for t in range(used, total):
        state = advanced(padded, states, t)
        if t < n:
            assign(surprise, rows(differences, t, 1))
            add(surprise, -1, rows(states, t, 1))
            add_mul(w, state, 1 / deviation, k, surprise)
            add(rows(predicted, t, 1), -1, surprise)
            variances.a[t] = deviation * deviation
        else:
            assign(rows(predicted, t, 1), rows(states, t, 1))
            for j in range(used):
                if differencing.blocks.a[j] != 0:
                    add(
                        rows(predicted, t, 1), -differencing.blocks.a[j],
                        rows(levels if t - 1 - j < n else predicted, t - 1 - j, 1),
                    )
            if settled:
                continue
            # What is left of the change enters squared.
            settled = largest(rows(changes, t, r)) < 1e-10 * deviation
            add_response(w, ar, differencing, k, deviation, rows(variances, t, total - t), settled)
        ratio = changes.a[t] / deviation
        if not fabs(ratio) < 1:
            fail(w, IMPRECISE)
        shrink = sqrt((1 - ratio) * (1 + ratio))
        change = advanced(padded, changes, t)
        add(k, -ratio, change)
        rescale(k, 1 / shrink)
        rescale(change, shrink)
        add(change, -ratio, k)
        deviation *= shrink


def predict(short_factor, seasonal, Py_ssize_t period, differencing, levels, Py_ssize_t steps):
    keep, levels = [], doubles(levels)
    cdef Matrices outer = read_factor(keep, short_factor), inner = read_factor(keep, seasonal)
    cdef Py_ssize_t n = len(levels), width = levels.shape[1]
    cdef Polynomial differences = Polynomial(view(differencing, len(differencing), 1), 1, 1)
    if max(outer.first.cols, inner.first.cols) > 1 or n < len(differencing) or steps < 0:
        raise InputError("This takes one series, with at least the rows that differencing uses up.")
    predicted, variances = np.zeros((n + steps, width)), np.zeros(n + steps)
    cdef Mat given = view(levels, n, width), means = view(predicted, n + steps, width)
    cdef Mat spreads = view(variances, n + steps, 1)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            run(
                w, make_factor(w, outer, 1), make_factor(w, inner, period), differences, given,
                means, spreads,
            )
    check(give_back(w))
    return predicted, variances
