from collections.abc import Sequence

from tsinv._checks import Array
from tsinv.kernels.grouping import LagFactor

def driven_mean(factors: Sequence[LagFactor], forcing: Array) -> Array:
    """Return the (n, d) mean with ar(B) mean_t = forcing_t, from the steady state of forcing[0]."""
