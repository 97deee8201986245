from tsinv.kernels.bands cimport Band
from tsinv.kernels.workspace cimport Mat, Workspace


cdef Mat envelope_of(Workspace* w, Mat u, Mat response, Py_ssize_t delay) noexcept nogil
cdef Band gap_band(Workspace* w, Mat u, Mat envelope, Mat cells) noexcept nogil
cdef Mat gap_band_adjoint(Workspace* w, Mat u, Mat envelope, Mat cells, Band seed) noexcept nogil
