"""The precision matrix of the gaps of a vector autoregression, with no solve for any of them.

The closed form of p lags forgets its start after p rows. So the precision of the levels is a sum
over windows: T_p⁻¹ on the first one, and the square of the filter on each later one::

    M = D' T_p⁻¹ D + Σ_{t > p} D' a_t' a_t D

Every later window has the same small matrix, and gaps that share no window do not interact.
"""

from tsinv.kernels cimport precision
from tsinv.kernels.bands cimport new_band
from tsinv.kernels.lags cimport FORWARD, multiply
from tsinv.kernels.matrix cimport (
    T, add_mul, at, copy, identity, like, mul, rows, shaped, square_root, zeros,
)
from tsinv.kernels.model cimport total_lags
from tsinv.kernels.precision cimport Precision
from tsinv.kernels.workspace cimport spend


cdef inline Py_ssize_t window_size(Model* m, bint later) noexcept nogil:
    """The number of cells."""
    return (total_lags(m.s) + later) * m.s.d


cdef Mat window_gram(Workspace* w, Model* m, Mat levels, bint later, bint gradient) noexcept nogil:
    """The inner products of columns that span one window. Add their trace's gradient if asked."""
    cdef Py_ssize_t t, d = m.s.d, used = m.s.differencing.blocks.rows
    cdef Mat by_time = shaped(levels.a, levels.rows // d, d * levels.cols), y = like(w, by_time)
    multiply(w, m.s.differencing, by_time, y, FORWARD)
    y = shaped(at(y, used, 0), levels.rows - used * d, levels.cols)
    y = precision.times_each(w, m.whitener, y)

    cdef Precision closed = m.closed  # It shares the model's derivatives.
    cdef Mat z = like(w, y)
    closed.memory = closed.core.memory = m.s.p[0]
    if later:
        precision.stretch_quadratic(w, &closed, y, z, gradient)
    else:
        precision.head_quadratic(w, &closed, y, z, gradient)
    for t in range(y.rows // d if gradient else 0):
        add_mul(w, m.E_bar, -2, rows(z, t * d, d), T(rows(y, t * d, d)))
    return mul(w, T(y), z)


cdef void exchange(
    Workspace* w, Model* m, Mat cells, Band band, Mat window, bint later, bint adjoint
) noexcept nogil:
    """Add the window's entries to those of the gaps in each of its places, or do the reverse."""
    cdef Py_ssize_t t, i, j, row, column, first = 0, end = 0, d = m.s.d
    for t in range(m.s.n - m.s.p[0] if later else 1):
        while first < cells.rows and cells.a[first] < t * d:
            first += 1
        while end < cells.rows and cells.a[end] < t * d + window.rows:
            end += 1
        spend(w, 1.0 + (end - first) * (end - first))
        for i in range(first, end):
            for j in range(first, i + 1):
                row, column = <Py_ssize_t>cells.a[i] - t * d, <Py_ssize_t>cells.a[j] - t * d
                if adjoint:
                    at(window, row, column)[0] += at(band.a, i, j)[0]
                    at(window, column, row)[0] = at(window, row, column)[0]
                else:
                    at(band.a, i, j)[0] += at(window, row, column)[0]


cdef Band window_band(Workspace* w, Model* m, Mat cells) noexcept nogil:
    """The lower triangle of M at the rising positions `cells`."""
    cdef Py_ssize_t k, size, first = 0, width = 0
    cdef Mat window
    cdef int later
    for k in range(cells.rows):
        while cells.a[k] - cells.a[first] >= window_size(m, True):
            first += 1
        width = max(width, k - first)
    cdef Band band = new_band(w, cells.rows, width)
    for later in range(2):
        size = window_size(m, later)
        window = window_gram(w, m, identity(w, size, size), later, False)
        exchange(w, m, cells, band, window, later, False)
    return band


cdef void add_window_gradient(Workspace* w, Model* m, Mat cells, Band inverse) noexcept nogil:
    """Add the gradient of log det M at the gaps, given their covariance within the band.

    It is that of the quadratic forms of columns which have that covariance, summed over the places.
    """
    cdef Mat covariance, root
    cdef int later
    for later in range(2):
        covariance = zeros(w, window_size(m, later), window_size(m, later))
        exchange(w, m, cells, inverse, covariance, later, True)
        root = square_root(w, covariance)
        if root.rows > 0:
            window_gram(w, m, copy(w, T(root)), later, True)
