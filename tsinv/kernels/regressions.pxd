from tsinv.kernels.likelihood cimport Data
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Part:
    # Where the AR or the MA coefficients of one factor are among the parameters
    Py_ssize_t first, count
    bint whole  # they are all the lags up to their order
    bint free  # there are some, and none is fixed


cdef void find_parts(const Data* data, Mat held, Part* ar, Part* ma) noexcept nogil
cdef void start_by_regression(Workspace* w, const Data* data, Mat y, Mat params) noexcept nogil
cdef Mat fisher_information(Workspace* w, const Data* data, Mat params) noexcept nogil
cdef bint is_beyond_doubt(
    Workspace* w, const Data* data, Mat y, Mat params, Part* ar, Part* ma
) noexcept nogil
