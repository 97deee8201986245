ctypedef enum Route:  # by which gaps are integrated out
    SOLVES  # one solve with T⁻¹ for each gap
    BAND  # the entries of T⁻¹ from its first column, or from the windows of an autoregression
    KALMAN
    NO_ROUTE


ctypedef struct Costs:
    double kalman, solve  # nanoseconds for the whole filter, and for one solve
    double rows, gaps
    bint banded  # whether the band is open: one real series, or an autoregression
    bint long_gap


cdef Route cheapest(const Costs* c, double reach) noexcept nogil
