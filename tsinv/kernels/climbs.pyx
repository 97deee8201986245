"""From one start of an ARMA model of one series to its local maximum, many at a time.

The regression and the variance are solved for at each step, so the search runs over the AR and MA
coefficients alone and does not see the units of the data. Whole AR factors move through their
partial autocorrelations. MA factors move freely, across the unit circle if they must.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs

from tsinv.kernels.ascent cimport Objective, Run, Search, search
from tsinv.kernels.factor cimport is_within
from tsinv.kernels.likelihood cimport Data, Likelihood, scatter, unpack
from tsinv.kernels.matrix cimport assign, empty, like, nothing, rows, zeros
from tsinv.kernels.model cimport MAX_FACTORS, Coefficients
from tsinv.kernels.reflection cimport reflect
from tsinv.kernels.regressions cimport Part, find_parts, is_beyond_doubt, start_by_regression
from tsinv.kernels.restarts cimport (
    Progress, has_reached_a_point, has_stalled, may_stop, needs_another, no_progress,
)
from tsinv.kernels.workspace cimport (
    INTERRUPTED, SUCCESS, Mark, Mat, Status, Workspace, attempt, borrow, check, fail, give_back,
    view,
)

cdef enum:
    ITERATIONS = 200
    CRAWL = 40  # iterations after which a climb is taken to be on a ridge
    LEG = 10  # the fewest iterations between two checks that an AR part is still off the circle
    MANY_REGRESSORS = 8
    TURNS = 8  # between so many regressors and the AR and MA parts

cdef double TOLERANCE = 1e-9, RIDGE_TOLERANCE = 1e-7
# What rounding may add to the likelihood at the end of a ridge.
cdef double RIDGE_ROUNDING = 1e-5
# The atanh of a partial autocorrelation, about 0.9999, from which an exact fit is in sight.
cdef double EDGE = 5


ctypedef struct Job:
    const Data* data
    Mat params, fixed, known, guess_from, judge_on
    Status status
    Progress end
    bint crowded, trusted


ctypedef struct Plan:
    Search search
    Part ar[MAX_FACTORS]
    Part ma[MAX_FACTORS]
    Py_ssize_t linear  # the number of weights of the mean
    int stationary  # of the search's factors; those after them are MA parts
    int cancelling  # MA parts whose roots may cancel those of an AR part
    bint unmapped  # an AR part lacks some of its lags
    bint all_reflectable


cdef inline bint is_mapped(Part part) noexcept nogil:
    return part.free and part.whole


cdef inline bint is_reflectable(Plan* plan, Part ma) noexcept nogil:
    """Reflection changes the variance too."""
    return is_mapped(ma) and plan.search.profiled.a[plan.search.profiled.rows - 1] != 0


cdef void map_part(Search* s, Part part, double sign) noexcept nogil:
    cdef Py_ssize_t slot = 0
    while s.free.a[slot] < part.first:
        slot += 1
    s.first[s.factors], s.count[s.factors], s.signs[s.factors] = slot, part.count, sign
    s.factors += 1


cdef void make_plan(Workspace* w, Plan* plan, Job* job, Workspace* inner) noexcept nogil:
    cdef const Data* data = job.data
    cdef Search* s = &plan.search
    cdef Py_ssize_t i, size = job.params.rows, degree = 0
    cdef Mat held = zeros(w, size, 1)
    for i in range(job.fixed.rows):
        held.a[<Py_ssize_t>job.fixed.a[i]] = 1
    plan.linear = data.forcing.cols + data.regressors.cols
    s.objective, s.known = Objective(data, inner, NULL, data.observed, 1), job.known
    s.free, s.profiled, s.factors = rows(empty(w, size, 1), 0, 0), zeros(w, size, 1), 0
    for i in range(size):
        if held.a[i] == 0 and plan.linear <= i < size - 1:
            s.free.a[s.free.rows] = i
            s.free.rows += 1
        else:
            s.profiled.a[i] = 1 - held.a[i]
    find_parts(data, held, plan.ar, plan.ma)
    plan.unmapped, plan.all_reflectable = False, True
    for i in range(data.s.count):
        degree += data.s.p[i] * data.s.periods[i]
        plan.unmapped |= plan.ar[i].free and not plan.ar[i].whole
        plan.all_reflectable &= plan.ma[i].count == 0 or is_reflectable(plan, plan.ma[i])
        if is_mapped(plan.ar[i]):
            map_part(s, plan.ar[i], 1)
    plan.stationary = s.factors
    for i in range(data.s.count):
        if is_mapped(plan.ar[i]) and is_mapped(plan.ma[i]):
            map_part(s, plan.ma[i], -1)
    plan.cancelling, s.factors = s.factors - plan.stationary, plan.stationary
    s.edge = EDGE if data.observed - degree <= size - job.fixed.rows else INFINITY


cdef Run bfgs(
    Workspace* w, Search s, Mat params, double tolerance, int iterations, bint stop
) noexcept nogil:
    cdef Mark top = w.top
    s.blocks = 0
    cdef Run run = search(w, &s, params, tolerance, iterations, stop)
    if s.objective.inner.status == INTERRUPTED:
        fail(w, INTERRUPTED)
    w.top = top
    return run


cdef Run ascend(Workspace* w, Plan* plan, Mat params, bint stop) noexcept nogil:
    if plan.linear > MANY_REGRESSORS and plan.search.objective.observed > 10 * plan.linear:
        alternate(w, plan, params)
    if plan.unmapped:
        return by_legs(w, plan, params, stop)
    cdef int iterations = CRAWL if plan.cancelling else ITERATIONS
    cdef Run run = bfgs(w, plan.search, params, TOLERANCE, iterations, stop)
    cdef bint crawling = run.iterations == CRAWL or has_stalled(run)
    if not (plan.cancelling and crawling) or run.outside or run.joined:
        return run
    # An AR and an MA root may be heading for the circle together. That ridge is curved and ever
    # narrower, but straight in the partial autocorrelations of both parts.
    cdef Search straightened = plan.search
    straightened.factors += plan.cancelling
    make_invertible(w, plan, params)
    cdef Run ridge = bfgs(w, straightened, params, RIDGE_TOLERANCE, ITERATIONS, stop)
    cdef Run end = bfgs(w, plan.search, params, TOLERANCE, CRAWL, stop)
    if end.value < ridge.value + RIDGE_ROUNDING and end.slope < INFINITY:
        # Across so narrow a ridge, Fisher's information overstates what is left to gain.
        end.slope = min(end.slope, ridge.slope)
    end.iterations += run.iterations + ridge.iterations
    return end


cdef Run by_legs(Workspace* w, Plan* plan, Mat params, bint stop) noexcept nogil:
    """No coordinates keep these AR parts off the circle, where a likelihood costs a hundredfold."""
    cdef Run run = bfgs(w, plan.search, params, TOLERANCE, 0, stop)
    cdef int count, before
    while run.iterations < ITERATIONS and not is_at_edge(w, plan, params):
        count, before = max(LEG, run.iterations // 2), run.iterations
        run = bfgs(w, plan.search, params, TOLERANCE, count, stop)
        run.iterations += before
        if run.iterations < before + count:
            break
    return run


cdef bint is_at_edge(Workspace* w, Plan* plan, Mat params) noexcept nogil:
    cdef const Data* data = plan.search.objective.data
    cdef Coefficients c = unpack(data, scatter(w, data, params))
    cdef int i
    for i in range(data.s.count):
        if plan.ar[i].free and not plan.ar[i].whole and not is_within(w, c.ar[i].blocks, 1 - 1e-7):
            return True
    return False


cdef void alternate(Workspace* w, Plan* plan, Mat params) noexcept nogil:
    """Improve the AR and MA parts and a large regression by turns.

    Their estimates are nearly independent, so a few turns spare most solves for the regression.
    """
    cdef Search dynamics = plan.search, regression = plan.search
    cdef double best = -INFINITY
    cdef int _
    dynamics.profiled, dynamics.edge = zeros(w, params.rows, 1), INFINITY
    dynamics.profiled.a[params.rows - 1] = plan.search.profiled.a[params.rows - 1]
    dynamics.known = regression.known = nothing()
    regression.free.rows = regression.factors = 0
    for _ in range(TURNS):
        if not bfgs(w, dynamics, params, TOLERANCE, ITERATIONS, False).value > best + 1e-6:
            return
        best = bfgs(w, regression, params, 1, 0, False).value


cdef double make_invertible(Workspace* w, Plan* plan, Mat params) noexcept nogil:
    """Reflect the MA roots inside, and return the factor by which the variance grows."""
    cdef Py_ssize_t i, j
    cdef double size, gain = 1
    cdef Mat ma, reflected
    for i in range(plan.search.objective.data.s.count):
        ma, size = rows(params, plan.ma[i].first, plan.ma[i].count), 0
        for j in range(ma.rows):
            size += fabs(ma.a[j])
        if size > 1 and is_reflectable(plan, plan.ma[i]):
            reflected = like(w, ma)
            gain *= reflect(w, ma, reflected, 1)
            assign(ma, reflected)
    params.a[params.rows - 1] *= gain
    return gain


cdef void climb(Workspace* w, Workspace* inner, Job* job) noexcept nogil:
    cdef Plan plan
    cdef Run run
    cdef double gain
    if job.guess_from.a != NULL:
        start_by_regression(w, job.data, job.guess_from, job.params)
    make_plan(w, &plan, job, inner)
    job.end = no_progress()
    while True:
        run = ascend(w, &plan, job.params, may_stop(&job.end) and plan.all_reflectable)
        if run.joined:
            job.end = Progress(-INFINITY, False, False, job.end.iterations + run.iterations, 0)
            return
        gain = make_invertible(w, &plan, job.params) if has_reached_a_point(run) else 1
        job.crowded = run.crowded or gain != 1
        if not needs_another(&job.end, run, gain > 1.01):
            break
    job.trusted = plan.search.free.rows == 0 or (
        job.end.converged and job.judge_on.a != NULL
        and is_beyond_doubt(w, job.data, job.judge_on, job.params, plan.ar, plan.ma)
    )


cdef Status try_climb(Workspace* w, Workspace* inner, Job* job) noexcept nogil:
    cdef Mark top = w.top
    w.status = SUCCESS
    attempt(w)
    if not w.failed:
        climb(w, inner, job)
    w.top = top
    return w.status


cdef Mat column_or_nothing(object array) except *:
    return nothing() if array is None else view(array, len(array), 1)


cdef class Climb:
    cdef Job job
    cdef object params, kept

    def __cinit__(
        self, Likelihood likelihood not None, params, fixed, known=None, guess_from=None,
        judge_on=None,
    ):
        cdef Py_ssize_t i
        cdef Job* job = &self.job
        self.params, self.kept = params, (likelihood, fixed, known, guess_from, judge_on)
        job.data, job.end = &likelihood.data, no_progress()
        job.params, job.fixed = view(params, likelihood.size, 1), column_or_nothing(fixed)
        job.known = nothing() if known is None else view(known, len(known), likelihood.size + 1)
        job.guess_from, job.judge_on = column_or_nothing(guess_from), column_or_nothing(judge_on)
        for i in range(job.fixed.rows):
            if not 0 <= job.fixed.a[i] < likelihood.size:
                raise IndexError(job.fixed.a[i])
        if likelihood.data.s.d > 1:
            raise ValueError("A climb is for one series.")

    def result(self):
        check(self.job.status)
        cdef Progress end = self.job.end
        cdef bint precise = not self.job.crowded
        return self.params, end.value, end.converged, end.iterations, end.unbounded, precise

    @property
    def trusted(self):
        return self.job.trusted


def run_climbs(climbs):
    climbs = tuple(climbs)
    cdef Py_ssize_t i, count = len(climbs)
    cdef Status status = SUCCESS
    cdef Workspace* w
    cdef Workspace* inner
    cdef Job** jobs = <Job**>PyMem_Malloc(count * sizeof(Job*))
    if jobs == NULL:
        raise MemoryError
    try:
        for i in range(count):
            jobs[i] = &(<Climb?>climbs[i]).job
        w, inner = borrow(), borrow()
        with nogil:
            for i in range(count):
                status = jobs[i].status = try_climb(w, inner, jobs[i])
                if status == INTERRUPTED:
                    break
        give_back(inner)
        give_back(w)
    finally:
        PyMem_Free(jobs)
    check(status if status == INTERRUPTED else SUCCESS)
