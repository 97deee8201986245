"""What Python calls for a given process: the inverse, autocovariances, filters and Gramians."""

from libc.stdint cimport int64_t

from tsinv.kernels cimport doubling, precision
from tsinv.kernels.closed_form cimport EXPLOSIVE, find_state_covariance
from tsinv.kernels.doubling cimport FOREVER, PowerSum
from tsinv.kernels.factor cimport Factor, is_within, lag_factor, state_factor
from tsinv.kernels.lags cimport FORWARD, Polynomial, divide, multiply
from tsinv.kernels.matrix cimport T, add, assign, copy, identity, mul, nothing, rows
from tsinv.kernels.precision cimport Precision
from tsinv.kernels.reflection cimport reflect
from tsinv.kernels.seasons cimport Coupling, find_moments
from tsinv.kernels.workspace cimport (
    IMPRECISE, Mat, Storage, Workspace, attempt, borrow, check, fail, give_back, view,
)

import numpy as np

from tsinv.errors import InputError
from tsinv.kernels.workspace import doubles

cdef double UNREAD = 0
cdef Mat NO_LAGS = Mat(&UNREAD, 0, 1, 1, 1)


cdef Matrices read_factor(list keep, object factor) except *:
    """View a factor's arrays, which `keep` then holds. None is white noise."""
    if not factor:
        return Matrices(True, NO_LAGS, NO_LAGS, nothing())
    arrays = [doubles(x) for x in factor]
    keep += arrays
    if len(arrays) == 2:
        ar, ma = arrays
        d = ar.shape[ar.ndim - 1]
        return Matrices(True, view(ar, len(ar) * d, d), view(ma, len(ma) * d, d), nothing())
    F, K, C = arrays
    r, d = len(F), len(C)
    return Matrices(False, view(F, r, r), view(K, r, d), view(C, d, r))


cdef Factor make_factor(Workspace* w, Matrices m, Py_ssize_t period) noexcept nogil:
    if m.lagged:
        return lag_factor(w, copy(w, m.first), copy(w, m.second), period)
    return state_factor(w, copy(w, m.first), copy(w, m.second), copy(w, m.third), period)


cdef int check_sizes(Matrices outer, object seasonal, Py_ssize_t period, int64_t n) except -1:
    if n < 1 or period < 1 or outer.second.cols < 1 or (seasonal and outer.second.cols > 1):
        raise InputError("Sizes must be positive, and only one series can have a seasonal factor.")
    return 0


cdef class Solver:
    cdef Storage storage
    cdef Precision described
    cdef readonly int64_t memory
    cdef object whitener

    def __init__(self, short_factor, seasonal, Py_ssize_t period, int64_t n, whitener=None):
        keep = []
        cdef Matrices outer = read_factor(keep, short_factor), inner = read_factor(keep, seasonal)
        check_sizes(outer, seasonal, period, n)
        self.storage = Storage()
        cdef Workspace* w = self.storage.open()
        with nogil:
            attempt(w)
            if not w.failed:
                precision.describe(
                    w, &self.described, make_factor(w, outer, 1), make_factor(w, inner, period), n
                )
                if self.described.core.growth == EXPLOSIVE:
                    fail(w, IMPRECISE)
        self.storage.close()
        self.memory = self.described.memory
        if whitener is not None:
            self.whitener = doubles(whitener)
            self.described.whitener = view(self.whitener, outer.second.cols, outer.second.cols)

    def solve(self, y):
        y = doubles(y)
        z = np.empty_like(y)
        if z.size == 0:
            return z
        cdef Precision p = self.described
        cdef Py_ssize_t height = p.n * p.core.f.d, width = y.shape[2]
        cdef Mat given = view(y, height, width), solved = view(z, height, width)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                if not precision.prepare(w, &p, False):
                    fail(w, IMPRECISE)
                precision.solve(w, &p, given, solved, False)
        check(give_back(w))
        return z

    def quadratic(self, y):
        y = doubles(y)
        cdef Precision p = self.described
        cdef Mat given = view(y, p.n * p.core.f.d, 1)
        cdef double total = 0
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                if not precision.prepare(w, &p, False):
                    fail(w, IMPRECISE)
                total = precision.solve(w, &p, given, nothing(), False)
        check(give_back(w))
        return p.logdet, total

    def logdet(self):
        cdef Precision p = self.described
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                if not precision.prepare(w, &p, False):
                    fail(w, IMPRECISE)
        check(give_back(w))
        return p.logdet


cdef void find_autocovariance(
    Workspace* w, Factor outer, Factor seasonal, Mat gamma
) noexcept nogil:
    """ar(B) gamma = ma(B) Cov(v_t, y_1) + Cov(x, y_1), with v the input of the short factor."""
    cdef Precision p
    cdef Coupling* c = &p.top
    cdef Py_ssize_t d = outer.d, n = gamma.rows // d, s = seasonal.period, seasons = (n - 1) // s
    cdef Mat driven = identity(w, n * d, d), start
    p.core.f = seasonal if seasonal.r > 0 else outer
    find_state_covariance(w, &p.core)
    if seasonal.r == 0:
        start = mul(w, p.core.P.value.high, T(outer.C))
    else:
        c.f, c.lead, c.trail = outer, 0, s
        find_moments(w, c, &p.core, n)
        driven.a[0] = c.gamma_0
        if seasons > 0:
            assign(Mat(driven.a + s, seasons, 1, s, 1), mul(w, rows(c.O, 0, seasons), c.N))
        add(driven, 1, mul(w, rows(c.G, 0, n), T(outer.C)))
        start = mul(w, c.P_x, T(outer.C))
        add(start, 1, T(rows(c.G, 0, 1)))
    multiply(w, outer.ma, driven, gamma, FORWARD)
    add(rows(gamma, 0, min(start.rows, n * d)), 1, rows(start, 0, min(start.rows, n * d)))
    divide(w, outer.ar, gamma, FORWARD)


def autocovariance(short_factor, seasonal, Py_ssize_t period, Py_ssize_t n):
    keep = []
    cdef Matrices outer = read_factor(keep, short_factor), inner = read_factor(keep, seasonal)
    check_sizes(outer, seasonal, period, n)
    cdef Py_ssize_t d = outer.second.cols
    result = np.empty((n, d, d))
    cdef Mat gamma = view(result, n * d, d)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            find_autocovariance(w, make_factor(w, outer, 1), make_factor(w, inner, period), gamma)
    check(give_back(w))
    return result


def is_stationary(ar):
    ar = doubles(ar)
    cdef Py_ssize_t d = ar.shape[2]
    cdef Mat blocks = view(ar, len(ar) * d, d)
    cdef bint stationary = False
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            stationary = is_within(w, blocks, 1)
    check(give_back(w))
    return stationary


def gramian(a, b, n=None):
    a, b = doubles(a), doubles(b)
    cdef Py_ssize_t r = len(a)
    cdef int64_t terms = FOREVER if n is None else n
    value, last = np.empty((r, r)), np.zeros((r, r))
    cdef Mat A = view(a, r, r), B = view(b, r, b.shape[1])
    cdef Mat value_view = view(value, r, r), last_view = view(last, r, r)
    cdef PowerSum total
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            total = doubling.gramian(w, A, B, terms)
            if total.explosive:
                fail(w, IMPRECISE)
            assign(value_view, total.value.high)
            if terms != FOREVER:
                assign(last_view, doubling.last_power(w, &total, terms))
    check(give_back(w))
    return value, last


def lag_filter(ar, ma, Py_ssize_t period, y):
    keep = []
    cdef Matrices m = read_factor(keep, (ar, ma))
    check_sizes(m, period > 1, period, 1)
    y = doubles(y)
    u = np.empty_like(y)
    if u.size == 0:
        return u
    cdef Py_ssize_t height = len(y) * m.first.cols, width = y.shape[2]
    cdef Mat given = view(y, height, width), filtered = view(u, height, width)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            multiply(w, Polynomial(m.first, -1, period), given, filtered, FORWARD)
            divide(w, Polynomial(m.second, 1, period), filtered, FORWARD)
    check(give_back(w))
    return u


def invertible_ma(ma):
    ma = doubles(ma)
    result = np.empty_like(ma)
    cdef Mat given = view(ma, len(ma), 1), reflected = view(result, len(ma), 1)
    cdef double gain = 1
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            gain = reflect(w, given, reflected, 1)
    check(give_back(w))
    return result, gain
