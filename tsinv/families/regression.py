"""A regression whose errors, once differenced, are a stationary process: the usual new family."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import DataError
from tsinv.estimation.family import Family
from tsinv.estimation.objective import Fixed, Objective
from tsinv.estimation.profile import RegressionObjective
from tsinv.families.arguments import regression_trend
from tsinv.families.identification import (
    are_well_apart,
    refuse_collinear,
    refuse_determined,
    require_values,
)
from tsinv.kernels.sample import difference, interpolated
from tsinv.model.design import Design, Terms, too_few_rows
from tsinv.model.series_model import SeriesModel
from tsinv.processes.base import Process


@dataclass(frozen=True)
class RegressionFamily(Family):
    """The parameters are each series' weights of the trend and exog, and then theta.

    A subclass says what theta means: its names, its process, its starts and its bounds.
    """

    spectral: ClassVar[bool] = False
    """Whether the process has a spectral density in closed form, which then guides the search."""

    @abstractmethod
    def process_names(self, series: Sequence[str]) -> list[str]:
        """Return the names of theta, given those of the series."""

    @abstractmethod
    def process(self, theta: Array, dimension: int) -> Process:
        """Return the process of the errors, or raise a `TsinvError` outside the model's region."""

    def starts(self, residuals: Array) -> Iterable[Array]:
        """Yield values of theta to start from, given (n, d) differenced residuals."""
        raise NotImplementedError(f"{type(self).__name__} needs `starts` or its own `objective`.")

    def plain_start(self, residuals: Array, fixed: Fixed) -> Array | None:
        """Return a last theta to try if no search has converged, as where a fixed value misfits."""
        return None

    def invertible(self, theta: Array, dimension: int) -> Array:
        """Return the theta that a fit should report, of all that describe the same process."""
        return theta

    def arguments(self) -> dict[str, Any]:
        return {"trend": self.design.trend.argument(), "differences": self.design.differences}

    @classmethod
    def from_arguments(cls, **arguments: Any) -> Family:
        differences = tuple(arguments.get("differences", ()))
        return cls(Design(differences, regression_trend(arguments.get("trend"), 1, differences)))

    def bounds(self, dimension: int) -> Sequence[tuple[float, float]]:
        """Return the lowest and the highest value of each entry of theta."""
        return [(-np.inf, np.inf)] * self.process_size(dimension)

    def scale_position(self, dimension: int) -> int | None:
        """Return where theta has a variance that multiplies the whole covariance, if it has one."""
        return None

    def process_size(self, dimension: int) -> int:
        """Return the length of theta."""
        return len(self.process_names([f"y{j + 1}" for j in range(dimension)]))

    def mean_size(self, variables: Variables) -> int:
        """Return the number of parameters before theta."""
        terms = len(self.design.trend.powers) + variables.regressors + len(self.design.effects)
        return terms * variables.dimension

    def size(self, variables: Variables) -> int:
        return self.mean_size(variables) + self.process_size(variables.dimension)

    def term_names(self, data: Dataset) -> list[str]:
        """Return the names of the trend's columns, of exog and of the effects."""
        effects = [effect.name for effect in self.design.effects]
        return self.design.trend.names("const") + data.regressor_names() + effects

    def parameter_names(self, data: Dataset) -> list[str]:
        series, terms = data.names, self.term_names(data)
        if len(series) > 1:
            terms = [f"{term}.{name}" for name in series for term in terms]
        return terms + self.process_names(series)

    def series_model(self, params: Array, variables: Variables) -> SeriesModel:
        count, d = self.mean_size(variables), variables.dimension
        weights = params[:count].reshape(d, -1).T if count else None
        return SeriesModel(self.process(params[count:], d), variables, self.design, weights)

    def terms(self, data: Dataset) -> Terms:
        """Return the columns of the mean, as an objective takes them."""
        if data.exog.size and not data.observed.all():
            # Exog has no effect in a gap. Bridging it there, as the starts do endog, makes that so
            # to the last digit.
            absent = np.broadcast_to(~data.observed[:, None], data.exog.shape)
            data = data._replace(exog=interpolated(data.exog, absent))
        return self.design.terms(data)

    def objective(self, data: Dataset) -> Objective:
        d = data.values.shape[1]
        return RegressionObjective(
            data.values,
            self.design.differences,
            self.terms(data).regressors,
            lambda theta: self.process(theta, d),
            self.starts,
            self.bounds(d),
            self.scale_position(d),
            invertible=lambda theta: self.invertible(theta, d),
            plain_start=self.plain_start,
            spectral=self.spectral,
        )

    def require_identified(self, data: Dataset, free: Array, nobs: int) -> None:
        d, count = data.values.shape[1], int(np.count_nonzero(free))
        if nobs * d <= count:
            why = f"{count} free parameter(s) need"
            raise too_few_rows(self.title(), data, self.design, count // d + 1, why)
        differences = self.design.differences
        if d > 1:
            require_values(data, np.full(d, max(count // d - 1, 0)), sum(differences))
        if data.exog.size or self.design.effects:
            names, columns = self.term_names(data), self.design.in_levels(data)
            for values, chosen in zip(
                data.values.T, free[: d * len(names)].reshape(d, -1), strict=True
            ):
                if are_well_apart(columns, ~np.isnan(values), differences):
                    continue
                seen = np.where(np.isnan(values)[:, None], np.nan, columns[:, chosen])
                named = [name for name, is_free in zip(names, chosen, strict=True) if is_free]
                refuse_collinear(seen, named, differences)
        if d > 1 and free.all():
            terms = difference(self.design.in_levels(data), differences)
            refuse_determined(data, differences, terms, 1, True)

    def fitted_lags(self, free: Array, variables: Variables) -> int:
        d = variables.dimension
        return max(int(free[self.mean_size(variables) :].sum()) - d * (d + 1) // 2, 0) // d**2


def require_one_series(name: str, variables: Variables, joint: str) -> None:
    """Refuse several series for the model `name`, and point to the model `joint` instead."""
    if variables.dimension > 1:
        raise DataError(
            f"endog has {variables.dimension} columns, but {name} models one series. Pick a "
            f"column, or use tsinv.{joint} for a joint model, or tsinv.fit_many for one model a "
            "column."
        )
