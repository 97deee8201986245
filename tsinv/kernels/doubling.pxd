from libc.stdint cimport int64_t

from tsinv.kernels.matrix cimport Wide
from tsinv.kernels.workspace cimport Mat, Workspace

cdef enum:
    FOREVER = -1  # as a count of terms


ctypedef struct Level:
    Wide sum  # of the first 2^j terms
    Wide left, right  # A^(2^j), and B^(2^j) unless B is A
    Wide shorter  # the terms that the lower bits of n ask for


ctypedef struct PowerSum:
    Wide value
    bint explosive  # the powers grow too fast, or never vanish in an endless sum; no value
    int64_t memory  # the powers are below rounding from this one on; else the count of terms
    int64_t bits  # which levels make up the value
    int depth
    Level* levels


cdef PowerSum power_sum(Workspace* w, Mat A, Mat B, Wide C, int64_t n) noexcept nogil
cdef PowerSum gramian(Workspace* w, Mat A, Mat B, int64_t n) noexcept nogil
cdef Mat last_power(Workspace* w, PowerSum* total, int64_t n) noexcept nogil
cdef Mat gramian_root(Workspace* w, PowerSum* total) noexcept nogil
cdef Mat gramian_adjoint(Workspace* w, PowerSum* total, Mat seed) noexcept nogil
cdef Mat stein(Workspace* w, Mat A, Mat B, Mat C) noexcept nogil
cdef Mat stein_adjoint(
    Workspace* w, Mat A, Mat B, Mat X, Mat seed, Mat A_bar, Mat B_bar
) noexcept nogil
cdef Mat power(Workspace* w, Mat A, int64_t n) noexcept nogil
cdef void power_adjoint(Workspace* w, Mat A, int64_t n, Mat seed, Mat A_bar) noexcept nogil
cdef void orbit(Workspace* w, Mat first, Mat A, Py_ssize_t count, Py_ssize_t step) noexcept nogil
cdef void orbit_adjoint(
    Workspace* w, Mat first, Mat A, Py_ssize_t count, Py_ssize_t step, Mat first_bar, Mat A_bar
) noexcept nogil
