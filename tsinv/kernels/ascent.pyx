"""The quasi-Newton search for the maximum, and the curvature there.

BFGS in two-loop form, so that the first inverse Hessian may be a Kronecker product too large to
write out. A trial point outside the model's region only shortens the step.
"""

from libc.math cimport INFINITY, fabs, sqrt

from tsinv.kernels.likelihood cimport Data, Likelihood, Value, evaluate
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, at, cholesky, cols, column, copy, divide_lower, empty, identity, inner,
    largest, mul, nothing, product, rescale, rows, shaped, zeros,
)
from tsinv.kernels.regressions cimport fisher_information
from tsinv.kernels.stationary cimport from_free, to_free
from tsinv.kernels.workspace cimport (
    INTERRUPTED, NOT_STATIONARY, SUCCESS, Mark, Mat, Status, Workspace, attempt, borrow, check,
    fail, give_back, spend, view,
)

import numpy as np

cdef enum:
    HISTORY = 200  # pairs of steps and gradient changes that are remembered
    MAX_BLOCKS = 8
    TRIALS = 30  # of one line search
    PATIENCE = 5  # steps in a row that gain nothing, as on a ridge that ends at the unit circle


ctypedef struct Objective:
    const Data* data
    Workspace* inner  # for evaluations, so that their failures stop there


cdef Value try_evaluate(Objective* o, Mat params, Mat score, Mat profiled) noexcept nogil:
    """As `evaluate`, but a failure gives -inf and leaves its status in the workspace."""
    cdef Mark top = o.inner.top
    cdef Value value
    if o.inner.status == INTERRUPTED:
        return Value(-INFINITY, False)
    o.inner.status = SUCCESS
    attempt(o.inner)
    if not o.inner.failed:
        spend(o.inner, 1000 + 10.0 * o.data.size * o.data.size)
        value = evaluate(o.inner, o.data, params, score, profiled)
    else:
        value = Value(-INFINITY, False)
    o.inner.top = top
    return value


cdef int finish(Objective* o, Workspace* w) except -1:
    cdef Status inner_status = give_back(o.inner), status = give_back(w)
    return check(INTERRUPTED if inner_status == INTERRUPTED else status)


ctypedef struct Point:
    Mat x, params, gradient
    double value
    bint outside


ctypedef struct Search:
    Objective objective
    Mat free, profiled, score
    int factors, blocks
    Py_ssize_t first[MAX_BLOCKS]
    Py_ssize_t count[MAX_BLOCKS]
    Mat jacobians[MAX_BLOCKS]
    Mat left[MAX_BLOCKS]
    Mat right[MAX_BLOCKS]
    Mat steps, changes, curvatures  # rows, used in turn
    Py_ssize_t pairs


cdef void visit(Workspace* w, Search* s, Point* p) noexcept nogil:
    """Fill in a point from its x. Profiled parameters start from the values that it holds."""
    cdef Mark top = w.top
    cdef Py_ssize_t i
    cdef Mat raw = copy(w, p.x), part
    for i in range(s.factors):
        from_free(
            rows(p.x, s.first[i], s.count[i]), rows(raw, s.first[i], s.count[i]), s.jacobians[i]
        )
    for i in range(raw.rows):
        if s.free.a[i] >= 0:
            p.params.a[<Py_ssize_t>s.free.a[i]] = raw.a[i]
    cdef Value value = try_evaluate(&s.objective, p.params, s.score, s.profiled)
    p.value, p.outside = value.loglike, value.outside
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
    Workspace* w, Search* s, Point* start, Mat way, Point* best, Point* trial
) noexcept nogil:
    """Find a step that meets the weak Wolfe conditions, or at least the first of them."""
    cdef double slope = inner(start.gradient, way), rounding = 2e-14 * (fabs(start.value) + 1)
    cdef double t = min(1.0, sqrt(s.objective.data.observed / (4 * slope))), low = 0, high = 0, gain
    cdef double longest = 1 / largest(way) if s.objective.data.s.d == 1 else INFINITY
    cdef int _
    t = min(t, longest)
    for _ in range(TRIALS):
        assign(trial.params, start.params)
        assign(trial.x, start.x)
        add(trial.x, t, way)
        visit(w, s, trial)
        gain = trial.value - start.value
        if not gain >= 1e-4 * t * slope - rounding:
            high = t
            # The top of the parabola through the start, its slope and this trial.
            t *= max(0.2, min(0.5, t * slope / (2 * (t * slope - gain))))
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
    return Point(empty(w, s.free.rows, 1), copy(w, params), empty(w, s.free.rows, 1), 0, False)


ctypedef struct Summit:
    double value, slope
    int iterations
    bint outside


cdef Summit search(
    Workspace* w, Search* s, Mat params, double tolerance, int iterations, bint stop_outside
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Point here = new_point(w, s, params), ahead = new_point(w, s, params)
    cdef Point spare = new_point(w, s, params)
    cdef Summit end = Summit(-INFINITY, INFINITY, 0, False)
    cdef Mat way
    s.score, s.pairs, s.curvatures = zeros(w, params.rows, 1), 0, empty(w, HISTORY, 1)
    s.steps, s.changes = empty(w, HISTORY, s.free.rows), empty(w, HISTORY, s.free.rows)
    pick(s.free, params, here.x)
    for i in range(s.factors):
        s.jacobians[i], way = empty(w, s.count[i], s.count[i]), rows(here.x, s.first[i], s.count[i])
        if not to_free(w, way, way):
            return end
    visit(w, s, &here)
    if here.value == -INFINITY:
        if s.objective.inner.status != NOT_STATIONARY:
            fail(w, s.objective.inner.status)
        return end
    if s.blocks == 0:
        use_fisher_metric(w, s, here.params)

    cdef Mark top = w.top
    cdef int idle = 0
    while True:
        w.top = top
        end.slope = inner(here.gradient, apply_metric(w, s, here.gradient))
        way = direction(w, s, here.gradient)
        if end.outside or end.iterations == iterations or idle == PATIENCE:
            break
        if inner(here.gradient, way) <= tolerance and end.slope <= 100 * tolerance:
            break
        end.iterations += 1
        if inner(here.gradient, way) > 0 and line_search(w, s, &here, way, &ahead, &spare):
            remember(s, &here, &ahead)
            idle = idle + 1 if ahead.value - here.value <= tolerance else 0
            here, ahead = ahead, here
            end.outside = stop_outside and here.outside
        elif s.pairs > 0:
            s.pairs = 0
        else:
            break
    assign(params, here.params)
    end.value = here.value
    return end


def climb(
    Likelihood likelihood, params, free, profiled, stationary, metric, double tolerance,
    int iterations, bint stop_outside,
):
    cdef Search s
    cdef Py_ssize_t i, covered = 0
    cdef Mat position = view(params, likelihood.size, 1)
    s.free = view(free, len(free), 1)
    for i in range(s.free.rows):
        if not (-1 if metric else 0) <= s.free.a[i] < likelihood.size:
            raise IndexError(s.free.a[i])
    s.profiled = nothing() if profiled is None else view(profiled, likelihood.size, 1)
    s.factors, s.blocks = len(stationary), len(metric or ())
    if max(s.factors, s.blocks) > MAX_BLOCKS:
        raise IndexError("too many blocks")
    for i in range(s.factors):
        s.first[i], s.count[i] = stationary[i]
        if not 0 <= s.first[i] <= s.first[i] + s.count[i] <= s.free.rows:
            raise IndexError(stationary[i])
    for i in range(s.blocks):
        left, right = metric[i]
        s.left[i] = view(left, len(left), len(left))
        s.right[i] = view(right, len(right), len(right))
        covered += len(left) * len(right)
    if s.blocks and covered != s.free.rows:
        raise IndexError(covered)
    cdef Summit end
    cdef Workspace* w = borrow()
    s.objective = Objective(&likelihood.data, borrow())
    with nogil:
        attempt(w)
        if not w.failed:
            end = search(w, &s, position, tolerance, iterations, stop_outside)
    finish(&s.objective, w)
    return end.value, end.slope, end.iterations, end.outside


cdef Mat inverse_curvature(Workspace* w, Objective* o, Mat params, Mat steps) noexcept nogil:
    """B' (-B Hessian B')⁻¹ B for the rows B of `steps`, which keep the inner matrix well scaled."""
    cdef Py_ssize_t i, _
    cdef Mat moved = empty(w, params.rows, 1), below = empty(w, params.rows, 1)
    cdef Mat changes = empty(w, steps.rows, params.rows), above
    cdef double length, total
    for i in range(steps.rows):
        length, above = 1, T(rows(changes, i, 1))
        for _ in range(4):
            assign(moved, params)
            add(moved, length, T(rows(steps, i, 1)))
            total = try_evaluate(o, moved, column(above), nothing()).loglike
            add(moved, -2 * length, T(rows(steps, i, 1)))
            total += try_evaluate(o, moved, below, nothing()).loglike
            if total > -INFINITY:
                break
            length /= 100  # the step left the stationary region
        else:
            return nothing()
        add(above, -1, below)
        rescale(above, -0.25 / length)
    cdef Mat information = mul(w, changes, T(steps))
    add_mul(w, information, 1, steps, T(changes))
    information = inverse(w, information)
    return mul(w, T(steps), mul(w, information, steps)) if information.a != NULL else nothing()


def inverse_information(Likelihood likelihood, params, steps):
    cdef Py_ssize_t size = likelihood.size
    result = np.empty((size, size))
    cdef Mat position = view(params, size, 1), directions = view(steps, len(steps), size)
    cdef Mat out = view(result, size, size), found = nothing()
    cdef Workspace* w = borrow()
    cdef Objective objective = Objective(&likelihood.data, borrow())
    with nogil:
        attempt(w)
        if not w.failed:
            found = inverse_curvature(w, &objective, position, directions)
            if found.a != NULL:
                assign(out, found)
    finish(&objective, w)
    return result if found.a != NULL else None
