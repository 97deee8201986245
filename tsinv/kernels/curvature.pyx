"""The observed information from a score, and the covariance of the estimates from that.

These are compiled because numpy's calls on such small arrays would cost as much as a short fit.
"""

from libc.math cimport isfinite

from tsinv.kernels.matrix cimport (
    T, add, assign, at, cholesky, clear, cols, copy, divide_lower, largest, mul, product, rescale,
    rows,
)
from tsinv.kernels.workspace cimport Mat, Workspace, attempt, borrow, check, give_back, view

from numpy import empty as new_array

from tsinv.errors import InputError, PrecisionError
from tsinv.kernels.workspace import doubles

# A pivot below this share of its diagonal entry is the rounding error of the differences.
cdef double SINGULAR = 1e-12
# The shares of a step that are tried in turn, when it leaves the region of the model.
SHORTER = (1.0, 1e-2, 1e-4, 1e-6)


cdef object moved(Mat params, double share, Mat step):
    point = new_array(params.cols)
    cdef Mat target = view(point, 1, params.cols)
    assign(target, params)
    add(target, share, step)
    return point


cdef object both_ends(function, Mat params, Mat step):
    for share in SHORTER:
        try:
            above = function(moved(params, share, step))
            return above, function(moved(params, -share, step)), 2 * share
        except (InputError, PrecisionError):
            continue
    return None


def at_both_ends(function, params, step):
    params, step = doubles(params), doubles(step)
    return both_ends(function, view(params, 1, len(params)), view(step, 1, len(params)))


cdef inline double along_variance(
    double variance, double step, Py_ssize_t n, double slope
) noexcept nogil:
    """Minus the second derivative of -(n log variance + Q / variance) / 2, given the first."""
    return (step / variance) ** 2 * (n / 2.0 + 2 * slope * variance)


def observed_information(score, params, steps, Py_ssize_t scaled=0):
    params, steps = doubles(params), doubles(steps)
    cdef Py_ssize_t i, count = len(steps), size = len(params)
    changes, information = new_array((count, size)), new_array((count, count))
    cdef Mat point = view(params, 1, size), along = view(steps, count, size), half
    cdef Mat change = view(changes, count, size), result = view(information, count, count)
    cdef double length, slope = 0
    cdef Py_ssize_t differenced = count - (scaled > 0 and count > 1)
    for i in range(differenced):
        ends = both_ends(score, point, rows(along, i, 1))
        if ends is None:
            return None
        above, below, length = doubles(ends[0]), doubles(ends[1]), ends[2]
        assign(rows(change, i, 1), view(below, 1, size))
        add(rows(change, i, 1), -1, view(above, 1, size))
        rescale(rows(change, i, 1), 0.5 / length)
        slope = (view(above, 1, size).a[size - 1] + view(below, 1, size).a[size - 1]) / 2
    if differenced < count:
        clear(rows(change, differenced, 1))
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            half = mul(w, change, T(along))
            if differenced < count:
                # The other steps have met the mixed derivatives already.
                assign(rows(half, differenced, 1), T(copy(w, cols(half, differenced, 1))))
                at(half, differenced, differenced)[0] = along_variance(
                    point.a[size - 1], at(along, differenced, size - 1)[0], scaled, slope
                ) / 2
            assign(result, half)
            add(result, 1, T(half))
    check(give_back(w))
    return information


def covariance_along(information, steps):
    if information is None:
        return None
    information, steps = doubles(information), doubles(steps)
    cdef Py_ssize_t count = len(steps), size = steps.shape[1]
    covariance = new_array((size, size))
    cdef Mat root = view(information, count, count), half = view(steps, count, size)
    cdef Mat result = view(covariance, size, size)
    cdef bint positive = False
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            root, half = copy(w, root), copy(w, half)
            positive = isfinite(largest(root)) and cholesky(w, root, SINGULAR)
            if positive:
                divide_lower(w, root, half, False)
                product(w, result, False, 1, T(half), half)
    check(give_back(w))
    return covariance if positive else None
