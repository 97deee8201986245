"""Many gaps in a model of small state: the Kalman filter and its smoother.

The closed form pays one solve for each gap; this pays the square of the state for each cell. It
also takes MA roots outside the circle as they are.

The series arrives differenced, as y, with its gaps filled by any values. What is filtered is the
error δ of the levels, zero at every observed cell and in the rows that differencing used up::

    ar(B) differencing(B) δ = ma(B) e + x - ar(B) y

The state's first block is δ_t, its transition is [first | shift], and x, of covariance P, enters
once. The smoother's r and N are the adjoints of the state's mean and covariance, so the same two
backward passes give the gradient, the interpolated values and the precisions of the others.
"""

from libc.math cimport log
from libc.string cimport memcpy

from tsinv.kernels cimport factor
from tsinv.kernels.lags cimport BACKWARD, FORWARD, correlate, expand, expand_adjoint, multiply
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, clear, cols, copy, corner, empty, identity, inner, mul, nothing,
    product, rescale, rows, zeros,
)
from tsinv.kernels.workspace cimport IMPRECISE, Mark, fail

# After a long gap, an observed cell takes its variance out of the state's. Past this many times
# the variance of an innovation, what is left is rounding.
cdef double VASTEST = 1e15


cdef inline bint has_gap(Kalman* k, Py_ssize_t t) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(k.f.d):
        if at(k.missing, t, i)[0] != 0:
            return True
    return False


cdef inline Mat shifted(Mat square, Py_ssize_t d) noexcept nogil:
    """All but the first block row and column."""
    return cols(rows(square, d, square.rows - d), d, square.rows - d)


cdef void advance(Workspace* w, Kalman* k, Mat state, Mat out) noexcept nogil:
    """out = transition state"""
    cdef Py_ssize_t d = k.f.d, rest = state.rows - d
    product(w, out, False, 1, k.first, rows(state, 0, d))
    add(rows(out, 0, rest), 1, rows(state, d, rest))


cdef void run_covariances(
    Workspace* w, Kalman* k, Factor f, Mat start, Polynomial differencing, Mat L, Mat missing
) noexcept nogil:
    """Set up the filter and do all that does not depend on the values."""
    cdef Py_ssize_t t, i, cell, d = f.d, n = missing.rows
    cdef Mat integrated = expand(w, f.ar, differencing), gain, row
    cdef Py_ssize_t size = max(integrated.rows, f.ma.blocks.rows + d)
    cdef double variance
    k.f, k.differencing, k.L, k.missing, k.logdet = f, differencing, L, missing, 0
    k.first, k.R = zeros(w, size, d), identity(w, size, d)
    assign(rows(k.first, 0, integrated.rows), integrated)
    assign(rows(k.R, d, f.ma.blocks.rows), f.ma.blocks)
    k.P = start
    k.gains, k.posterior = zeros(w, n * d, size), zeros(w, n * d, size)
    k.variances = zeros(w, n * d, 1)

    cdef Mat noise = mul(w, k.R, T(k.R)), room = empty(w, 2 * size + 2 * d, size)
    cdef Mat P = rows(room, 0, size)
    cdef Mat half = empty(w, d, size), seen = empty(w, 1, size)
    assign(P, noise)
    add(corner(P, f.r, f.r), 1, k.P)
    for t in range(n):
        for i in range(d):
            if at(missing, t, i)[0] != 0:
                continue
            cell, row = t * d + i, rows(L, i, 1)
            product(w, seen, False, 1, row, rows(P, 0, d))
            variance = inner(row, seen)
            if not 0 < variance < VASTEST * inner(row, row):
                fail(w, IMPRECISE)
            k.variances.a[cell] = variance
            k.logdet += log(variance)
            gain = rows(k.gains, cell, 1)
            add(gain, 1 / variance, seen)
            add_mul(w, P, -1, T(seen), gain)
        if has_gap(k, t):  # else δ_t is known, and the first block row of P is zero
            assign(rows(k.posterior, t * d, d), rows(P, 0, d))
            product(w, half, False, 0.5, corner(P, d, d), T(k.first))
            add(cols(half, 0, size - d), 1, cols(rows(P, 0, d), d, size - d))
        P = shift_and_add(P, room, noise, d)
        if has_gap(k, t):
            add_mul(w, P, 1, k.first, half)
            add_mul(w, P, 1, T(half), T(k.first))


cdef Mat shift_and_add(Mat P, Mat room, Mat noise, Py_ssize_t d) noexcept nogil:
    """Move P up by one block along its diagonal, and add the noise's covariance.

    The view slides through `room` instead, and its entries are moved only at the end of that.
    A seasonal model leaves most rows of the noise's covariance zero.
    """
    cdef Py_ssize_t i, j, rest = P.rows - d
    if P.a - room.a > P.rows * P.cols:
        P.a = <double*>memcpy(room.a, P.a, P.rows * P.cols * sizeof(double))
    P.a = at(P, d, d)
    for i in range(rest):
        for j in range(rest, P.cols):
            at(P, i, j)[0] = 0
        if at(noise, i, i)[0] != 0:
            add(rows(P, i, 1), 1, rows(noise, i, 1))
    assign(rows(P, rest, d), rows(noise, rest, d))
    return P


cdef double run_means(
    Workspace* w, Kalman* k, Mat y, Mat innovations, Mat before, Mat after
) noexcept nogil:
    """Return the quadratic form. Write each cell's innovation, and δ_t given the rows before t and up to t.

    All are shaped like y, and `before` may be nothing.
    """
    cdef Mark top = w.top
    cdef Py_ssize_t t, i, cell, d = k.f.d
    cdef Mat state = zeros(w, k.R.rows, y.cols), following = empty(w, k.R.rows, y.cols), surprise
    cdef double quadratic = 0
    multiply(w, k.f.ar, y, after, FORWARD)
    clear(innovations)
    for t in range(k.missing.rows):
        add(rows(state, 0, d), -1, rows(after, t * d, d))
        if before.a != NULL:
            assign(rows(before, t * d, d), rows(state, 0, d))
        for i in range(d):
            cell = t * d + i
            if k.variances.a[cell] > 0:
                surprise = rows(innovations, cell, 1)
                add_mul(w, surprise, -1, rows(k.L, i, 1), rows(state, 0, d))
                add_mul(w, state, 1, T(rows(k.gains, cell, 1)), surprise)
                quadratic += inner(surprise, surprise) / k.variances.a[cell]
        assign(rows(after, t * d, d), rows(state, 0, d))
        advance(w, k, state, following)
        state, following = following, state
    w.top = top
    return quadratic


cdef void smooth_means(
    Workspace* w, Kalman* k, Mat y, Mat innovations, Mat after, Mat z, bint gradient
) noexcept nogil:
    """Turn `after` into δ given all rows, and write z, half the quadratic form's derivative in y.

    This overwrites the innovations.
    """
    cdef Mark top = w.top
    cdef Py_ssize_t t, i, cell, d = k.f.d, size = k.R.rows
    cdef Mat r = zeros(w, size, y.cols), later = empty(w, size, y.cols), delta, u
    cdef Mat noise = empty(w, d, y.cols)
    for t in range(k.missing.rows - 1, -1, -1):
        r, later = later, r
        product(w, rows(r, 0, d), False, 1, T(k.first), later)
        assign(rows(r, d, size - d), rows(later, 0, size - d))
        delta = rows(after, t * d, d)
        if has_gap(k, t):
            add_mul(w, delta, 1, rows(k.posterior, t * d, d), r)
            if gradient:
                add_mul(w, k.first_bar, -2, later, T(delta))
        for i in range(d - 1, -1, -1):
            cell = t * d + i
            if k.variances.a[cell] > 0:
                u = rows(innovations, cell, 1)
                rescale(u, 1 / k.variances.a[cell])
                add_mul(w, u, -1, rows(k.gains, cell, 1), r)
                add_mul(w, rows(r, 0, d), 1, T(rows(k.L, i, 1)), u)
                if gradient and d > 1:
                    add_mul(w, rows(k.L_bar, i, 1), -2, u, T(delta))
        assign(rows(innovations, t * d, d), rows(r, 0, d))
        if gradient:
            product(w, noise, False, 1, T(k.R), r)
            add_mul(w, k.R_bar, -2, r, T(noise))
    multiply(w, k.f.ar, innovations, z, BACKWARD)
    if gradient:
        correlate(w, k.f.ar_bar, -2, innovations, y, 1)
        add_mul(w, k.P_bar, -1, rows(r, 0, k.f.r), T(rows(r, 0, k.f.r)))
    w.top = top


cdef void smooth_covariances(Workspace* w, Kalman* k, Mat precisions) noexcept nogil:
    """Write the observed cells' precisions, or if that is nothing add the gradient of logdet."""
    cdef bint gradient = precisions.a == NULL
    cdef Mark top = w.top
    cdef Py_ssize_t t, i, cell, d = k.f.d, size = k.R.rows, rest = size - d
    cdef Mat N = zeros(w, size, size), later = empty(w, size, size), row, gain
    cdef Mat moved = empty(w, size, d), posterior = empty(w, d, size), pulled = empty(w, 1, size)
    cdef double precision
    for t in range(k.missing.rows - 1, -1, -1):
        N, later = later, N
        product(w, moved, False, 1, later, k.first)
        # Rounding that is not symmetric would grow from step to step: nothing damps it.
        product(w, corner(N, d, d), False, 0.5, T(k.first), moved)
        add_mul(w, corner(N, d, d), 0.5, T(moved), k.first)
        assign(cols(rows(N, d, rest), 0, d), rows(moved, 0, rest))
        assign(cols(rows(N, 0, d), d, rest), T(rows(moved, 0, rest)))
        assign(shifted(N, d), corner(later, rest, rest))
        assign(posterior, rows(k.posterior, t * d, d))
        if gradient and has_gap(k, t):
            advance(w, k, T(posterior), moved)
            add_mul(w, k.first_bar, 2, later, moved)
        for i in range(d - 1, -1, -1):
            cell, row, gain = t * d + i, rows(k.L, i, 1), rows(k.gains, t * d + i, 1)
            if k.variances.a[cell] == 0:
                continue
            product(w, pulled, False, 1, gain, N)
            precision = 1 / k.variances.a[cell] + inner(pulled, gain)
            if not gradient:
                precisions.a[cell] = precision
            elif d > 1:
                add(rows(k.L_bar, i, 1), 2, cols(gain, 0, d))
                add_mul(w, rows(k.L_bar, i, 1), -2, pulled, T(posterior))
                add_mul(w, posterior, k.variances.a[cell], T(cols(gain, 0, d)), gain)
            add(cols(pulled, 0, d), -precision / 2, row)
            add_mul(w, rows(N, 0, d), -1, T(row), pulled)
            add_mul(w, cols(N, 0, d), -1, T(pulled), row)
        if gradient:
            add_mul(w, k.R_bar, 2, N, k.R)
    if gradient:
        add(k.P_bar, 1, corner(N, k.f.r, k.f.r))
    w.top = top


cdef void clear_gradient(Workspace* w, Kalman* k) noexcept nogil:
    cdef Py_ssize_t d = k.f.d
    factor.clear_gradient(w, &k.f)
    k.first_bar, k.R_bar = zeros(w, k.R.rows, d), zeros(w, k.R.rows, d)
    k.L_bar, k.P_bar = zeros(w, d, d), zeros(w, k.f.r, k.f.r)


cdef void rescale_gradient(Kalman* k, double alpha) noexcept nogil:
    """Multiply all that `smooth_means` has added for one series."""
    rescale(k.f.ar_bar, alpha)
    rescale(k.first_bar, alpha)
    rescale(k.R_bar, alpha)
    rescale(k.P_bar, alpha)


cdef void finish_gradient(Workspace* w, Kalman* k) noexcept nogil:
    """Add the gradient of logdet, and leave the total in f.ar_bar, f.ma_bar and L_bar."""
    cdef Py_ssize_t d = k.f.d, used = k.f.ar_bar.rows + k.differencing.blocks.rows * d
    smooth_covariances(w, k, nothing())
    expand_adjoint(w, k.f.ar, k.differencing, rows(k.first_bar, 0, used), k.f.ar_bar, nothing())
    add(k.f.ma_bar, 1, rows(k.R_bar, d, k.f.ma_bar.rows))
    factor.add_covariance_gradient(w, &k.f, k.P, k.P_bar)
    factor.collect_gradient(&k.f)
