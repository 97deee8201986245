from tsinv.kernels.doubling cimport PowerSum
from tsinv.kernels.lags cimport Polynomial
from tsinv.kernels.matrix cimport Sparse
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Factor:
    # x_{t+1} = Phi x_t + K e_t, y_t = C x_t + e_t, F = Phi - K C, one step every `period` rows
    Py_ssize_t d, r, period
    Mat Phi, F, K, C
    # Lag coordinates, where ar(B) y = ma(B) e. Only these have derivatives.
    bint lagged
    Polynomial ar, ma
    Mat ar_bar, ma_bar, Phi_bar, F_bar, K_bar
    # Any other coordinates: [F K; -C I] and its adjoint [F' C'; -K' I].
    Sparse system, adjoint


cdef Factor lag_factor(Workspace* w, Mat ar, Mat ma, Py_ssize_t period) noexcept nogil
cdef Factor state_factor(Workspace* w, Mat F, Mat K, Mat C, Py_ssize_t period) noexcept nogil
cdef PowerSum state_covariance(Workspace* w, Factor* f) noexcept nogil
cdef bint is_within(Workspace* w, Mat ar, double radius) noexcept nogil
cdef void whiten(Workspace* w, Factor* f, Mat y, Mat start, Mat out) noexcept nogil
cdef void whiten_adjoint(Workspace* w, Factor* f, Mat e, Mat out, Mat start_bar) noexcept nogil
cdef void clear_gradient(Workspace* w, Factor* f) noexcept nogil
cdef void add_filter_gradient(
    Workspace* w, Factor* f, double alpha, Mat y, Mat e, Mat pulled
) noexcept nogil
cdef void add_covariance_gradient(Workspace* w, Factor* f, Mat P, Mat P_bar) noexcept nogil
cdef void collect_gradient(Factor* f) noexcept nogil
