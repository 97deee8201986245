"""Which ARIMA models an automatic forecast averages, and with what weights.

The constants were chosen on the even-numbered series of M3, Tourism and M4's hourly set.
docs/automatic.md has the rule and its accuracy on the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import MAX_MAGNITUDE, Dataset
from tsinv.errors import TsinvError
from tsinv.estimation.fit import Fit, at_parameters, estimate
from tsinv.estimation.problem import Problem
from tsinv.families.arima.family import ArimaFamily, arima_family
from tsinv.kernels.sample import difference
from tsinv.selection.differencing import has_season

_TEMPERATURE = 8.0
"""A weight is exp(-AICc / 8). Akaike's own weights, with 2, trust the best member too much."""
_LOG_SHARE = 0.25
"""The weight of all models of the logarithm. Their fit says little about their later forecasts."""
_HOPELESS = 3.0
"""The levels or the logarithms are dropped if their one-step errors are this many times larger."""
_PROMISING = 2
"""The number of shapes that are varied. More cost time, and forecast no better."""
_NEGLIGIBLE = 0.1
"""The weight, beside that of the best member of its scale, below which a member is dropped."""
_FIRST_ORDERS, _OTHER_ORDERS = (1, 1), ((0, 0), (0, 1), (2, 1))
_NO_SEASON, _STATIONARY, _DIFFERENCED = (0, 0, 0), (1, 0, 1), (0, 1, 1)
_ROUNDING = 64 * np.finfo(float).eps


class Member(NamedTuple):
    """One model of an average. If none of its parameters is free, it fits the data exactly."""

    fit: Fit
    log: bool
    aicc: float
    """Of the rows that all members predict, in the units of the series."""
    weight: float


class Shape(NamedTuple):
    """All that describes a member but p and q."""

    d: int
    constant: bool
    seasons: tuple[tuple[int, int, int, int], ...] = ()

    def family(self, p: int, q: int) -> ArimaFamily:
        integrated = self.d or any(season[1] for season in self.seasons)
        trend = "n" if not self.constant else "t" if integrated else "c"
        seasons = [season for season in self.seasons if season[:3] != _NO_SEASON]
        return arima_family(
            (p, self.d, q), seasons[0] if len(seasons) == 1 else seasons or None, trend
        )


def choose_members(data: Dataset, periods: tuple[int, ...], logs: Iterable[bool]) -> list[Member]:
    """Fit and weight the members: those of the levels first, and then by weight."""
    searches = [_Search(data, log) for log in logs]
    size = float(np.nanmax(np.abs(data.values)))
    for search in searches if size == 0 or 1 / MAX_MAGNITUDE <= size <= MAX_MAGNITUDE else ():
        if (fit := _exact_fit(search.data, periods)) is not None:
            return [Member(fit, search.log, 0.0, 1.0)]
    data.refuse_unfit()
    strong = bool(periods) and has_season(data.values[:, 0], data.exog, periods[0])
    for search in searches:
        search.run(periods, strong)
    if not any(search.found for search in searches):
        raise searches[0].errors[0]
    searches = [search for search in searches if search.found]
    rows = np.logical_and.reduce([search.common_rows() for search in searches])
    scores = [search.scores(rows) for search in searches]
    # Errors that are k times larger raise the AICc by 2 log k a row.
    limit = min(map(min, scores)) + 2 * math.log(_HOPELESS) * np.count_nonzero(rows)
    members = []
    for search, aicc in zip(searches, scores, strict=True):
        weights = np.exp((aicc.min() - aicc) / _TEMPERATURE) * (aicc.min() <= limit)
        kept = weights >= _NEGLIGIBLE
        share = _LOG_SHARE if search.log else 1 - _LOG_SHARE
        members += [
            Member(
                search.found[i].fit,
                search.log,
                float(aicc[i]),
                float(share * weights[i] / weights[kept].sum()),
            )
            for i in np.flatnonzero(kept)
        ]
    return normalised(sorted(members, key=lambda member: (member.log, -member.weight)))


def normalised(members: list[Member]) -> list[Member]:
    """Return the members with weights that sum to 1."""
    total = sum(member.weight for member in members)
    return [member._replace(weight=member.weight / total) for member in members]


def is_positive(data: Dataset) -> bool:
    """Tell whether every observed value has a logarithm."""
    return not (data.values <= 0).any()


def on_scale(data: Dataset, log: bool) -> Dataset:
    """Return the data, or their logarithm under a name that says so."""
    if not log:
        return data
    return data._replace(
        values=np.log(data.values), labels=data.labels.series(f"log {data.names[0]}")
    )


class _Found(NamedTuple):
    shape: Shape
    fit: Fit
    densities: Array
    """The log-density of each row given the earlier ones, or NaN if they do not determine it."""


class _Search:
    """The fits to the levels, or to the logarithm."""

    def __init__(self, data: Dataset, log: bool) -> None:
        self.data, self.log = on_scale(data, log), log
        self.found: list[_Found] = []
        self.errors: list[TsinvError] = []
        self._observed = int(np.count_nonzero(data.observed))

    def run(self, periods: tuple[int, ...], strong: bool) -> None:
        """Fit each shape with the first orders, and vary only those that show promise."""
        if strong:
            self._start(_shapes([_DIFFERENCED], periods))
        if not self.found:
            self._start(_shapes([_NO_SEASON, _STATIONARY, _DIFFERENCED], periods))
        for period in periods[1:]:
            self._start(
                [
                    shape._replace(seasons=(*shape.seasons, (*_STATIONARY, period)))
                    for shape in self._promising()
                ]
            )
        tried = {found.fit.problem.family for found in self.found}
        for shape in self._promising():
            for orders in _OTHER_ORDERS:
                if shape.family(*orders) not in tried:
                    self._add(shape, orders)

    def common_rows(self) -> Array:
        """Mark the rows that every fit predicts, on which different differences are comparable."""
        return np.isfinite(sum((found.densities for found in self.found), np.zeros(1)))

    def scores(self, rows: Array) -> Array:
        """Return each fit's AICc on these rows. It stays finite, so that few rows still choose."""
        llf = np.array([found.densities[rows].sum() for found in self.found])
        k, n = np.array([found.fit.df_model for found in self.found]), np.count_nonzero(rows)
        return 2 * k * n / np.maximum(n - k - 1, 0.5) - 2 * llf

    def _promising(self) -> list[Shape]:
        if not self.found:
            return []
        ranks = self.scores(self.common_rows()).argsort(kind="stable")
        return list(dict.fromkeys(self.found[i].shape for i in ranks))[:_PROMISING]

    def _start(self, shapes: Iterable[Shape]) -> None:
        for shape in shapes:
            if not self._add(shape, _FIRST_ORDERS):
                self._add(shape, (0, 0))

    def _add(self, shape: Shape, orders: tuple[int, int]) -> bool:
        """Fit one member, and tell whether the data allow it."""
        try:
            family = shape.family(*orders)
            problem = Problem(family, self.data)
            # With coefficients and hardly a row to spare, a fit can come as close as it likes.
            spare = self._observed - sum(family.design.differences) - problem.size
            if family.orders.lags and spare < 3:
                return False
            fit = estimate(problem, further=False)
            predicted, variance = fit.one_step
        except TsinvError as error:
            self.errors.append(error)
            return False
        y = self.data.values
        densities = -(np.log(2 * np.pi * variance) + (y - predicted) ** 2 / variance) / 2
        self.found.append(_Found(shape, fit, (densities - self.log * y)[:, 0]))
        return True


def _shapes(kinds: list[tuple[int, int, int]], periods: tuple[int, ...]) -> Iterator[Shape]:
    """Yield a mean, a difference and a drift for each kind of factor at the first period."""
    for seasons in [((*kind, periods[0]),) for kind in kinds] if periods else [()]:
        if seasons and seasons[0][1]:
            choices = (0, False), (0, True), (1, False)
        else:
            choices = (0, True), (1, False), (1, True)
        yield from (Shape(d, constant, seasons) for d, constant in choices)


def _exact_fit(data: Dataset, periods: tuple[int, ...]) -> Fit | None:
    """Return the model of a constant, a line, a season or a regression that has no noise.

    Its likelihood has no maximum, so its variance is that of rounding.
    """
    rounding = max(_ROUNDING * float(np.nanmax(np.abs(data.values))), 1 / MAX_MAGNITUDE)
    shapes = [Shape(0, True), Shape(1, True)]
    shapes += [Shape(0, drift, ((0, 1, 0, s),)) for s in periods for drift in (False, True)]
    for shape in shapes:
        family = shape.family(0, 0)
        columns = np.hstack([data.values, family.design.terms(data).regressors])
        columns = difference(columns, family.design.differences)
        columns = columns[~np.isnan(columns[:, 0])]
        y, x = columns[:, 0], columns[:, 1:]
        # A season that is met again in only a few rows may be met by chance.
        if len(y) <= x.shape[1] + sum(season[3] for season in shape.seasons) // 2:
            continue
        units = np.abs(x).max(axis=0, initial=np.finfo(float).tiny)
        weights, _, rank, _ = np.linalg.lstsq(x / units, y, rcond=None)
        if rank < x.shape[1] or np.abs(y - x / units @ weights).max() > rounding:
            continue
        with suppress(TsinvError):
            fit = at_parameters(Problem(family, data), np.r_[weights / units, rounding**2])
            fit.forecast(np.zeros((sum(family.design.differences) + 1, data.exog.shape[1])))
            if not (np.abs(fit.standardised_residuals()) > 10).any():
                return replace(fit, converged=True, fixed=tuple(range(len(fit.params))))
    return None
