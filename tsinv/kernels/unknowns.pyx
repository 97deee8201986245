"""Missing values and regression coefficients, by generalised least squares.

Let X hold the differenced indicators of the gaps. Integrating the missing values out leaves the
quadratic form of the series filled with their conditional means, and adds log det(X' T⁻¹ X).
"""

from libc.math cimport sqrt

from tsinv.kernels.bands cimport divide_band, factor_band, invert_band, new_band
from tsinv.kernels.gap_precision cimport envelope_of, gap_band, gap_band_adjoint
from tsinv.kernels.lags cimport BACKWARD, FORWARD, multiply
from tsinv.kernels.matrix cimport (
    T, add, add_identity, add_mul, assign, cholesky, cols, copy, divide_lower, empty, identity,
    inner, log_diagonal, mul, nothing, rescale, rows, scaled, zeros,
)
from tsinv.kernels.model cimport apply, ma_response, rescale_gradient, total_lags
from tsinv.kernels.routes cimport BAND
from tsinv.kernels.windows cimport add_window_gradient, window_band
from tsinv.kernels.workspace cimport IMPRECISE, UNDETERMINED, Mark, fail


cdef inline Py_ssize_t batch_size(Model* m) noexcept nogil:
    """How many indicators go through the model side by side."""
    return 16 if m.s.d == 1 else 1


cdef void exchange(Gaps* gaps, Py_ssize_t first, Mat at_gaps, Mat y, bint spread) noexcept nogil:
    """y += X at_gaps if `spread`, else at_gaps += X' y; for the gaps from `first` on."""
    cdef Py_ssize_t i, j, cell
    for i in range(at_gaps.rows):
        for j in range(gaps.offsets.rows):
            cell = <Py_ssize_t>(gaps.cells.a[first + i] + gaps.offsets.a[j])
            if not 0 <= cell < y.rows:
                continue
            if spread:
                add(rows(y, cell, 1), gaps.weights.a[j], rows(at_gaps, i, 1))
            else:
                add(rows(at_gaps, i, 1), gaps.weights.a[j], rows(y, cell, 1))


cdef Mat solved(Workspace* w, Model* m, Mat y) noexcept nogil:
    cdef Mat z = empty(w, y.rows, y.cols)
    apply(w, m, y, z, False)
    return z


cdef inline Mat backward(Mat x) noexcept nogil:
    return Mat(x.a + x.rows - 1, x.rows, 1, -1, 1)


cdef Band band_in_closed_form(Workspace* w, Model* m, Gaps* gaps) noexcept nogil:
    """With roots on the circle the last column of T⁻¹ is the accurate one, so it is mirrored."""
    cdef Py_ssize_t n = m.s.n
    cdef Mat unit = zeros(w, n, 1), padded = zeros(w, n + m.s.differencing.blocks.rows, 1)
    unit.a[n - 1] = 1
    gaps.first_column = copy(w, backward(solved(w, m, unit)))
    if not gaps.first_column.a[0] > 0:
        fail(w, IMPRECISE)
    add(rows(padded, 0, n), 1 / sqrt(gaps.first_column.a[0]), gaps.first_column)
    gaps.u = empty(w, padded.rows, 1)
    multiply(w, m.s.differencing, padded, gaps.u, FORWARD)
    gaps.envelope = envelope_of(w, gaps.u, ma_response(w, m.s, &m.used), total_lags(m.s))
    return gap_band(w, gaps.u, gaps.envelope, gaps.cells)


cdef Band band_by_solves(Workspace* w, Model* m, Gaps* gaps) noexcept nogil:
    cdef Py_ssize_t first = 0, width, count = gaps.cells.rows
    cdef Band band = new_band(w, count, count)
    cdef Mat indicators
    cdef Mark top = w.top
    while first < count:
        width = min(batch_size(m), count - first)
        indicators = zeros(w, m.s.n * m.s.d, width)
        exchange(gaps, first, identity(w, width, width), indicators, True)
        exchange(gaps, 0, cols(band.a, first, width), solved(w, m, indicators), False)
        first += width
        w.top = top
    return band


cdef double factor_gaps(Workspace* w, Model* m, Gaps* gaps) noexcept nogil:
    """Set `root`, and return log det(X' T⁻¹ X)."""
    if m.route != BAND:
        gaps.root = band_by_solves(w, m, gaps)
    else:
        gaps.root = band_in_closed_form(w, m, gaps) if m.s.d == 1 else window_band(w, m, gaps.cells)
    factor_band(w, gaps.root)
    return 2 * log_diagonal(gaps.root.a)


cdef Mat at_gaps(Workspace* w, Gaps* gaps, Mat z) noexcept nogil:
    """root⁻¹ X' z"""
    cdef Mat result = zeros(w, gaps.cells.rows, z.cols)
    exchange(gaps, 0, result, z, False)
    divide_band(w, gaps.root, result, False)
    return result


cdef void add_products(
    Workspace* w, Model* m, Gaps* gaps, Mat regressors, Mat shared, Mat normal
) noexcept nogil:
    """Write root⁻¹ X' T⁻¹ R and the lower triangle of R' T⁻¹ R, a few of the columns R at a time."""
    cdef Py_ssize_t first = 0, width, count = regressors.cols
    cdef Mark top = w.top
    cdef Mat z
    while first < count:
        width = min(count - first, 8 if count < 200 else 96)
        z = solved(w, m, regressors if width == count else copy(w, cols(regressors, first, width)))
        assign(cols(shared, first, width), at_gaps(w, gaps, z))
        add_mul(
            w, cols(rows(normal, first, count - first), first, width), 1,
            T(cols(regressors, first, count - first)), z,
        )
        first += width
        w.top = top


cdef Mat project(Workspace* w, Model* m, Gaps* gaps, Mat regressors, Mat y) noexcept nogil:
    """Remove from y what the gaps and the regressors explain, and return the latter's weights."""
    cdef Mat weights = empty(w, regressors.cols, 1), shared, normal
    cdef Mark top = w.top
    cdef Mat z = solved(w, m, y), filling = at_gaps(w, gaps, z)
    if regressors.cols > 0:
        assign(weights, mul(w, T(regressors), z))
        shared, normal = empty(w, filling.rows, weights.rows), zeros(w, weights.rows, weights.rows)
        add_products(w, m, gaps, regressors, shared, normal)
        add_mul(w, normal, -1, T(shared), shared)
        add_mul(w, weights, -1, T(shared), filling)
        if not cholesky(w, normal, 1e-13):
            fail(w, UNDETERMINED)
        divide_lower(w, normal, weights, False)
        divide_lower(w, normal, weights, True)
        add_mul(w, filling, -1, shared, weights)
        add_mul(w, y, -1, regressors, weights)
    divide_band(w, gaps.root, filling, True)
    exchange(gaps, 0, scaled(w, -1, filling), y, True)
    w.top = top
    return weights


cdef void add_gaps_gradient(Workspace* w, Model* m, Gaps* gaps) noexcept nogil:
    """Add the gradient of log det(X' T⁻¹ X), which may overwrite `root`.

    It is that of the quadratic form of the fixed columns X root'⁻¹.
    """
    cdef Py_ssize_t first = 0, width
    cdef Mat weights, y
    cdef Band leading = gaps.root
    cdef Mark top = w.top
    if m.route == BAND:
        invert_band(w, gaps.root)
        if m.s.d == 1:
            add_band_gradient(w, m, gaps)
        else:
            add_window_gradient(w, m, gaps.cells, gaps.root)
        return
    while first < gaps.cells.rows:
        width = min(batch_size(m), gaps.cells.rows - first)
        weights, y = zeros(w, first + width, width), zeros(w, m.s.n * m.s.d, width)
        add_identity(rows(weights, first, width), 1)
        leading.a.rows = first + width
        divide_band(w, leading, weights, True)
        exchange(gaps, 0, weights, y, True)
        apply(w, m, y, nothing(), True)
        first += width
        w.top = top


cdef void add_band_gradient(Workspace* w, Model* m, Gaps* gaps) noexcept nogil:
    """The band depends on the model only through x = T⁻¹ e, for a unit column e.

    With x_bar known, what is left is the gradient of x_bar' T⁻¹ e: a difference of two quadratic
    forms, whose terms are scaled alike so that they do not cancel.
    """
    cdef Py_ssize_t n = m.s.n
    cdef Mat x = gaps.first_column, pulled = empty(w, gaps.u.rows, 1)
    multiply(
        w, m.s.differencing, gap_band_adjoint(w, gaps.u, gaps.envelope, gaps.cells, gaps.root),
        pulled, BACKWARD,
    )
    pulled = rows(pulled, 0, n)
    pulled.a[0] -= inner(pulled, x) / (2 * x.a[0])
    cdef Mat y = scaled(w, 1 / sqrt(x.a[0]), backward(pulled))
    cdef double size = sqrt(sqrt(apply(w, m, y, nothing(), False) / x.a[0]))
    if not size > 0:
        return
    rescale(y, 0.5 / size)
    y.a[n - 1] += 0.5 * size
    apply(w, m, y, nothing(), True)
    y.a[n - 1] -= size
    rescale_gradient(m, -1)
    apply(w, m, y, nothing(), True)
    rescale_gradient(m, -1)
