from tsinv.kernels.matrix cimport Wide, nothing
from tsinv.kernels.workspace cimport Mat, Workspace


cdef inline Wide plain(Mat m) noexcept nogil:
    return Wide(m, nothing())

cdef Wide wide_product(Workspace* w, Wide base, Wide a, Wide b) noexcept nogil
cdef Mat wide_square_root(Workspace* w, Wide p, bint pivoting) noexcept nogil
