from collections.abc import Sequence

from tsinv._checks import Array
from tsinv.kernels.layout import Layout

LARGEST_VARIANCE: float
"""The variance of a process, in innovation variances, up to which predictions keep six digits."""

def predict(
    short_factor: tuple[Array, Array],
    seasonal: tuple[Array, Array] | None,
    period: int,
    differencing: Array,
    levels: Array,
    steps: int,
) -> tuple[Array, Array]:
    """Predict each column of `levels`, (n, columns), from its rows before t, or from all n rows.

    Return the predictions, (n + steps, columns), and their variances at unit innovation variance,
    (n + steps,). The rows that differencing uses up are returned as they are, with variance 0.
    """

def forecast_each(
    layout: Layout, params: Array, differencing: Array, series: Sequence[Array], steps: int
) -> Array:
    """Return the next `steps` means of each (n, 1) series of levels, in a row for each.

    Each has its own row of `params`, for a layout with no mean. The answer for a series is NaN if
    it has a gap, if its process is past `LARGEST_VARIANCE`, or if the recursion fails on it.
    """
