"""The seasonal periods of a series, from its calendar or else from its values."""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.indexes import TIME_INDEXES
from tsinv.data.periods import calendar_periods
from tsinv.data.spacing import YEARS
from tsinv.selection.differencing import regression_residuals

_LONGEST, _ROWS = 400, 5000
"""The longest period that is sought in the values, and the latest rows that are searched."""
_EVIDENCE = 10.0
"""The gain in the BIC that a period needs: "very strong" on the scale of Kass and Raftery."""


def infer_periods(data: Dataset) -> tuple[int, ...]:
    """Return the periods of the calendar that the data cover twice; without dates, search."""
    index, observed = data.labels.index, int(np.count_nonzero(data.observed))
    if periods := calendar_periods(data.labels):
        return tuple(period for period in periods if 2 * period <= observed)
    if index is not None and data.labels.spacing is not None:
        in_years = index.dtype.kind in "iuf" and data.labels.spacing.step == 1 and index[0] in YEARS
        if in_years or (isinstance(index, TIME_INDEXES) and _spans_years(data)):
            return ()
    return periods_in_values(regression_residuals(data.values[:, 0], data.exog))


def periods_in_values(series: Array) -> tuple[int, ...]:
    """Return up to two periods, the second a multiple of the first, whose means lower the BIC.

    A line and one autoregressive lag are taken out first, so that neither passes for a season.
    """
    series = series[: np.flatnonzero(~np.isnan(series))[-1] + 1][-_ROWS:]
    x = regression_residuals(series, np.arange(len(series), dtype=float)[:, None])
    if not (size := np.nanmax(np.abs(x))) > 1e-12 * np.nanmax(np.abs(series)):
        return ()
    x = x / size
    x = x[1:] - max(np.nansum(x[1:] * x[:-1]) / np.nansum(x**2), 0) * x[:-1]
    times = np.flatnonzero(~np.isnan(x))
    x, n = x[times], len(times)

    def bic(period: int) -> float:
        phases = times % period
        means = np.bincount(phases, x) / np.maximum(np.bincount(phases), 1)
        left = x - means[phases]
        return n * math.log(max(left @ left / n, 1e-20)) + period * math.log(n)

    scores = {period: bic(period) for period in range(1, min(n // 3, _LONGEST) + 1)}
    best = min(scores, key=scores.__getitem__, default=1)
    if best == 1 or scores[best] > scores[1] - _EVIDENCE:
        return ()
    part = min(
        (period for period in scores if best % period == 0 and period < best),
        key=scores.__getitem__,
    )
    # A part is a period of its own if it explains most of what the whole does, many times over.
    if best > 6 * part and scores[1] - scores[part] > (scores[1] - scores[best]) / 2:
        return part, best
    return (best,)


def _spans_years(data: Dataset) -> bool:
    """Tell whether the rows are a year or more apart, so that no season lies between them."""
    years = getattr(data.labels.index, "year", None)
    return years is not None and bool(years.is_unique)
