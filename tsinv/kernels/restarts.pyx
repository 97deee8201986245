"""The rule that repeats BFGS from one start, with a fresh metric after a stall or a reflection."""

from libc.math cimport INFINITY

cdef enum:
    RUNS = 8  # from one start; real series that converge at all need up to four

cdef double CONVERGED = 1e-4, NO_GAIN = 1e-6
GRADIENT_TEST, ROUNDING = CONVERGED, NO_GAIN


cdef Progress no_progress() noexcept nogil:
    return Progress(-INFINITY, False, False, 0, 0)


cdef bint may_stop(Progress* p) noexcept nogil:
    """Whether enough runs are left for the next one to stop when an MA root leaves the circle."""
    return p.runs < RUNS - 2


cdef bint has_reached_a_point(Run run) noexcept nogil:
    return run.value > -INFINITY and run.slope != INFINITY


cdef bint has_stalled(Run run) noexcept nogil:
    return has_reached_a_point(run) and run.slope > CONVERGED


cdef bint needs_another(Progress* p, Run run, bint moved) noexcept nogil:
    """Record a run, and whether a reflection then `moved` its end far."""
    if run.value == -INFINITY:
        return False
    p.iterations += run.iterations
    p.runs += 1
    if run.slope == INFINITY:
        p.value, p.converged, p.unbounded = -INFINITY, False, True
        return False
    cdef bint gained = run.value > p.value + NO_GAIN
    p.value, p.converged = run.value, run.slope <= CONVERGED
    cdef bint stalled = not p.converged and p.runs <= RUNS // 2
    return p.runs < RUNS and (run.outside or (moved or stalled) and gained)


def local_maximum(params, ascend, make_invertible):
    cdef Progress p = no_progress()
    cdef Run run
    while True:
        run.value, run.slope, run.iterations, run.outside = ascend(params, may_stop(&p))
        if not needs_another(&p, run, has_reached_a_point(run) and make_invertible(params)):
            return params, p.value, p.converged, p.iterations, p.unbounded
