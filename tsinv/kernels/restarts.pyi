from collections.abc import Callable

from tsinv._checks import Array

GRADIENT_TEST: float
"""A fit has converged when a Gauss-Newton step promises a gain below half of this.

That is a distance from the maximum of a hundredth of a standard error.
"""
ROUNDING: float
"""The gain in the log-likelihood that is put down to rounding and to the stopping rule."""

def local_maximum(
    params: Array,
    ascend: Callable[[Array, bool], tuple[float, float, int, bool]],
    make_invertible: Callable[[Array], bool],
) -> tuple[Array, float, bool, int, bool]:
    """Run BFGS until it ends. Return (params, loglike, converged, iterations, unbounded).

    Both functions change `params` in place. The flag of `ascend` lets it stop for a reflection,
    and `make_invertible` tells whether the roots moved far.
    """
