"""Whether the data can determine the parameters: a varying series and independent regressors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import orth

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.errors import DataError
from tsinv.estimation.family import Family
from tsinv.estimation.regressors import independent_root
from tsinv.kernels.sample import difference, integrate
from tsinv.model.design import too_few_rows

_DEPENDENT = 1e-10
"""A column is dependent if the earlier ones leave less than this share of its length."""
_ROUNDING = 1e-14
"""What rounding leaves of a column that differencing removes, as a share of its length."""
_MAX_BASIS_ENTRIES, _CHUNK = 2**24, 4096


def first_dependent(columns: Array, differences: tuple[int, ...] = ()) -> int | None:
    """Return the first column that, once differenced, is a combination of the earlier ones.

    Rows with a NaN are not observed. The answer does not depend on the units of a column.
    """
    observed = ~np.isnan(columns).any(axis=1)
    largest = np.abs(columns[observed]).max(axis=0, initial=np.finfo(float).tiny)
    columns = columns / largest
    rounding = _ROUNDING * 2.0 ** len(differences) * np.linalg.norm(columns[observed], axis=0)
    differenced = difference(columns, differences)
    culprit = _first_small_pivot(differenced[~np.isnan(differenced).any(axis=1)], rounding)
    if culprit is None or not differences or observed.all():
        return culprit

    # A gap spoils the differences beside it, yet the values there still count. So remove from the
    # observed rows themselves the sequences that differencing annihilates.
    starts = sum(differences)
    if len(columns) * starts > _MAX_BASIS_ENTRIES:
        return None
    basis = orth(integrate(np.eye(len(columns), starts), differences)[observed])
    rows = columns[observed]
    return _first_small_pivot(rows - basis @ (basis.T @ rows), 1e3 * rounding)


def first_determined(known: Sequence[Array], series: Array, jointly: bool) -> int | None:
    """Return the first series that the `known` blocks of columns fit exactly, if the rows can tell.

    With `jointly`, the series before it count as known too. Rows with a NaN are not observed.
    """
    columns, count = np.hstack([*known, series]), sum(part.shape[1] for part in known)
    if (lacking := np.isnan(columns).any(axis=1)).any():
        columns = columns[~lacking]
    if len(columns) <= 2 * columns.shape[1]:
        return None
    # The normal equations are quick, and leave only a near fit for the exact test.
    if independent_root(columns.T @ columns) is not None:
        return None
    columns /= np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    basis = orth(columns[:, :count], 1e-13) if count else columns[:, :0]
    rest = columns[:, count:] - basis @ (basis.T @ columns[:, count:])
    left = (
        np.abs(np.diagonal(np.linalg.qr(rest, mode="r")))
        if jointly
        else np.linalg.norm(rest, axis=0)
    )
    return int((left <= _DEPENDENT).argmax()) if (left <= _DEPENDENT).any() else None


def are_well_apart(columns: Array, observed: Array, differences: tuple[int, ...]) -> bool:
    """Tell, without a copy of them all, whether the differenced columns are clearly independent."""
    used, gram = sum(differences), np.zeros((columns.shape[1],) * 2)
    for first in range(0, len(columns) - used, _CHUNK):
        rows = slice(first, first + _CHUNK + used)
        part = difference(np.where(observed[rows, None], columns[rows], np.nan), differences)
        part = part[~np.isnan(part[:, 0])]
        gram += part.T @ part
    # A column that differencing removes leaves only its rounding errors.
    visible = gram.diagonal() > _DEPENDENT**2 * np.einsum("ij,ij->j", columns, columns)
    return bool(visible.all()) and independent_root(gram) is not None


def refuse_collinear(columns: Array, names: Sequence[str], differences: tuple[int, ...]) -> None:
    """Raise a DataError that names the first regressor whose coefficient is not determined."""
    culprit = first_dependent(columns, differences)
    if culprit is None:
        return
    where = "after differencing, " * bool(differences) + "on the rows that are observed"
    if first_dependent(columns[:, [culprit]], differences) is not None:
        cause = "is zero"
    else:
        earlier = ", ".join(map(repr, names[max(0, culprit - 8) : culprit]))
        cause = f"is collinear with those before it ({'..., ' * (culprit > 8)}{earlier})"
    if names[culprit] in names[:culprit]:
        cause = 'repeats a term of the trend, which trend="n" would leave out,'
    raise DataError(
        f"The regressor {names[culprit]!r} {cause} {where}, so its coefficient is not "
        "determined. Drop that column, change the trend, or fix the coefficient with fixed_params."
    )


def refuse_determined(
    data: Dataset, differences: tuple[int, ...], terms: Array, lags: int, jointly: bool
) -> None:
    """Refuse a series that the differenced `terms`, the lags or the other series fit exactly."""
    y = difference(data.values, differences)
    for p in sorted({0, min(lags, 1), lags}):
        lost = max(p, 1)
        lagged = [y[lost - lag : len(y) - lag] for lag in range(1, p + 1)]
        if (j := first_determined([terms[lost:], *lagged], y[lost:], jointly)) is not None:
            raise DataError(
                f"endog has a series ({data.labels.describe(None, j)}) that the columns before "
                f"it, {'the lags of all series, ' * (p > 0)}the trend and exog determine "
                "exactly, so the covariance is singular. Leave that series out."
            )


def require_values(data: Dataset, terms: Array, lost: int) -> None:
    """Refuse a series with too few values for its `terms`, once differencing has taken `lost`."""
    counts = np.count_nonzero(~np.isnan(data.values), axis=0) - lost
    if (counts <= terms + 1).any():
        j = int(np.argmax(counts <= terms + 1))
        raise DataError(
            f"Too few values in {data.labels.describe(None, j)}: {counts[j] + lost}, for an "
            f"equation of {terms[j]} terms. Leave that series out, or choose a smaller model."
        )


def require_long_enough(
    family: Family, data: Dataset, lags: Sequence[int], free: Array, nobs: int
) -> None:
    """Refuse a free coefficient whose lag no two rows span. Their `lags` precede one variance."""
    if not lags or max(lags) < nobs:
        return
    lag = max(
        (lag for lag, is_free in zip(lags, free[-1 - len(lags) :], strict=False) if is_free),
        default=0,
    )
    if lag >= max(
        nobs, int(np.ptp(np.flatnonzero(data.observed))) + 1 - sum(family.design.differences)
    ):
        why = f"a coefficient at lag {lag:,} needs"
        raise too_few_rows(family.title(), data, family.design, lag + 1, why)


def _first_small_pivot(rows: Array, rounding: Array) -> int | None:
    pivots = np.zeros(rows.shape[1])
    if len(rows):
        diagonal = np.abs(np.diagonal(np.linalg.qr(rows, mode="r")))
        pivots[: len(diagonal)] = diagonal
    small = pivots <= np.maximum(_DEPENDENT * np.linalg.norm(rows, axis=0), rounding)
    return int(small.argmax()) if small.any() else None
