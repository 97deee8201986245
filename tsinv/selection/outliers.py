"""Additive outliers, level shifts and temporary changes, added and removed by turns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsinv._checks import Array, finite_array
from tsinv._extras import axes, label_times, legend_above, plain_text, plot_series
from tsinv._warnings import silenced, warn
from tsinv.data.indexes import show
from tsinv.errors import DataError, InputError, TsinvWarning, UnsupportedModelError
from tsinv.estimation.fit import Fit, estimate
from tsinv.estimation.problem import Problem
from tsinv.families.base import Model, problem_of, results_of
from tsinv.families.regression import RegressionFamily
from tsinv.inference.effects import EffectScan, scan_effects
from tsinv.model.design import Effect
from tsinv.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DECAYS = {"additive": 0.0, "level": 1.0, "temporary": 0.7}
MAX_OUTLIERS = 200
_TYPES = {decay: kind for kind, decay in DECAYS.items()}
_MARKERS = {"additive": "o", "level": "s", "temporary": "^"}
_FALSE_ALARMS = 0.05


class Outliers:
    """The result of `find_outliers`."""

    def __init__(self, fit: Fit, critical: float) -> None:
        self._fit, self._critical = fit, critical
        self._effects = fit.problem.family.design.effects
        self._sizes = fit.params[_effect_places(fit)]

    @property
    def critical(self) -> float:
        """The size of t that an outlier had to pass."""
        return self._critical

    @property
    def results(self) -> Results[Model]:
        """The model refitted with the outliers, whose effects its forecasts continue."""
        return results_of(self._fit)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each outlier, indexed by time: type, effect, se and t.

        The standard errors are those of generalised least squares, given the fitted process.
        """
        errors = _effect_errors(self._fit) if self._effects else np.empty(0)
        types = [_TYPES[effect.decay] for effect in self._effects]
        columns = {"type": types, "effect": self._sizes, "se": errors, "t": self._sizes / errors}
        index = self._fit.data.labels.row_index()
        return pd.DataFrame(columns, index[[effect.row for effect in self._effects]])

    @property
    def adjusted(self) -> Any:
        """The series less the effects of the outliers, shaped like endog."""
        return self._fit.data.labels.wrap(self._adjusted())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the series with and without its outliers, and mark them by type.

        Parameters
        ----------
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
        >>> tsinv.find_outliers(tsinv.ARIMA(tsinv.datasets.nile())).plot().get_title()
        'Outliers past |t| = 3.81'
        """
        ax, data = axes(ax), self._fit.data
        times, values = np.asarray(data.times(0)), data.values[:, 0]
        plot_series(ax, times, values, color="C0", linewidth=1, label="observed", zorder=2)
        if self._effects:
            adjusted = self._adjusted()[:, 0]
            plot_series(ax, times, adjusted, color="0.6", lw=1, label="adjusted", zorder=1)
        for kind, decay in DECAYS.items():
            if rows := [effect.row for effect in self._effects if effect.decay == decay]:
                ax.plot(times[rows], values[rows], _MARKERS[kind], color="C3", label=kind)
        ax.set(title=f"Outliers past |t| = {self._critical:.2f}", ylabel=plain_text(data.names[0]))
        legend_above(ax)
        label_times(ax, data.time_unit)
        return ax

    def _adjusted(self) -> Array:
        values = self._fit.data.values.copy()
        for effect, size in zip(self._effects, self._sizes, strict=True):
            values[:, 0] -= size * effect.column(len(values))
        return values

    def __repr__(self) -> str:
        head = f"{len(self._effects)} outlier(s) past |t| = {self._critical:.2f}"
        return f"{head}\n{self.table}" if self._effects else head


def find_outliers(
    model: Model | Results[Any],
    types: Iterable[str] = ("additive", "level", "temporary"),
    critical: float | None = None,
) -> Outliers:
    """Find additive outliers, level shifts and temporary changes, and refit the model with them.

    The largest exact t statistic, on a robust scale, adds an outlier, and the model is refitted.
    When none is left, those that have lost their significance are removed, and the search resumes.
    Each step costs one fit and a few solves, and one more for each gap on the rows near it.

    Parameters
    ----------
    model : tsinv model or results
        Of one series. Fixed parameters of a fit stay fixed.
    types : sequence of str
        An "additive" outlier lasts one row, a "level" shift for good, and a "temporary" change
        shrinks by the factor 0.7 with each row.
    critical : float, optional
        The size of t to pass. The default grows with the number of values as that of X-13 does, so
        that about one clean series in twenty gets a false alarm.

    Returns
    -------
    Outliers

    Raises
    ------
    UnsupportedModelError
        For several series, or a VARMAX model.

    Warns
    -----
    TsinvWarning
        If the search stops at 200 outliers, or at a third of the values.

    See Also
    --------
    leave_one_out : A z-score for every value, without a refit.

    Notes
    -----
    An additive outlier affects one row, a level shift all rows from its own on, and a temporary
    change shrinks by the factor 0.7 with each row.

    References
    ----------
    Chen, C. and Liu, L.-M., "Joint estimation of model parameters and outlier effects in time
    series", Journal of the American Statistical Association 88 (1993), 284-297, on these types of
    outlier.

    Examples
    --------
    >>> found = tsinv.find_outliers(tsinv.ARIMA(tsinv.datasets.nile()), critical=3.125)
    >>> found.table["type"].tolist(), found.table["effect"].round().tolist()
    (['level', 'additive'], [-242.0, -400.0])
    """
    decays, fit = _read_types(types), _first_fit(model)
    limit = (
        critical_value(int(fit.data.observed.sum()))
        if critical is None
        else _read_critical(critical)
    )
    most, removed = min(MAX_OUTLIERS, (fit.nobs_effective - fit.df_model) // 3), set[Effect]()
    with silenced():
        while True:
            fit, before = _add(fit, decays, limit, removed, most), len(removed)
            is_full = len(fit.problem.family.design.effects) >= most
            fit = _remove(fit, limit, removed)
            if len(removed) == before or len(removed) > most:
                break
    if is_full:
        warn(
            TsinvWarning(
                f"The search stopped at its limit of {most} outliers. The model may not suit the "
                "series: try a logarithm or another difference, or raise critical."
            )
        )
    for doubt in fit.doubts():
        warn(doubt)
    return Outliers(fit, limit)


def critical_value(n: int) -> float:
    """Return the default of X-13, which corrects Ljung's extreme-value formula for short series.

    It is the curve a + b √(2 log n) + c (log log n + log 4π) / (2 √(2 log n)) through the exact
    value at n = 2, and through Ljung's at n = 100 and 200.
    """
    sizes = np.array([2.0, 100, 200, max(n, 2)])
    root = np.sqrt(2 * np.log(sizes))
    shift = (np.log(np.log(sizes)) + math.log(4 * math.pi)) / (2 * root)
    values = root - shift - math.log(-math.log(2 - math.sqrt(1 + _FALSE_ALARMS)) / 2) / root
    values[0] = ndtri((1 + math.sqrt(1 - _FALSE_ALARMS)) / 2)
    terms = np.column_stack([np.ones(4), root, shift])
    return float(terms[3] @ np.linalg.solve(terms[:3], values[:3]))


def _add(fit: Fit, decays: Sequence[float], limit: float, barred: set[Effect], most: int) -> Fit:
    """Add the most significant effect, one at a time, while there is one.

    The robust scale lets the search pass outliers that mask one another, but on a series of uneven
    variance it goes on for ever. So the fit that is kept is the one with the highest sum of
    t² - limit², where t is that of each effect as it came in.
    """
    index, best, surplus = fit.data.labels.row_index(), fit, 0.0
    scan = _scan(fit, decays)
    while len(effects := fit.problem.family.design.effects) < most:
        sizes = np.abs(scan.t) / _robust_scale(fit)
        # Types that coincide, as all do in the last row, count as the first of them.
        sizes *= 1 - 1e-6 * np.arange(len(decays))[:, None]
        for i, decay in enumerate(decays):
            sizes[i, [effect.row for effect in barred if effect.decay == decay]] = 0
            sizes[i, : int(fit.data.observed.argmax()) + 1] *= decay < 1
        i, row = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
        if not sizes[i, row] > limit:
            break
        new = Effect(f"{_TYPES[decays[i]]}.{show(index[row])}", row, decays[i])
        known = dict(zip(effects, fit.params[_effect_places(fit)], strict=True))
        try:
            fit = _refit(fit, known | {new: scan.estimates[i, row]})
        except DataError as error:
            raise DataError(
                f"With the outlier {new.name}, the model cannot be fitted. {error}"
            ) from None
        scan, effects = _scan(fit, decays), fit.problem.family.design.effects
        t = fit.params[_effect_places(fit)] / scan.errors[-len(effects) :]
        surplus += t[effects.index(new)] ** 2 - limit**2
        if surplus > 0:
            best, surplus = fit, 0.0
    return best


def _remove(fit: Fit, limit: float, removed: set[Effect]) -> Fit:
    """Remove the least significant effect, one at a time, while it is below the limit."""
    while effects := fit.problem.family.design.effects:
        sizes = dict(zip(effects, fit.params[_effect_places(fit)], strict=True))
        t = np.abs(_effect_t(fit))
        if t.min() >= limit:
            break
        removed.add(weakest := effects[int(t.argmin())])
        del sizes[weakest]
        fit = _refit(fit, sizes)
    return fit


def _refit(fit: Fit, sizes: dict[Effect, float]) -> Fit:
    """Fit the model with these effects, starting from their sizes and from the last fit."""
    family, places = fit.problem.family, _effect_places(fit)
    effects = tuple(sorted(sizes, key=lambda effect: (effect.row, effect.decay)))
    problem = Problem(
        replace(family, design=family.design._replace(effects=effects)), fit.problem.given
    )
    start = np.r_[
        fit.params[: places.start], [sizes[x] for x in effects], fit.params[places.stop :]
    ]
    shift = len(start) - len(fit.params)
    held = (i for i in fit.fixed if not places.start <= i < places.stop)
    fixed = {i + shift * (i >= places.stop): float(fit.params[i]) for i in held}
    return estimate(problem, start, fixed, fit.cov_type)


def _scan(fit: Fit, decays: Sequence[float]) -> EffectScan:
    """Scan the rows from the first value to the last, beside the columns that were estimated."""
    model, data, end = fit.series_model, fit.data, _effect_places(fit).stop
    seen = np.flatnonzero(data.observed)
    rows = slice(seen[0], seen[-1] + 1)
    columns = model.design.in_levels(data)[rows, fit.free[:end]]
    scan = scan_effects(
        model.process, model.differences, model.centred(data)[rows], columns, decays
    )
    estimates, t = np.pad(scan[:2], ((0, 0), (0, 0), (rows.start, len(data.values) - rows.stop)))
    return EffectScan(estimates, t, scan.errors)


def _effect_places(fit: Fit) -> slice:
    family = fit.problem.family
    assert isinstance(family, RegressionFamily)
    end = family.mean_size(fit.problem.variables)
    return slice(end - len(family.design.effects), end)


def _effect_errors(fit: Fit) -> Array:
    return _scan(fit, ()).errors[-len(fit.problem.family.design.effects) :]


def _effect_t(fit: Fit) -> Array:
    return fit.params[_effect_places(fit)] / _effect_errors(fit)


def _robust_scale(fit: Fit) -> float:
    """Return the spread of the standardised residuals, in a way that outliers do not inflate."""
    residuals = np.abs(fit.standardised_residuals()[:, 0])
    scale = 1.4826 * float(np.median(residuals[np.isfinite(residuals)]))
    return scale if scale > 1e-6 else 1.0  # Most values of a sparse series are predicted exactly.


def _first_fit(model: Any) -> Fit:
    if not isinstance(model, Model | Results):
        raise InputError(
            f"model is a {type(model).__name__}. Pass a tsinv model or its results, such as "
            "tsinv.ARIMA(y, order=(0, 1, 1)), or tsinv.fit(model) for one of statsmodels. For an "
            "AutoARIMA fit, pass its .best."
        )
    given = fit_of(model) if isinstance(model, Results) else None
    problem = problem_of(model) if isinstance(model, Model) else fit_of(model).problem
    if problem.variables.dimension > 1 or not isinstance(problem.family, RegressionFamily):
        raise UnsupportedModelError(
            "find_outliers takes one series, in any model but VARMAX. Search each series with its "
            "own ARIMA model, or use tsinv.leave_one_out for the cells of a joint model."
        )
    if given is None:
        return estimate(problem)
    if given.converged and given.sample is None and not problem.family.design.effects:
        return given
    places = _effect_places(given)
    return _refit(
        given, dict(zip(problem.family.design.effects, given.params[places], strict=True))
    )


def _read_types(types: Any) -> list[float]:
    given = [types] if isinstance(types, str) or not isinstance(types, Iterable) else list(types)
    if not given or not all(isinstance(kind, str) and kind in DECAYS for kind in given):
        raise InputError(f"types is {types!r:.60}. Pass one or more of {', '.join(DECAYS)}.")
    return [decay for kind, decay in DECAYS.items() if kind in given]


def _read_critical(critical: Any) -> float:
    value = finite_array(critical, "critical")
    if value.ndim or value.dtype.kind == "c" or not value > 0:
        raise InputError(f"critical is {critical!r:.60}. Pass a positive number, such as 3.5.")
    return float(value)
