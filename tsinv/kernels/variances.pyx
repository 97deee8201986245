"""The variances of the Kalman filter and smoother, as sums of squares.

The usual recursions lose every digit over a long gap or forecast in an integrated series. So the
state is written as S' ξ with ξ white, and a cell a' ξ has the variance |a|² given the earlier rows.
Each step only reflects ξ and drops entries of it: an observed cell fixes one, and those that the
state has forgotten stay white. Undoing the steps from the last gives Cov(ξ | all cells) = W W', so
a gap has the variance |a' W|².
"""

from libc.math cimport copysign, sqrt

from tsinv.kernels.kalman cimport advance
from tsinv.kernels.matrix cimport (
    T, add_identity, add_mul, assign, at, clear, cols, copy, corner, empty, inner, largest, mul,
    nothing, rescale, rows, shaped, square_root, zeros,
)
from tsinv.kernels.workspace cimport Mark, spend, take

cdef enum Kind:
    GAP, OBSERVED, FORGETTING


ctypedef struct Step:
    Kind kind
    Mat vectors  # as rows, as long as ξ was then: a gap's a, or the mirrors of reflections
    Step* earlier


cdef void ahead_variances(Workspace* w, Kalman* k, Mat variances) noexcept nogil:
    """Write the variance of each cell given the earlier rows, to a column of cells.

    For one series the plain filter has found them, to 12 digits while none of them is large.
    """
    cdef Py_ssize_t t
    cdef double noise = k.L.a[0] ** 2
    if k.f.d == 1:
        for t in range(variances.rows):
            variances.a[t] = k.variances.a[t] + noise * at(k.posterior, t, 0)[0]
        if largest(variances) < 100 * noise:
            return
    run_filter(w, k, variances)


cdef void gap_variances(Workspace* w, Kalman* k, Mat variances) noexcept nogil:
    """Write the variance at each gap of a column of cells, in O(r²) a cell for a state of r."""
    cdef Py_ssize_t j, size = k.R.rows, most = 2 * size + k.f.d, cell = variances.rows
    cdef Step* step = run_filter(w, k, nothing())
    cdef Mat W = zeros(w, most, most), vectors, seen
    cdef Mark top = w.top
    add_identity(W, 1)
    while step != NULL:
        w.top, vectors = top, step.vectors
        W.rows = vectors.cols
        spend(w, size)
        cell -= step.kind != FORGETTING
        if step.kind == GAP:
            seen = mul(w, vectors, W)
            variances.a[cell] = inner(seen, seen)
        elif step.kind == OBSERVED:
            clear(rows(W, W.rows - 1, 1))
            reflect(w, vectors, W)
        else:
            seen = copy(w, T(rows(W, 0, size)))
            triangulate(w, seen)
            W = shaped(W.a, W.rows, W.rows)
            clear(W)
            add_identity(W, 1)
            assign(corner(W, size, size), T(rows(seen, 0, size)))
            for j in range(size - 1, -1, -1):
                reflect(w, rows(vectors, j, 1), W)
        step = step.earlier


cdef Step* run_filter(Workspace* w, Kalman* k, Mat ahead) noexcept nogil:
    """Write `ahead`, or if that is nothing keep the steps and return the last.

    S gains d rows at each time, and loses one at each observed cell.
    """
    cdef Py_ssize_t t, i, d = k.f.d, size = k.R.rows
    cdef Mat S = zeros(w, 2 * size + d, size), following = zeros(w, 2 * size + d, size), a
    cdef Mat start = square_root(w, k.P)
    cdef Step* last = NULL
    cdef Mark top = w.top
    assign(corner(S, start.rows, start.cols), start)
    S.rows = start.rows
    for t in range(k.missing.rows):
        spend(w, size * d)
        S.rows += d
        assign(rows(S, S.rows - d, d), T(k.R))
        if ahead.a != NULL:
            w.top, last = top, NULL
            a = mul(w, k.L, T(cols(S, 0, d)))
            for i in range(d):
                ahead.a[t * d + i] = inner(rows(a, i, 1), rows(a, i, 1))
        for i in range(d):
            a = mul(w, rows(k.L, i, 1), T(cols(S, 0, d)))
            if at(k.missing, t, i)[0] != 0:
                last = push(w, last, GAP, a)
                continue
            make_mirror(a, S.rows - 1)
            reflect(w, a, S)
            last = push(w, last, OBSERVED, a)
            S.rows -= 1
        if S.rows > 2 * size:
            last = push(w, last, FORGETTING, triangulate(w, S))
            S.rows = size
        following.rows = S.rows
        advance(w, k, T(S), T(following))
        S, following = following, S
    return last


cdef inline Step* push(Workspace* w, Step* last, Kind kind, Mat vectors) noexcept nogil:
    cdef Step* step = <Step*>take(w, sizeof(Step) // sizeof(double) + 1, 1)
    step[0] = Step(kind, vectors, last)
    return step


cdef Mat triangulate(Workspace* w, Mat S) noexcept nogil:
    """Reflect a tall matrix into its top rows, and return the mirrors."""
    cdef Py_ssize_t j
    cdef Mat mirrors = zeros(w, S.cols, S.rows), mirror, rest
    for j in range(S.cols):
        mirror = cols(rows(mirrors, j, 1), j, S.rows - j)
        rest = cols(rows(S, j, S.rows - j), j, S.cols - j)
        assign(mirror, T(cols(rest, 0, 1)))
        make_mirror(mirror, 0)
        reflect(w, mirror, rest)
    return mirrors


cdef void make_mirror(Mat a, Py_ssize_t target) noexcept nogil:
    """Turn a row into the unit vector whose reflection moves all of that row to one entry."""
    cdef double scale = largest(a)
    if scale < 1e-290:
        rescale(a, 0)
        return
    rescale(a, 1 / scale)
    a.a[target] += copysign(sqrt(inner(a, a)), a.a[target])
    rescale(a, 1 / sqrt(inner(a, a)))


cdef void reflect(Workspace* w, Mat mirror, Mat m) noexcept nogil:
    cdef Mark top = w.top
    add_mul(w, m, -2, T(mirror), mul(w, mirror, m))
    w.top = top
