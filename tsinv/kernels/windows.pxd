from tsinv.kernels.bands cimport Band
from tsinv.kernels.model cimport Model
from tsinv.kernels.workspace cimport Mat, Workspace


cdef Band window_band(Workspace* w, Model* m, Mat cells) noexcept nogil
cdef void add_window_gradient(Workspace* w, Model* m, Mat cells, Band inverse) noexcept nogil
