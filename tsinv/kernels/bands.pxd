from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Band:
    Mat a  # square, but only the entries within width + block of the diagonal exist
    Py_ssize_t width  # the entries further than this from the diagonal are zero
    Py_ssize_t block  # the number of columns that are worked on together


cdef Band new_band(Workspace* w, Py_ssize_t size, Py_ssize_t width) noexcept nogil
cdef void factor_band(Workspace* w, Band b) noexcept nogil
cdef void divide_band(Workspace* w, Band b, Mat x, bint transposed) noexcept nogil
cdef void invert_band(Workspace* w, Band b) noexcept nogil
