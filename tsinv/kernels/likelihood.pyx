"""From a parameter vector to the exact log-likelihood and its gradient, in one call.

    -2 loglike = observed log(2 π scale) + log det T + log det(X' T⁻¹ X) + quadratic / scale

The scale is the variance of a single series, and 1 for several. The parameters are scattered into
one vector of coefficients, in the order: forcing (terms x d), regression, each factor's ar and ma
blocks, and L (d x d). A parameter that is absent, such as a skipped lag, is zero there.
"""

from libc.math cimport INFINITY, M_PI, isfinite, log, sqrt

from tsinv.kernels cimport model, precision
from tsinv.kernels.lags cimport Polynomial
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, cols, copy, empty, inner, largest, mul, nothing,
    repeated, rescale, rows, shaped, zeros,
)
from tsinv.kernels.means cimport column_sums, equation_mean, equation_mean_adjoint
from tsinv.kernels.model cimport MAX_FACTORS, Coefficients, Model
from tsinv.kernels.routes cimport Costs
from tsinv.kernels.unknowns cimport add_gaps_gradient, factor_gaps, project
from tsinv.kernels.workspace cimport (
    IMPRECISE, NOT_POSITIVE, NOT_STATIONARY, Mark, Status, attempt, borrow, check, fail, give_back,
    view,
)

import numpy as np

from tsinv._checks import finite_array
from tsinv._warnings import warn
from tsinv.errors import InputError, PrecisionError, PrecisionWarning, SizeLimitError
from tsinv.kernels.workspace import doubles

cdef object ndarray = np.ndarray, FLOAT = np.dtype(float), new_array = np.empty
cdef double ZERO = 0
# The most nanoseconds that a fallback may take, when the Kalman filter would lose digits.
cdef double AFFORDABLE = 1e10
# The rounding error of a log-likelihood that a caller is warned of.
cdef double NOTICEABLE = 1e-4

cdef enum:
    REFINEMENTS = 2  # of the filled values, where roots crowd


ctypedef struct Series:
    # y - regressors beta - mean, formed a stretch at a time
    Mat y, regressors, beta, mean


cdef Mat scatter(Workspace* w, const Data* data, Mat params) noexcept nogil:
    cdef Py_ssize_t i
    cdef Mat vector = zeros(w, data.size, 1)
    for i in range(params.rows):
        vector.a[<Py_ssize_t>data.positions.a[i]] = params.a[i]
    return vector


cdef void gather(const Data* data, Mat vector, Mat params) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(params.rows):
        params.a[i] = vector.a[<Py_ssize_t>data.positions.a[i]]


cdef Coefficients unpack(const Data* data, Mat vector) noexcept nogil:
    cdef const Structure* s = &data.s
    cdef Coefficients c
    cdef double* next = vector.a + data.forcing.cols * s.d + data.regressors.cols
    cdef int i
    for i in range(s.count):
        c.ar[i] = Polynomial(shaped(next, s.p[i] * s.d, s.d), -1, s.periods[i])
        next += s.p[i] * s.d * s.d
        c.ma[i] = Polynomial(shaped(next, s.q[i] * s.d, s.d), 1, s.periods[i])
        next += s.q[i] * s.d * s.d
    c.L = shaped(next, s.d, s.d)
    return c


cdef Value evaluate(
    Workspace* w, const Data* data, Mat params, Mat score, Mat profiled
) noexcept nogil:
    """Return the log-likelihood, and write its gradient to `score` unless that is nothing.

    For one series, `profiled` may flag linear parameters and the variance. Those are overwritten
    with their best values given the others.
    """
    cdef Py_ssize_t i, n = data.s.n, d = data.s.d, terms = data.forcing.cols
    cdef bint gradient = score.a != NULL
    cdef Mat vector = scatter(w, data, params)
    cdef Coefficients c = unpack(data, vector)
    cdef double scale = take_scale(w, data, c.L)
    cdef Model m
    model.build(w, &m, &data.s, &c, gradient)

    cdef Series series = Series(
        data.y, data.regressors, rows(vector, terms * d, data.regressors.cols),
        mean_of(w, data, &c, shaped(vector.a, terms, d)),
    )
    cdef Gaps gaps = data.gaps
    if m.by_kalman:
        gaps.cells.rows = data.early_gaps
    cdef Mat regressors = profiled_regressors(w, data, &c, profiled), y, steps
    cdef double logdet = m.logdet
    if gaps.cells.rows + regressors.cols > 0:
        logdet += factor_gaps(w, &m, &gaps)
        y = copy(w, stretch(w, &series, d, 0, n))
        steps = project(w, &m, &gaps, regressors, y)
        for i in range(REFINEMENTS if m.crowded else 0):
            add(steps, 1, project(w, &m, &gaps, regressors, y))
        for i in range(terms + data.regressors.cols if steps.rows > 0 else 0):
            if profiled.a[i] != 0:
                vector.a[i] = params.a[i] = params.a[i] + steps.a[0]
                steps.a += 1
        series = Series(y, nothing(), nothing(), nothing())

    cdef bint linear = terms + data.regressors.cols > 0
    cdef Mat z = empty(w, n * d, 1) if gradient and linear else nothing()
    cdef double quadratic = (
        model.apply(w, &m, stretch(w, &series, d, 0, n), z, gradient)
        if gradient or m.by_kalman else streamed_quadratic(w, &m, &series)
    )
    if profiled.a != NULL and profiled.a[params.rows - 1] != 0:
        scale = params.a[params.rows - 1] = quadratic / (data.observed * m.gain)
        if scale == 0:
            fail(w, NOT_POSITIVE)
    cdef double variance = scale * m.gain
    cdef double deviance = data.observed * log(2 * M_PI * variance) + logdet + quadratic / variance
    if not isfinite(deviance):
        fail(w, IMPRECISE)
    if not gradient:
        return Value(-deviance / 2, m.outside, m.crowded)

    cdef double log_scale_bar = data.observed - quadratic / variance
    cdef Mat vector_bar = zeros(w, data.size, 1)
    cdef Coefficients bar = unpack(data, vector_bar)
    if d == 1:
        model.rescale_gradient(&m, 1 / variance)
    if gaps.cells.rows > 0:
        add_gaps_gradient(w, &m, &gaps)
    model.finish_gradient(w, &m, &bar, log_scale_bar)
    if linear:
        add_mean_gradient(w, data, &c, &bar, vector, vector_bar, z, -2 / variance)
    if d == 1:
        bar.L.a[0] = log_scale_bar / scale if data.variances else 2 * log_scale_bar / sqrt(scale)
    elif data.variances:
        for i in range(d):
            at(bar.L, i, i)[0] /= 2 * at(c.L, i, i)[0]
    gather(data, vector_bar, score)
    rescale(score, -0.5)
    if not isfinite(largest(score)):
        fail(w, IMPRECISE)
    return Value(-deviance / 2, m.outside, m.crowded)


cdef double take_scale(Workspace* w, const Data* data, Mat L) noexcept nogil:
    """Make L a Cholesky factor. For one series, make it 1 and return the variance."""
    cdef Py_ssize_t i
    cdef double scale = L.a[0]
    for i in range(L.rows):
        if at(L, i, i)[0] == 0 or data.variances and at(L, i, i)[0] < 0:
            fail(w, NOT_POSITIVE)
        if data.variances:
            at(L, i, i)[0] = sqrt(at(L, i, i)[0])
    if L.rows > 1:
        return 1
    L.a[0] = 1
    return scale if data.variances else scale * scale


cdef Mat mean_of(Workspace* w, const Data* data, Coefficients* c, Mat weights) noexcept nogil:
    """The n x d mean of the differenced series that the forcing gives, or nothing."""
    if weights.rows == 0:
        return nothing()
    cdef Mat mean = equation_mean(w, c.ar, data.s.count, mul(w, data.forcing, weights))
    return repeated(mean, data.s.n) if mean.rows == 1 else rows(mean, data.skipped, data.s.n)


cdef Mat profiled_regressors(
    Workspace* w, const Data* data, Coefficients* c, Mat profiled
) noexcept nogil:
    """A column for each profiled linear parameter."""
    cdef Py_ssize_t i, count = 0, terms = data.forcing.cols, linear = terms + data.regressors.cols
    cdef Mat unit
    for i in range(linear if profiled.a != NULL else 0):
        count += profiled.a[i] != 0
    if terms == 0 and count == linear and count > 0:
        return data.regressors
    cdef Mat regressors = empty(w, data.y.rows, count)
    for i in range(linear - 1 if count > 0 else -1, -1, -1):
        if profiled.a[i] == 0:
            continue
        count -= 1
        if i >= terms:
            assign(cols(regressors, count, 1), cols(data.regressors, i - terms, 1))
        else:
            unit = zeros(w, terms, 1)
            unit.a[i] = 1
            assign(cols(regressors, count, 1), mean_of(w, data, c, unit))
    return regressors


cdef Mat stretch(
    Workspace* w, Series* series, Py_ssize_t d, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    cdef Mat y = rows(series.y, first * d, count * d)
    if series.beta.rows > 0 or series.mean.a != NULL:
        y = copy(w, y)
    if series.beta.rows > 0:
        add_mul(w, y, -1, rows(series.regressors, first, count), series.beta)
    if series.mean.a != NULL:
        add(shaped(y.a, count, d), -1, rows(series.mean, first, count))
    return y


cdef double streamed_quadratic(Workspace* w, Model* m, Series* series) noexcept nogil:
    cdef Mark top = w.top
    cdef Py_ssize_t count, d = m.s.d, done = m.closed.head, memory = m.closed.memory
    cdef Mat y = model.whitened(w, m, stretch(w, series, d, 0, done))
    cdef double quadratic = precision.head_quadratic(w, &m.closed, y, nothing(), False)
    while done < m.s.n:
        w.top = top
        count = precision.next_stretch(w, &m.closed, series.y, done)
        y = model.whitened(w, m, stretch(w, series, d, done - memory, memory + count))
        quadratic += precision.stretch_quadratic(w, &m.closed, y, nothing(), False)
        done += count
    return quadratic


cdef void add_mean_gradient(
    Workspace* w, const Data* data, Coefficients* c, Coefficients* bar, Mat vector, Mat vector_bar,
    Mat z, double alpha,
) noexcept nogil:
    """Pull alpha z, the derivative with respect to the mean, back to the coefficients."""
    cdef Py_ssize_t n = data.s.n, d = data.s.d, terms = data.forcing.cols
    cdef Mat mean, seed
    if data.regressors.cols > 0:
        add_mul(w, rows(vector_bar, terms, data.regressors.cols), alpha, T(data.regressors), z)
    if terms == 0:
        return
    mean = equation_mean(w, c.ar, data.s.count, mul(w, data.forcing, shaped(vector.a, terms, d)))
    seed = zeros(w, mean.rows, d)
    if mean.rows == 1:
        add(seed, alpha, column_sums(w, shaped(z.a, n, d)))
    else:
        add(rows(seed, data.skipped, n), alpha, shaped(z.a, n, d))
    seed = equation_mean_adjoint(w, c.ar, bar.ar, data.s.count, mean, seed)
    add_mul(w, shaped(vector_bar.a, terms, d), 1, T(data.forcing), seed)


cdef object lost_digits(double error, Py_ssize_t d):
    return PrecisionWarning(
        f"The log-likelihood may be off by {error:.1g} or more, and forecasts lose digits too. "
        + "If a series nearly repeats the others, leave it out. " * (d > 1)
        + "If MA roots crowd the unit circle, difference less; if AR roots do, difference more."
    )


cdef int read_layout(Data* data, object layout) except -1:
    """Set what `scatter` and `unpack` need, as for a model with no mean."""
    cdef Structure* s = &data.s
    cdef Py_ssize_t i
    if len(layout.orders) > MAX_FACTORS:
        raise SizeLimitError(f"A model has at most {MAX_FACTORS} factors. Drop some periods.")
    s.d, s.count, s.period = layout.dimension, len(layout.orders), layout.period
    for i in range(s.count):
        s.p[i], s.q[i], s.periods[i] = layout.orders[i]
        s.seasonal[i] = layout.seasonal[i]
    data.forcing = data.regressors = nothing()
    data.size, data.variances = layout.size, layout.variances
    data.positions = view(layout.positions, len(layout.positions), 1)
    return 0


cdef class Likelihood:
    def __init__(self, layout, sample, forcing, Py_ssize_t skipped, regressors):
        cdef Data* data = &self.data
        cdef Structure* s = &data.s
        cdef Py_ssize_t used = len(sample.differencing)
        read_layout(data, layout)
        s.n, s.d = sample.differenced.shape
        s.differencing = Polynomial(view(sample.differencing, used, 1), 1, 1)
        s.costs.gaps, s.allow_solves, s.allow_merging = 0, True, layout.is_small
        s.allow_kalman = s.d > 1 and layout.kalman_cost(s.n, used) < INFINITY
        data.y = view(sample.differenced, s.n * s.d, 1)
        data.skipped = skipped
        if layout.terms:
            forcing = doubles(forcing)
            data.forcing = view(forcing, len(forcing), layout.terms)
        if layout.regressors:
            regressors = doubles(regressors)
            data.regressors = view(regressors, s.n, layout.regressors)
        if data.forcing.rows > 1 and not 0 <= skipped <= data.forcing.rows - s.n:
            raise InputError("The terms of the equation do not cover the series. Add their rows.")

        s.missing, data.gaps.cells, data.early_gaps = Mat(&ZERO, s.n, s.d, 0, 0), nothing(), 0
        gap_arrays = None
        if len(sample.gaps):
            costs = layout.costs(sample.missing, sample.differences)
            s.costs = Costs(costs[0], costs[1], costs[2], costs[3], costs[4], costs[5])
            s.allow_kalman = s.costs.kalman < INFINITY and (layout.is_small or s.d > 1)
            s.allow_solves = s.costs.gaps * s.costs.solve + s.costs.gaps**3 / 40 < AFFORDABLE
            lags = np.flatnonzero(np.r_[1, sample.differencing])
            gap_arrays = cells, missing, offsets, weights = (
                doubles(sample.gaps), doubles(sample.missing[used:]),
                doubles((lags - used) * s.d), np.r_[1.0, sample.differencing][lags],
            )
            s.missing, data.early_gaps = view(missing, s.n, s.d), sample.early_gaps
            data.gaps.cells = view(cells, len(cells), 1)
            data.gaps.offsets = view(offsets, len(lags), 1)
            data.gaps.weights = view(weights, len(lags), 1)
        data.observed = s.n * s.d - data.gaps.cells.rows
        self.size = data.positions.rows
        self.arrays = layout, sample, forcing, regressors, gap_arrays

    cdef object read(self, object params, Mat* given):
        """Check `params` for a caller's mistakes, view them, and return the viewed array."""
        if type(params) is ndarray and params.ndim == 1:
            try:
                given[0] = view(params, self.size, 1)
                if isfinite(inner(given[0], given[0])):
                    return params
            except ValueError:
                pass  # the checks below copy it, or name the fault
        params = finite_array(params, "params")
        if params.ndim > 1 or params.size != self.size or params.dtype != FLOAT:
            raise InputError(
                f"params has shape {params.shape} and dtype {params.dtype}, but the model has "
                f"{self.size} real parameters. Pass one number for each of `param_names`."
            )
        params = doubles(params)
        given[0] = view(params, self.size, 1)
        return params

    def loglike(self, params):
        cdef Mat given
        params = self.read(params, &given)
        cdef Value value = self.value_at(given)
        if value.crowded and (error := self.rounding(params, value.loglike)) > NOTICEABLE:
            warn(lost_digits(error, self.data.s.d))
        return value.loglike

    cdef Value value_at(self, Mat given) except *:
        cdef Value value = Value(0, False, False)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                value = evaluate(w, &self.data, given, nothing(), nothing())
        cdef Status status = give_back(w)
        if status == NOT_STATIONARY or status == NOT_POSITIVE:
            return Value(-INFINITY, False, False)
        check(status)
        return value

    cdef object rounding(self, object params, double value):
        """A second difference over the last bits of the parameters holds nothing but rounding."""
        step = 4 * np.spacing(params) * (params != 0)
        above, below = params + step, params - step
        try:
            error = self.value_at(view(above, self.size, 1)).loglike
            error += self.value_at(view(below, self.size, 1)).loglike
        except PrecisionError:
            return 1.0
        # No choice of units costs 1,000 a cell. Data that far from the model need seven digits.
        excess = max(0.0, abs(value) - 1000.0 * self.data.observed)
        return abs(error - 2 * value) - 1e-7 * excess if isfinite(error) else 0.0

    def score(self, params):
        cdef Mat given
        params, score = self.read(params, &given), new_array(self.size)
        cdef Mat gradient = view(score, self.size, 1)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                evaluate(w, &self.data, given, gradient, nothing())
        check(give_back(w))
        return score
