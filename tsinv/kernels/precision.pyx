"""T_n⁻¹ of a whole model: the closed form, its seasonal coupling, and the end of a long series.

The start enters through powers of F alone. Once those are below rounding, after `memory` rows::

    y' T_n⁻¹ y = y' T_memory⁻¹ y + Σ_{t > memory} |(A y)_t|²,    log det T_n = log det T_memory

so the rest of a long series costs one filter. It is taken in stretches that stay in the cache.
"""

from tsinv.kernels.closed_form cimport (
    EXPLOSIVE, add_quadratic_gradient, add_logdet_gradient, find_state_covariance, innovations,
    observe, set_length,
)
from tsinv.kernels.doubling cimport PowerSum
from tsinv.kernels.factor cimport (
    add_covariance_gradient, add_filter_gradient, clear_gradient, collect_gradient, whiten,
    whiten_adjoint,
)
from tsinv.kernels.lags cimport STRETCH
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, clear, copy, inner, like, mul, nothing, product, rescale, rows,
    shaped, zeros,
)
from tsinv.kernels.seasons cimport add_coupling_gradient, couple, reached, subtract_reached
from tsinv.kernels.workspace cimport Mark

cdef enum:
    SHORT_SERIES = 4096  # too short to gain from treating its end apart
    LONG_STRETCH = 65536


cdef void describe(
    Workspace* w, Precision* p, Factor short_factor, Factor seasonal, int64_t n
) noexcept nogil:
    """Do all that takes O(log n). `core.growth` then tells whether p can be used."""
    cdef PowerSum decay
    p.n, p.layered = n, short_factor.r > 0 and seasonal.r > 0
    p.whitener = nothing()
    p.core.f = seasonal if seasonal.r > 0 else short_factor
    find_state_covariance(w, &p.core)
    set_length(w, &p.core, n)
    p.memory = p.core.memory
    if p.layered:
        p.top.f = short_factor
        p.core.growth = max(p.core.growth, observe(w, &p.top.f, n, &decay))
        p.top.memory = min(n, decay.memory)
        p.memory = min(n, p.memory + decay.memory)


cdef bint prepare(Workspace* w, Precision* p, bint gradient) noexcept nogil:
    """Do the rest, which is O(memory) for a seasonal model. Return False if it lost its digits."""
    cdef Coupling* c = &p.top
    if p.core.growth == EXPLOSIVE:
        return False
    p.head = p.n if p.n < SHORT_SERIES + 2 * p.memory else p.memory
    p.logdet = p.core.logdet
    if gradient:
        clear_gradient(w, &p.core.f)
        p.core.P_bar = zeros(w, p.core.f.r, p.core.f.r)
    if not p.layered:
        return True
    couple(w, c, &p.core, p.head, gradient)
    p.logdet += c.logdet
    if gradient:
        clear_gradient(w, &c.f)
        c.G_bar, c.P_x_bar = zeros(w, c.G.rows, c.f.r), zeros(w, c.f.r, c.f.r)
    return c.accurate


cdef double head_quadratic(Workspace* w, Precision* p, Mat y, Mat z, bint gradient) noexcept nogil:
    """Return y' T⁻¹ y over `head` rows, summed over the columns, and add its gradient if asked.

    Also write T⁻¹ y to z, unless z is nothing.
    """
    cdef Mark top = w.top
    cdef double quadratic = (
        layered_quadratic(w, p, y, z, gradient) if p.layered
        else core_quadratic(w, p, y, z, gradient)
    )
    w.top = top
    return quadratic


cdef double core_quadratic(Workspace* w, Precision* p, Mat y, Mat z, bint gradient) noexcept nogil:
    cdef Mat e = like(w, y), xi = innovations(w, &p.core, y, e)
    cdef double quadratic = inner(xi, xi) + inner(e, e)
    cdef Mat pulled = copy(w, e) if gradient else e
    if gradient or z.a != NULL:
        whiten_adjoint(w, &p.core.f, pulled, z, nothing())
    if gradient:
        add_quadratic_gradient(w, &p.core, y, e, pulled, pulled)
    return quadratic


cdef double layered_quadratic(
    Workspace* w, Precision* p, Mat y, Mat z, bint gradient
) noexcept nogil:
    """With μ = W Z' A y, v = A y - U μ and λ = Z' v, the quadratic form is v' T_S⁻¹ v + λ' μ."""
    cdef Coupling* c = &p.top
    cdef Py_ssize_t k = c.f.r, s = p.core.f.period, start = min(y.rows, c.memory)
    cdef Mat v = like(w, y)
    whiten(w, &c.f, y, nothing(), v)
    cdef Mat mu = mul(w, c.W, mul(w, T(c.Z), reached(w, c, s, v)))
    whiten(w, &c.f, rows(y, 0, start), rows(mu, 0, k), rows(v, 0, start))
    cdef Mat filtered = copy(w, v) if gradient else nothing()
    subtract_reached(w, c, s, v, rows(c.G, 0, c.U.rows), rows(mu, k, k))

    # μ = Ω λ, so the upper half of λ is the lower half of μ.
    cdef Mat lam = rows(mu, k, k)
    cdef double quadratic = 2 * inner(lam, rows(mu, 0, k)) - inner(lam, mul(w, c.P_x, lam))
    cdef Mat solved = like(w, y) if gradient or z.a != NULL else nothing()
    quadratic += core_quadratic(w, p, v, solved, gradient)
    if gradient:
        add_mul(w, rows(c.G_bar, 0, c.U.rows), -2, reached(w, c, s, solved), T(lam))
        add_mul(w, c.P_x_bar, -1, lam, T(lam))
    if solved.a != NULL:
        whiten_adjoint(w, &c.f, solved, z, nothing())
    if gradient:
        add_filter_gradient(w, &c.f, 2, y, filtered, solved)
    return quadratic


cdef Py_ssize_t next_stretch(Workspace* w, Precision* p, Mat y, int64_t done) noexcept nogil:
    """How many rows to take next: enough to pay for the warm-up, and few enough for the cache.

    The rest of y is announced, so that the stretch after this one is fetched meanwhile.
    """
    cdef Py_ssize_t count = min(
        STRETCH + min(16 * p.memory, LONG_STRETCH + 2 * p.memory), p.n - done
    )
    cdef Py_ssize_t first = (done + count) * p.core.f.d
    w.upcoming = shaped(y.a + first * y.cols, (y.rows - first) * y.cols, 1)
    return count


cdef double stretch_quadratic(
    Workspace* w, Precision* p, Mat y, Mat z, bint gradient
) noexcept nogil:
    """As `head_quadratic` for a later stretch, whose first `memory` rows only warm up the filter.

    Stretches overlap, so z receives only this one's share of its first `memory` rows.
    """
    cdef Mark top = w.top
    cdef Mat v = like(w, y) if p.layered else y, e = like(w, y)
    cdef Mat pulled, between
    if p.layered:
        whiten(w, &p.top.f, y, nothing(), v)
    whiten(w, &p.core.f, v, nothing(), e)
    pulled = copy(w, e) if gradient else e
    clear(rows(pulled, 0, p.memory * p.core.f.d))
    cdef double quadratic = inner(pulled, pulled)
    if gradient or z.a != NULL:
        # Only a gradient needs v again, so a plain solve writes over it.
        between = z if not p.layered else like(w, y) if gradient else v
        whiten_adjoint(w, &p.core.f, pulled, between, nothing())
        if p.layered:
            whiten_adjoint(w, &p.top.f, between, z, nothing())
    if gradient:
        add_filter_gradient(w, &p.core.f, 2, v, e, pulled)
        if p.layered:
            add_filter_gradient(w, &p.top.f, 2, y, v, between)
    w.top = top
    return quadratic


cdef double solve(Workspace* w, Precision* p, Mat y, Mat z, bint gradient) noexcept nogil:
    """As `head_quadratic`, for all n rows."""
    cdef Mark top = w.top
    cdef Py_ssize_t first, count, d = p.core.f.d, done = p.head
    cdef Mat earlier = nothing(), part = rows(z, 0, done * d) if z.a != NULL else z
    cdef double quadratic = head_quadratic(
        w, p, whitened(w, p, rows(y, 0, done * d)), part, gradient
    )
    colour(w, p, part)
    while done < p.n:
        w.top = top
        first, count = done - p.memory, next_stretch(w, p, y, done)
        if z.a != NULL:
            part = rows(z, first * d, (p.memory + count) * d)
            earlier = copy(w, rows(part, 0, p.memory * d))
        quadratic += stretch_quadratic(
            w, p, whitened(w, p, rows(y, first * d, (p.memory + count) * d)), part, gradient
        )
        if z.a != NULL:
            colour(w, p, part)
            add(rows(part, 0, earlier.rows), 1, earlier)
        done += count
    w.top = top
    # The whitener of one series is a number, which `colour` applies twice.
    return quadratic * p.whitener.a[0] ** 2 if p.whitener.rows == 1 else quadratic


cdef Mat whitened(Workspace* w, Precision* p, Mat y) noexcept nogil:
    return times_each(w, p.whitener, y) if p.whitener.rows > 1 else y


cdef void colour(Workspace* w, Precision* p, Mat z) noexcept nogil:
    if z.a != NULL and p.whitener.rows == 1:
        rescale(z, p.whitener.a[0] ** 2)
    elif z.a != NULL and p.whitener.rows > 1:
        assign(z, times_each(w, T(p.whitener), z))


cdef Mat times_each(Workspace* w, Mat matrix, Mat y) noexcept nogil:
    """Multiply the d rows of each time point from the left."""
    cdef Py_ssize_t t, d = matrix.rows, n = y.rows // d
    cdef Mat result = like(w, y)
    if y.cols == 1:
        product(w, shaped(result.a, n, d), False, 1, shaped(y.a, n, d), T(matrix))
        return result
    for t in range(n):
        product(w, rows(result, t * d, d), False, 1, matrix, rows(y, t * d, d))
    return result


cdef void rescale_gradient(Precision* p, double alpha) noexcept nogil:
    """Multiply all that `head_quadratic` has added."""
    rescale(p.core.f.ar_bar, alpha)
    rescale(p.core.f.ma_bar, alpha)
    rescale(p.core.P_bar, alpha)
    if p.layered:
        rescale(p.top.f.ar_bar, alpha)
        rescale(p.top.f.ma_bar, alpha)
        rescale(p.top.G_bar, alpha)
        rescale(p.top.P_x_bar, alpha)


cdef void finish_gradient(Workspace* w, Precision* p) noexcept nogil:
    """Add the gradient of log det T, and leave the total in each factor's ar_bar and ma_bar."""
    if p.layered:
        add_coupling_gradient(w, &p.top, &p.core)
        collect_gradient(&p.top.f)
    add_logdet_gradient(w, &p.core)
    add_covariance_gradient(w, &p.core.f, p.core.P.value.high, p.core.P_bar)
    collect_gradient(&p.core.f)
