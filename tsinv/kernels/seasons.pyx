"""A short factor on top of a seasonal one, with no matrix as large as the period.

Let v be the seasonal factor applied to the noise, T_S its covariance, and y the short factor
applied to v. Then A y = v + H x for the short factor's start x, and::

    A T A' = T_S + U Ω U',    U = [H  G],    Ω = [P_x  I; I  0]
    G_t = Cov(v_t, x),        P_x = Cov(x)

With Z = T_S⁻¹ U, R = U'Z and W = (I + Ω R)⁻¹ Ω, Woodbury's identity gives::

    (A T A')⁻¹ = T_S⁻¹ - Z W Z',    log det T = log det T_S + log det(I + Ω R)

H dies out after the first rows, and G before the end of each season. So in a long season U is
zero, to rounding, in all but a few phases at either end, and only those are kept.

Below, Phi and K belong to the short factor, and Psi, K_S, C_S and P_S to the seasonal one.
"""

from libc.math cimport fabs, isfinite

from tsinv.kernels.closed_form cimport add_quadratic_gradient, innovations
from tsinv.kernels.doubling cimport (
    PowerSum, gramian, orbit, orbit_adjoint, power, power_adjoint, stein, stein_adjoint,
)
from tsinv.kernels.factor cimport add_filter_gradient, whiten, whiten_adjoint
from tsinv.kernels.matrix cimport (
    T, add, add_identity, add_mul, assign, cols, copy, corner, empty, identity, inner, mul, nothing,
    rows, scaled, shaped, solve_general, zeros,
)
from tsinv.kernels.workspace cimport Mark


cdef void find_moments(Workspace* w, Coupling* c, ClosedForm* season, Py_ssize_t n) noexcept nogil:
    """Set P_x, and G in the kept phases of n rows, rounded up to whole seasons.

    v has autocovariance O_j N at lag (j + 1) s, with O_j = C_S Psi^j, and none in between. So
    G_{(j+1)s-i} = Phi^i X O_j', where X = Phi^s X Psi' + K N'.
    """
    cdef Factor* S = &season.f
    cdef Py_ssize_t k = c.f.r, s = S.period, seasons = (n + s - 1) // s, kept = c.lead + c.trail
    cdef Mat seen = mul(w, season.P.value.high, T(S.C))
    c.gamma_0 = 1 + inner(S.C, seen)
    c.N = mul(w, S.Phi, seen)
    add(c.N, 1, S.K)
    c.leap = power(w, c.f.Phi, s)
    c.X = stein(w, c.leap, S.Phi, mul(w, c.f.K, T(c.N)))
    c.O = empty(w, seasons, S.r)
    assign(rows(c.O, 0, 1), S.C)
    orbit(w, rows(c.O, 0, 1), S.Phi, seasons, S.r)
    c.strip = zeros(w, S.r, kept * k)
    assign(last_block(c.strip, k), T(c.X))
    orbit(w, last_block(c.strip, k), copy(w, T(c.f.Phi)), c.trail, -k)
    c.G = shaped(mul(w, c.O, c.strip).a, seasons * kept, k)
    c.P_x = stein(w, c.f.Phi, c.f.Phi, start_forcing(w, c))


cdef inline Mat last_block(Mat strip, Py_ssize_t k) noexcept nogil:
    return cols(strip, strip.cols - k, k)


cdef inline Mat half_forcing(Workspace* w, Coupling* c) noexcept nogil:
    """Phi G_1 + gamma_0 K / 2"""
    cdef Mat half = mul(w, c.f.Phi, T(rows(c.G, 0, 1)))
    add(half, c.gamma_0 / 2, c.f.K)
    return half


cdef Mat start_forcing(Workspace* w, Coupling* c) noexcept nogil:
    """P_x - Phi P_x Phi' = gamma_0 K K' + Phi G_1 K' + K G_1' Phi'"""
    cdef Mat half = half_forcing(w, c), forcing = mul(w, half, T(c.f.K))
    add_mul(w, forcing, 1, c.f.K, T(half))
    return forcing


cdef void choose_phases(Workspace* w, Coupling* c, ClosedForm* season, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t s = season.f.period, longer = season.windows[0].count
    cdef PowerSum decay
    c.lead, c.trail, c.season = 0, s, season[0]
    if 2 * c.memory > s:
        return
    decay = gramian(w, c.f.Phi, c.f.K, s)
    if decay.explosive or 3 * (c.memory + decay.memory) > 2 * s:
        return
    c.lead, c.trail = c.memory, decay.memory
    c.season.f.period = c.season.f.ar.period = c.season.f.ma.period = c.lead + c.trail
    c.season.windows[0].count = kept_rows(c, s, longer)
    c.season.windows[1].count = c.season.f.period - c.season.windows[0].count
    c.season.memory = kept_rows(c, s, season.memory)


cdef inline Py_ssize_t kept_rows(Coupling* c, Py_ssize_t period, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t rest = n % period
    return n // period * (c.lead + c.trail) + min(rest, c.lead) + max(0, rest - (period - c.trail))


cdef void exchange(Coupling* c, Py_ssize_t period, Mat v, Mat kept, bint spread) noexcept nogil:
    """Copy the kept phases of v to `kept`; or, to `spread` it, subtract it from them."""
    cdef Py_ssize_t first = 0, done = 0, count = c.lead
    while done < kept.rows:
        count = min(count, kept.rows - done)
        if spread:
            add(rows(v, first, count), -1, rows(kept, done, count))
        else:
            assign(rows(kept, done, count), rows(v, first, count))
        # The end of one season and the start of the next lie side by side.
        first += count + period - c.lead - c.trail
        done, count = done + count, c.lead + c.trail


cdef Mat reached(Workspace* w, Coupling* c, Py_ssize_t period, Mat v) noexcept nogil:
    """The rows of a series that match those of U."""
    if c.trail == period:
        return v
    cdef Mat kept = empty(w, c.U.rows, v.cols)
    exchange(c, period, v, kept, False)
    return kept


cdef void subtract_reached(
    Workspace* w, Coupling* c, Py_ssize_t period, Mat v, Mat a, Mat b
) noexcept nogil:
    """v -= a b, where a has the rows of U."""
    if c.trail == period:
        add_mul(w, v, -1, a, b)
    else:
        exchange(c, period, v, mul(w, a, b), True)


cdef void couple(
    Workspace* w, Coupling* c, ClosedForm* season, Py_ssize_t n, bint gradient
) noexcept nogil:
    """Prepare Woodbury's identity for n rows, in O(n k²)."""
    cdef Py_ssize_t k = c.f.r, length = n
    choose_phases(w, c, season, n)
    find_moments(w, c, season, n)
    n = kept_rows(c, season.f.period, n)
    c.U, c.Z, c.e = zeros(w, n, 2 * k), empty(w, n, 2 * k), empty(w, n, 2 * k)
    cdef Mat H = shaped(c.Z.a, min(n, c.memory), k)
    whiten(w, &c.f, nothing(), scaled(w, -1, identity(w, k, k)), H)
    assign(corner(c.U, H.rows, k), H)
    assign(cols(c.U, k, k), rows(c.G, 0, n))
    # As U'Z this would lose the square of the seasonal variance, which is vast near a unit root.
    cdef Mat xi = innovations(w, &c.season, c.U, c.e)
    c.R = mul(w, T(c.e), c.e)
    add_mul(w, c.R, 1, T(xi), xi)
    c.pulled = copy(w, c.e) if gradient else c.e
    whiten_adjoint(w, &c.season.f, c.pulled, c.Z, nothing())

    c.W = zeros(w, 2 * k, 2 * k)
    assign(corner(c.W, k, k), c.P_x)
    add_identity(cols(c.W, k, k), 1)
    add_identity(rows(c.W, k, k), 1)
    cdef Mat capacitance = mul(w, c.W, c.R)
    add_identity(capacitance, 1)
    c.logdet = solve_general(w, capacitance, c.W)
    c.sensitivity = copy(w, corner(c.R, k, k))
    add_mul(w, c.sensitivity, -1, mul(w, rows(c.R, 0, k), c.W), cols(c.R, 0, k))
    # What rounding R and P_x does to logdet, to first order. Several roots of the short factor
    # near one point of the circle make it large.
    cdef double error = 1e-16 * (magnitude(c.R, c.W) + magnitude(c.P_x, c.sensitivity))
    c.accurate = isfinite(c.logdet) and error < 1e-9 * max(length, 100)


cdef double magnitude(Mat a, Mat b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(a.rows * a.cols):
        total += fabs(a.a[i] * b.a[i])
    return total


cdef void add_coupling_gradient(Workspace* w, Coupling* c, ClosedForm* season) noexcept nogil:
    """Add the gradient of log det(I + Ω R), then pull G_bar and P_x_bar back to both factors."""
    cdef Py_ssize_t k = c.f.r, n = c.U.rows
    cdef Mark top = w.top
    add_quadratic_gradient(w, &c.season, c.U, c.e, c.pulled, mul(w, c.pulled, c.W))
    w.top = top
    add_mul(w, rows(c.G_bar, 0, n), 2, c.Z, cols(c.W, k, k))
    add(c.P_x_bar, 1, c.sensitivity)

    cdef Mat H_bar
    if c.f.ma_bar.rows > 0:
        H_bar = mul(w, rows(c.Z, 0, min(n, c.memory)), scaled(w, 2, cols(c.W, 0, k)))
        whiten_adjoint(w, &c.f, H_bar, nothing(), nothing())
        add_filter_gradient(w, &c.f, 1, nothing(), copy(w, corner(c.U, H_bar.rows, k)), H_bar)
        w.top = top
    add_moments_gradient(w, c, season, c.G_bar)


cdef void add_moments_gradient(
    Workspace* w, Coupling* c, ClosedForm* season, Mat G_bar
) noexcept nogil:
    """The adjoint of `find_moments`, line by line from its end."""
    cdef Factor* S = &season.f
    cdef Factor* f = &c.f
    cdef Py_ssize_t k = f.r, s = S.period, seasons = c.O.rows
    cdef Mat Y = stein_adjoint(w, f.Phi, f.Phi, c.P_x, c.P_x_bar, f.Phi_bar, f.Phi_bar)
    cdef Mat forcing_bar = copy(w, Y)
    add(forcing_bar, 1, T(Y))
    cdef Mat half_bar = mul(w, forcing_bar, f.K)
    cdef double gamma_0_bar = inner(half_bar, f.K) / 2
    add_mul(w, f.K_bar, 1, forcing_bar, half_forcing(w, c))
    add(f.K_bar, c.gamma_0 / 2, half_bar)
    add_mul(w, f.Phi_bar, 1, half_bar, rows(c.G, 0, 1))
    add_mul(w, rows(G_bar, 0, 1), 1, T(half_bar), f.Phi)

    cdef Mat by_season = shaped(G_bar.a, seasons, c.strip.cols)
    cdef Mat strip_bar = mul(w, T(c.O), by_season), O_bar = mul(w, by_season, T(c.strip))
    orbit_adjoint(
        w, last_block(c.strip, k), T(f.Phi), c.trail, -k, last_block(strip_bar, k), T(f.Phi_bar)
    )
    orbit_adjoint(w, rows(c.O, 0, 1), S.Phi, seasons, S.r, rows(O_bar, 0, 1), S.Phi_bar)

    cdef Mat leap_bar = zeros(w, k, k), X_bar = copy(w, T(last_block(strip_bar, k)))
    Y = stein_adjoint(w, c.leap, S.Phi, c.X, X_bar, leap_bar, S.Phi_bar)
    power_adjoint(w, f.Phi, s, leap_bar, f.Phi_bar)
    add_mul(w, f.K_bar, 1, Y, c.N)
    cdef Mat N_bar = mul(w, T(Y), f.K), seen_bar = mul(w, T(S.Phi), N_bar)
    add(S.K_bar, 1, N_bar)
    add_mul(w, S.Phi_bar, 1, N_bar, mul(w, S.C, season.P.value.high))
    add(seen_bar, gamma_0_bar, T(S.C))
    add_mul(w, season.P_bar, 1, seen_bar, S.C)
