"""The exact innovations of a process whose autocovariances are a few lags and a sum of exponentials.

Write gamma(k) = C Φ^(k-1) N for k >= 1, where Φ is a shift register of m lags that R real poles
feed. From x = 0, V = N, K = N v⁻¹ and v = v̄ = gamma(0), each row takes::

    e = y - C x,    Δ = C V,    x ← Φ x + K e,    V ← Φ V - K Δ
    v, v̄ ← v - Δ v̄⁻¹ Δ', v̄ - Δ' v⁻¹ Δ,    K ← K - V (old v̄)⁻¹ Δ' (new v)⁻¹

Here e is the innovation and v its covariance. A row costs O((m + R) d³). Without poles, and with
as many lags as rows, this is Schur's algorithm, which takes any autocovariances.

A column of x, V or K is stored as one row: for each series, its m lags and then its R poles.
"""

from libc.math cimport exp, expm1, sqrt

from tsinv.kernels.lags cimport FORWARD, Polynomial, divide
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, cholesky, cols, copy, divide_lower, empty, loops, mul, product,
    rows, shaped, zeros,
)
from tsinv.kernels.workspace cimport (
    NOT_POSITIVE, Mark, Mat, Status, Workspace, attempt, borrow, check, fail, give_back, spend,
    view,
)

import numpy as np

from tsinv.errors import InputError, NotPositiveDefiniteError
from tsinv.kernels.workspace import doubles

# An innovation variance below this share of the variance itself is rounding error.
cdef double SINGULAR = 1e-14


ctypedef struct Recursion:
    Py_ssize_t d, lags, poles
    Mat loss  # each pole less 1
    Mat states  # the columns of x, then those of V
    Mat gain
    Mat moments  # v, v̄ and Δ, one above the other


cdef Mat lower_root(Workspace* w, Mat a) noexcept nogil:
    cdef Py_ssize_t i, j
    a = copy(w, a)
    if not cholesky(w, a, SINGULAR):
        fail(w, NOT_POSITIVE)
    for i in range(a.rows):
        for j in range(i + 1, a.cols):
            at(a, i, j)[0] = 0
    return a


cdef Mat solved(Workspace* w, Mat root, Mat b) noexcept nogil:
    b = copy(w, b)
    divide_lower(w, root, b, False)
    divide_lower(w, root, b, True)
    return b


cdef Recursion begin(Workspace* w, Mat blocks, Mat rates, Py_ssize_t width) noexcept nogil:
    """`blocks` holds gamma(0), ..., gamma(m) and then the weights of the poles, one in each row."""
    cdef Recursion r
    cdef Py_ssize_t i, j, size = blocks.rows - 1, d = <Py_ssize_t>(sqrt(blocks.cols) + 0.5)
    r.d, r.poles, r.lags, r.loss = d, rates.rows, size - rates.rows, empty(w, rates.rows, 1)
    for i in range(r.poles):
        r.loss.a[i] = expm1(-rates.a[i])
    r.states, r.moments = zeros(w, width + d, d * size), zeros(w, 3 * d, d)
    for i in range(d):
        for j in range(d):
            assign(
                shaped(at(r.states, width + j, i * size), size, 1),
                cols(rows(blocks, 1, size), i * d + j, 1),
            )
    assign(rows(r.moments, 0, d), shaped(blocks.a, d, d))
    assign(rows(r.moments, d, d), shaped(blocks.a, d, d))
    r.gain = solved(w, lower_root(w, shaped(blocks.a, d, d)), rows(r.states, width, d))
    return r


cdef inline Mat outputs(Recursion* r) noexcept nogil:
    """C times the states, with one column for each of them."""
    return Mat(r.states.a, r.d, r.states.rows, r.lags + r.poles, r.states.cols)


cdef void scalar_step(Recursion* r, const double* errors, Py_ssize_t left) noexcept nogil:
    """Lags past the `left` rows that remain can no longer reach the output."""
    cdef Py_ssize_t j, width = r.states.rows - 1, lags = min(r.lags, left)
    cdef Py_ssize_t poles = r.poles if left > r.lags else 0
    cdef double* V = at(r.states, width, 0)
    cdef double delta = V[0], ratio = delta / r.moments.a[0]
    loops().advance_sum(lags, r.lags, poles, r.loss.a, V, -delta, r.gain.a)
    for j in range(width):
        loops().advance_sum(lags, r.lags, poles, r.loss.a, at(r.states, j, 0), errors[j], r.gain.a)
    r.moments.a[0] = r.moments.a[1] = r.moments.a[0] * ((1 - ratio) * (1 + ratio))
    loops().scale(lags + poles, r.gain.a, True, -ratio / r.moments.a[0], V)


cdef void vector_step(Workspace* w, Recursion* r, Mat errors, Mat root) noexcept nogil:
    cdef Py_ssize_t i, j, d = r.d, size = r.lags + r.poles, width = errors.cols
    cdef Mat v = rows(r.moments, 0, d), backward = rows(r.moments, d, d)
    cdef Mat delta = rows(r.moments, 2 * d, d), pushes = zeros(w, d, width + d)
    cdef Mat ratio = solved(w, lower_root(w, backward), T(delta))
    assign(cols(pushes, 0, width), errors)
    add(cols(pushes, width, d), -1, delta)
    for j in range(width + d):
        for i in range(d):
            loops().advance_sum(
                r.lags, r.lags, r.poles, r.loss.a, at(r.states, j, i * size), pushes.a[j],
                r.gain.a + i * size,
            )
    add_mul(w, r.states, 1, T(rows(pushes, 1, d - 1)), rows(r.gain, 1, d - 1))
    add_mul(w, backward, -1, T(delta), solved(w, root, delta))
    add_mul(w, v, -1, delta, ratio)
    add_mul(w, r.gain, -1, solved(w, lower_root(w, v), T(ratio)), rows(r.states, width, d))


cdef void add_response(
    Workspace* w, Recursion* r, Mat root, Mat powers, Polynomial differencing, Mat variances
) noexcept nogil:
    """Add the squared response of the later levels to one future innovation."""
    cdef Py_ssize_t t, j, d = r.d, near = min(r.lags, variances.rows - 1)
    cdef Py_ssize_t far = variances.rows - 1 - near
    cdef Mat gain = T(shaped(mul(w, T(root), r.gain).a, d * d, r.lags + r.poles))
    cdef Mat response = empty(w, variances.rows, d * d)
    assign(shaped(response.a, d, d), T(root))
    assign(rows(response, 1, near), rows(gain, 0, near))
    product(
        w, rows(response, 1 + near, far), False, 1, rows(powers, 0, far),
        rows(gain, r.lags, r.poles),
    )
    divide(w, differencing, response, FORWARD)
    for t in range(variances.rows):
        for j in range(d * d):
            at(variances, t, j % d)[0] += at(response, t, j)[0] * at(response, t, j)[0]


cdef void run(
    Workspace* w, Mat blocks, Mat rates, Mat y, bint colouring, Polynomial differencing,
    Mat white, Mat predicted, Mat moments, Mat variances,
) noexcept nogil:
    cdef Recursion r = begin(w, blocks, rates, y.cols)
    cdef Py_ssize_t t, j, d = r.d, width = y.cols, n = y.rows // d, total = moments.rows
    cdef Mat errors = zeros(w, d, width), powers = empty(w, total - n, r.poles), root
    cdef double deviation
    for t in range(powers.rows):
        for j in range(r.poles):
            at(powers, t, j)[0] = exp(-t * rates.a[j])
    cdef Mark top = w.top
    for t in range(total):
        spend(w, 2.0 * r.states.rows * r.states.cols * d)
        if d == 1 and t < n and not colouring:  # The usual case is spared the calls for matrices.
            if not r.moments.a[0] > SINGULAR * blocks.a[0]:
                fail(w, NOT_POSITIVE)
            deviation, r.moments.a[2] = 1 / sqrt(r.moments.a[0]), at(r.states, width, 0)[0]
            for j in range(3):
                at(moments, t, j)[0] = r.moments.a[j]
            for j in range(width):
                at(predicted, t, j)[0] = at(r.states, j, 0)[0]
                errors.a[j] = at(y, t, j)[0] - at(predicted, t, j)[0]
                at(white, t, j)[0] = errors.a[j] * deviation
            scalar_step(&r, errors.a, total - t)
            continue
        w.top = top
        root = lower_root(w, rows(r.moments, 0, d))
        assign(rows(r.moments, 2 * d, d), cols(outputs(&r), width, d))
        assign(shaped(at(moments, t, 0), 3 * d, d), r.moments)
        assign(rows(predicted, t * d, d), cols(outputs(&r), 0, width))
        if t >= n:
            errors = zeros(w, d, width)
            add_response(w, &r, root, powers, differencing, rows(variances, t - n, total - t))
        elif colouring:
            product(w, errors, False, 1, root, rows(y, t * d, d))
            add(rows(predicted, t * d, d), 1, errors)
        else:
            assign(errors, rows(y, t * d, d))
            add(errors, -1, rows(predicted, t * d, d))
            assign(rows(white, t * d, d), errors)
            divide_lower(w, root, rows(white, t * d, d), False)
        if t + 1 == total:
            break
        if d == 1:
            scalar_step(&r, errors.a, total - t)
        else:
            vector_step(w, &r, errors, root)


def innovations(blocks, rates, y, Py_ssize_t steps=0, differencing=(), bint colouring=False):
    blocks, rates, y, differencing = map(doubles, (blocks, rates, y, differencing))
    cdef Py_ssize_t n, d, width
    n, d, width = y.shape
    if len(blocks) < len(rates) + 2 or d < 1 or steps < 0:
        raise InputError("This takes the autocovariances at lags 0 and 1 at least.")
    white, predicted = np.empty_like(y), np.empty((n + steps, d, width))
    moments, variances = np.empty((n + steps, 3, d, d)), np.zeros((steps, d))
    cdef Mat gamma = view(blocks, len(blocks), d * d), decay = view(rates, len(rates), 1)
    cdef Mat given = view(y, n * d, width), errors = view(white, n * d, width)
    cdef Mat means = view(predicted, (n + steps) * d, width), spreads = view(variances, steps, d)
    cdef Mat history = view(moments, n + steps, 3 * d * d)
    cdef Polynomial differences = Polynomial(view(differencing, len(differencing), 1), 1, 1)
    cdef Workspace* w = borrow()
    with nogil:
        attempt(w)
        if not w.failed:
            run(w, gamma, decay, given, colouring, differences, errors, means, history, spreads)
    cdef Status status = give_back(w)
    if status == NOT_POSITIVE:
        raise NotPositiveDefiniteError(
            f"The autocovariances of {n + steps:,} rows are not positive definite, at least in "
            "double precision. Check their formula, or add a little white noise at lag 0."
        )
    check(status)
    return white, predicted, moments, variances
