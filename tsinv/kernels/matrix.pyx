"""Dense algebra on strided views, sized for matrices too small to pay for a LAPACK call."""

from libc.math cimport NAN, fabs, log, sqrt

from tsinv.kernels.blas cimport blas_cholesky, blas_divide, blas_divide_right, blas_product
from tsinv.kernels.workspace cimport Mark, spend

import os

cdef extern from "loops.h":
    Loops fastest_loops(int lanes)

cdef Loops chosen = fastest_loops(
    {"portable": 2, "avx2": 4}.get(os.environ.get("TSINV_KERNELS"), 8)
)
BUILD = chosen.name.decode()

cdef enum:
    LAPACK_SIZE = 96  # from this order on, the blocked library routines win
    PANEL = 512  # columns that one library call factors; its rows below then take under 0.3 s

# The most multiply-adds in one call that cannot be interrupted: 0.1 s in BLAS, 0.5 s in plain C.
cdef double LONGEST_CALL = 1e9


cdef const Loops* loops() noexcept nogil:
    return &chosen


cdef void large_product(
    Workspace* w, Mat* c, bint keep, double alpha, Mat* a, Mat* b
) noexcept nogil:
    """c = keep c + alpha a b, for any strides."""
    cdef Mark top = w.top
    cdef Mat target = c[0], left = a[0], right = b[0]
    cdef double work = <double>target.rows * target.cols * left.cols
    if work > LONGEST_CALL:
        by_halves(w, target, keep, alpha, left, right)
        return
    spend(w, work)
    if target.cols == 1 and left.rs == 1 and target.rs == 1 or target.cs != 1 and target.cols > 1:
        target, left, right = T(c[0]), T(b[0]), T(a[0])
    if left.cols == 0:
        if not keep:
            left = Mat(&alpha, target.rows, target.cols, 0, 0)
            combine(target, False, 0, left)
    elif target.cs != 1 and target.cols > 1:
        left = mul(w, left, right)
        combine(target, keep, alpha, left)
    elif left.rows == left.cols == right.cs == 1:
        chosen.scale(target.cols, target.a, keep, alpha * left.a[0], right.a)
    elif left.cs == 1 and right.rs == 1 and left.cols >= 16 * min(target.rows, target.cols):
        by_dots(target, keep, alpha, left, right)
    elif min(target.rows, target.cols, left.cols) >= LAPACK_SIZE:
        blas_product(target, keep, alpha, for_blas(w, left), for_blas(w, right))
    else:
        if right.cs != 1 and right.cols > 1:
            right = copy(w, right)
        chosen.product(&target, keep, alpha, &left, &right)
    w.top = top


cdef void by_halves(Workspace* w, Mat c, bint keep, double alpha, Mat a, Mat b) noexcept nogil:
    """Halve the longest of the three dimensions, so that signals are heeded in between."""
    cdef Py_ssize_t longest = max(c.rows, c.cols, a.cols), half = longest // 2
    cdef Py_ssize_t rest = longest - half
    if longest == c.rows:
        product(w, rows(c, 0, half), keep, alpha, rows(a, 0, half), b)
        product(w, rows(c, half, rest), keep, alpha, rows(a, half, rest), b)
    elif longest == c.cols:
        by_halves(w, T(c), keep, alpha, T(b), T(a))
    else:
        product(w, c, keep, alpha, cols(a, 0, half), rows(b, 0, half))
        product(w, c, True, alpha, cols(a, half, rest), rows(b, half, rest))


cdef void by_dots(Mat c, bint keep, double alpha, Mat a, Mat b) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(c.rows):
        for j in range(c.cols):
            at(c, i, j)[0] = (
                alpha * chosen.dot(a.cols, at(a, i, 0), at(b, 0, j))
                + (at(c, i, j)[0] if keep else 0)
            )


cdef Mat for_blas(Workspace* w, Mat m) noexcept nogil:
    """BLAS takes contiguous rows, or contiguous columns, that do not overlap."""
    return m if m.cs == 1 and m.rs >= m.cols or m.rs == 1 and m.cs >= m.rows else copy(w, m)


cdef void large_combine(Mat* c, bint keep, double alpha, Mat* a) noexcept nogil:
    """c = keep c + alpha a, entry by entry."""
    cdef Py_ssize_t i, j
    cdef Py_ssize_t height = c.rows, width = c.cols, to_rs = c.rs, to_cs = c.cs
    cdef Py_ssize_t x_rs = a.rs, x_cs = a.cs
    cdef double* to
    cdef double* x
    if contiguous(c[0]) and contiguous(a[0]):
        chosen.scale(height * width, c.a, keep, alpha, a.a)
        return
    if height > width and width < 4:
        height, width, to_rs, to_cs, x_rs, x_cs = width, height, to_cs, to_rs, x_cs, x_rs
    for i in range(height):
        to, x = c.a + i * to_rs, a.a + i * x_rs
        if to_cs == x_cs == 1:
            chosen.scale(width, to, keep, alpha, x)
        elif keep:
            for j in range(width):
                to[j * to_cs] += alpha * x[j * x_cs]
        else:
            for j in range(width):
                to[j * to_cs] = alpha * x[j * x_cs]


cdef double inner(Mat a, Mat b) noexcept nogil:
    """The sum of a * b over all entries of two contiguous matrices."""
    return chosen.dot(a.rows * a.cols, a.a, b.a)


cdef bint cholesky(Workspace* w, Mat a, double floor) noexcept nogil:
    """Overwrite the lower triangle of `a` with L, where a = L L'.

    False if a pivot is not above `floor` times the diagonal entry that it came from.
    """
    cdef Py_ssize_t i, j, l, n = a.rows
    cdef double total
    if n >= LAPACK_SIZE:
        if not factor_by_panels(w, a):
            return False
        for i in range(n):
            if not at(a, i, i)[0] ** 2 > floor * chosen.dot(i + 1, at(a, i, 0), at(a, i, 0)):
                return False
        return True
    spend(w, n * n * n // 6)
    for i in range(n):
        for j in range(i + 1):
            total = at(a, i, j)[0]
            for l in range(j):
                total -= at(a, i, l)[0] * at(a, j, l)[0]
            if j < i:
                at(a, i, j)[0] = total / at(a, j, j)[0]
            elif total > floor * at(a, i, i)[0] and total > 0:
                at(a, i, i)[0] = sqrt(total)
            else:
                return False
    return True


cdef bint factor_by_panels(Workspace* w, Mat a) noexcept nogil:
    """Left-looking Cholesky, one panel of columns at a time, so that signals are heeded."""
    cdef Mark top = w.top
    cdef Py_ssize_t i, width
    cdef Mat done = cols(a, 0, 0), panel, triangle
    while a.rows > 0:
        width = min(a.rows, PANEL)
        spend(w, <double>a.rows * width * width)
        panel = cols(a, 0, width)
        if done.cols > 0:  # a copy takes the update, which would spill over the diagonal
            panel = copy(w, panel)
            add_mul(w, panel, -1, done, T(rows(done, 0, width)))
        triangle = rows(panel, 0, width)
        if not blas_cholesky(triangle):
            w.top = top
            return False
        blas_divide_right(triangle, rows(panel, width, a.rows - width))
        for i in range(a.rows if done.cols > 0 else 0):
            chosen.scale(min(i + 1, width), at(a, i, 0), False, 1, at(panel, i, 0))
        done = Mat(at(done, width, 0), a.rows - width, done.cols + width, a.rs, 1)
        a = Mat(at(a, width, width), a.rows - width, a.rows - width, a.rs, 1)
        w.top = top
    return True


cdef void divide_by_halves(Workspace* w, Mat lower, Mat b, bint transposed) noexcept nogil:
    """Halve the columns of b, or else the triangle, so that signals are heeded in between."""
    cdef Py_ssize_t half = max(b.rows, b.cols) // 2, rest = max(b.rows, b.cols) - half
    if b.cols >= b.rows:
        divide_lower(w, lower, cols(b, 0, half), transposed)
        divide_lower(w, lower, cols(b, half, rest), transposed)
        return
    cdef Mat first = rows(b, 0, half), second = rows(b, half, rest), below = rows(lower, half, rest)
    if transposed:
        divide_lower(w, cols(below, half, rest), second, True)
        add_mul(w, first, -1, T(cols(below, 0, half)), second)
    divide_lower(w, corner(lower, half, half), first, transposed)
    if not transposed:
        add_mul(w, second, -1, cols(below, 0, half), first)
        divide_lower(w, cols(below, half, rest), second, False)


cdef void divide_lower(Workspace* w, Mat lower, Mat b, bint transposed) noexcept nogil:
    """Overwrite b with L⁻¹ b, or L'⁻¹ b, for L the lower triangle. Rows are contiguous."""
    cdef Py_ssize_t n = b.rows, width = b.cols
    cdef double work = 0.5 * n * n * width
    if work > LONGEST_CALL:
        divide_by_halves(w, lower, b, transposed)
        return
    spend(w, work)
    if n >= LAPACK_SIZE and width > 0:
        blas_divide(lower, b, transposed)
        return
    if transposed and n > 0:  # Read from its last row and column, L' is a lower triangle too.
        lower = Mat(at(lower, n - 1, n - 1), n, n, -lower.cs, -lower.rs)
        b = Mat(at(b, n - 1, 0), n, width, -b.rs, 1)
    lower.rows = n
    chosen.substitute(&lower, &b)


cdef double log_diagonal(Mat a) noexcept nogil:
    """Σ log |a_ii|"""
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(a.rows):
        total += log(fabs(at(a, i, i)[0]))
    return total


cdef double solve_general(Workspace* w, Mat a, Mat b) noexcept nogil:
    """Overwrite b with a⁻¹ b by elimination with row pivoting, which destroys a.

    Return log det a, or NaN unless the determinant is positive.
    """
    cdef Py_ssize_t i, j, l, pivot, n = a.rows
    cdef double weight
    cdef bint positive = True
    for j in range(n):
        spend(w, (n - j) * (n - j + b.cols))
        pivot = j
        for i in range(j + 1, n):
            if fabs(at(a, i, j)[0]) > fabs(at(a, pivot, j)[0]):
                pivot = i
        if pivot != j:
            swap_rows(a, j, pivot)
            swap_rows(b, j, pivot)
        positive ^= (pivot != j) != (at(a, j, j)[0] < 0)
        for i in range(j + 1, n):
            weight = at(a, i, j)[0] / at(a, j, j)[0]
            for l in range(j + 1, n):
                a.a[i * a.rs + l] -= weight * a.a[j * a.rs + l]
            for l in range(b.cols):
                b.a[i * b.rs + l] -= weight * b.a[j * b.rs + l]
    for j in range(n - 1, -1, -1):
        spend(w, (n - j) * b.cols)
        for i in range(j + 1, n):
            weight = at(a, j, i)[0]
            for l in range(b.cols):
                b.a[j * b.rs + l] -= weight * b.a[i * b.rs + l]
        for l in range(b.cols):
            b.a[j * b.rs + l] /= at(a, j, j)[0]
    return log_diagonal(a) if positive else NAN


cdef inline void swap_rows(Mat m, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(m.cols):
        at(m, i, j)[0], at(m, k, j)[0] = at(m, k, j)[0], at(m, i, j)[0]


cdef Mat square_root(Workspace* w, Mat p) noexcept nogil:
    """R with R'R = p and as many rows as p has numerical rank: Cholesky with diagonal pivots."""
    cdef Py_ssize_t i, pivot, rank = 0, n = p.rows
    cdef Mat root = empty(w, n, n), left = copy(w, diagonal(p)), row
    cdef double scale
    while True:
        pivot = -1
        for i in range(n):
            if left.a[i] > 2e-16 * at(p, i, i)[0] and (pivot < 0 or left.a[i] > left.a[pivot]):
                pivot = i
        if pivot < 0 or left.a[pivot] <= 0:
            return rows(root, 0, rank)
        row = rows(root, rank, 1)
        assign(row, rows(p, pivot, 1))
        add_mul(w, row, -1, T(cols(rows(root, 0, rank), pivot, 1)), rows(root, 0, rank))
        scale = 1 / sqrt(left.a[pivot])
        for i in range(n):
            row.a[i] *= scale
            left.a[i] -= row.a[i] * row.a[i]
        left.a[pivot] = 0
        rank += 1
