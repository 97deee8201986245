from tsinv.kernels.layout import Costs

MAX_DENSE_GAPS: int
"""The most gaps that are integrated out through a dense matrix of their own."""

def choose(costs: Costs, reach: float) -> str:
    """Return "solves", "band" or "kalman", where T⁻¹ dies out `reach` rows from its diagonal."""
