"""Least-squares views of a scalar model: a fit's start, its first metric, and doubts of its end."""

from libc.math cimport INFINITY, fabs, log, sqrt

from tsinv.kernels.factor cimport is_within
from tsinv.kernels.lags cimport FORWARD, Polynomial, divide, multiply
from tsinv.kernels.likelihood cimport Likelihood, gather, scatter, unpack
from tsinv.kernels.matrix cimport (
    add_identity, at, cholesky, clear, cols, copy, divide_lower, empty, identity, inner, largest,
    rows, scaled, zeros,
)
from tsinv.kernels.model cimport Coefficients
from tsinv.kernels.stationary cimport step_up, to_free
from tsinv.kernels.workspace cimport attempt, borrow, check, give_back, view

cdef enum:
    RESPONSE = 120  # steps of an impulse response that the metric looks at
    PORTMANTEAU_LAGS = 24

cdef double MAX_START = 2.5  # as atanh of a partial autocorrelation, about 0.987
# The sum of the coefficients' variances, and the residuals' portmanteau statistic in standard
# deviations, below which one maximum is trusted. Both were chosen on real series.
cdef double SHARP = 0.035, WHITE = 2
cdef double LARGE = 0.95  # an inverse root


cdef void find_parts(const Data* data, Mat held, Part* ar, Part* ma) noexcept nogil:
    """`held` flags the fixed parameters."""
    cdef Py_ssize_t i, next = data.forcing.cols + data.regressors.cols, end = next, order
    cdef Part* part
    for i in range(2 * data.s.count):
        part, order = (ma + i // 2, data.s.q[i // 2]) if i % 2 else (ar + i // 2, data.s.p[i // 2])
        part[0], end = Part(next, 0, False, True), end + order
        while next < held.rows and data.positions.a[next] < end:
            part.free &= held.a[next] == 0
            part.count += 1
            next += 1
        part.whole, part.free = part.count == order, part.free and part.count > 0


cdef Mat long_autoregression(
    Workspace* w, Mat y, Py_ssize_t order, Py_ssize_t period
) noexcept nogil:
    """Yule-Walker estimates at multiples of the period, by the Durbin-Levinson recursion."""
    cdef Py_ssize_t k, j
    cdef Mat gamma = empty(w, order + 1, 1), ar = zeros(w, order, 1)
    for k in range(order + 1):
        gamma.a[k] = lagged_product(y, 0, y, k * period, k * period)
    cdef double variance = gamma.a[0], partial
    for k in range(order):
        if not variance > 1e-12 * gamma.a[0]:
            break
        partial = gamma.a[k + 1]
        for j in range(k):
            partial -= ar.a[j] * gamma.a[k - j]
        partial /= variance
        step_up(ar, k, partial)
        ar.a[k] = partial
        variance *= (1 - partial) * (1 + partial)
    return ar


cdef inline double lagged_product(
    Mat x, Py_ssize_t x_lag, Mat y, Py_ssize_t y_lag, Py_ssize_t first
) noexcept nogil:
    """Σ x_{t - x_lag} y_{t - y_lag} over t from `first`, which is at least both lags."""
    if first >= x.rows:
        return 0
    return inner(rows(x, first - x_lag, x.rows - first), rows(y, first - y_lag, x.rows - first))


cdef void regress(Workspace* w, Mat y, Mat e, Polynomial ar, Polynomial ma) noexcept nogil:
    """Regress y on its lags and those of e. Only coefficients that arrive nonzero take part."""
    cdef Py_ssize_t i, j, p = ar.blocks.rows, size = p + ma.blocks.rows, s = ar.period
    cdef Py_ssize_t first = max(p, size - p) * s
    cdef Mat both = Mat(ar.blocks.a, size, 1, 1, 1), normal = identity(w, size, size)
    cdef Mat present = copy(w, both)
    cdef double ridge = 1e-6 * inner(y, y)
    for i in range(size):
        if present.a[i] == 0:
            continue
        both.a[i] = lagged_product(y, 0, y if i < p else e, lag_of(i, p) * s, first)
        for j in range(i + 1):
            if present.a[j] != 0:
                at(normal, i, j)[0] = (ridge if i == j else 0) + lagged_product(
                    y if i < p else e, lag_of(i, p) * s, y if j < p else e, lag_of(j, p) * s, first
                )
    if cholesky(w, normal, 0):
        divide_lower(w, normal, both, False)
        divide_lower(w, normal, both, True)
    else:
        clear(both)


cdef inline Py_ssize_t lag_of(Py_ssize_t i, Py_ssize_t p) noexcept nogil:
    return i + 1 if i < p else i + 1 - p


cdef void pull_inside(Workspace* w, Polynomial c) noexcept nogil:
    """Shrink all poles until they are clear of the circle."""
    cdef Py_ssize_t j, _
    cdef Mat x = empty(w, c.blocks.rows, 1)
    cdef double shrink
    for _ in range(200):
        if to_free(w, scaled(w, -c.sign, c.blocks), x) and largest(x) < MAX_START:
            return
        shrink = 1
        for j in range(c.blocks.rows):
            shrink *= 0.98
            c.blocks.a[j] *= shrink
    clear(c.blocks)


cdef void start_by_regression(Workspace* w, const Data* data, Mat y, Mat params) noexcept nogil:
    """Hannan and Rissanen's estimates of the AR and MA coefficients, factor by factor."""
    cdef Py_ssize_t extra_lags = <Py_ssize_t>(2 * log(max(y.rows, 1)))
    cdef Py_ssize_t i, order, linear = data.forcing.cols + data.regressors.cols
    cdef Mat e, long_ar
    for i in range(linear, params.rows - 1):
        params.a[i] = 1
    cdef Mat vector = scatter(w, data, params)
    cdef Coefficients c = unpack(data, vector)
    for i in range(data.s.count):
        e = empty(w, y.rows, 1)
        if data.s.q[i] > 0:
            order = min(2 * data.s.q[i] + extra_lags, y.rows // (2 * data.s.periods[i]))
            long_ar = long_autoregression(w, y, order, data.s.periods[i])
            multiply(w, Polynomial(long_ar, -1, data.s.periods[i]), y, e, FORWARD)
        regress(w, y, e, c.ar[i], c.ma[i])
        pull_inside(w, c.ar[i])
        pull_inside(w, c.ma[i])
        multiply(w, c.ar[i], y, e, FORWARD)
        divide(w, c.ma[i], e, FORWARD)
        y = e
    gather(data, vector, params)


def hannan_rissanen(Likelihood likelihood, centred, params):
    cdef Mat y = view(centred, len(centred), 1), estimates = view(params, likelihood.size, 1)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            start_by_regression(w, &likelihood.data, y, estimates)
    check(give_back(w))


cdef Mat fisher_information(Workspace* w, const Data* data, Mat params) noexcept nogil:
    """The Gauss-Newton matrix of the AR and MA parameters, in expectation, for each factor alone.

    The innovations move with ar_j as B^j / ar(B) times themselves, and with ma_j as B^j / ma(B).
    """
    cdef Py_ssize_t i, j, k, p, count = 0, n = data.s.n
    cdef Mat vector = scatter(w, data, params), information = zeros(w, params.rows, params.rows)
    cdef Mat of_ar, of_ma
    cdef Coefficients c = unpack(data, vector)
    cdef Py_ssize_t first = data.forcing.cols + data.regressors.cols, last, a, b
    for k in range(data.s.count):
        p, last = data.s.p[k], first
        count = min(RESPONSE + p + data.s.q[k], n // data.s.periods[k] + 1)
        of_ar, of_ma = response(w, c.ar[k], count), response(w, c.ma[k], count)
        while last < params.rows and vector.a + <Py_ssize_t>data.positions.a[last] < (
            c.ma[k].blocks.a + data.s.q[k]
        ):
            last += 1
        for i in range(first, last):
            a = vector.a + <Py_ssize_t>data.positions.a[i] - c.ar[k].blocks.a
            for j in range(first, i + 1):
                b = vector.a + <Py_ssize_t>data.positions.a[j] - c.ar[k].blocks.a
                at(information, i, j)[0] = at(information, j, i)[0] = lagged_product(
                    of_ar if a < p else of_ma, lag_of(a, p), of_ar if b < p else of_ma,
                    lag_of(b, p), max(lag_of(a, p), lag_of(b, p)),
                ) * max(n - data.s.periods[k], 1)
        first = last
    add_identity(information, 0.1 * sqrt(<double>n))
    return information


cdef double total_variance(Workspace* w, const Data* data, Mat params) noexcept nogil:
    cdef Py_ssize_t linear = data.forcing.cols + data.regressors.cols
    cdef Py_ssize_t count = params.rows - linear - 1
    cdef Mat half = identity(w, count, count)
    cdef Mat block = cols(rows(fisher_information(w, data, params), linear, count), linear, count)
    if not cholesky(w, block, 0):
        return INFINITY
    divide_lower(w, block, half, False)
    return inner(half, half)


cdef double portmanteau(Workspace* w, const Data* data, Mat y, Mat params) noexcept nogil:
    """Ljung and Box's statistic of the plain filter's errors, less its mean and over its spread."""
    cdef Coefficients c = unpack(data, scatter(w, data, params))
    cdef Py_ssize_t i, n = y.rows, lags = min(PORTMANTEAU_LAGS, n // 3) + 1
    cdef double total = 0, squares
    cdef Mat e
    for i in range(data.s.count):
        e = empty(w, n, 1)
        multiply(w, c.ar[i], y, e, FORWARD)
        divide(w, c.ma[i], e, FORWARD)
        y = e
    squares = inner(y, y)
    for i in range(1, min(lags + 1, n)):
        total += (lagged_product(y, 0, y, i, i) / squares) ** 2 / (n - i)
    return (n * (n + 2.0) * total - lags) / sqrt(2.0 * lags)


cdef bint has_unit_root(Mat ma) noexcept nogil:
    """Whether an MA part has a root at 1 or -1, or has all its roots on the circle."""
    cdef Py_ssize_t j
    cdef double at_one = 1, at_minus_one = 1
    for j in range(ma.rows):
        at_one += ma.a[j]
        at_minus_one += ma.a[j] if j % 2 else -ma.a[j]
    return ma.rows > 0 and min(
        fabs(at_one), fabs(at_minus_one), fabs(1 - fabs(ma.a[ma.rows - 1]))
    ) < 1e-3


cdef bint is_beyond_doubt(
    Workspace* w, const Data* data, Mat y, Mat params, Part* ar, Part* ma
) noexcept nogil:
    """Whether a maximum is sharp, is inside the region, and leaves white residuals of y."""
    cdef Mat of_ar, of_ma
    cdef int i
    if data.s.count == 1 and data.s.q[0] == 0 and data.gaps.cells.rows == 0:
        return True  # The sum of squares of an autoregression is convex.
    for i in range(data.s.count):
        of_ar = rows(params, ar[i].first, ar[i].count)
        of_ma = rows(params, ma[i].first, ma[i].count)
        if has_unit_root(of_ma):
            return False
        # Near the circle every maximum is sharp, also one that a cancelling pair of roots makes.
        if of_ar.rows > 0 and of_ma.rows > 0 and not (
            is_within(w, of_ar, LARGE) and is_within(w, scaled(w, -1, of_ma), LARGE)
        ):
            return False
    return total_variance(w, data, params) < SHARP and portmanteau(w, data, y, params) < WHITE


cdef Mat response(Workspace* w, Polynomial c, Py_ssize_t count) noexcept nogil:
    cdef Mat series = identity(w, count, 1)
    c.period = 1
    divide(w, c, series, FORWARD)
    if not largest(series) < 100:  # a root outside the circle: look no further than one step
        return identity(w, count, 1)
    return series
