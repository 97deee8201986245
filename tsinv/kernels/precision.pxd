from libc.stdint cimport int64_t

from tsinv.kernels.closed_form cimport ClosedForm
from tsinv.kernels.factor cimport Factor
from tsinv.kernels.seasons cimport Coupling
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Precision:
    ClosedForm core  # the seasonal factor, or the only one
    bint layered  # whether there is a short factor on top
    Coupling top
    int64_t n
    int64_t memory  # rows after which the start is below rounding, or n
    int64_t head  # rows that the closed form is prepared for: `memory`, or n
    double logdet
    Mat whitener  # W, for `solve` to apply W' T⁻¹ W; nothing after `describe`


cdef void describe(
    Workspace* w, Precision* p, Factor short_factor, Factor seasonal, int64_t n
) noexcept nogil
cdef bint prepare(Workspace* w, Precision* p, bint gradient) noexcept nogil
cdef double head_quadratic(Workspace* w, Precision* p, Mat y, Mat z, bint gradient) noexcept nogil
cdef Py_ssize_t next_stretch(Workspace* w, Precision* p, Mat y, int64_t done) noexcept nogil
cdef double stretch_quadratic(
    Workspace* w, Precision* p, Mat y, Mat z, bint gradient
) noexcept nogil
cdef double solve(Workspace* w, Precision* p, Mat y, Mat z, bint gradient) noexcept nogil
cdef Mat times_each(Workspace* w, Mat matrix, Mat y) noexcept nogil
cdef void rescale_gradient(Precision* p, double alpha) noexcept nogil
cdef void finish_gradient(Workspace* w, Precision* p) noexcept nogil
