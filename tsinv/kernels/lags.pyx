"""Lag polynomials applied to series that start from rest.

A series is a contiguous matrix of n d rows, time first, with one column for each right-hand side.
Only scalar polynomials have a period other than 1.
"""

from tsinv.kernels.matrix cimport (
    Steps, T, Taps, add, add_mul, assign, empty, inner, loops, next_steps, rows, scaled, shaped,
    zeros,
)
from tsinv.kernels.workspace cimport Mark, spend, take


cdef void multiply(Workspace* w, Polynomial c, Mat x, Mat out, int direction) noexcept nogil:
    """out = c(B) x, where out is not x."""
    if c.blocks.rows > 0:
        lag_sum(w, c, c.sign, x, out, direction)
    else:
        assign(out, x)


cdef void divide(Workspace* w, Polynomial c, Mat x, int direction) noexcept nogil:
    """Overwrite x with c(B)⁻¹ x."""
    if c.blocks.rows > 0:
        lag_sum(w, c, -c.sign, x, x, direction)


cdef inline void lag_sum(
    Workspace* w, Polynomial c, double sign, Mat x, Mat out, int direction
) noexcept nogil:
    """out_t = x_t + sign Σ c_j x_{t - j period}, step by step, so that out = x is a recursion."""
    cdef Mark top = w.top
    cdef Taps taps
    cdef Steps steps = Steps(0, 0)
    cdef Py_ssize_t j, n = x.rows * x.cols
    if c.blocks.cols > 1:
        if out.a != x.a:
            assign(out, x)
        add_matrix_lags(w, window_weights(w, c.blocks, sign, direction), x, out, direction)
    else:
        # Columns and seasonal phases lie side by side, so they all become lanes of one long sum.
        taps = Taps(0, <Py_ssize_t*>take(w, c.blocks.rows, 1), take(w, c.blocks.rows, 1))
        for j in range(c.blocks.rows):
            if c.blocks.a[j] != 0 and (j + 1) * c.period < x.rows:
                taps.offset[taps.count] = (j + 1) * c.period * x.cols
                taps.weight[taps.count] = sign * c.blocks.a[j]
                taps.count += 1
        while next_steps(w, &steps, n, 1 + taps.count):
            loops().lag_sum(n, steps, out.a, x.a, &taps, direction, &w.upcoming)
    w.top = top


cdef Mat window_weights(Workspace* w, Mat blocks, double sign, int direction) noexcept nogil:
    """The matrix that takes the neighbours of x_t, as one row in memory order, to their sum."""
    if direction == BACKWARD:
        return scaled(w, sign, blocks)
    cdef Py_ssize_t j, d = blocks.cols
    cdef Mat weights = zeros(w, blocks.rows, d)
    for j in range(0, blocks.rows // d):
        add(rows(weights, blocks.rows - (j + 1) * d, d), sign, T(rows(blocks, j * d, d)))
    return weights


cdef void add_matrix_lags(Workspace* w, Mat weights, Mat x, Mat out, int direction) noexcept nogil:
    cdef Py_ssize_t d = weights.cols, n = x.rows // d, order = weights.rows // d
    cdef Py_ssize_t step, t, k, stepwise = n
    cdef bint forward = direction == FORWARD
    cdef Steps steps = Steps(0, 0)
    if x.cols == 1 and out.a == x.a:
        while next_steps(w, &steps, n, weights.rows * d):
            loops().row_recursion(n, steps, x.a, &weights, direction)
        return
    if x.cols == 1 and n > order:
        # The windows of one series are the overlapping rows of a matrix: one product serves all.
        stepwise = order
        add_mul(
            w, shaped(out.a + (order * d if forward else 0), n - order, d), 1,
            Mat(x.a + (0 if forward else d), n - order, order * d, d, 1), weights,
        )
    for step in range(1, stepwise):
        t, k = step if forward else n - 1 - step, min(order, step) * d
        add_mul(
            w, rows(out, t * d, d), 1,
            T(rows(weights, weights.rows - k if forward else 0, k)),
            rows(x, t * d - k if forward else (t + 1) * d, k),
        )


cdef void correlate(
    Workspace* w, Mat blocks_bar, double alpha, Mat later, Mat earlier, Py_ssize_t period
) noexcept nogil:
    """blocks_bar_j += alpha Σ later_t earlier_{t - j period}'. The columns are summed over."""
    cdef Py_ssize_t j, t, lag, first, count, d = blocks_bar.cols, n = later.rows // d, done = 0
    while done < n:  # a stretch at a time, so that all lags find it in the cache
        for j in range(blocks_bar.rows // d):
            lag = (j + 1) * period
            first = max(done, lag)
            count = min(n, done + STRETCH) - first
            if count > 0 and d == 1:
                spend(w, count * later.cols)
                blocks_bar.a[j] += alpha * inner(
                    rows(later, first, count), rows(earlier, first - lag, count)
                )
            elif count > 0 and later.cols == 1:
                add_mul(
                    w, rows(blocks_bar, j * d, d), alpha, T(shaped(later.a + first * d, count, d)),
                    shaped(earlier.a + (first - lag) * d, count, d),
                )
            else:
                for t in range(first, first + count):
                    add_mul(
                        w, rows(blocks_bar, j * d, d), alpha, rows(later, t * d, d),
                        T(rows(earlier, (t - lag) * d, d)),
                    )
        done += STRETCH


cdef Mat coefficients(Workspace* w, Polynomial c, Py_ssize_t order) noexcept nogil:
    """c(B) applied to a unit impulse: the identity, then `order` blocks."""
    cdef Py_ssize_t j, d = c.blocks.cols
    cdef Mat series = zeros(w, (order + 1) * d, d)
    for j in range(d):
        series.a[j * (d + 1)] = 1
    for j in range(c.blocks.rows // d):
        add(rows(series, (j + 1) * c.period * d, d), c.sign, rows(c.blocks, j * d, d))
    return series


cdef inline Py_ssize_t degree(Polynomial c) noexcept nogil:
    return c.blocks.rows // c.blocks.cols * c.period


cdef Mat expand(Workspace* w, Polynomial a, Polynomial b) noexcept nogil:
    """The blocks of a(B) b(B), with a's sign and period 1. b is scalar."""
    cdef Py_ssize_t d = a.blocks.cols, order = degree(a) + degree(b)
    cdef Mat result = empty(w, order + 1, d * d)
    multiply(w, b, shaped(coefficients(w, a, order).a, order + 1, d * d), result, FORWARD)
    return scaled(w, a.sign, shaped(result.a + d * d, order * d, d))


cdef void expand_adjoint(
    Workspace* w, Polynomial a, Polynomial b, Mat seed, Mat a_bar, Mat b_bar
) noexcept nogil:
    """The adjoint of `expand`. b_bar may be nothing."""
    cdef Py_ssize_t j, d = a.blocks.cols, order = degree(a) + degree(b)
    cdef Mat padded = zeros(w, order + 1, d * d), pulled = empty(w, order + 1, d * d)
    assign(shaped(padded.a + d * d, order * d, d), seed)
    multiply(w, b, padded, pulled, BACKWARD)
    for j in range(a.blocks.rows // d):
        add(rows(a_bar, j * d, d), 1, shaped(pulled.a + (j + 1) * a.period * d * d, d, d))
    if b_bar.a != NULL:
        correlate(
            w, b_bar, a.sign * b.sign, padded,
            shaped(coefficients(w, a, order).a, order + 1, d * d), b.period,
        )


cdef Polynomial leading_product(Workspace* w, Polynomial* factors, int count) noexcept nogil:
    return Polynomial(multiply_out(w, factors, count - 1), factors[0].sign, 1)


cdef Mat multiply_out(Workspace* w, Polynomial* factors, int count) noexcept nogil:
    """The blocks of a product of polynomials of one sign. All but a lone one are scalar."""
    if count == 0:
        return empty(w, 0, 1)
    if count == 1 and factors[0].period == 1:
        return factors[0].blocks
    return expand(w, leading_product(w, factors, count), factors[count - 1])


cdef void multiply_out_adjoint(
    Workspace* w, Polynomial* factors, Mat* factors_bar, int count, Mat seed
) noexcept nogil:
    cdef Polynomial leading
    cdef Mat leading_bar
    if count == 1 and factors[0].period == 1:
        add(factors_bar[0], 1, seed)
    elif count > 0:
        leading = leading_product(w, factors, count)
        leading_bar = zeros(w, leading.blocks.rows, 1)
        expand_adjoint(w, leading, factors[count - 1], seed, leading_bar, factors_bar[count - 1])
        multiply_out_adjoint(w, factors, factors_bar, count - 1, leading_bar)
