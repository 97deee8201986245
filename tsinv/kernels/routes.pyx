"""The one rule that picks how gaps are integrated out, for likelihoods and for all that conditions.

The constants are nanoseconds for a multiply-add in each loop, as measured on x86-64 with AVX2.
Only their ratios matter, and every route gives the same answer to rounding.
"""

from libc.math cimport INFINITY

from tsinv.kernels.workspace import too_many_gaps

cdef double SWEEP = 0.12, CHOLESKY = 0.08, ENTRY = 3, DENSE_GAPS = 12_000
MAX_DENSE_GAPS = int(DENSE_GAPS)


cdef double factor_cost(double gaps, double width) noexcept nogil:
    if gaps * min(gaps, 2 * width) > DENSE_GAPS * DENSE_GAPS:
        return INFINITY
    return CHOLESKY * width * width * (gaps / 2 - width / 3) + ENTRY * gaps * width


cdef Route cheapest(const Costs* c, double reach) noexcept nogil:
    """`reach` is the number of rows after which the entries of T⁻¹ have died out."""
    cdef double solves = c.gaps * c.solve + factor_cost(c.gaps, c.gaps), band = INFINITY
    # The filter keeps more digits across a long gap than a matrix of precisions can.
    if c.banded and not (c.long_gap and c.kalman < solves):
        reach = min(reach, c.rows)
        band = 2 * c.solve + 10 * c.rows + factor_cost(c.gaps, c.gaps * reach / c.rows)
        band += SWEEP * reach * reach / (2 if 2 * reach > c.rows else 4)
    if c.kalman < min(solves, band):
        return KALMAN
    return BAND if band < solves else SOLVES if solves < INFINITY else NO_ROUTE


def choose(costs, double reach):
    cdef Costs c = Costs(costs[0], costs[1], costs[2], costs[3], costs[4], costs[5])
    cdef Route route = cheapest(&c, reach)
    if route == NO_ROUTE:
        raise too_many_gaps()
    return ("solves", "band", "kalman")[<int>route]
