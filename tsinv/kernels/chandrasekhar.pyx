"""Exact predictions of one complete series, in O(r) a step for a state of size r.

From a stationary start, the Kalman filter's covariance changes by rank one each step. So two
vectors stand for it: k, the gain times the innovation's deviation, and the root of the change.
One hyperbolic rotation updates both.
"""

from libc.math cimport fabs, isfinite, sqrt

from tsinv.kernels.factor cimport Factor
from tsinv.kernels.lags cimport FORWARD, Polynomial, divide, expand, multiply
from tsinv.kernels.likelihood cimport Data, read_layout, scatter, unpack
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, empty, inner, largest, nothing, rescale, rows, zeros,
)
from tsinv.kernels.model cimport SEASONAL, SHORT, Model, group
from tsinv.kernels.solver cimport Matrices, find_autocovariance, make_factor, read_factor
from tsinv.kernels.workspace cimport (
    IMPRECISE, INTERRUPTED, SUCCESS, Mark, Mat, Status, Workspace, attempt, borrow, check, fail,
    give_back, spend, view,
)

import numpy as np

from tsinv.errors import InputError
from tsinv.kernels.workspace import doubles

cdef double VAST = 1e6
LARGEST_VARIANCE = VAST


cdef inline void advance(Mat ar, Mat lags, Mat window, Py_ssize_t t) noexcept nogil:
    """Apply the companion matrix to a state that slides down a longer, zeroed array.

    `lags` lists the entries of ar that are not zero.
    """
    cdef Py_ssize_t i, j
    for i in range(lags.rows):
        j = <Py_ssize_t>lags.a[i]
        add(rows(window, t + 1 + j, 1), ar.a[j], rows(window, t, 1))


cdef inline double rotate(Mat ar, Mat k, double* change, double ratio) noexcept nogil:
    """Advance the root of the change, rotate it with k, and return what the deviation keeps."""
    cdef Py_ssize_t j
    cdef double shrink = sqrt((1 - ratio) * (1 + ratio)), grow = 1 / shrink
    cdef double first = change[0], moved
    for j in range(ar.rows):
        moved = change[j + 1] + first * ar.a[j]
        k.a[j] = grow * (k.a[j] - ratio * moved)
        change[j + 1] = shrink * moved - ratio * k.a[j]
    return shrink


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


cdef double run(
    Workspace* w, Factor outer, Factor seasonal, Polynomial differencing, Mat levels,
    Mat predicted, Mat variances,
) noexcept nogil:
    """Return the variance of the process.

    `predicted` and `variances` arrive as zeros. The latter may be nothing.
    """
    cdef Py_ssize_t t, j, n = levels.rows, total = predicted.rows, used = differencing.blocks.rows
    cdef Polynomial ar = Polynomial(expand(w, outer.ar, seasonal.ar), -1, 1)
    cdef Py_ssize_t r = max(
        ar.blocks.rows, outer.ma.blocks.rows + seasonal.period * seasonal.ma.blocks.rows
    )
    cdef Mat padded = zeros(w, r, 1), gamma = empty(w, r + 1, 1), k = empty(w, r, 1)
    cdef Mat states = zeros(w, total + r + 1, levels.cols), changes = zeros(w, total + r + 1, 1)
    cdef Mat differences = empty(w, total, levels.cols), surprise = empty(w, 1, levels.cols)
    cdef bint settled = variances.a == NULL
    assign(rows(padded, 0, ar.blocks.rows), ar.blocks)
    cdef Mat lags = rows(empty(w, r, 1), 0, 0)
    for j in range(r):
        lags.a[lags.rows] = j
        lags.rows += padded.a[j] != 0
    find_autocovariance(w, outer, seasonal, gamma)
    cdef double deviation = sqrt(gamma.a[0]), ratio
    multiply(w, ar, rows(gamma, 1, r), k, FORWARD)
    rescale(k, 1 / deviation)
    assign(rows(changes, used, r), k)
    multiply(w, differencing, levels, rows(differences, 0, n), FORWARD)
    assign(rows(predicted, 0, n), levels)

    for t in range(used, total):
        spend(w, 2.0 * r)
        advance(padded, lags, states, t)
        if t < n:
            for j in range(levels.cols):
                surprise.a[j] = at(differences, t, j)[0] - at(states, t, j)[0]
                at(predicted, t, j)[0] -= surprise.a[j]
            if levels.cols == 1:
                add(rows(states, t + 1, r), surprise.a[0] / deviation, k)
            else:
                add_mul(w, rows(states, t + 1, r), 1 / deviation, k, surprise)
            if variances.a != NULL:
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
        deviation *= rotate(padded, k, changes.a + t, ratio)
    return gamma.a[0]


def predict(short_factor, seasonal, Py_ssize_t period, differencing, levels, Py_ssize_t steps):
    keep, levels = [], doubles(levels)
    cdef Matrices outer = read_factor(keep, short_factor), season = read_factor(keep, seasonal)
    cdef Py_ssize_t n = len(levels), width = levels.shape[1]
    cdef Polynomial differences = Polynomial(view(differencing, len(differencing), 1), 1, 1)
    cdef bint single = max(outer.first.cols, season.first.cols) == 1
    if not single or n < len(differencing) or steps < 0 or width < 1:
        raise InputError("This takes one series, with at least the rows that differencing uses up.")
    predicted, variances = np.zeros((n + steps, width)), np.zeros(n + steps)
    cdef Mat given = view(levels, n, width), means = view(predicted, n + steps, width)
    cdef Mat spreads = view(variances, n + steps, 1)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            run(
                w, make_factor(w, outer, 1), make_factor(w, season, period), differences, given,
                means, spreads,
            )
    check(give_back(w))
    return predicted, variances


cdef Status try_forecast(
    Workspace* w, const Data* data, Mat params, Mat levels, Mat ahead
) noexcept nogil:
    cdef Mark top = w.top
    cdef Model m
    cdef Mat predicted
    w.status = SUCCESS
    attempt(w)
    if not w.failed and isfinite(inner(levels, levels)):
        m.s, m.used = &data.s, unpack(data, scatter(w, data, params))
        predicted = zeros(w, levels.rows + ahead.rows, 1)
        if VAST >= run(
            w, group(w, &m, SHORT), group(w, &m, SEASONAL), data.s.differencing, levels, predicted,
            nothing(),
        ):
            assign(ahead, rows(predicted, levels.rows, ahead.rows))
    w.top = top
    return w.status


def forecast_each(layout, params, differencing, series, Py_ssize_t steps):
    params, series = doubles(params), [doubles(levels) for levels in series]
    cdef Py_ssize_t i, count = len(series)
    cdef Data data
    read_layout(&data, layout)
    data.s.differencing = Polynomial(view(differencing, len(differencing), 1), 1, 1)
    if data.s.d > 1 or layout.terms or layout.regressors:
        raise InputError("This takes the model of one series, without its mean.")
    result = np.full((count, steps), np.nan)
    views = np.empty((count, sizeof(Mat) // sizeof(double)))
    cdef Mat each = view(params, count, data.positions.rows), ahead = view(result, count, steps)
    cdef Mat* given = <Mat*>view(views, count, views.shape[1]).a
    for i in range(count):
        given[i] = view(series[i], len(series[i]), 1)
        if given[i].rows < len(differencing):
            raise InputError("A series lacks the rows that differencing uses up.")
    cdef Workspace* w = borrow()
    with nogil:
        for i in range(count):
            if try_forecast(
                w, &data, T(rows(each, i, 1)), given[i], T(rows(ahead, i, 1))
            ) == INTERRUPTED:
                break
    check(INTERRUPTED if give_back(w) == INTERRUPTED else SUCCESS)
    return result
