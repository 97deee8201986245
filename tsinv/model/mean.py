"""The mean of a series, as each of statsmodels' models builds it from a trend and exog.

| model | trend | exog |
| --- | --- | --- |
| ARIMA | a regression: `trend_columns` | a regression |
| SARIMAX | in the AR equation of the differences: `sarimax_forcing` | a regression |
| VARMAX, VAR, AutoReg | in the AR equation: `varmax_forcing` | in the AR equation |
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.kernels import solver
from tsinv.kernels.grouping import LagFactor


def trend_columns(powers: Sequence[int], offset: int, rows: int) -> Array:
    """Return each power of the times offset, offset + 1, ..., in shape (rows, powers)."""
    columns = np.ones((rows, len(powers)))
    for j, power in enumerate(powers):
        if power:
            columns[:, j] = np.arange(offset, offset + rows, dtype=float) ** power
    return columns


def sarimax_forcing(powers: Sequence[int], offset: int, rows: int) -> Array:
    """Return SARIMAX's trend columns: each enters one row late, and the first also sets the start.

    With `simple_differencing`, `rows` counts the differenced series; without, the levels.
    """
    columns = trend_columns(powers, offset - 1, rows)
    columns[:1] = trend_columns(powers, offset, 1)
    return columns


def varmax_forcing(powers: Sequence[int], offset: int, rows: int, exog: Array | None) -> Array:
    """Return VARMAX's trend columns, then exog (rows, k). The second row sets the start."""
    columns = trend_columns(powers, offset, rows)
    if exog is not None:
        columns = np.concatenate([columns, exog], axis=1)
    if rows > 1:
        columns[0] = columns[1]
    else:
        columns[:, : len(powers)] = trend_columns(powers, offset + 1, 1)
    return columns


def equation_exog_rows(observed: Array) -> Array:
    """Mark the rows of exog that `varmax_forcing` needs, given the rows with an observed cell.

    Inside an AR equation a regressor acts on all later rows, so a gap does not excuse it.
    """
    needed = np.logical_or.accumulate(observed[::-1])[::-1].copy()
    if len(needed) > 1:
        needed[:2] = False, True
    return needed


def steady_mean(factors: Sequence[LagFactor], forcing: Array) -> Array:
    """Return ar(1)⁻¹ forcing for each row of `forcing`, (n, d)."""
    d = forcing.shape[1]
    for ar, _, _ in factors:
        if len(ar) and d == 1:
            forcing = forcing / (1.0 - ar.sum())
        elif len(ar):
            forcing = np.linalg.solve(np.eye(d) - ar.sum(axis=0), forcing.T).T
    return forcing


def equation_mean(factors: Sequence[LagFactor], forcing: Array) -> Array:
    """Return the (n, d) mean with ar(B) mean_t = forcing_t, from the steady state of forcing[0]."""
    change = (forcing - forcing[0])[:, :, None]
    if change.any():
        for ar, _, period in factors:
            if len(ar):
                change = solver.lag_filter(ar[:0], -ar, period, np.ascontiguousarray(change))
    return change[:, :, 0] + steady_mean(factors, forcing[:1])


def varmax_mean(
    factors: Sequence[LagFactor],
    coefficients: Array,
    powers: Sequence[int],
    offset: int,
    rows: int,
    exog: Array | None,
) -> Array:
    """Return the (rows, d) mean that `varmax_forcing` drives through (k, d) coefficients."""
    if tuple(powers) == (0,) and len(coefficients) == 1:
        return steady_mean(factors, coefficients).repeat(rows, axis=0)
    return equation_mean(factors, varmax_forcing(powers, offset, rows, exog).dot(coefficients))


def integrate(x: Array, differences: Sequence[int]) -> Array:
    """Undo each factor 1 - B^s of `differences` on x, (n, d), starting from rest."""
    if not differences:
        return x
    none, minus_one = np.empty((0, 1, 1)), np.full((1, 1, 1), -1.0)
    summed = np.ascontiguousarray(x, dtype=float)[:, None, :]
    for lag in differences:
        summed = solver.lag_filter(none, minus_one, lag, summed)
    return summed[:, 0, :]


def in_levels(mean: Array, differences: Sequence[int], rows: int) -> Array:
    """Return a mean of `rows` levels, given that of the last len(mean) differences."""
    if len(mean) < rows:
        mean = np.concatenate([np.zeros((rows - len(mean), mean.shape[1])), mean])
    return integrate(mean, differences)
