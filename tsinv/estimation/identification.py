"""Whether the data can determine the parameters: a varying series and independent regressors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array
from tsinv.errors import DataError
from tsinv.kernels.sample import difference
from tsinv.model.mean import integrate

_DEPENDENT = 1e-10
"""A column is dependent if the earlier ones leave less than this share of its length."""
_ROUNDING = 1e-14
"""What rounding leaves of a column that differencing removes, as a share of its length."""
_MAX_BASIS_ENTRIES = 2**24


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
    from scipy.linalg import orth

    basis = orth(integrate(np.eye(len(columns), starts), differences)[observed])
    rows = columns[observed]
    return _first_small_pivot(rows - basis @ (basis.T @ rows), 1e3 * rounding)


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


def _first_small_pivot(rows: Array, rounding: Array) -> int | None:
    pivots = np.zeros(rows.shape[1])
    if len(rows):
        diagonal = np.abs(np.diagonal(np.linalg.qr(rows, mode="r")))
        pivots[: len(diagonal)] = diagonal
    small = pivots <= np.maximum(_DEPENDENT * np.linalg.norm(rows, axis=0), rounding)
    return int(small.argmax()) if small.any() else None
