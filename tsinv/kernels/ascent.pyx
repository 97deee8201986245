"""The quasi-Newton search for a maximum, of the compiled likelihood or of a Python function.

BFGS in two-loop form, so that the first inverse Hessian may be a Kronecker product too large to
write out. A trial point outside the model's region only shortens the step.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from tsinv.kernels.likelihood cimport Likelihood, Value, evaluate
from tsinv.kernels.matrix cimport (
    T, add, assign, at, cholesky, cols, copy, divide_lower, empty, identity, inner, largest, mul,
    nothing, product, rescale, rows, shaped, zeros,
)
from tsinv.kernels.regressions cimport fisher_information
from tsinv.kernels.stationary cimport from_free, to_free
from tsinv.kernels.workspace cimport (
    INTERRUPTED, NOT_STATIONARY, SUCCESS, Mark, Mat, Status, Workspace, attempt, borrow, check,
    fail, give_back, spend, view,
)

import numpy as np

cdef extern from "workspace.h":
    void end_call(Workspace* w)

cdef enum:
    HISTORY = 200  # pairs of steps and gradient changes that are remembered
    TRIALS = 30  # of one line search
    PATIENCE = 5  # steps in a row that gain nothing, as on a ridge that ends at the unit circle

# A point this near a maximum, in each coordinate and in its value, is on the way up to it.
cdef double NEAR = 0.02, JUST_BELOW = 0.05
cdef double SLIGHT = 1e-4  # a loss over which the likelihood is a parabola


cdef class Callback:
    """A Python function, the arrays that it is passed, and what it raised."""

    cdef object function, x, gradient, error


cdef double call_back(void* pointer, Mat x, Mat gradient, double least) noexcept with gil:
    """Return the function's value, or NaN once it has raised."""
    cdef Callback callback = <Callback>pointer
    cdef double value
    try:
        assign(view(callback.x, x.rows, 1), x)
        value = callback.function(callback.x, callback.gradient, least)
        assign(gradient, view(callback.gradient, x.rows, 1))
        return value if value == value else -INFINITY
    except BaseException as error:
        callback.error = error
        return NAN


cdef Value try_evaluate(Objective* o, Mat params, Mat score, Mat profiled) noexcept nogil:
    """As `evaluate`, but a failure gives -inf and leaves its status in the workspace."""
    cdef Mark top = o.inner.top
    cdef Value value
    if o.inner.status == INTERRUPTED:
        return Value(-INFINITY, False, False)
    o.inner.status = SUCCESS
    attempt(o.inner)
    if not o.inner.failed:
        spend(o.inner, 1000 + 10.0 * o.data.size * o.data.size)
        value = evaluate(o.inner, o.data, params, score, profiled)
    else:
        value = Value(-INFINITY, False, False)
    o.inner.top = top
    return value


cdef int finish(Objective* o, Workspace* w) except -1:
    cdef Status inner_status = give_back(o.inner), status = give_back(w)
    return check(INTERRUPTED if inner_status == INTERRUPTED else status)


ctypedef struct Point:
    Mat x, params, gradient
    double value
    bint outside, crowded


cdef void visit(Workspace* w, Search* s, Point* p, double least) noexcept nogil:
    """Fill in a point from its x. Profiled parameters start from the values that it holds.

    The gradient is not needed if the value is below `least`.
    """
    cdef Mark top = w.top
    cdef Py_ssize_t i
    cdef Mat raw = copy(w, p.x), part
    for i in range(s.factors):
        part = rows(raw, s.first[i], s.count[i])
        from_free(rows(p.x, s.first[i], s.count[i]), part, s.jacobians[i])
        rescale(part, s.signs[i])
        rescale(s.jacobians[i], s.signs[i])
    for i in range(raw.rows):
        if s.free.a[i] >= 0:
            p.params.a[<Py_ssize_t>s.free.a[i]] = raw.a[i]
    cdef Value value = Value(0, False, False)
    if s.objective.callback == NULL:
        value = try_evaluate(&s.objective, p.params, s.score, s.profiled)
    else:
        value.loglike = call_back(s.objective.callback, p.params, s.score, least)
    if value.loglike != value.loglike:
        fail(w, INTERRUPTED)
    p.value, p.outside, p.crowded = value.loglike, value.outside, value.crowded
    pick(s.free, s.score, p.gradient)
    for i in range(s.factors):
        part = rows(p.gradient, s.first[i], s.count[i])
        assign(part, mul(w, T(s.jacobians[i]), part))
    w.top = top


cdef void pick(Mat free, Mat every, Mat out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(free.rows):
        at(out, i, 0)[0] = at(every, <Py_ssize_t>free.a[i], 0)[0] if free.a[i] >= 0 else 0


cdef void use_fisher_metric(Workspace* w, Search* s, Mat params) noexcept nogil:
    cdef Py_ssize_t i, size = s.free.rows
    cdef Mat every = fisher_information(w, s.objective.data, params), chosen = empty(w, size, size)
    cdef Mat jacobian = identity(w, size, size)
    for i in range(size):
        pick(s.free, cols(every, <Py_ssize_t>s.free.a[i], 1), cols(chosen, i, 1))
    for i in range(s.factors):
        assign(cols(rows(jacobian, s.first[i], s.count[i]), s.first[i], s.count[i]), s.jacobians[i])
    chosen = mul(w, T(jacobian), mul(w, chosen, jacobian))
    # Near the circle the likelihood's own barrier has a curvature of about 1 in these coordinates.
    for i in range(size):
        at(chosen, i, i)[0] += 1
    s.blocks, s.left[0], s.right[0] = 1, inverse(w, chosen), identity(w, 1, 1)
    if s.left[0].a == NULL:
        s.left[0] = identity(w, size, size)


cdef Mat inverse(Workspace* w, Mat a) noexcept nogil:
    """Of a symmetric matrix, which this destroys; nothing unless it is positive definite."""
    if not cholesky(w, a, 1e-12):
        return nothing()
    cdef Mat half = identity(w, a.rows, a.rows)
    divide_lower(w, a, half, False)
    return mul(w, T(half), half)


cdef Mat apply_metric(Workspace* w, Search* s, Mat g) noexcept nogil:
    cdef Mat out = empty(w, g.rows, 1)
    cdef Py_ssize_t i, height, width, done = 0
    for i in range(s.blocks):
        height, width = s.left[i].rows, s.right[i].rows
        product(
            w, shaped(out.a + done, height, width), False, 1,
            mul(w, s.left[i], shaped(g.a + done, height, width)), s.right[i],
        )
        done += height * width
    for i in range(g.rows):
        if s.free.a[i] < 0:
            out.a[i] = 0
    return out


cdef Mat direction(Workspace* w, Search* s, Mat gradient) noexcept nogil:
    cdef Py_ssize_t k, slot, oldest = max(0, s.pairs - HISTORY)
    cdef Mat q = copy(w, gradient)
    cdef double weights[HISTORY]
    for k in range(s.pairs - 1, oldest - 1, -1):
        slot = k % HISTORY
        weights[slot] = inner(rows(s.steps, slot, 1), q) / s.curvatures.a[slot]
        add(T(q), -weights[slot], rows(s.changes, slot, 1))
    q = apply_metric(w, s, q)
    for k in range(oldest, s.pairs):
        slot = k % HISTORY
        add(
            T(q), weights[slot] - inner(rows(s.changes, slot, 1), q) / s.curvatures.a[slot],
            rows(s.steps, slot, 1),
        )
    return q


cdef void remember(Search* s, Point* before, Point* after) noexcept nogil:
    cdef Py_ssize_t slot = s.pairs % HISTORY
    cdef Mat step = T(rows(s.steps, slot, 1)), change = T(rows(s.changes, slot, 1))
    assign(step, after.x)
    add(step, -1, before.x)
    assign(change, before.gradient)
    add(change, -1, after.gradient)
    s.curvatures.a[slot] = inner(step, change)
    s.pairs = s.pairs + 1 if s.curvatures.a[slot] > 0 else 0


cdef bint line_search(
    Workspace* w, Search* s, Point* start, Mat way, Point* best, Point* trial, double tolerance
) noexcept nogil:
    """Find a step that meets the weak Wolfe conditions, or at least the first of them."""
    cdef double slope = inner(start.gradient, way), rounding = 2e-14 * (fabs(start.value) + 1)
    cdef double t = min(1.0, sqrt(s.objective.observed / (4 * slope))), low = 0, high = 0, gain
    cdef double longest = s.objective.longest / largest(way), least, share
    cdef int _
    t = min(t, longest)
    for _ in range(TRIALS):
        assign(trial.params, start.params)
        assign(trial.x, start.x)
        add(trial.x, t, way)
        least = start.value + 1e-4 * t * slope - rounding
        visit(w, s, trial, least)
        gain = trial.value - start.value
        if not trial.value >= least:
            # The top of the parabola through the start, its slope and this trial.
            high, share = t, t * slope / (2 * (t * slope - gain))
            # Where even that top gains nothing, shorter steps would only sample the rounding.
            if gain > -SLIGHT and share * t * slope / 2 < tolerance:
                break
            t *= max(0.2, min(0.5, share))
            if low > 0:
                t = (low + high) / 2
            continue
        best[0], trial[0] = trial[0], best[0]
        if inner(best.gradient, way) <= 0.9 * slope or t >= longest or best.outside:
            return True
        low = t
        t = (low + high) / 2 if high > 0 else min(4 * t, longest)
    return low > 0


cdef Point new_point(Workspace* w, Search* s, Mat params) noexcept nogil:
    cdef Py_ssize_t size = s.free.rows
    return Point(empty(w, size, 1), copy(w, params), empty(w, size, 1), 0, False, False)


cdef bint joins_known(Search* s, Point* p) noexcept nogil:
    cdef Py_ssize_t i, k, j
    for k in range(s.known.rows):
        if not 0 <= at(s.known, k, p.params.rows)[0] - p.value < JUST_BELOW:
            continue
        for i in range(s.free.rows):
            j = <Py_ssize_t>s.free.a[i]
            if fabs(at(s.known, k, j)[0] - p.params.a[j]) > NEAR:
                break
        else:
            return True
    return False


cdef Run search(
    Workspace* w, Search* s, Mat params, double tolerance, int iterations, bint stop_outside
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Point here = new_point(w, s, params), ahead = new_point(w, s, params)
    cdef Point spare = new_point(w, s, params)
    cdef Run end = Run(-INFINITY, INFINITY, 0, False, False, True)
    cdef Mat way
    s.score, s.pairs, s.curvatures = zeros(w, params.rows, 1), 0, empty(w, HISTORY, 1)
    s.steps, s.changes = empty(w, HISTORY, s.free.rows), empty(w, HISTORY, s.free.rows)
    pick(s.free, params, here.x)
    for i in range(s.factors):
        s.jacobians[i], way = empty(w, s.count[i], s.count[i]), rows(here.x, s.first[i], s.count[i])
        rescale(way, s.signs[i])
        if not to_free(w, way, way):
            return end
    visit(w, s, &here, -INFINITY)
    if here.value == -INFINITY:
        if s.objective.callback == NULL and s.objective.inner.status != NOT_STATIONARY:
            fail(w, s.objective.inner.status)
        return end
    if s.blocks == 0:
        use_fisher_metric(w, s, here.params)

    cdef Mark top = w.top
    cdef int idle = 0
    cdef bint uphill
    while True:
        w.top = top
        end.slope = inner(here.gradient, apply_metric(w, s, here.gradient))
        way = direction(w, s, here.gradient)
        for i in range(s.factors):
            if s.signs[i] > 0 and largest(rows(here.x, s.first[i], s.count[i])) > s.edge:
                end.slope = INFINITY
        if end.slope == INFINITY or end.outside or end.iterations == iterations or idle == PATIENCE:
            break
        if inner(here.gradient, way) <= tolerance and end.slope <= 100 * tolerance:
            break
        end.joined = joins_known(s, &here)
        if end.joined:
            break
        end.iterations += 1
        uphill = inner(here.gradient, way) > 0
        if uphill and line_search(w, s, &here, way, &ahead, &spare, tolerance):
            remember(s, &here, &ahead)
            idle = idle + 1 if ahead.value - here.value <= tolerance else 0
            here, ahead = ahead, here
            end.outside = stop_outside and here.outside
        elif s.pairs > 0:
            s.pairs = 0
        else:
            break
    assign(params, here.params)
    end.value, end.crowded = here.value, here.crowded
    return end


def ascend(
    Likelihood likelihood, params, free, metric, double tolerance, int iterations, bint stop_outside
):
    cdef Search s
    cdef Py_ssize_t i, covered = 0
    cdef Mat position = view(params, likelihood.size, 1)
    s.free, s.factors, s.blocks = view(free, len(free), 1), 0, len(metric)
    s.profiled = s.known = nothing()
    for i in range(s.free.rows):
        if not -1 <= s.free.a[i] < likelihood.size:
            raise IndexError(s.free.a[i])
    if not 0 < s.blocks <= MAX_BLOCKS:
        raise IndexError(s.blocks)
    for i in range(s.blocks):
        left, right = metric[i]
        s.left[i] = view(left, len(left), len(left))
        s.right[i] = view(right, len(right), len(right))
        covered += len(left) * len(right)
    if covered != s.free.rows:
        raise IndexError(covered)
    cdef Run end
    cdef Workspace* w = borrow()
    cdef double longest = 1 if likelihood.data.s.d == 1 else INFINITY
    s.objective = Objective(&likelihood.data, borrow(), NULL, likelihood.data.observed, longest)
    with nogil:
        attempt(w)
        if not w.failed:
            end = search(w, &s, position, tolerance, iterations, stop_outside)
    finish(&s.objective, w)
    return end.value, end.slope, end.iterations, end.outside


def ascend_function(function, x, metric, double observed, double tolerance, int iterations):
    cdef Search s
    cdef Py_ssize_t size = len(x)
    cdef Callback callback = Callback()
    callback.function, callback.x, callback.gradient = function, np.empty(size), np.zeros(size)
    free, one = np.arange(float(size)), np.ones(1)
    cdef Mat position = view(x, size, 1)
    s.free, s.factors, s.blocks = view(free, size, 1), 0, 1
    s.profiled = s.known = nothing()
    s.left[0], s.right[0] = view(metric, size, size), view(one, 1, 1)
    s.objective = Objective(NULL, NULL, <void*>callback, observed, 1)
    cdef Run end
    cdef Workspace* w = borrow()
    end_call(w)  # The function runs in the caller's floating-point mode.
    with nogil:
        attempt(w)
        if not w.failed:
            end = search(w, &s, position, tolerance, iterations, False)
    cdef Status status = give_back(w)
    if callback.error is not None:
        raise callback.error
    check(status)
    return end.value, end.slope, end.iterations, end.outside
