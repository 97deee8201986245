"""The precision matrix of the gaps of one series, with no solve for any of them.

The precision of N levels is M = D' T⁻¹ D, for the differences D. Let u be its first column, divided
by the root of its first entry. By the formula of Gohberg and Semencul, for h >= 0::

    M[s, s + h] = Σ_{j ≤ s} (u_j u_{j+h} - u_{N-j} u_{N-j-h}),    with u_N = 0

One sweep over s keeps these sums for all h. It stops halfway, as M reads the same from both ends.
Where u dies out, so does M: the gaps then have a band matrix, and the sweep ends early.
"""

from libc.math cimport fabs

from tsinv.kernels.bands cimport divide_band, factor_band, invert_band, new_band
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, cols, copy, diagonal, empty, largest, log_diagonal, loops, nothing,
    rows, shaped, zeros,
)
from tsinv.kernels.workspace cimport (
    Storage, attempt, borrow, check, give_back, spend, take, view,
)

import numpy as np

from tsinv.errors import InputError
from tsinv.kernels.workspace import doubles

cdef double ROUNDING = 1e-16


cdef Mat envelope_of(Workspace* w, Mat u, Mat response, Py_ssize_t delay) noexcept nogil:
    """The largest relative size of u from each lag on, for as long as it is above rounding.

    Where factors cancel or are zero, the derivatives of u outlast it. They are bounded by the
    impulse `response` of 1 / ma(B), put off by `delay` lags, so that counts too.
    """
    cdef Py_ssize_t j, length = 0
    cdef Mat envelope = empty(w, u.rows, 1)
    cdef double size = 0, scale = 1 / largest(u)
    for j in range(u.rows - 1, -1, -1):
        size = max(size, scale * fabs(u.a[j]))
        if max(j - delay, 0) < response.rows:
            size = max(size, min(1.0, fabs(response.a[max(j - delay, 0)])))
        envelope.a[j] = size
        length += size > ROUNDING
    return rows(envelope, 0, length)


ctypedef struct Stop:
    # A gap, in the order in which the sweep meets it
    Py_ssize_t row  # its distance from the nearer end
    Py_ssize_t gap
    Py_ssize_t direction  # 1 if that end is the start, and -1 if not
    Py_ssize_t lags  # how many of the sums change on the way to it


cdef inline Py_ssize_t time_of(Mat cells, Py_ssize_t gap) noexcept nogil:
    return <Py_ssize_t>cells.a[gap]


cdef Stop* plan_sweep(Workspace* w, Py_ssize_t N, Mat envelope, Mat cells) noexcept nogil:
    cdef Stop* stops = <Stop*>take(w, cells.rows, sizeof(Stop) // sizeof(double))
    cdef Py_ssize_t k, first = 0, last = cells.rows - 1, done = 0, end = envelope.rows
    for k in range(cells.rows):
        if time_of(cells, first) <= N - 1 - time_of(cells, last):
            stops[k] = Stop(time_of(cells, first), first, 1, 0)
            first += 1
        else:
            stops[k] = Stop(N - 1 - time_of(cells, last), last, -1, 0)
            last -= 1
        while end > done and envelope.a[end - 1] * envelope.a[done] <= ROUNDING:
            end -= 1
        stops[k].lags = max(0, min(end - done, N - 2 * stops[k].row))
        done = stops[k].row + 1
    return stops


cdef inline Mat hankel(Mat u, Py_ssize_t first, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    return Mat(u.a + first, height, width, 1, 1)


cdef inline void add_rows(Workspace* w, Mat c, double alpha, Mat a, Mat b) noexcept nogil:
    """As `add_mul` for one long row c, which it would turn into a short dot product an entry."""
    cdef Mat part
    while a.cols > 0:
        part = cols(a, 0, min(a.cols, 256))
        spend(w, <double>part.cols * c.cols)
        loops().product(&c, True, alpha, &part, &b)
        a, b = cols(a, part.cols, a.cols - part.cols), rows(b, part.cols, b.rows - part.cols)


cdef Mat mirrored(Workspace* w, Mat u) noexcept nogil:
    """u_{N-j} for j < N."""
    cdef Mat v = zeros(w, u.rows, 1)
    assign(rows(v, 1, u.rows - 1), Mat(u.a + u.rows - 1, u.rows - 1, 1, -1, 1))
    return v


cdef void exchange(
    Band b, Mat cells, Py_ssize_t N, Stop stop, Py_ssize_t reach, Mat sums, bint adjoint
) noexcept nogil:
    """Copy the sums to the entries of a gap and those further from its end, or add the reverse."""
    cdef Py_ssize_t lag, other = stop.gap
    cdef double* entry
    reach = min(reach, N - 2 * stop.row - (stop.direction < 0))
    while 0 <= other < cells.rows:
        lag = stop.direction * (time_of(cells, other) - time_of(cells, stop.gap))
        if lag >= reach:
            return
        entry = at(b.a, max(other, stop.gap), min(other, stop.gap))
        if adjoint:
            sums.a[lag] += entry[0] * (2 if lag else 1)
        else:
            entry[0] = sums.a[lag]
        other += stop.direction


cdef Band gap_band(Workspace* w, Mat u, Mat envelope, Mat cells) noexcept nogil:
    """The lower triangle of M at the rising positions `cells`."""
    cdef Py_ssize_t k, count, first = 0, width = 0, done = 0, N = u.rows, reach = envelope.rows
    for k in range(cells.rows):
        while time_of(cells, k) - time_of(cells, first) >= max(reach, 1):
            first += 1
        width = max(width, k - first)
    cdef Band b = new_band(w, cells.rows, width)
    cdef Stop* stops = plan_sweep(w, N, envelope, cells)
    cdef Mat sums = zeros(w, 1, N), v = mirrored(w, u), near
    for k in range(cells.rows):
        count, near = stops[k].row + 1 - done, cols(sums, 0, stops[k].lags)
        add_rows(w, near, 1, T(rows(u, done, count)), hankel(u, done, count, near.cols))
        if stops[k].row + reach > N:
            near = cols(sums, 0, N - 2 * stops[k].row)
            add_rows(w, near, -1, T(rows(v, done, count)), hankel(v, done, count, near.cols))
        exchange(b, cells, N, stops[k], reach, sums, False)
        done += count
    return b


cdef void sweep_adjoint(
    Workspace* w, Mat u, Mat u_bar, Py_ssize_t first, Py_ssize_t count, Mat seed
) noexcept nogil:
    """Add the gradient of Σ seed_h u_j u_{j+h}, over `count` of j. Zeros precede the seed."""
    if count == 0 or seed.cols == 0:
        return
    add_mul(w, rows(u_bar, first, count), 1, hankel(u, first, count, seed.cols), T(seed))
    add_rows(
        w, T(rows(u_bar, first, seed.cols + count - 1)), 1, T(rows(u, first, count)),
        Mat(seed.a, count, seed.cols + count - 1, -1, 1),
    )


cdef Mat gap_band_adjoint(Workspace* w, Mat u, Mat envelope, Mat cells, Band seed) noexcept nogil:
    """The gradient in u of the sum of all entries of `gap_band` times those of a symmetric seed."""
    cdef Py_ssize_t k, done, count, N = u.rows
    cdef Stop* stops = plan_sweep(w, N, envelope, cells)
    cdef Mat sums = cols(zeros(w, 1, 2 * N), N, N), v = mirrored(w, u)
    cdef Mat u_bar = zeros(w, N, 1), v_bar = zeros(w, N, 1)
    for k in range(cells.rows - 1, -1, -1):
        exchange(seed, cells, N, stops[k], envelope.rows, sums, True)
        done = stops[k - 1].row + 1 if k else 0
        count = stops[k].row + 1 - done
        sweep_adjoint(w, u, u_bar, done, count, cols(sums, 0, stops[k].lags))
        if stops[k].row + envelope.rows > N:
            sweep_adjoint(w, v, v_bar, done, count, cols(sums, 0, N - 2 * stops[k].row))
    add(u_bar, -1, mirrored(w, v_bar))
    return u_bar


cdef class GapPrecision:
    cdef Storage storage
    cdef Band band
    cdef readonly double logdet

    def __init__(self, given, cells=None):
        given = doubles(given)
        cdef bint dense = cells is None
        cdef Py_ssize_t size = len(given)
        cells = doubles(() if dense else cells)
        if len(cells) and not (cells[0] >= 0 and cells[-1] < size and (np.diff(cells) > 0).all()):
            raise InputError("The gaps must be rising positions in the series.")
        cdef Mat known = view(given, size, size if dense else 1), gaps = view(cells, len(cells), 1)
        self.storage = Storage()
        cdef Workspace* w = self.storage.open()
        with nogil:
            attempt(w)
            if not w.failed:
                if dense:
                    self.band = new_band(w, size, size)
                    assign(self.band.a, known)
                else:
                    self.band = gap_band(w, known, envelope_of(w, known, nothing(), 0), gaps)
                factor_band(w, self.band)
                self.logdet = 2 * log_diagonal(self.band.a)
        self.storage.close()

    @property
    def width(self):
        return self.band.width

    def divide(self, x, bint transposed, Py_ssize_t first=0):
        x = np.array(x, dtype=float, order="C")
        cdef Mat columns = view(x, len(x), x.shape[1])
        cdef Band block = self.band
        if not 0 <= first <= block.a.rows - columns.rows:
            raise IndexError(first)
        block.a = cols(rows(block.a, first, columns.rows), first, columns.rows)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                divide_band(w, block, columns, transposed)
        check(give_back(w))
        return x

    def variances(self, Py_ssize_t first=0):
        cdef Band inverse = self.band
        cdef Py_ssize_t count = inverse.a.rows - first
        if not 0 <= first < inverse.a.rows:
            raise IndexError(first)
        inverse.a = cols(rows(inverse.a, first, count), first, count)
        result = np.empty(count)
        cdef Mat out = view(result, count, 1)
        cdef Mat stored = shaped(inverse.a.a, (count - 1) * (inverse.a.rs + 1) + 1, 1)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                inverse.a.a = copy(w, stored).a
                invert_band(w, inverse)
                assign(out, diagonal(inverse.a))
        check(give_back(w))
        return result
