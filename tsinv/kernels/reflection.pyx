"""The invertible form of a scalar MA part: |ma(z)|² = gain |reflected(z)|² on the unit circle."""

from libc.math cimport isfinite
from scipy.linalg.cython_lapack cimport dgeev

from tsinv.kernels.lags cimport FORWARD, Polynomial, divide, multiply
from tsinv.kernels.matrix cimport (
    add_identity, add_mul, assign, at, clear, cols, empty, rescale, rows, shaped, solve_general,
    zeros,
)
from tsinv.kernels.workspace cimport IMPRECISE, fail


cdef double reflect(Workspace* w, Mat ma, Mat out, double radius) noexcept nogil:
    """Write the reflected coefficients to `out`, and return the gain.

    Each pole beyond `radius` is divided out, from the stable end, and its mirror image is
    multiplied in. The other poles are never formed, so clusters among them cost no digits.
    """
    cdef int q = ma.rows, one = 1, room = 8 * q, info = 0
    cdef Py_ssize_t i, order
    cdef Mat companion = zeros(w, q, q), real = empty(w, q, 1), imaginary = empty(w, q, 1)
    cdef Mat series = with_leading_one(w, ma), divided = empty(w, q + 1, 1)
    cdef double gain = 1, size
    cdef double mirror[2]
    if q > 0:
        assign(cols(companion, 0, 1), ma)
        rescale(companion, -1)
        add_identity(cols(companion, 1, q - 1), 1)
        dgeev(
            b"N", b"N", &q, companion.a, &q, real.a, imaginary.a, NULL, &one, NULL, &one,
            empty(w, room, 1).a, &room, &info,
        )
    if info != 0:
        fail(w, IMPRECISE)
    for i in range(q):
        size = real.a[i] ** 2 + imaginary.a[i] ** 2
        if size <= radius * radius or imaginary.a[i] < 0:
            continue
        order = 1 if imaginary.a[i] == 0 else 2
        mirror[0], mirror[1] = -order * real.a[i] / size, 1 / size
        # Read backward, the pole's own factor is a multiple of its mirror image's.
        assign(divided, reverse(series))
        divide(w, Polynomial(shaped(mirror, order, 1), 1, 1), divided, FORWARD)
        clear(series)
        assign(rows(series, 0, q + 1 - order), reverse(rows(divided, 0, q + 1 - order)))
        assign(divided, series)
        multiply(w, Polynomial(shaped(mirror, order, 1), 1, 1), divided, series, FORWARD)
        rescale(series, 1 / series.a[0])
        gain *= size if order == 1 else size * size
    if not isfinite(gain):
        fail(w, IMPRECISE)
    assign(out, rows(series, 1, q))
    return gain


cdef inline Mat reverse(Mat x) noexcept nogil:
    return Mat(x.a + x.rows - 1, x.rows, 1, -1, 1)


cdef Mat with_leading_one(Workspace* w, Mat ma) noexcept nogil:
    cdef Mat series = empty(w, ma.rows + 1, 1)
    series.a[0] = 1
    assign(rows(series, 1, ma.rows), ma)
    return series


cdef Mat autocovariance_jacobian(Workspace* w, Mat series) noexcept nogil:
    """Entry (j, k) is the derivative of Σ_i c_i c_{i+k} with respect to c_j."""
    cdef Py_ssize_t j, k, size = series.rows
    cdef Mat jacobian = zeros(w, size, size)
    for j in range(size):
        for k in range(size):
            at(jacobian, j, k)[0] = (
                (series.a[j + k] if j + k < size else 0) + (series.a[j - k] if j >= k else 0)
            )
    return jacobian


cdef void reflect_adjoint(
    Workspace* w, Mat ma, Mat reflected, double gain, Mat seed, double gain_bar
) noexcept nogil:
    """Overwrite the seed of `reflected` with ma_bar. Both forms have the same autocovariances."""
    cdef Py_ssize_t k, i, q = ma.rows
    cdef Mat series = with_leading_one(w, reflected), jacobian = autocovariance_jacobian(w, series)
    cdef Mat autocovariance_bar = with_leading_one(w, seed)
    rescale(jacobian, gain)
    # The leading one is fixed, so its row serves the gain.
    for k in range(q + 1):
        jacobian.a[k] = 0
        for i in range(q + 1 - k):
            jacobian.a[k] += series.a[i] * series.a[i + k]
    autocovariance_bar.a[0] = gain_bar
    solve_general(w, jacobian, autocovariance_bar)
    jacobian = autocovariance_jacobian(w, with_leading_one(w, ma))
    clear(seed)
    add_mul(w, seed, 1, rows(jacobian, 1, q), autocovariance_bar)
