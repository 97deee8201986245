from libc.math cimport fabs
from libc.string cimport memset

from tsinv.kernels.workspace cimport Mat, Workspace, spend, take

cdef extern from "loops.h" nogil:
    ctypedef struct Wide:
        Mat high
        Mat low  # nothing() for a plain matrix

    ctypedef struct Steps:
        Py_ssize_t first, end

    ctypedef struct Taps:
        Py_ssize_t count
        Py_ssize_t* offset
        double* weight

    ctypedef struct Sparse:
        Py_ssize_t size
        Py_ssize_t* start
        Py_ssize_t* column
        double* weight

    ctypedef struct Loops:
        const char* name
        double (*dot)(Py_ssize_t n, const double* x, const double* y) noexcept nogil
        void (*scale)(
            Py_ssize_t n, double* y, int keep, double alpha, const double* x
        ) noexcept nogil
        void (*wide_row)(const Wide* c, const Wide* a, const Wide* b) noexcept nogil
        void (*double_small)(
            int r, const double* power, const double* sum, double* next_power, double* next_sum
        ) noexcept nogil
        void (*product)(
            const Mat* c, int keep, double alpha, const Mat* a, const Mat* b
        ) noexcept nogil
        void (*substitute)(const Mat* triangle, const Mat* x) noexcept nogil
        void (*lag_sum)(
            Py_ssize_t n, Steps steps, double* out, const double* x, const Taps* taps,
            int direction, const Mat* upcoming,
        ) noexcept nogil
        void (*row_recursion)(
            Py_ssize_t n, Steps steps, double* x, const Mat* b, int direction
        ) noexcept nogil
        void (*state_recursion)(
            const Sparse* system, Py_ssize_t d, const Mat* x, const Mat* out,
            double* state, double* spare, int direction,
        ) noexcept nogil
        void (*advance_sum)(
            Py_ssize_t lags, Py_ssize_t first_pole, Py_ssize_t poles, const double* loss,
            double* x, double weight, const double* gain,
        ) noexcept nogil

cdef const Loops* loops() noexcept nogil
cdef void large_product(
    Workspace* w, Mat* c, bint keep, double alpha, Mat* a, Mat* b
) noexcept nogil
cdef double inner(Mat a, Mat b) noexcept nogil
cdef void large_combine(Mat* c, bint keep, double alpha, Mat* a) noexcept nogil
cdef bint cholesky(Workspace* w, Mat a, double floor) noexcept nogil
cdef void divide_lower(Workspace* w, Mat lower, Mat b, bint transposed) noexcept nogil
cdef double log_diagonal(Mat a) noexcept nogil
cdef double solve_general(Workspace* w, Mat a, Mat b) noexcept nogil
cdef Mat square_root(Workspace* w, Mat p) noexcept nogil


cdef inline bint next_steps(Workspace* w, Steps* steps, Py_ssize_t n, double cost) noexcept nogil:
    """Move on to the next run of at most n steps, of `cost` multiply-adds each, and count it.

    Start from Steps(0, 0). A run is long enough to cost nothing extra, and ends in a few ms.
    """
    steps.first, steps.end = steps.end, n
    if (n - steps.first) * cost > 1e7:
        steps.end = steps.first + 1 + <Py_ssize_t>(1e7 / cost)
    spend(w, (steps.end - steps.first) * cost)
    return steps.first < n


# Views. None of them copies.

cdef inline Mat nothing() noexcept nogil:
    return Mat(NULL, 0, 0, 0, 1)

cdef inline double* at(Mat m, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return m.a + i * m.rs + j * m.cs

cdef inline Mat T(Mat m) noexcept nogil:
    return Mat(m.a, m.cols, m.rows, m.cs, m.rs)

cdef inline Mat rows(Mat m, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return Mat(m.a + first * m.rs, count, m.cols, m.rs, m.cs)

cdef inline Mat cols(Mat m, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return Mat(m.a + first * m.cs, m.rows, count, m.rs, m.cs)

cdef inline Mat corner(Mat m, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    return Mat(m.a, height, width, m.rs, m.cs)

cdef inline Mat shaped(double* a, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    return Mat(a, height, width, width, 1)

cdef inline Mat column(Mat m) noexcept nogil:
    """All entries of a contiguous matrix as one column."""
    return shaped(m.a, m.rows * m.cols, 1)

cdef inline Mat repeated(Mat m, Py_ssize_t count) noexcept nogil:
    """The first row, `count` times."""
    return Mat(m.a, count, m.cols, 0, m.cs)

cdef inline Mat diagonal(Mat m) noexcept nogil:
    return Mat(m.a, min(m.rows, m.cols), 1, m.rs + m.cs, 1)

cdef inline bint contiguous(Mat m) noexcept nogil:
    return (m.cs == 1 or m.cols == 1) and (m.rs == m.cols or m.rows == 1)

cdef inline double largest(Mat a) noexcept nogil:
    """The largest magnitude in a contiguous matrix, or NaN if it holds one."""
    cdef Py_ssize_t i
    cdef double size = 0
    for i in range(a.rows * a.cols):
        if not fabs(a.a[i]) <= size:
            size = fabs(a.a[i])
            if size != size:
                break
    return size


# New matrices, in the workspace.

cdef inline Mat empty(Workspace* w, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    return shaped(take(w, height, width), height, width)

cdef inline Mat like(Workspace* w, Mat m) noexcept nogil:
    return empty(w, m.rows, m.cols)

cdef inline Mat zeros(Workspace* w, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    cdef Mat m = empty(w, height, width)
    clear(m)
    return m

cdef inline Mat identity(Workspace* w, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    cdef Mat m = zeros(w, height, width)
    add_identity(m, 1)
    return m

cdef inline Mat scaled(Workspace* w, double alpha, Mat a) noexcept nogil:
    cdef Mat c = empty(w, a.rows, a.cols)
    combine(c, False, alpha, a)
    return c

cdef inline Mat copy(Workspace* w, Mat a) noexcept nogil:
    return scaled(w, 1, a)

cdef inline Mat mul(Workspace* w, Mat a, Mat b) noexcept nogil:
    cdef Mat c = empty(w, a.rows, b.cols)
    product(w, c, False, 1, a, b)
    return c


# Updates in place. The target, which comes first, overlaps no operand.

cdef inline void clear(Mat m) noexcept nogil:
    """Zero a matrix whose rows are contiguous and adjacent."""
    if m.rows * m.cols == 1:
        m.a[0] = 0
    else:
        memset(m.a, 0, m.rows * m.cols * sizeof(double))

cdef inline void add_identity(Mat m, double alpha) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(min(m.rows, m.cols)):
        at(m, i, i)[0] += alpha

cdef inline void combine(Mat c, bint keep, double alpha, Mat a) noexcept nogil:
    """c = keep c + alpha a. Most factors have a single state, and their matrices are numbers."""
    if c.rows * c.cols > 1:
        large_combine(&c, keep, alpha, &a)
    elif c.rows * c.cols == 1:
        c.a[0] = alpha * a.a[0] + (c.a[0] if keep else 0)

cdef inline void assign(Mat c, Mat a) noexcept nogil:
    combine(c, False, 1, a)

cdef inline void add(Mat c, double alpha, Mat a) noexcept nogil:
    combine(c, True, alpha, a)

cdef inline void rescale(Mat c, double alpha) noexcept nogil:
    combine(c, False, alpha, c)

cdef inline void add_mul(Workspace* w, Mat c, double alpha, Mat a, Mat b) noexcept nogil:
    product(w, c, True, alpha, a, b)

cdef inline void product(Workspace* w, Mat c, bint keep, double alpha, Mat a, Mat b) noexcept nogil:
    """c = keep c + alpha a b. A call to the vector loops would cost more than a tiny product."""
    cdef Py_ssize_t i, j, l
    cdef double total
    if c.rows == c.cols == a.cols == 1:
        c.a[0] = alpha * (a.a[0] * b.a[0]) + (c.a[0] if keep else 0)
        return
    if c.rows * c.cols * (a.cols + 1) > 24:
        large_product(w, &c, keep, alpha, &a, &b)
        return
    for i in range(c.rows):
        for j in range(c.cols):
            total = 0
            for l in range(a.cols):
                total += at(a, i, l)[0] * at(b, l, j)[0]
            at(c, i, j)[0] = alpha * total + (at(c, i, j)[0] if keep else 0)
