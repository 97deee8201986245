from tsinv.kernels.workspace cimport Mat


cdef void blas_product(Mat c, bint keep, double alpha, Mat a, Mat b) noexcept nogil
cdef bint blas_cholesky(Mat a) noexcept nogil
cdef void blas_divide(Mat lower, Mat b, bint transposed) noexcept nogil
cdef void blas_divide_right(Mat lower, Mat b) noexcept nogil
