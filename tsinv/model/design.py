"""All that a model says of a series apart from its parameters: its differences and its terms."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.errors import DataError, TsinvWarning, UnsupportedModelError
from tsinv.kernels.sample import integrate

NAMED_TRENDS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}


class Trend(NamedTuple):
    """The powers of time in a trend, and the time of the first row."""

    powers: tuple[int, ...] = ()
    offset: int = 1

    def names(self, constant: str) -> list[str]:
        """Return statsmodels' names of the columns."""
        return [{0: constant, 1: "drift"}.get(power, f"trend.{power}") for power in self.powers]

    def argument(self) -> str | list[int]:
        """Return the trend as a user would pass it."""
        for name, powers in NAMED_TRENDS.items():
            if powers == self.powers:
                return name
        return [int(power in self.powers) for power in range(self.powers[-1] + 1)]

    def columns(self, rows: int, delay: int = 0) -> Array:
        """Return each power of time as a column. Time stands still for the first `delay` rows."""
        columns = np.empty((rows, len(self.powers)))
        for j, power in enumerate(self.powers):
            if power:
                times = np.arange(self.offset - delay, self.offset - delay + rows, dtype=float)
                times[:delay] = self.offset
            columns[:, j] = times**power if power else 1
        return columns


class Effect(NamedTuple):
    """A regressor that is 1 at one row and then shrinks by the factor `decay` with each row."""

    name: str
    row: int
    decay: float

    def column(self, rows: int) -> Array:
        column = np.zeros(rows)
        column[self.row :][: 1 if self.decay == 0 else None] = 1
        if self.decay not in (0, 1):
            with np.errstate(under="ignore"):
                column[self.row :] = self.decay ** np.arange(rows - self.row, dtype=float)
        return column


class Convention(enum.Enum):
    """Where the trend and exog enter. Each of statsmodels' models has its own answer."""

    REGRESSION = "Both are a regression of the levels."
    SARIMAX = "The trend drives the AR equation of the differences, one row late."
    HAMILTON = "The trend is a regression of the differences."
    EQUATION = "Both drive the AR equation of the differences, from its second row."


class Terms(NamedTuple):
    """The columns that make up a mean. Their weights follow in the same order."""

    forcing: Array
    """These drive the AR equation of the differences. The first row sets its steady state."""
    regressors: Array
    """These are a regression of the levels."""


class Design(NamedTuple):
    """The differences of a model, and the terms of its mean."""

    differences: tuple[int, ...] = ()
    """The lag s of each factor 1 - B^s."""
    trend: Trend = Trend()
    convention: Convention = Convention.REGRESSION
    start: int = 0
    """The row at which the equation starts."""
    simple_differences: tuple[int, ...] = ()
    """Differences that are taken before the model sees the data, of endog and exog alike."""
    pulses: int = 0
    """The number of first rows whose mean is free."""
    effects: tuple[Effect, ...] = ()
    """Regressors that follow exog, and that continue by themselves."""
    calendar_terms: Callable[[Labels], Array] | None = None
    """Further terms of the equation that come before exog, as a function of the dates."""

    def admit(self, given: Dataset) -> Dataset:
        """Return users' data as the model sees them, with exog wherever it is needed."""
        data = given.differenced(self.simple_differences) if self.simple_differences else given
        if not data.exog.size or not np.isnan(data.exog).any():
            return data
        lacking, lead = self._needed_rows(data) & ~data.has_exog, int(data.has_exog.argmax())
        if lacking[:lead].any() and data.observed[lead:].any():
            data = data.from_row(lead)
            data.require_exog(self._needed_rows(data))
            warn(_dropped_rows(data.labels, lead))
        data.require_exog(self._needed_rows(data))
        return data

    @property
    def has_steady_level(self) -> bool:
        """Whether the trend is a constant that no differencing turns into a slope."""
        return self.trend.powers == (0,) and not self.differences

    def terms(self, data: Dataset, later_exog: Array | None = None) -> Terms:
        """Return the terms on the rows of the data, and on those of `later_exog` after them."""
        exog = data.exog if later_exog is None else np.concatenate([data.exog, later_exog])
        rows = len(exog)
        if exog.size and np.isnan(exog).any():
            exog = np.nan_to_num(exog)
        if self.effects:
            exog = np.column_stack([exog, *(effect.column(rows) for effect in self.effects)])
        if self.convention is Convention.REGRESSION:
            trend = self.trend.columns(rows)
            return Terms(exog[:, :0], _side_by_side(trend, exog))
        start = min(self.start, rows)
        if self.convention is not Convention.EQUATION:
            delay = int(self.convention is Convention.SARIMAX)
            return Terms(self.trend.columns(rows - start, delay), exog)

        if self.calendar_terms is not None:
            exog = np.hstack([self.calendar_terms(data.labels), exog])
        count, origin = rows - start, self._origin(data)
        forcing = self.trend.columns(count + 1)
        if exog.size:  # The spare last row serves only an equation of a single row.
            forcing = np.hstack([forcing, np.concatenate([exog[start:], exog[-1:]])])
        forcing[: origin + 1] = forcing[min(origin + 1, count)]
        if self.pulses:
            forcing = np.hstack([forcing, np.eye(count + 1, self.pulses, -origin)])
            forcing[:origin, -self.pulses] = 1
        return Terms(forcing[:count], exog[:, :0])

    def in_levels(self, data: Dataset) -> Array:
        """Return a column of levels for each term, as if there were no AR part."""
        forcing, regressors = self.terms(data)
        if not forcing.size:
            return regressors
        forcing = np.pad(forcing, ((len(regressors) - len(forcing), 0), (0, 0)))
        return np.hstack([integrate(forcing, self.differences), regressors])

    def refuse_effects(self) -> None:
        """Refuse to carry effects over to data that need not start at the same row."""
        if self.effects:
            raise UnsupportedModelError(
                "These results hold the effects of outliers, which belong to the rows of their own "
                "data. Use .append for later rows, or fit the other data afresh."
            )

    def unknown_mean(self, data: Dataset, later_exog: Array | None = None) -> Array | None:
        """Mark the rows whose mean depends on a missing cell of exog, if there are any."""
        if not data.exog.size:
            return None
        unknown = ~data.has_exog
        if later_exog is not None:
            unknown = np.concatenate([unknown, np.isnan(later_exog).any(axis=1)])
        if self.convention is Convention.EQUATION:
            first = self.start + self._origin(data) + 1
            unknown[first:] = np.logical_or.accumulate(unknown[first:])
            unknown[max(first - self.start - 1, 0) : first] = False
        return unknown if unknown.any() else None

    def _needed_rows(self, data: Dataset) -> Array:
        """Mark the rows whose exog bears on an observed value."""
        if self.convention is not Convention.EQUATION:
            return data.observed
        # Inside an AR equation a regressor acts on all later rows, so a gap does not excuse it.
        needed = np.logical_or.accumulate(data.observed[::-1])[::-1].copy()
        first = min(self.start + self._origin(data) + 1, len(needed) - 1)
        needed[:first], needed[first] = False, True
        return needed

    def _origin(self, data: Dataset) -> int:
        """Return the row of the equation that holds the first state."""
        if self.pulses:
            return int(data.observed.argmax())
        if not data.exog.size or not np.isnan(data.exog[0]).any():
            return 0
        lead = int(data.has_exog.argmax())
        return lead if lead > self.start + 1 and not data.observed[:lead].any() else 0


def _side_by_side(left: Array, right: Array) -> Array:
    if not right.shape[1]:
        return left
    return np.hstack([left, right]) if left.shape[1] else right


def _dropped_rows(labels: Labels, count: int) -> TsinvWarning:
    return TsinvWarning(
        f"exog is missing in the first {count:,} row(s), as a lagged regressor is, so endog is "
        f"used only from {labels.describe(count)} on. To say that this is meant, drop those rows."
    )


def too_few_rows(title: str, data: Dataset, design: Design, needed: int, why: str) -> DataError:
    """Return the error for a series that is too short. `why` names what needs the rows."""
    lost = sum(design.differences)
    usable = max(int(np.count_nonzero(data.observed)) - lost, 0)
    after = f" after differencing takes {lost:,}" if lost else ""
    return DataError(
        f"Too few rows for {title}: {usable:,} observed{after}, but {why} at least {needed:,}. "
        "Pass a longer series, or choose a smaller model."
    )
