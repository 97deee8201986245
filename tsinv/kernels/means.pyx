"""The mean that terms inside the AR equation give: ar(B) mean_t = forcing_t.

Before the sample, the mean rests at the steady state of the first row of forcing::

    mean = ar(1)⁻¹ forcing_0 + ar(B)⁻¹ (forcing - forcing_0)

Both are n x d, or one row for a constant. The factors of `ar` commute.
"""

from tsinv.kernels.lags cimport BACKWARD, FORWARD, correlate, divide
from tsinv.kernels.matrix cimport (
    T, add, add_mul, assign, column, copy, identity, mul, repeated, rows, solve_general,
)
from tsinv.kernels.workspace cimport attempt, borrow, check, give_back, view

import numpy as np

from tsinv.kernels.workspace import doubles


cdef Mat at_one(Workspace* w, Polynomial c) noexcept nogil:
    cdef Py_ssize_t j, d = c.blocks.cols
    cdef Mat total = identity(w, d, d)
    for j in range(c.blocks.rows // d):
        add(total, c.sign, rows(c.blocks, j * d, d))
    return total


cdef Mat less_first_row(Workspace* w, Mat x) noexcept nogil:
    cdef Mat change = copy(w, x)
    add(change, -1, repeated(x, x.rows))
    return change


cdef Mat column_sums(Workspace* w, Mat x) noexcept nogil:
    cdef double one = 1
    return mul(w, Mat(&one, 1, x.rows, 0, 0), x)


cdef Mat equation_mean(Workspace* w, Polynomial* ar, int count, Mat forcing) noexcept nogil:
    cdef Mat mean = less_first_row(w, forcing), steady = copy(w, rows(forcing, 0, 1))
    cdef int i
    for i in range(count):
        divide(w, ar[i], column(mean), FORWARD)
        solve_general(w, at_one(w, ar[i]), column(steady))
    add(mean, 1, repeated(steady, mean.rows))
    return mean


cdef Mat equation_mean_adjoint(
    Workspace* w, Polynomial* ar, Polynomial* ar_bar, int count, Mat mean, Mat seed
) noexcept nogil:
    """Add to ar_bar, and return forcing_bar in place of the seed."""
    cdef Py_ssize_t j, d = mean.cols
    cdef Mat change = less_first_row(w, mean), steady_bar = column_sums(w, seed), pulled
    cdef int i
    for i in range(count):
        pulled = copy(w, column(seed))
        divide(w, ar[i], pulled, BACKWARD)
        correlate(w, ar_bar[i].blocks, 1, pulled, column(change), ar[i].period)
        pulled = copy(w, column(steady_bar))
        solve_general(w, copy(w, T(at_one(w, ar[i]))), pulled)
        for j in range(ar[i].blocks.rows // d):
            add_mul(w, rows(ar_bar[i].blocks, j * d, d), 1, pulled, rows(mean, 0, 1))
    for i in range(count):
        divide(w, ar[i], column(seed), BACKWARD)
        solve_general(w, copy(w, T(at_one(w, ar[i]))), column(steady_bar))
    add(steady_bar, -1, column_sums(w, seed))
    add(rows(seed, 0, 1), 1, steady_bar)
    return seed


def driven_mean(factors, forcing):
    mean = np.array(forcing, dtype=float, order="C")
    cdef Mat result = view(mean, len(mean), mean.shape[1])
    cdef Polynomial factor
    cdef Workspace* w
    for ar, _, period in factors if len(mean) else ():
        ar = doubles(ar)
        factor = Polynomial(view(ar, len(ar) * result.cols, result.cols), -1, period)
        w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                assign(result, equation_mean(w, &factor, 1, result))
        check(give_back(w))
    return mean
