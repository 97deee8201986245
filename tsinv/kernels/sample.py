"""A series in levels with gaps, in the form that the kernels take: filled and differenced."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.errors import DataError
from tsinv.kernels.grouping import multiply
from tsinv.kernels.scans import surely_finite
from tsinv.kernels.workspace import doubles

_NO_GAPS = np.empty(0, dtype=np.intp)
_NO_MASK = np.empty((0, 0), dtype=bool)


class Differenced(NamedTuple):
    """No result depends on the values that fill the gaps; near ones only keep rounding small."""

    first: int
    """How many empty rows were dropped from the start."""
    filled: Array
    differenced: Array
    differences: tuple[int, ...]
    differencing: Array
    """The coefficients of B, B², ... in the product of the differences."""
    missing: Array
    """True at the gaps of `filled`; empty if there are none."""
    gaps: Array
    """Their positions in the flattened `filled`."""
    early_gaps: int
    """How many of them lie in the rows that differencing uses up."""


def prepare(values: Array, differences: tuple[int, ...]) -> Differenced:
    """Fill and difference (n, d) values. Empty rows at the ends tell nothing: they are dropped."""
    values, first, missing, gaps, early = doubles(values), 0, _NO_MASK, _NO_GAPS, 0
    used = sum(differences)
    if not surely_finite(values) and np.isnan(values).any():
        missing = np.isnan(values)
        seen = np.flatnonzero(~missing.all(axis=1))
        first, last = (int(seen[0]), seen[-1] + 1) if len(seen) else (0, 0)
        values, missing = values[first:last], missing[first:last]
        values, gaps = interpolated(values, missing), np.flatnonzero(missing)
        early = int(missing[:used].sum())
    require_rows(len(values), used)
    differenced = difference(values, differences)
    return Differenced(
        first, values, differenced, differences, differencing(differences), missing, gaps, early
    )


def longest_gap(missing: Array) -> int:
    """Return the most rows in a row that one column of the (n, d) mask marks."""
    if not missing.size:
        return 0
    cells = np.flatnonzero(np.pad(missing, ((0, 1), (0, 0))).T)
    ends = np.flatnonzero(np.diff(cells) > 1)
    return int(np.diff(ends, prepend=-1, append=len(cells) - 1).max())


def require_rows(rows: int, used: int) -> None:
    if rows == 0:
        raise DataError("The series has no observed value. Pass at least one number.")
    if rows <= used:
        raise DataError(
            f"The observed values span {rows} rows, and differencing uses up {used}. "
            f"Pass at least {used + 1} rows, or difference less."
        )


def difference(x: Array, differences: tuple[int, ...]) -> Array:
    """Apply each 1 - B^lag along the first axis, which loses sum(differences) rows."""
    for lag in differences:
        x = x[lag:] - x[:-lag]
    return x


def difference_adjoint(z: Array, differences: tuple[int, ...]) -> Array:
    """Apply the transpose of `difference`, which gains sum(differences) rows."""
    for lag in differences:
        longer = np.zeros((len(z) + lag, *z.shape[1:]), z.dtype)
        longer[lag:] = z
        longer[:-lag] -= z
        z = longer
    return z


def integrate(x: Array, differences: tuple[int, ...]) -> Array:
    """Undo each 1 - B^lag along the first axis, starting from rest."""
    for lag in differences:
        seasons = -(-len(x) // lag)
        table = np.zeros((seasons * lag, *x.shape[1:]), x.dtype)
        table[: len(x)] = x
        x = table.reshape(seasons, lag, *x.shape[1:]).cumsum(axis=0).reshape(table.shape)[: len(x)]
    return x


def integrate_after(levels: Array, later: Array, differences: tuple[int, ...]) -> Array:
    """Return the levels that follow `levels`, given their differences `later`."""
    for count in reversed(range(len(differences))):
        lag = differences[count]
        last = difference(levels[-sum(differences) :], differences[:count])[-lag:]
        later = integrate(np.concatenate([last, later]), (lag,))[lag:]
    return later


@lru_cache(maxsize=64)
def differencing(differences: tuple[int, ...]) -> Array:
    """Return the coefficients of B, B², ... in the product of the factors 1 - B^lag."""
    none, minus_one = np.empty((0, 1, 1)), -np.ones((1, 1, 1))
    product = doubles(multiply([(none, minus_one, lag) for lag in differences])[1].ravel())
    product.flags.writeable = False
    return product


def interpolated(values: Array, missing: Array) -> Array:
    """Fill the gaps of each column along straight lines."""
    if not missing.any():
        return values
    filled = values.copy()
    for column, absent in zip(filled.T, missing.T, strict=True):
        seen = np.flatnonzero(~absent)
        column[absent] = np.interp(np.flatnonzero(absent), seen, column[seen]) if len(seen) else 0
    return filled
