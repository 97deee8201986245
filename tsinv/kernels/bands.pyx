"""Symmetric band matrices: the Cholesky factor, its solves, and the band of the inverse.

A dense matrix is a band of full width. Rows of a narrow one overlap in memory where they hold no
entries, so that every block near the diagonal is an ordinary view.
"""

from tsinv.kernels.matrix cimport (
    T, add_mul, assign, at, cholesky, cols, copy, diagonal, divide_lower, identity, mul, product,
    rows, zeros,
)
from tsinv.kernels.workspace cimport UNDETERMINED, Mark, fail

# A pivot below this share of its diagonal entry has no digits left.
cdef double DEPENDENT = 1e-13


cdef Band new_band(Workspace* w, Py_ssize_t size, Py_ssize_t width) noexcept nogil:
    """A band of zeros. Blocks of a wide one are large enough for the BLAS."""
    cdef Py_ssize_t block = 128 if width > 600 else 32 if width > 64 else 8
    cdef Py_ssize_t stride = min(size, 2 * (width + block))
    return Band(Mat(zeros(w, size, stride + 1).a, size, size, stride, 1), width, block)


cdef inline Mat part(
    Band b, Py_ssize_t row, Py_ssize_t column, Py_ssize_t height, Py_ssize_t width
) noexcept nogil:
    return Mat(at(b.a, row, column), height, width, b.a.rs, 1)


cdef inline Mat pivots(Band b, Py_ssize_t k) noexcept nogil:
    """The diagonal block that starts at k."""
    cdef Py_ssize_t size = min(b.block, b.a.rows - k)
    return part(b, k, k, size, size)


cdef inline Mat panel(Band b, Py_ssize_t k) noexcept nogil:
    """The rows of the band below that block."""
    cdef Py_ssize_t size = min(b.block, b.a.rows - k), height = min(b.width, b.a.rows - k - size)
    return part(b, k + size if height else k, k, height, size)


cdef void factor_band(Workspace* w, Band b) noexcept nogil:
    """Overwrite the lower triangle with its Cholesky factor."""
    cdef Mark bottom = w.top
    cdef Mat before = copy(w, diagonal(b.a)), below, across
    cdef Py_ssize_t k = 0, i, height
    cdef Mark top = w.top
    while k < b.a.rows:
        if not cholesky(w, pivots(b, k), 0):
            fail(w, UNDETERMINED)
        below = panel(b, k)
        across = copy(w, T(below))
        divide_lower(w, pivots(b, k), across, False)
        assign(below, T(across))
        k, i = k + below.cols, 0
        while i < below.rows:
            height = min(b.block, below.rows - i)
            add_mul(
                w, part(b, k + i, k, height, i + height), -1, rows(below, i, height),
                cols(across, 0, i + height),
            )
            i += height
        w.top = top
    for i in range(b.a.rows):
        if not at(b.a, i, i)[0] * at(b.a, i, i)[0] > DEPENDENT * before.a[i]:
            fail(w, UNDETERMINED)
    w.top = bottom


cdef void divide_band(Workspace* w, Band b, Mat x, bint transposed) noexcept nogil:
    """Overwrite x with L⁻¹ x, or with L'⁻¹ x, for the factor L."""
    cdef Py_ssize_t step, k, count = (b.a.rows + b.block - 1) // b.block
    cdef Mat below, here, later
    for step in range(count):
        k = b.block * (count - 1 - step if transposed else step)
        below = panel(b, k)
        here, later = rows(x, k, below.cols), rows(x, k + below.cols, below.rows)
        if transposed:
            add_mul(w, here, -1, T(below), later)
        divide_lower(w, pivots(b, k), here, transposed)
        if not transposed:
            add_mul(w, later, -1, below, here)


cdef void invert_band(Workspace* w, Band b) noexcept nogil:
    """Overwrite the factor with the entries of the inverse in the band, by Takahashi's recursion."""
    cdef Py_ssize_t step, k, after
    cdef Mat below, half, weights
    cdef Mark top = w.top
    for step in range((b.a.rows + b.block - 1) // b.block - 1, -1, -1):
        k = step * b.block
        below = panel(b, k)
        half, after = identity(w, below.cols, below.cols), k + below.cols
        divide_lower(w, pivots(b, k), half, False)
        product(w, pivots(b, k), False, 1, T(half), half)
        if below.rows > 0:
            weights = mul(w, below, half)
            product(w, below, False, -1, part(b, after, after, below.rows, below.rows), weights)
            assign(part(b, k, after, below.cols, below.rows), T(below))
            add_mul(w, pivots(b, k), -1, T(weights), below)
        w.top = top
