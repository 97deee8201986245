"""Double-double arithmetic, for sums of powers that would lose their digits in double.

A number is high + low, unevaluated. The build turns off contraction, which would undo the
error-free sums and products below.
"""

from libc.math cimport fma, sqrt

from tsinv.kernels.matrix cimport at, contiguous, copy, diagonal, loops, rows, zeros
from tsinv.kernels.workspace cimport Mark, spend

cdef enum:
    WIDE_COST = 10  # `multiply_add` below takes about 20 operations, where a plain one takes 2


ctypedef struct Pair:
    double high, low


cdef inline Pair entry(Wide m, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return Pair(at(m.high, i, j)[0], at(m.low, i, j)[0] if m.low.a != NULL else 0)


cdef inline void put(Wide m, Py_ssize_t i, Py_ssize_t j, Pair x) noexcept nogil:
    at(m.high, i, j)[0], at(m.low, i, j)[0] = x.high, x.low


cdef inline Pair negative(Pair x) noexcept nogil:
    return Pair(-x.high, -x.low)


cdef inline Pair exact_sum(double x, double y) noexcept nogil:
    cdef double total = x + y, part = total - x
    return Pair(total, (x - (total - part)) + (y - part))


cdef inline Pair multiply_add(Pair x, Pair y, Pair z) noexcept nogil:
    cdef double leading = x.high * y.high
    cdef double rest = fma(x.high, y.high, -leading) + (x.high * y.low + x.low * y.high)
    cdef Pair total = exact_sum(leading, z.high)
    return exact_sum(total.high, total.low + (rest + z.low))


cdef inline Pair quotient(Pair x, Pair y) noexcept nogil:
    cdef double first = x.high / y.high
    return exact_sum(first, multiply_add(Pair(-first, 0), y, x).high / y.high)


cdef Wide wide_product(Workspace* w, Wide base, Wide a, Wide b) noexcept nogil:
    """base + a b, where base may be nothing."""
    cdef Py_ssize_t i, height = a.high.rows, width = b.high.cols
    cdef Wide c = Wide(filled(w, base.high, height, width), filled(w, base.low, height, width))
    cdef Wide target, weights
    cdef Mark top = w.top
    a, b = packed(w, a), packed(w, b)
    for i in range(height):
        spend(w, WIDE_COST * width * a.high.cols)
        target = Wide(rows(c.high, i, 1), rows(c.low, i, 1))
        weights = Wide(rows(a.high, i, 1), rows(a.low, i, 1))
        loops().wide_row(&target, &weights, &b)
    w.top = top
    return c


cdef inline Mat filled(Workspace* w, Mat m, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    """A copy, or zeros for nothing."""
    return zeros(w, height, width) if m.a == NULL else copy(w, m)


cdef inline Wide packed(Workspace* w, Wide m) noexcept nogil:
    """The matrix with both parts, and with those contiguous."""
    if not contiguous(m.high):
        m.high = copy(w, m.high)
    if m.low.a == NULL or not contiguous(m.low):
        m.low = filled(w, m.low, m.high.rows, m.high.cols)
    return m


cdef Mat wide_square_root(Workspace* w, Wide p, bint pivoting) noexcept nogil:
    """R with R'R = p, upper triangular unless `pivoting`, and with as many rows as p's rank.

    Rounding R keeps the small eigenvalues that rounding p would lose.
    """
    cdef Py_ssize_t i, j, pivot, rank, n = p.high.rows
    cdef Wide left = Wide(copy(w, p.high), copy(w, p.low))
    cdef Mat root = zeros(w, n, n), size = diagonal(left.high)
    cdef Pair weight
    for rank in range(n):
        spend(w, WIDE_COST * n * n)
        pivot = rank
        for i in range(n if pivoting else 0):
            if at(size, i, 0)[0] > at(size, pivot, 0)[0]:
                pivot = i
        if not at(size, pivot, 0)[0] > 1e-30 * at(p.high, pivot, pivot)[0]:
            return rows(root, 0, rank)
        for j in range(n):
            at(root, rank, j)[0] = at(left.high, pivot, j)[0] / sqrt(at(size, pivot, 0)[0])
        for i in range(n):
            if i != pivot:
                weight = negative(quotient(entry(left, i, pivot), entry(left, pivot, pivot)))
                for j in range(n):
                    put(left, i, j, multiply_add(weight, entry(left, pivot, j), entry(left, i, j)))
        for i in range(n):
            put(left, i, pivot, Pair(0, 0))
            put(left, pivot, i, Pair(0, 0))
    return root
