"""One ARMA factor as a filter: e = A y - H x, and the adjoint of that map.

A takes a series to its innovations from rest (the paper's -A_n), and H stacks C F^t, so H x is what
a start x adds to them. With a period s, the s phases of the series are filtered side by side; a
start is then a matrix of r rows, with a column for each phase of each right-hand side.
"""

from libc.math cimport pow

from tsinv.kernels.doubling cimport FOREVER, gramian, stein_adjoint
from tsinv.kernels.lags cimport BACKWARD, FORWARD, correlate, divide, multiply
from tsinv.kernels.matrix cimport (
    Steps, T, add, add_identity, add_mul, assign, at, clear, cols, copy, corner, empty, identity,
    loops, next_steps, rescale, rows, shaped, zeros,
)
from tsinv.kernels.workspace cimport NOT_STATIONARY, Mark, fail, take


cdef Factor lag_factor(Workspace* w, Mat ar, Mat ma, Py_ssize_t period) noexcept nogil:
    """Lag coordinates: Phi and F are the companion matrices of ar and -ma, and C = [I 0 ...]."""
    cdef Factor f
    f.d, f.period, f.lagged = ar.cols, period, True
    f.r = max(ar.rows, ma.rows)
    f.ar, f.ma = Polynomial(ar, -1, period), Polynomial(ma, 1, period)
    f.Phi, f.F = companion(w, f.ar, f.r), companion(w, f.ma, f.r)
    f.C = identity(w, f.d, f.r)
    f.K = zeros(w, f.r, f.d)
    add(rows(f.K, 0, ar.rows), 1, ar)
    add(rows(f.K, 0, ma.rows), 1, ma)
    return f


cdef Mat companion(Workspace* w, Polynomial c, Py_ssize_t r) noexcept nogil:
    cdef Py_ssize_t d = c.blocks.cols
    cdef Mat m = zeros(w, r, r)
    if r > 0:
        add(corner(m, c.blocks.rows, d), -c.sign, c.blocks)
        add_identity(cols(m, d, r - d), 1)
    return m


cdef Factor state_factor(Workspace* w, Mat F, Mat K, Mat C, Py_ssize_t period) noexcept nogil:
    cdef Factor f
    f.d, f.r, f.period, f.lagged = C.rows, F.rows, period, False
    f.F, f.K, f.C, f.Phi = F, K, C, copy(w, F)
    add_mul(w, f.Phi, 1, K, C)
    f.system, f.adjoint = compress(w, F, K, C), compress(w, T(F), T(C), T(K))
    return f


cdef Sparse compress(Workspace* w, Mat F, Mat K, Mat C) noexcept nogil:
    """The nonzero entries of [F K; -C I]."""
    cdef Py_ssize_t i, j, count = 0, r = F.rows, size = r + C.rows
    cdef Mat dense = identity(w, size, size)
    assign(corner(dense, r, r), F)
    assign(cols(rows(dense, 0, r), r, C.rows), K)
    add(cols(rows(dense, r, C.rows), 0, r), -1, C)
    cdef Sparse system = Sparse(
        size, <Py_ssize_t*>take(w, size + 1, 1), <Py_ssize_t*>take(w, size, size), dense.a
    )
    for i in range(size):
        system.start[i] = count
        for j in range(size):
            if at(dense, i, j)[0] != 0:
                system.column[count], system.weight[count] = j, at(dense, i, j)[0]
                count += 1
    system.start[size] = count
    return system


cdef PowerSum state_covariance(Workspace* w, Factor* f) noexcept nogil:
    """P = Phi P Phi' + K K'"""
    cdef PowerSum P = gramian(w, f.Phi, f.K, FOREVER)
    if P.explosive:
        fail(w, NOT_STATIONARY)
    return P


cdef bint is_within(Workspace* w, Mat ar, double radius) noexcept nogil:
    """Whether all inverse roots of an AR polynomial are smaller than `radius`."""
    cdef Mark top = w.top
    cdef Py_ssize_t j, d = ar.cols
    ar = copy(w, ar)
    for j in range(ar.rows // d):
        rescale(rows(ar, j * d, d), pow(radius, -(j + 1)))
    cdef Factor f = lag_factor(w, ar, rows(ar, 0, 0), 1)
    cdef bint explosive = gramian(w, f.Phi, f.K, FOREVER).explosive
    w.top = top
    return not explosive


cdef Mat phases(Mat x, Py_ssize_t period, int group) noexcept nogil:
    """The phases of a series as columns: group 0 those with one more step, group 1 the others."""
    cdef Py_ssize_t longer = x.rows % period * x.cols, width = period * x.cols
    if group == 0:
        return Mat(x.a, x.rows // period + 1, longer, width, 1)
    return Mat(x.a + longer, x.rows // period, width - longer, width, 1)


cdef inline Mat first_steps(Mat x, Mat start) noexcept nogil:
    """The entries of x that the entries of a start meet, in lag coordinates, as one column."""
    return shaped(x.a, min(x.rows * x.cols, start.rows * start.cols), 1)


cdef void whiten(Workspace* w, Factor* f, Mat y, Mat start, Mat out) noexcept nogil:
    """out = A y - H start. y may be nothing, and so may the start."""
    cdef Mat head
    if y.a == NULL:
        clear(out)
    if not f.lagged:
        run_system(w, f, y if y.a != NULL else out, out, start, FORWARD)
        return
    if y.a != NULL:
        multiply(w, f.ar, y, out, FORWARD)
    head = first_steps(out, start)
    add(head, -1, shaped(start.a, head.rows, 1))
    divide(w, f.ma, out, FORWARD)


cdef void whiten_adjoint(Workspace* w, Factor* f, Mat e, Mat out, Mat start_bar) noexcept nogil:
    """out = A' e and start_bar = H' e; either may be nothing.

    This overwrites e. Lag coordinates leave ma(B)'⁻¹ e in it, which the gradient needs.
    """
    cdef Mat head
    if start_bar.a != NULL:
        clear(start_bar)
    if not f.lagged:
        run_system(w, f, e, out if out.a != NULL else e, start_bar, BACKWARD)
        return
    divide(w, f.ma, e, BACKWARD)
    head = first_steps(e, start_bar)
    assign(shaped(start_bar.a, head.rows, 1), head)
    if out.a != NULL:
        multiply(w, f.ar, e, out, BACKWARD)


cdef void run_system(
    Workspace* w, Factor* f, Mat x, Mat out, Mat state, int direction
) noexcept nogil:
    """The recursions of the paper's Section 6. Going backward, `state` receives the last state."""
    cdef Mark top = w.top
    cdef Sparse* system = &f.system if direction == FORWARD else &f.adjoint
    cdef Mat source, target, given, written, now, spare
    cdef Py_ssize_t first, n
    cdef Steps steps
    cdef int group
    for group in range(2):
        source, target = phases(x, f.period, group), phases(out, f.period, group)
        if source.cols == 0:
            continue
        now = zeros(w, f.r + f.d, source.cols)
        if state.a != NULL:
            assign(rows(now, 0, f.r), cols(state, source.a - x.a, source.cols))
        spare, steps, n = empty(w, now.rows, now.cols), Steps(0, 0), source.rows // f.d
        while next_steps(w, &steps, n, <double>system.start[system.size] * source.cols):
            first = (steps.first if direction == FORWARD else n - steps.end) * f.d
            given = rows(source, first, (steps.end - steps.first) * f.d)
            written = rows(target, first, given.rows)
            loops().state_recursion(system, f.d, &given, &written, now.a, spare.a, direction)
        if state.a != NULL and direction == BACKWARD:
            assign(cols(state, source.a - x.a, source.cols), rows(now, 0, f.r))
    w.top = top


cdef void clear_gradient(Workspace* w, Factor* f) noexcept nogil:
    f.ar_bar, f.ma_bar = zeros(w, f.ar.blocks.rows, f.d), zeros(w, f.ma.blocks.rows, f.d)
    f.Phi_bar, f.F_bar, f.K_bar = zeros(w, f.r, f.r), zeros(w, f.r, f.r), zeros(w, f.r, f.d)


cdef void add_filter_gradient(
    Workspace* w, Factor* f, double alpha, Mat y, Mat e, Mat pulled
) noexcept nogil:
    """Add the gradient of alpha <seed, e>, for e = whiten(y) and pulled = ma(B)'⁻¹ seed."""
    if y.a != NULL:
        correlate(w, f.ar_bar, -alpha, pulled, y, f.period)
    correlate(w, f.ma_bar, -alpha, pulled, e, f.period)


cdef void add_covariance_gradient(Workspace* w, Factor* f, Mat P, Mat P_bar) noexcept nogil:
    """Pull P_bar back through P = Phi P Phi' + K K'."""
    cdef Mat Y = stein_adjoint(w, f.Phi, f.Phi, P, P_bar, f.Phi_bar, f.Phi_bar)
    add_mul(w, f.K_bar, 1, Y, f.K)
    add_mul(w, f.K_bar, 1, T(Y), f.K)


cdef void collect_gradient(Factor* f) noexcept nogil:
    """Pull the derivatives of Phi, F and K back to ar_bar and ma_bar."""
    add(f.ar_bar, 1, corner(f.Phi_bar, f.ar_bar.rows, f.d))
    add(f.ar_bar, 1, rows(f.K_bar, 0, f.ar_bar.rows))
    add(f.ma_bar, -1, corner(f.F_bar, f.ma_bar.rows, f.d))
    add(f.ma_bar, 1, rows(f.K_bar, 0, f.ma_bar.rows))
