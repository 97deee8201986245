"""The best linear predictor from a finite past."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, integer
from tsinv._extras import axes, legend_above, plain_text
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.data import indexes
from tsinv.data.cells import as_pandas
from tsinv.data.tables import read_rows
from tsinv.errors import DataError, IrregularIndexWarning
from tsinv.forms.base import drop_axes
from tsinv.inference.predictor import infinite_past, project
from tsinv.interop.reading import read_model
from tsinv.processes.arguments import read_only
from tsinv.processes.base import Process, form_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_ROWS = 10
_MOST_LINES = 9
_DATES_FOR_SPACING = 64


def predictor(model: Any, n: int, steps: int = 1) -> Predictor:
    """Return the best linear predictor of X_{n+steps} from X_1, ..., X_n.

    It costs one solve with the inverse: O(n + steps) for an ARMA model, whatever its periods. MA
    roots may lie on or outside the unit circle, and n may be below the order.

    Parameters
    ----------
    model : fitted model or process
        An integrated model stands for its differenced, centred series.
    n : int
        The length of the past.
    steps : int, default 1
        How far ahead to predict.

    Returns
    -------
    Predictor

    Raises
    ------
    InputError
        If n or `steps` is no positive integer.
    SizeLimitError
        If the coefficients would hold more than 2**28 numbers, or `steps` is past 2**25 / d**2
        for a model that has not forgotten its past by then.

    Warns
    -----
    PrecisionWarning
        If half the digits are lost; `PrecisionError` if all are. That takes many steps, AR roots
        very near the circle, and a past shorter than the AR order or a model that is not ARMA.

    See Also
    --------
    convergence : How fast these weights approach those of the infinite past.

    Notes
    -----
    The predictor is that of the series less its mean and, for an integrated model, of its
    differences. For forecasts in levels, use the ``forecast`` of a fitted model.

    Examples
    --------
    >>> p = tsinv.predictor(tsinv.VarmaProcess(ma=[-1.0]), 3)
    >>> p.coefficients.round(4), round(p.error_cov, 4)
    (array([-0.75, -0.5 , -0.25]), 1.25)
    """
    n, steps = integer(n, "n"), integer(steps, "steps")
    described = read_model(model).model
    differenced = bool(described.differences + described.design.simple_differences)
    return Predictor(described.process, described.variables.names, n, steps, differenced)


class Predictor:
    """The result of `predictor`: the prediction is Σ_k coefficients[k-1] X_{n+1-k}.

    Attributes
    ----------
    coefficients : ndarray
        Read-only, of shape (n, d, d), or (n,) for one series. The newest value comes first.
    error_cov : ndarray or float
        The covariance of the prediction error, of shape (d, d), or a float for one series.
    limits : ndarray
        The same n coefficients in the prediction from the infinite past.
    n, steps : int
        As given.

    Examples
    --------
    >>> tsinv.predictor(tsinv.VarmaProcess(ar=[0.5]), 2, steps=2).error_cov
    1.25
    """

    _differenced = False

    def __init__(
        self,
        process: Process,
        names: tuple[Hashable, ...] | None,
        n: int,
        steps: int,
        differenced: bool,
    ) -> None:
        self._differenced = differenced
        self._process, self._names, self._steps = process, names, steps
        self._blocks, self._cov = project(process, n, steps)

    @property
    def n(self) -> int:
        """The length of the past."""
        return len(self._blocks)

    @property
    def steps(self) -> int:
        """How far ahead the prediction is."""
        return self._steps

    @property
    def coefficients(self) -> Array:
        """Entry k - 1 multiplies X_{n+1-k}. Of shape (n, d, d), or (n,) for one series."""
        return read_only(drop_axes(self._blocks))

    @property
    def error_cov(self) -> Array | float:
        """The covariance of the error, of shape (d, d), or a float for one series."""
        return read_only(self._cov) if len(self._cov) > 1 else float(self._cov[0, 0].real)

    @property
    def limits(self) -> Array:
        """What each coefficient tends to as the past grows, shaped like `coefficients`."""
        return read_only(drop_axes(self._limits))

    def predict(self, history: Any) -> Any:
        """Apply the coefficients to the last n values of a series.

        Parameters
        ----------
        history : array_like, Series or DataFrame
            Oldest first, of shape (m,) or (m, d) with m >= n. It must be centred, and differenced
            if the model is. Columns are matched by name if the model has names. The cost is O(m).

        Returns
        -------
        float, complex, ndarray or Series
            A number for a flat series, shape (d,) for a matrix, and a Series for a frame.

        Raises
        ------
        DataError
            If the history is too short, has other columns than the model, is dated newest first,
            or lacks one of its last n values.

        Warns
        -----
        IrregularIndexWarning
            If dates are absent among the last n rows.

        Examples
        --------
        >>> p = tsinv.predictor(tsinv.VarmaProcess(ar=[0.5, 0.25]), 2)
        >>> round(p.predict([9.0, 4.0, 2.0]), 10)
        2.0
        """
        values, labels = read_rows(self._recent(as_pandas(history)), "history")
        d = self._process.dimension
        if values.shape != (self.n, d):
            raise DataError(
                f"history has {len(values)} rows of {values.shape[1]} series, and the predictor "
                f"needs {self.n} rows of {d}. Pass a longer history, time first, or build the "
                "predictor for a smaller n."
                if len(values) < self.n
                else f"history has {values.shape[1]} series and the model {d}. Pass {d}."
            )
        prediction = np.einsum("kij,kj->i", self._blocks, values[::-1])
        if labels.ndim == 1:
            return prediction.item()
        if labels.names is None:
            return prediction
        return pd.Series(prediction, pd.Index(labels.names), name="prediction")

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients as a new frame, indexed by the lag k from 1 to n.

        Returns
        -------
        pandas.DataFrame
            For one series, the columns ``coefficient`` and ``limit``. For d series, d² columns
            labelled (predicted series, lagged series). The cost is O(n).

        Examples
        --------
        >>> tsinv.predictor(tsinv.VarmaProcess(ma=[0.5]), 2).to_frame().round(3).to_numpy()
        array([[ 0.476,  0.5  ],
               [-0.19 , -0.25 ]])
        """
        frame = self._frame(np.arange(self.n))
        if self._process.dimension == 1:
            frame["limit"] = self.limits.copy()
        return frame

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the coefficients as points, against their limits as lines.

        Up to three real series get one colour for each entry. Complex coefficients are drawn as
        real and imaginary parts; past nine lines, the spectral norms are drawn instead.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure. The cost is O(n).

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        MissingExtraError
            If matplotlib is not installed.

        Examples
        --------
        >>> tsinv.predictor(tsinv.VarmaProcess(ma=[0.9]), 20).plot().get_xlabel()
        'lag k'
        """
        ax = axes(ax)
        lags = np.arange(1, self.n + 1)
        finite, infinite = self._curves(self._blocks), self._curves(self._limits)
        style: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4}
        if self.n > 200:
            style = {"linestyle": ":", "linewidth": 2}
        points = []
        for (label, values), (_, limit) in zip(finite, infinite, strict=True):
            points += ax.plot(lags, values, label=plain_text(label), **style)
            (line,) = ax.plot(lags, limit, color=points[-1].get_color(), linewidth=1, alpha=0.6)
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="lag k", ylabel="coefficient", title=self._title())
        labels = [*(str(p.get_label()) for p in points), "infinite past (lines)"]
        legend_above(ax, [*points, line], labels)
        return ax

    def __repr__(self) -> str:
        table = self._head().to_string(float_format="{:.4g}".format, max_cols=9)
        more = f"\n... and {self.n - _SHOWN_ROWS:,} more lags" if self.n > _SHOWN_ROWS else ""
        return f"{self._title()}\n{self._variances()}\n{table}{more}"

    def _repr_html_(self) -> str:
        table = self._head().to_html(float_format="{:.4g}".format, max_cols=16)
        return f"<p>{self._title()}<br>{html.escape(self._variances())}</p>{table}"

    @lazy
    def _limits(self) -> Array:
        return infinite_past(self._process, self.n, self.steps)

    def _series_names(self) -> tuple[Hashable, ...]:
        return self._names or tuple(f"y{i + 1}" for i in range(self._process.dimension))

    def _recent(self, history: Any) -> Any:
        """Return the last n rows, with a frame's columns in the model's order."""
        if not isinstance(history, pd.Series | pd.DataFrame):
            sliceable = isinstance(history, list | tuple) or getattr(history, "ndim", 0) > 0
            return history[-self.n :] if sliceable else history
        if isinstance(history.index, pd.DatetimeIndex | pd.PeriodIndex):
            _check_dates(history.index, self.n)
        recent = history.iloc[-self.n :]
        if isinstance(recent, pd.Series) or self._names is None or len(self._names) == 1:
            return recent
        if absent := [name for name in self._names if name not in recent.columns]:
            raise DataError(
                f"history has no column {absent[0]!r}. Pass a frame with the model's columns "
                f"{list(self._names)}, or an array in that order."
            )
        return recent[list(self._names)]

    def _frame(self, rows: Array) -> pd.DataFrame:
        names = pd.Index(self._series_names(), tupleize_cols=False)
        columns = pd.MultiIndex.from_product([names, names], names=["predicted", "lagged"])
        return pd.DataFrame(
            self._blocks[rows].reshape(len(rows), -1),
            pd.RangeIndex(1, len(rows) + 1, name="lag"),
            columns if len(names) > 1 else ["coefficient"],
        )

    def _head(self) -> pd.DataFrame:
        return self._frame(np.arange(min(self.n, _SHOWN_ROWS)))

    def _curves(self, blocks: Array) -> list[tuple[str, Array]]:
        names, d = self._series_names(), self._process.dimension
        curves = [
            (f"{names[i]} on {names[j]}" if d > 1 else f"n = {self.n:,}", blocks[:, i, j])
            for i, j in np.ndindex(d, d)
        ]
        if form_of(self._process).is_complex:
            parts = (("real", np.real), ("imaginary", np.imag))
            curves = [(f"{label}, {word}", part(x)) for label, x in curves for word, part in parts]
        if len(curves) > _MOST_LINES:
            return [(f"spectral norm, n = {self.n:,}", np.linalg.norm(blocks, 2, axis=(1, 2)))]
        return curves

    def _title(self) -> str:
        values = "1 value" if self.n == 1 else f"{self.n:,} values"
        subject = " of the differences" * self._differenced
        return (
            f"Predictor{subject} from {values}, {self.steps:,} step{'s' * (self.steps > 1)} ahead"
        )

    def _variances(self) -> str:
        variances = self._cov.diagonal().real
        if len(variances) == 1:
            return f"Error variance: {variances[0]:.6g}"
        pairs = zip(self._series_names(), variances, strict=True)
        return "Error variances: " + ", ".join(f"{name} {value:.6g}" for name, value in pairs)


def _check_dates(dates: pd.Index, n: int) -> None:
    """Refuse dates that do not rise, and warn if the last n are not consecutive."""
    if not dates.is_monotonic_increasing:
        raise DataError("The dates of history do not rise. Pass history.sort_index().")
    if len(dates) < n or n == 1:
        return
    _, spacing, places, _ = indexes.arrange(dates[-n - _DATES_FOR_SPACING :], "history")
    if spacing is None or (places is not None and places[-1] - places[-n] >= n):
        message = (
            "The last dates of history are not evenly spaced, and its rows are taken as "
            "consecutive. Fill in absent dates with tsinv.interpolate, or pass the values alone."
        )
        warn(IrregularIndexWarning(message))
