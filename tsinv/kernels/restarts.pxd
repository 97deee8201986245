from tsinv.kernels.ascent cimport Run


ctypedef struct Progress:
    double value
    bint converged, unbounded
    int iterations, runs


cdef Progress no_progress() noexcept nogil
cdef bint may_stop(Progress* p) noexcept nogil
cdef bint has_reached_a_point(Run run) noexcept nogil
cdef bint has_stalled(Run run) noexcept nogil
cdef bint needs_another(Progress* p, Run run, bint moved) noexcept nogil
