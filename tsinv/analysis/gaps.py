"""Missing values and outliers: each cell against all the others."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array, finite_array
from tsinv._extras import axes, label_times, legend_above, plain_text, plot_series
from tsinv._warnings import warn
from tsinv.data.cells import refuse_cells
from tsinv.data.labels import Labels
from tsinv.errors import InputError, PrecisionWarning
from tsinv.inference.conditioning import Conditioning
from tsinv.interop.reading import read_model
from tsinv.kernels.sample import interpolated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTLIER = 3.5


class _Conditional:
    def __init__(self, values: Array, mean: Array, se: Array, labels: Labels) -> None:
        self._values, self._mean, self._se, self._labels = values.copy(), mean, se, labels

    @property
    def mean(self) -> Any:
        """The conditional means, shaped like endog."""
        return self._labels.wrap(self._mean.copy())

    @property
    def se(self) -> Any:
        """The conditional standard deviations, shaped like endog."""
        return self._labels.wrap(self._se.copy())


class Interpolation(_Conditional):
    """The result of `interpolate`. An observed cell keeps its value, with a standard error of 0."""

    def __repr__(self) -> str:
        return (
            f"<Interpolation of {np.isnan(self._values).sum():,} of {self._values.size:,} values>"
        )


class LeaveOneOut(_Conditional):
    """The result of `leave_one_out`. A missing cell has a z-score of NaN.

    Its mean is interpolated, or NaN where exog is missing too.
    """

    @property
    def zscore(self) -> Any:
        """(observed - mean) / se, shaped like endog: standard normal if the model holds."""
        return self._labels.wrap(self._scores())

    def plot(self, threshold: float = _OUTLIER, ax: Axes | None = None) -> Axes:
        """Plot the z-scores over time, and mark the outliers.

        Parameters
        ----------
        threshold : float, default 3.5
            The size of a z-score from which its cell is marked.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        MissingExtraError
            If matplotlib is not installed.

        Examples
        --------
        >>> result = tsinv.leave_one_out(tsinv.VarmaProcess(ar=[0.5]), [0.1, 6.0, 0.3, -0.2])
        >>> result.plot().get_ylabel()
        'leave-one-out z-score'
        """
        limit = finite_array(threshold, "threshold")
        if limit.ndim or limit.dtype.kind == "c" or limit <= 0:
            raise InputError(f"threshold is {threshold!r}. Pass a positive number, such as 3.5.")
        ax, scores, index = axes(ax), self._scores(), self._labels.row_index()
        scores = np.abs(scores) if scores.dtype.kind == "c" else scores
        times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        if times.dtype.kind not in "iufM":
            times = pd.RangeIndex(len(index))
        names = self._labels.column_names or [f"series {i}" for i in range(scores.shape[1])]
        handles = [plot_series(ax, times, column, linewidth=0.8) for column in scores.T]
        rows, columns = np.nonzero(np.abs(scores) > limit)
        marks = ax.scatter(
            times[rows], scores[rows, columns], facecolors="none", edgecolors="red", zorder=3
        )
        for level in (-float(limit), float(limit)):
            ax.axhline(level, color="grey", linestyle="--", linewidth=0.8)
        legend_above(ax, [*handles, marks], [*map(plain_text, names), f"|z| > {float(limit):g}"])
        label_times(ax)
        ax.set_ylabel("leave-one-out z-score")
        return ax

    def __repr__(self) -> str:
        scores = np.abs(self._scores())
        return (
            f"<LeaveOneOut of {np.isfinite(scores).sum():,} values, "
            f"{(scores > _OUTLIER).sum():,} with |z| > {_OUTLIER}>"
        )

    def _scores(self) -> Array:
        with np.errstate(invalid="ignore"):
            return (self._values - self._mean) / self._se


def interpolate(model: Any, endog: Any = None, exog: Any = None) -> Interpolation:
    """Return the mean and standard error of every missing value, given all observed ones.

    The parameters count as known. The cost is O(n) for a model that has a small state or forgets
    its past, and otherwise up to O(n² + m³) for m missing values.

    Parameters
    ----------
    model : results, ArmaProcess or process
        As for `loglike`: scalar or vector, seasonal or integrated.
    endog, exog : array_like, Series or DataFrame, optional
        As for `loglike`; by default the data of the fit.

    Returns
    -------
    Interpolation
        With ``.mean`` and ``.se``, shaped like endog.

    Raises
    ------
    DataError
        If the data do not fit the model, or do not determine a missing value, or if exog is
        missing in a gap.
    SizeLimitError
        Past 12,000 missing values, if the model neither has a small state nor forgets its past.

    Warns
    -----
    PrecisionWarning
        If a gap is so long, for the model's differences, that digits are lost.

    See Also
    --------
    leave_one_out : The same estimate for each observed value, as if it were missing.

    Examples
    --------
    >>> filled = tsinv.interpolate(tsinv.VarmaProcess(ar=[0.5]), [1.0, np.nan, 2.0])
    >>> filled.mean, filled.se.round(3)
    (array([1. , 1.2, 2. ]), array([0.   , 0.894, 0.   ]))
    """
    values, labels, given, _, mean = _condition(model, endog, exog)
    refuse_cells(
        np.isnan(mean),
        labels,
        "exog is missing in a gap that is to be filled",
        "Pass exog for those rows too: interpolate(model, exog=...).",
    )
    given.warn_of_long_gaps(variance := given.variances())
    return Interpolation(values, mean, np.sqrt(np.where(np.isnan(values), variance, 0.0)), labels)


def leave_one_out(model: Any, endog: Any = None, exog: Any = None) -> LeaveOneOut:
    """Compare every observed value with its prediction from all the others, past and future.

    One cell is left out at a time, with the parameters held. All of them together cost O(n), and
    unless the model's state is small, each missing value adds one solve.

    Parameters
    ----------
    model : results, ArmaProcess or process
        As for `loglike`: scalar or vector, seasonal or integrated.
    endog, exog : array_like, Series or DataFrame, optional
        As for `loglike`; by default the data of the fit.

    Returns
    -------
    LeaveOneOut
        With ``.mean``, ``.se`` and ``.zscore``, shaped like endog, and ``.plot()``.

    Raises
    ------
    DataError, SizeLimitError
        As for `interpolate`.

    Warns
    -----
    PrecisionWarning
        If the other values say nothing of a cell, as in a season that is seen once. Its mean is
        then NaN and its standard error infinite.

    See Also
    --------
    find_outliers : Search for outliers and breaks, and refit the model with them.
    interpolate : Estimate the missing values.

    Notes
    -----
    An outlier also spoils the predictions of its neighbours, a season away too. Set the value with
    the largest z-score to NaN, and look again.

    Examples
    --------
    >>> result = tsinv.leave_one_out(tsinv.VarmaProcess(ar=[0.5]), [0.1, 0.2, 5.0, 0.3, -0.25])
    >>> result.zscore.round(1)
    array([ 0. , -2.1,  5.4, -1.8, -0.4])
    """
    values, labels, given, solved, mean = _condition(model, endog, exog)
    observed = ~np.isnan(values)
    variance, precision = given.cells()
    given.warn_of_long_gaps(variance)
    known = observed & (precision > 1e-10 * np.where(observed, precision, 0).max(axis=0))
    variance[known] = 1 / precision[known]
    mean[known] -= solved[known] * variance[known]
    if (alone := observed & ~known).any():
        mean[alone], variance[alone] = np.nan, np.inf
        warn(
            PrecisionWarning(
                f"The other values do not predict {alone.sum()} cells, first "
                f"{labels.describe(*np.argwhere(alone)[0])}, so their z-scores are NaN. "
                "Pass a longer series, or difference less."
            )
        )
    return LeaveOneOut(values, mean, np.sqrt(variance), labels)


class _Conditioned(NamedTuple):
    values: Array
    labels: Labels
    given: Conditioning
    solved: Array
    """The precision of the observed cells times their centred values."""
    mean: Array
    """The values, with their gaps filled."""


def _condition(model: Any, endog: Any, exog: Any) -> _Conditioned:
    described, data = read_model(model).on(endog, exog)
    values, mean, missing = data.values, described.mean(data), np.isnan(data.values)
    given = Conditioning(described.process, described.differences, missing)
    centred = interpolated(values if mean is None else values - mean, missing)
    solved, filled = (part[:, :, 0] for part in given.apply(centred[:, :, None]))
    filled = filled if mean is None else filled + mean
    return _Conditioned(values, data.labels, given, solved, np.where(missing, filled, values))
