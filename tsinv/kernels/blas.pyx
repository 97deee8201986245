"""The BLAS and LAPACK routines of scipy that large matrices go to.

From version 1.18, scipy may be built with 32-bit or with 64-bit integers (its `blas_int`). The
routines are therefore looked up on import, and the width is read from their signatures, so that
one build of tsinv runs on either. BLAS is column-major, so it sees each matrix transposed.
"""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t

from scipy.linalg import cython_blas, cython_lapack

ctypedef union Integer:
    int32_t narrow
    int64_t wide

ctypedef void (*Gemm)(
    char*, char*, Integer*, Integer*, Integer*, double*, double*, Integer*, double*, Integer*,
    double*, double*, Integer*,
) noexcept nogil
ctypedef void (*Trsm)(
    char*, char*, char*, char*, Integer*, Integer*, double*, double*, Integer*, double*, Integer*
) noexcept nogil
ctypedef void (*Potrf)(char*, Integer*, double*, Integer*, Integer*) noexcept nogil


cdef void* routine(module, name) except NULL:
    capsule = module.__pyx_capi__[name]
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef Gemm dgemm = <Gemm>routine(cython_blas, "dgemm")
cdef Trsm dtrsm = <Trsm>routine(cython_blas, "dtrsm")
cdef Potrf dpotrf = <Potrf>routine(cython_lapack, "dpotrf")

cdef bytes signature = PyCapsule_GetName(cython_blas.__pyx_capi__["dgemm"])
cdef bint wide = not signature.endswith(b", int *)")
INTEGER_BITS = 64 if wide else 32


cdef inline Integer integer(Py_ssize_t n) noexcept nogil:
    """No size or stride overflows 32 bits, since no workspace holds more than 2^30 doubles."""
    cdef Integer result
    result.wide = n
    if not wide:
        result.narrow = n
    return result


cdef void blas_product(Mat c, bint keep, double alpha, Mat a, Mat b) noexcept nogil:
    """c = keep c + alpha a b. The rows of c are contiguous, and the rows or columns of a and b."""
    cdef char a_form = b"N" if a.cs == 1 else b"T", b_form = b"N" if b.cs == 1 else b"T"
    cdef Integer m = integer(c.cols), n = integer(c.rows), k = integer(a.cols), ldc = integer(c.rs)
    cdef Integer lda = integer(max(a.rs, a.cs)), ldb = integer(max(b.rs, b.cs))
    cdef double beta = keep
    dgemm(&b_form, &a_form, &m, &n, &k, &alpha, b.a, &ldb, a.a, &lda, &beta, c.a, &ldc)


cdef bint blas_cholesky(Mat a) noexcept nogil:
    """Overwrite the lower triangle of `a` with its Cholesky factor, or return False."""
    cdef Integer n = integer(a.rows), lda = integer(a.rs), info = integer(0)
    dpotrf(b"U", &n, a.a, &lda, &info)
    return info.wide == 0


cdef void blas_divide(Mat lower, Mat b, bint transposed) noexcept nogil:
    """Overwrite b with L⁻¹ b, or with L'⁻¹ b."""
    solve_triangle(b"R", b"T" if transposed else b"N", lower, b)


cdef void blas_divide_right(Mat lower, Mat b) noexcept nogil:
    """Overwrite b with b L'⁻¹."""
    solve_triangle(b"L", b"T", lower, b)


cdef void solve_triangle(const char* side, const char* form, Mat lower, Mat b) noexcept nogil:
    cdef Integer m = integer(b.cols), n = integer(b.rows)
    cdef Integer lda = integer(lower.rs), ldb = integer(b.rs)
    cdef double one = 1
    dtrsm(<char*>side, b"U", <char*>form, b"N", &m, &n, &one, lower.a, &lda, b.a, &ldb)
