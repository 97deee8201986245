"""The closed form of Theorems 5.1 and 5.2, for one factor at unit innovation covariance.

With Q = H'H, P the covariance of the state and S = (I + P Q)⁻¹ P::

    x = S H' A y,    e = A y - H x
    T⁻¹ y = A' e,    y' T⁻¹ y = e'e + x' P⁺ x,    log det T = log det(I + P Q)

P enters through a square root, so the quadratic form is a sum of squares.
A factor of period s makes T s interleaved copies of this, of at most two lengths.
"""

from tsinv.kernels.doubling cimport gramian, gramian_adjoint, gramian_root
from tsinv.kernels.factor cimport add_filter_gradient, state_covariance, whiten, whiten_adjoint
from tsinv.kernels.matrix cimport (
    T, Wide, add, add_identity, add_mul, assign, cholesky, cols, copy, corner, divide_lower, empty,
    identity, inner, largest, log_diagonal, mul, nothing, product, rows, scaled, shaped, zeros,
)
from tsinv.kernels.twofold cimport plain, wide_product, wide_square_root
from tsinv.kernels.workspace cimport IMPRECISE, Mark, fail

cdef enum:
    REFINEMENTS = 5


cdef void find_state_covariance(Workspace* w, ClosedForm* c) noexcept nogil:
    c.P = state_covariance(w, &c.f)
    c.R = gramian_root(w, &c.P)


cdef Growth observe(Workspace* w, Factor* f, int64_t steps, PowerSum* Q) noexcept nogil:
    """Set Q = H'H. A simple root on the circle makes it as large as the number of steps."""
    Q[0] = gramian(w, copy(w, T(f.F)), T(f.C), steps)
    if Q.explosive:
        return EXPLOSIVE
    return GROWING if largest(Q.value.high) > 100.0 * steps else BOUNDED


cdef void set_length(Workspace* w, ClosedForm* c, int64_t n) noexcept nogil:
    """Prepare for series of n rows, in O(r³ log n)."""
    cdef int64_t s = c.f.period, steps
    cdef Window* window
    cdef int group
    c.logdet, c.memory, c.growth = 0, 0, BOUNDED
    for group in range(2):
        window = c.windows + group
        window.count, steps = (n % s, n // s + 1) if group == 0 else (s - n % s, n // s)
        if window.count == 0:
            continue
        c.growth = max(c.growth, observe(w, &c.f, steps, &window.Q))
        if c.growth == EXPLOSIVE:
            return
        window.M = capacitance_root(w, c.R, window.Q.value)
        if window.M.rows < c.R.rows:
            c.growth = EXPLOSIVE
            return
        c.logdet += 2 * window.count * log_diagonal(window.M)
        c.memory = max(c.memory, n if window.Q.memory >= steps else min(n, window.Q.memory * s))


cdef Mat capacitance_root(Workspace* w, Mat R, Wide Q) noexcept nogil:
    """The Cholesky factor of I + R Q R', in the precision that Q needed; short if there is none."""
    cdef Mat M
    if Q.low.a != NULL:
        Q = wide_product(w, plain(nothing()), plain(R), Q)
        Q = wide_product(w, plain(identity(w, R.rows, R.rows)), Q, plain(T(R)))
        M = wide_square_root(w, Q, False)
        return copy(w, T(corner(M, M.rows, M.rows)))
    M = mul(w, mul(w, R, Q.high), T(R))
    add_identity(M, 1)
    return M if cholesky(w, M, 1e-15) else nothing()


cdef Mat innovations(Workspace* w, ClosedForm* c, Mat y, Mat e) noexcept nogil:
    """Write e, and return ξ with the columns of y, where x = R'ξ. Then y' T⁻¹ y = e'e + ξ'ξ.

    ξ minimises e'e + ξ'ξ. One Newton step from zero finds it, unless A y grows: then further steps
    win back the digits that the first one lost.
    """
    cdef Mat xi = zeros(w, c.R.rows, c.f.period * y.cols)
    cdef Mark top = w.top
    cdef Py_ssize_t head = c.memory * c.f.d
    cdef Mat start = empty(w, c.f.r, xi.cols)
    cdef double gain
    cdef int step
    whiten(w, &c.f, y, nothing(), e)
    y, e = rows(y, 0, head), rows(e, 0, head)
    for step in range(REFINEMENTS):
        whiten_adjoint(w, &c.f, e, nothing(), start)
        gain = newton_step(w, c, start, xi)
        product(w, start, False, 1, T(c.R), xi)
        # Filtering again from x, and not subtracting H x, keeps e accurate where A y grows.
        whiten(w, &c.f, y, start, e)
        if c.growth == BOUNDED or step > 0 and gain <= 1e-20 * inner(e, e):
            break
    else:
        if not gain <= 1e-9 * inner(e, e):
            fail(w, IMPRECISE)
    w.top = top
    return shaped(xi.a, xi.rows * c.f.period, y.cols)


cdef double newton_step(Workspace* w, ClosedForm* c, Mat pulled, Mat xi) noexcept nogil:
    """ξ += (I + R Q R')⁻¹ (R H'e - ξ), given H'e. Return by how much the quadratic form falls."""
    cdef Py_ssize_t width, first = 0
    cdef double gain = 0
    cdef Mat step
    cdef int group
    for group in range(2):
        width = c.windows[group].count * (xi.cols // c.f.period)
        if width > 0:
            step = mul(w, c.R, cols(pulled, first, width))
            add(step, -1, cols(xi, first, width))
            divide_lower(w, c.windows[group].M, step, False)
            gain += inner(step, step)
            divide_lower(w, c.windows[group].M, step, True)
            add(cols(xi, first, width), 1, step)
            first += width
    return gain


cdef void add_quadratic_gradient(
    Workspace* w, ClosedForm* c, Mat y, Mat e, Mat pulled, Mat weighted
) noexcept nogil:
    """Add the gradient of tr(W y' T⁻¹ y): that of e'e at fixed x, less λ' dP λ for λ = H' e.

    `pulled` is what `whiten_adjoint` leaves of e, and `weighted` is pulled W.
    """
    cdef Mark top = w.top
    add_filter_gradient(w, &c.f, 2, y, e, weighted)
    add_mul(w, c.P_bar, -1, start_of(w, c, weighted), T(start_of(w, c, pulled)))
    w.top = top


cdef Mat start_of(Workspace* w, ClosedForm* c, Mat pulled) noexcept nogil:
    cdef Mat start = zeros(w, c.f.r, c.f.period * pulled.cols)
    cdef Py_ssize_t count = min(start.rows * start.cols, pulled.rows * pulled.cols)
    assign(shaped(start.a, count, 1), shaped(pulled.a, count, 1))
    return start


cdef void add_logdet_gradient(Workspace* w, ClosedForm* c) noexcept nogil:
    """d log det(I + P Q) = tr(S dQ) + tr((Q - Q S Q) dP)"""
    cdef Window* window
    cdef Mat half, seen
    cdef int group
    for group in range(2):
        window = c.windows + group
        if window.count == 0:
            continue
        half = copy(w, c.R)  # S = half' half
        divide_lower(w, window.M, half, False)
        seen = mul(w, half, window.Q.value.high)
        add(c.P_bar, window.count, window.Q.value.high)
        add_mul(w, c.P_bar, -window.count, T(seen), seen)
        if c.f.ma_bar.rows > 0:
            seen = scaled(w, window.count, mul(w, T(half), half))
            add(c.f.F_bar, 1, T(gramian_adjoint(w, &window.Q, seen)))
