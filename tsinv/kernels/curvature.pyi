from collections.abc import Callable
from typing import TypeVar

from tsinv._checks import Array

_T = TypeVar("_T")

def at_both_ends(
    function: Callable[[Array], _T], params: Array, step: Array
) -> tuple[_T, _T, float] | None:
    """Return the values a step above and below `params`, and their distance in steps.

    A step that leaves the region of the model is shortened. None means that this did not help.
    """

def observed_information(
    score: Callable[[Array], Array], params: Array, steps: Array, scaled: int = 0
) -> Array | None:
    """Return B I B' for minus the Hessian I and the rows B of `steps`, or None on the boundary.

    It comes from central differences of the score. Each step is a small share of a standard error,
    so this matrix is well scaled whatever the units of the parameters.

    For one series, `scaled` may be its number of observations. The last step must then be along the
    variance, and needs no differences. The step before it must be very short, because the mean of
    its two scores stands for the score at `params`.
    """

def covariance_along(information: Array | None, steps: Array) -> Array | None:
    """Return B' information⁻¹ B, or None unless the information is positive definite."""
