"""A model at given coefficients, as the kernels take it, and the way back for its gradient.

The kernels want unit innovation covariance, at most two factors, and no MA root far outside the
circle. So vector models are whitened by L, factors are multiplied into groups, and outside roots
are reflected (one series) or left to the Kalman filter (several).
"""

from libc.math cimport fabs

from tsinv.kernels cimport kalman, precision
from tsinv.kernels.closed_form cimport BOUNDED
from tsinv.kernels.doubling cimport PowerSum
from tsinv.kernels.factor cimport Factor, lag_factor, state_covariance
from tsinv.kernels.lags cimport FORWARD, divide, multiply_out, multiply_out_adjoint
from tsinv.kernels.matrix cimport (
    T, add, add_identity, add_mul, assign, column, copy, divide_lower, empty, identity, inner,
    largest, like, log_diagonal, mul, nothing, product, rows, shaped, zeros,
)
from tsinv.kernels.reflection cimport reflect, reflect_adjoint
from tsinv.kernels.routes cimport KALMAN, NO_ROUTE, SOLVES, cheapest
from tsinv.kernels.workspace cimport IMPRECISE, TOO_MANY_GAPS, Mark, fail, spend

# A state with this many times the variance of an innovation leaves half of the digits.
cdef double VAST = 1e8


cdef void build(
    Workspace* w, Model* m, const Structure* s, Coefficients* given, bint gradient
) noexcept nogil:
    cdef Mark top
    cdef Mat response
    m.s, m.given, m.used, m.gain = s, given[0], given[0], 1
    m.by_kalman, m.outside, m.crowded, m.merged = False, False, False, s.period == 1
    if s.d > 1:
        m.whitener, m.E_bar = identity(w, s.d, s.d), zeros(w, s.d, s.d)
        divide_lower(w, given.L, m.whitener, False)
        m.crowded = are_collinear(w, given.L, m.whitener)
        m.used.ar[0].blocks = similar(w, m.whitener, given.ar[0].blocks, given.L)
        m.used.ma[0].blocks = similar(w, m.whitener, given.ma[0].blocks, given.L)
    top, m.route = w.top, SOLVES
    if s.costs.gaps > 0:
        response = ma_response(w, s, given) if s.d == 1 else identity(w, 1, 1)
        m.route = cheapest(&s.costs, response.rows + total_lags(s))
        m.crowded |= not inner(response, response) < 100.0 * s.n
    if m.route == NO_ROUTE:
        fail(w, TOO_MANY_GAPS)
    if m.route == KALMAN and try_kalman(w, m, gradient):
        return
    w.top = top
    describe(w, m)
    if m.closed.core.growth != BOUNDED and s.d == 1:
        w.top = top
        reflect_factors(w, m)
        top, m.outside = w.top, m.gain != 1
        describe(w, m)
    m.crowded |= m.closed.core.growth != BOUNDED
    if m.closed.core.growth != BOUNDED and s.allow_kalman:
        m.outside |= s.d > 1
        if try_kalman(w, m, gradient):
            return
    if not precision.prepare(w, &m.closed, gradient):
        # Without the coupling, the closed form can fall back on double-double.
        w.top, m.merged = top, True
        if not (m.closed.layered and s.allow_merging):
            fail(w, IMPRECISE)
        describe(w, m)
        if not precision.prepare(w, &m.closed, gradient):
            fail(w, IMPRECISE)
    m.crowded |= (
        m.closed.core.growth != BOUNDED or largest(m.closed.core.P.value.high) > VAST
        or m.closed.layered and largest(m.closed.top.P_x) > VAST
    )
    m.logdet = m.closed.logdet + (2 * s.n * log_diagonal(given.L) if s.d > 1 else 0)


cdef bint are_collinear(Workspace* w, Mat L, Mat whitener) noexcept nogil:
    """Whether the other innovations explain all but 1e-5 of the variance of one."""
    cdef Py_ssize_t i
    cdef Mat row, across = copy(w, T(whitener))
    for i in range(L.rows):
        row = rows(across, i, 1)
        if inner(rows(L, i, 1), rows(L, i, 1)) * inner(row, row) > 1e5:
            return True
    return False


cdef Py_ssize_t total_lags(const Structure* s) noexcept nogil:
    """The sum of the degrees of all polynomials, the differences included."""
    cdef Py_ssize_t i, total = s.differencing.blocks.rows
    for i in range(s.count):
        total += (s.p[i] + s.q[i]) * s.periods[i]
    return total


cdef Mat ma_response(Workspace* w, const Structure* s, Coefficients* c) noexcept nogil:
    """The impulse response of 1 / ma(B) for one series, for as long as it is above rounding."""
    cdef Py_ssize_t length = 256, last, order = 0
    cdef Mat response
    cdef int i
    for i in range(s.count):
        order += s.q[i] * s.periods[i]
    while True:
        length = min(4 * length + 2 * order, s.n)
        response, last = identity(w, length, 1), length
        for i in range(s.count):
            divide(w, c.ma[i], response, FORWARD)
        while fabs(response.a[last - 1]) <= 1e-16:
            last -= 1
        if length == s.n or last + order < length:
            return rows(response, 0, last)


cdef bint try_kalman(Workspace* w, Model* m, bint gradient) noexcept nogil:
    """The filter subtracts covariances, so it declines a state whose variance is vast."""
    cdef Factor f = group(w, m, EVERY)
    cdef PowerSum P = state_covariance(w, &f)
    if m.s.allow_solves and largest(P.value.high) > VAST:
        return False
    if largest(P.value.high) > 1e11:
        fail(w, IMPRECISE)
    kalman.run_covariances(w, &m.kalman, f, P.value.high, m.s.differencing, m.given.L, m.s.missing)
    # The filter's precision is not Toeplitz, so the gaps that it leaves cannot take the band.
    m.by_kalman, m.route, m.logdet = True, KALMAN, m.kalman.logdet
    if gradient:
        kalman.clear_gradient(w, &m.kalman)
    return True


cdef void describe(Workspace* w, Model* m) noexcept nogil:
    cdef Factor seasonal
    seasonal.r = 0
    if not m.merged:
        seasonal = group(w, m, SEASONAL)
    precision.describe(w, &m.closed, group(w, m, EVERY if m.merged else SHORT), seasonal, m.s.n)


cdef Mat similar(Workspace* w, Mat left, Mat blocks, Mat right) noexcept nogil:
    """left block right, for each block."""
    cdef Py_ssize_t j, d = blocks.cols
    cdef Mat result = empty(w, blocks.rows, d), half = mul(w, blocks, right)
    for j in range(blocks.rows // d):
        product(w, rows(result, j * d, d), False, 1, left, rows(half, j * d, d))
    return result


cdef void reflect_factors(Workspace* w, Model* m) noexcept nogil:
    """Poles that grow by less than a factor e over the series do no harm, and stay."""
    cdef int i
    cdef Polynomial* ma
    for i in range(m.s.count):
        ma = m.used.ma + i
        ma.blocks = empty(w, ma.blocks.rows, 1)
        m.gains[i] = reflect(w, m.given.ma[i].blocks, ma.blocks, 1 + ma.period / <double>m.s.n)
        m.gain *= m.gains[i]


cdef int members(Model* m, int which, Polynomial* all, Polynomial* chosen) noexcept nogil:
    """Copy a group's polynomials, with periods counted in the group's own, and count them."""
    cdef int i, count = 0
    for i in range(m.s.count):
        if which == EVERY or m.s.seasonal[i] == (which == SEASONAL):
            chosen[count] = all[i]
            chosen[count].period //= m.s.period if which == SEASONAL else 1
            count += 1
    return count


cdef Factor group(Workspace* w, Model* m, int which) noexcept nogil:
    cdef Polynomial chosen[MAX_FACTORS]
    cdef Mat ar = multiply_out(w, chosen, members(m, which, m.used.ar, chosen))
    cdef Mat ma = multiply_out(w, chosen, members(m, which, m.used.ma, chosen))
    return lag_factor(w, ar, ma, m.s.period if which == SEASONAL else 1)


cdef void group_adjoint(
    Workspace* w, Model* m, int which, Polynomial* all, Polynomial* all_bar, Mat seed
) noexcept nogil:
    cdef Polynomial chosen[MAX_FACTORS]
    cdef Mat chosen_bar[MAX_FACTORS]
    cdef int i
    for i in range(members(m, which, all_bar, chosen)):
        chosen_bar[i] = chosen[i].blocks
    multiply_out_adjoint(w, chosen, chosen_bar, members(m, which, all, chosen), seed)


cdef inline Mat by_rows(Model* m, Mat y) noexcept nogil:
    return shaped(y.a, y.rows // m.s.d, m.s.d)


cdef Mat whitened(Workspace* w, Model* m, Mat y) noexcept nogil:
    return y if m.s.d == 1 else column(mul(w, by_rows(m, y), T(m.whitener)))


cdef double apply(Workspace* w, Model* m, Mat y, Mat z, bint gradient) noexcept nogil:
    """Return the quadratic form and add its gradient if asked. Write z = T⁻¹ y, unless z is nothing.

    By the Kalman filter, T⁻¹ is the precision with the gaps integrated out. A vector series has
    one column.
    """
    cdef Mark top = w.top
    cdef bint vector = m.s.d > 1
    cdef bint solving = z.a != NULL or gradient and (vector or m.by_kalman)
    cdef Mat solved = like(w, y) if solving and (vector or z.a == NULL) else z
    cdef Mat innovations, after
    cdef double quadratic
    spend(w, y.rows * y.cols * (20.0 if m.by_kalman else 1.0))
    y = whitened(w, m, y)
    if m.by_kalman:
        innovations, after = like(w, y), like(w, y)
        quadratic = kalman.run_means(w, &m.kalman, y, innovations, nothing(), after)
        if solving:
            kalman.smooth_means(w, &m.kalman, y, innovations, after, solved, gradient)
    else:
        quadratic = precision.solve(w, &m.closed, y, solved, gradient)
    if vector and gradient:
        add_mul(w, m.E_bar, -2, T(by_rows(m, solved)), by_rows(m, y))
    if vector and z.a != NULL:
        product(w, by_rows(m, z), False, 1, by_rows(m, solved), m.whitener)
    w.top = top
    return quadratic


cdef void rescale_gradient(Model* m, double alpha) noexcept nogil:
    """For one series, whose variance is known only once its quadratic form is."""
    if m.by_kalman:
        kalman.rescale_gradient(&m.kalman, alpha)
    else:
        precision.rescale_gradient(&m.closed, alpha)


cdef void finish_gradient(
    Workspace* w, Model* m, Coefficients* bar, double log_gain_bar
) noexcept nogil:
    """Add the gradient of logdet, and write the total to `bar`, which is zero."""
    cdef int i
    if m.by_kalman:
        kalman.finish_gradient(w, &m.kalman)
        ungroup(w, m, EVERY, &m.kalman.f, bar)
    else:
        precision.finish_gradient(w, &m.closed)
        ungroup(w, m, EVERY if m.merged else SEASONAL, &m.closed.core.f, bar)
        if m.closed.layered:
            ungroup(w, m, SHORT, &m.closed.top.f, bar)
    if m.s.d > 1:
        unwhiten(w, m, m.used.ar[0].blocks, bar.ar[0].blocks)
        unwhiten(w, m, m.used.ma[0].blocks, bar.ma[0].blocks)
        if m.by_kalman:
            add(bar.L, 1, m.kalman.L_bar)
        else:
            add_identity(m.E_bar, 2 * m.s.n)
        add_mul(w, bar.L, 1, T(m.whitener), m.E_bar)
    elif m.outside:
        for i in range(m.s.count):
            if m.gains[i] != 1:
                reflect_adjoint(
                    w, m.given.ma[i].blocks, m.used.ma[i].blocks, m.gains[i], bar.ma[i].blocks,
                    log_gain_bar / m.gains[i],
                )


cdef void ungroup(Workspace* w, Model* m, int which, Factor* f, Coefficients* bar) noexcept nogil:
    group_adjoint(w, m, which, m.used.ar, bar.ar, f.ar_bar)
    group_adjoint(w, m, which, m.used.ma, bar.ma, f.ma_bar)


cdef void unwhiten(Workspace* w, Model* m, Mat blocks, Mat blocks_bar) noexcept nogil:
    """The adjoint of L⁻¹ block L: add to E_bar, and overwrite blocks_bar."""
    cdef Py_ssize_t j, d = m.s.d
    add_mul(w, m.E_bar, 1, T(blocks), blocks_bar)
    for j in range(blocks.rows // d):
        add_mul(w, m.E_bar, -1, rows(blocks_bar, j * d, d), T(rows(blocks, j * d, d)))
    assign(blocks_bar, similar(w, T(m.whitener), blocks_bar, T(m.given.L)))
