from tsinv.kernels.model cimport Coefficients, Structure
from tsinv.kernels.unknowns cimport Gaps
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Data:
    Structure s
    Mat y, regressors  # differenced
    Mat forcing  # one row if it is constant
    Py_ssize_t skipped  # rows of forcing before the first of y
    Gaps gaps
    Py_ssize_t early_gaps  # those in the rows that differencing used up; they come first
    Py_ssize_t observed  # cells, less those rows
    Mat positions  # of each parameter among the coefficients
    Py_ssize_t size  # of the coefficients
    bint variances  # the parameters hold the squares of L's diagonal


ctypedef struct Value:
    double loglike
    bint outside  # an MA root may lie beyond the circle
    bint crowded  # digits may have been lost


cdef int read_layout(Data* data, object layout) except -1
cdef Mat scatter(Workspace* w, const Data* data, Mat params) noexcept nogil
cdef void gather(const Data* data, Mat vector, Mat params) noexcept nogil
cdef Coefficients unpack(const Data* data, Mat vector) noexcept nogil
cdef Value evaluate(
    Workspace* w, const Data* data, Mat params, Mat score, Mat profiled
) noexcept nogil


cdef class Likelihood:
    cdef Data data
    cdef object arrays
    cdef readonly Py_ssize_t size
    cdef object read(self, object params, Mat* given)
    cdef Value value_at(self, Mat given) except *
    cdef object rounding(self, object params, double value)
