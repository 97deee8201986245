from libc.stdint cimport int64_t

from tsinv.kernels.doubling cimport PowerSum
from tsinv.kernels.factor cimport Factor
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef enum Growth:  # of the powers of F
    BOUNDED
    GROWING  # perhaps an MA root outside the circle, which would cost digits
    EXPLOSIVE  # certainly one, and nothing further is computed


ctypedef struct Window:
    # What depends on the number of steps, for the phases that have that many
    int64_t count  # of such phases
    PowerSum Q
    Mat M  # the Cholesky factor of I + R Q R'


ctypedef struct ClosedForm:
    Factor f
    PowerSum P
    Mat R  # R'R = P
    Mat P_bar
    Window windows[2]
    Growth growth
    int64_t memory  # rows after which the start is below rounding, or all rows
    double logdet


cdef void find_state_covariance(Workspace* w, ClosedForm* c) noexcept nogil
cdef Growth observe(Workspace* w, Factor* f, int64_t steps, PowerSum* Q) noexcept nogil
cdef void set_length(Workspace* w, ClosedForm* c, int64_t n) noexcept nogil
cdef Mat innovations(Workspace* w, ClosedForm* c, Mat y, Mat e) noexcept nogil
cdef void add_quadratic_gradient(
    Workspace* w, ClosedForm* c, Mat y, Mat e, Mat pulled, Mat weighted
) noexcept nogil
cdef void add_logdet_gradient(Workspace* w, ClosedForm* c) noexcept nogil
