"""Missing values and regression coefficients, by generalised least squares.

Let X hold the differenced indicators of the gaps. Integrating the missing values out leaves the
energy of the series filled with their conditional means, and adds log det(X' T⁻¹ X).
"""

from tsinv.kernels.matrix cimport (
    T, add, add_identity, add_mul, cholesky, cols, corner, divide_lower, empty, identity, nothing,
    rows, scaled, zeros,
)
from tsinv.kernels.model cimport apply
from tsinv.kernels.workspace cimport UNDETERMINED, Mark, fail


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


cdef void add_products(
    Workspace* w, Model* m, Gaps* gaps, Mat regressors, Mat y, Mat out
) noexcept nogil:
    """out += [X regressors]' T⁻¹ y"""
    cdef Mark top = w.top
    cdef Mat z = empty(w, y.rows, y.cols)
    apply(w, m, y, z, False)
    exchange(gaps, 0, rows(out, 0, gaps.cells.rows), z, False)
    add_mul(w, rows(out, gaps.cells.rows, regressors.cols), 1, T(regressors), z)
    w.top = top


cdef Mat project(
    Workspace* w, Model* m, Gaps* gaps, Mat regressors, Mat y, Mat root
) noexcept nogil:
    """Remove from y what the gaps and the regressors explain, and return the latter's coefficients.

    `root`, which is zero, receives the Cholesky factor of the normal equations, gaps first.
    """
    cdef Py_ssize_t first = 0, width, count = gaps.cells.rows
    cdef Mat indicators
    cdef Mark top = w.top
    while first < count:
        width = min(batch_size(m), count - first)
        indicators = zeros(w, y.rows, width)
        exchange(gaps, first, identity(w, width, width), indicators, True)
        add_products(w, m, gaps, regressors, indicators, cols(root, first, width))
        first += width
        w.top = top
    if regressors.cols > 0:
        add_products(w, m, gaps, regressors, regressors, cols(root, count, regressors.cols))
    if not cholesky(w, root, 1e-13):
        fail(w, UNDETERMINED)
    cdef Mat weights = zeros(w, root.rows, 1)
    add_products(w, m, gaps, regressors, y, weights)
    divide_lower(w, root, weights, False)
    divide_lower(w, root, weights, True)
    exchange(gaps, 0, scaled(w, -1, rows(weights, 0, count)), y, True)
    weights = rows(weights, count, regressors.cols)
    add_mul(w, y, -1, regressors, weights)
    return weights


cdef void add_gaps_gradient(Workspace* w, Model* m, Gaps* gaps, Mat root) noexcept nogil:
    """log det(X' T⁻¹ X) has the gradient of the energy of the fixed columns X root'⁻¹."""
    cdef Py_ssize_t first = 0, width
    cdef Mat weights, y
    cdef Mark top = w.top
    while first < gaps.cells.rows:
        width = min(batch_size(m), gaps.cells.rows - first)
        weights, y = zeros(w, first + width, width), zeros(w, m.s.n * m.s.d, width)
        add_identity(rows(weights, first, width), 1)
        divide_lower(w, corner(root, first + width, first + width), weights, True)
        exchange(gaps, 0, weights, y, True)
        apply(w, m, y, nothing(), True)
        first += width
        w.top = top
