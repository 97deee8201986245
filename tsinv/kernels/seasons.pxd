from libc.stdint cimport int64_t

from tsinv.kernels.closed_form cimport ClosedForm
from tsinv.kernels.factor cimport Factor
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Coupling:
    Factor f  # the short factor
    int64_t memory  # steps after which the powers of its F are below rounding, or all steps
    # The phases that U reaches: the first `lead` and the last `trail`, or all
    Py_ssize_t lead, trail
    ClosedForm season  # the seasonal factor on those phases alone
    # The moments of the seasonal process v and of the short factor's start x
    double gamma_0
    Mat N, leap, X, O, strip, G, P_x
    # Woodbury's identity
    Mat U, Z, R, W
    Mat e, pulled  # of U, under the seasonal factor
    double logdet
    Mat sensitivity  # of logdet to P_x
    bint accurate
    Mat G_bar, P_x_bar


cdef void find_moments(Workspace* w, Coupling* c, ClosedForm* season, Py_ssize_t n) noexcept nogil
cdef void couple(
    Workspace* w, Coupling* c, ClosedForm* season, Py_ssize_t n, bint gradient
) noexcept nogil
cdef Mat reached(Workspace* w, Coupling* c, Py_ssize_t period, Mat v) noexcept nogil
cdef void subtract_reached(
    Workspace* w, Coupling* c, Py_ssize_t period, Mat v, Mat a, Mat b
) noexcept nogil
cdef void add_coupling_gradient(Workspace* w, Coupling* c, ClosedForm* season) noexcept nogil
