"""What the parameters of a regression with seasonal ARIMA errors mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsinv._checks import Array, flag, integer
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import NotPositiveDefiniteError, UnsupportedModelError
from tsinv.families.arguments import ArmaOrders, cached, read_orders, read_trend, regression_trend
from tsinv.families.arima.objective import ArimaObjective
from tsinv.families.arima.places import layout_of
from tsinv.families.identification import require_long_enough
from tsinv.families.regression import RegressionFamily, require_one_series
from tsinv.forms.lags import LagForm
from tsinv.kernels.chandrasekhar import forecast_each
from tsinv.kernels.sample import differencing
from tsinv.model.design import Convention, Design
from tsinv.model.series_model import SeriesModel
from tsinv.processes.rational import lag_form
from tsinv.processes.varma import VarmaProcess, stationary_form, varma_process


@dataclass(frozen=True)
class ArimaFamily(RegressionFamily):
    """After the trend and exog come each factor's AR and MA coefficients, and last the variance."""

    name = "ARIMA"
    single = True

    orders: ArmaOrders
    concentrate_scale: bool = False

    @property
    def periods(self) -> tuple[int, ...]:
        return self.orders.periods

    @property
    def trend_in_equation(self) -> bool:
        """Whether the trend has SARIMAX's meaning, and drives the equation of the differences."""
        return self.design.convention is not Convention.REGRESSION

    def title(self) -> str:
        return ("SARIMAX" if self.trend_in_equation else "ARIMA") + "".join(self.orders.titles())

    def arguments(self) -> dict[str, Any]:
        return self.orders.arguments() | {
            "trend": self.design.trend.argument(),
            "trend_offset": self.design.trend.offset,
            "concentrate_scale": self.concentrate_scale,
            "trend_in_equation": self.trend_in_equation,
            "simple_differences": self.design.simple_differences,
        }

    @classmethod
    def from_arguments(cls, **arguments: Any) -> ArimaFamily:
        return arima_family(**arguments)

    def statsmodels_arguments(self) -> tuple[str, dict[str, Any]]:
        if len(self.periods) > 1:
            raise UnsupportedModelError(
                f"{self.title()} has {len(self.periods)} seasonal periods, and statsmodels has "
                "one. Use these results as they are."
            )
        arguments = self.arguments()
        if simple := arguments.pop("simple_differences"):
            factors = [f._replace(d=simple.count(f.period)) for f in self.orders.factors]
            arguments |= ArmaOrders.of(factors).arguments() | {"simple_differencing": True}
        return "SARIMAX" if arguments.pop("trend_in_equation") else "ARIMA", arguments

    def size(self, variables: Variables) -> int:
        require_one_series("ARIMA", variables, "VARMAX")
        return super().size(variables)

    def hidden(self, variables: Variables) -> int:
        return int(self.concentrate_scale)

    def scale(self, params: Array) -> float:
        return float(params[-1]) if self.concentrate_scale else 1.0

    def term_names(self, data: Dataset) -> list[str]:
        trend, effects = self.design.trend, [effect.name for effect in self.design.effects]
        if self.trend_in_equation:
            return trend.names("intercept") + data.regressor_names() + effects
        if data.exog_names is not None:
            return super().term_names(data)
        return data.regressor_names(trend.columns(len(data.values))) + effects

    def process_names(self, series: Sequence[str]) -> list[str]:
        return [*self.orders.names(), "sigma2"]

    def process_size(self, dimension: int) -> int:
        return len(self.orders.lags) + 1

    def process(self, theta: Array, dimension: int) -> VarmaProcess:
        return varma_process(arma_form(self.orders, theta))

    def series_model(self, params: Array, variables: Variables) -> SeriesModel:
        count = self.mean_size(variables)
        process, weights = self.process(params[count:], 1), params[:count, None] if count else None
        equation = lag_form(process).factors if self.trend_in_equation else ()
        return SeriesModel(process, variables, self.design, weights, equation)

    def forecast_each(
        self, params: Array, datasets: Sequence[Dataset], later_exog: Sequence[Array], steps: int
    ) -> Array:
        """Return a row of forecasts for each row of `params` and its data, in one kernel call.

        A row is NaN where a series has a gap, or otherwise needs more than the plain recursion.
        """
        design, orders = self.design, self.orders
        count = params.shape[1] - len(orders.lags) - 1
        levels, means = [data.values for data in datasets], np.zeros((len(params), steps))
        if design.convention is not Convention.REGRESSION:
            return means + np.nan
        for i in range(len(params) if count else 0):
            data = design.admit(datasets[i])
            mean = design.terms(data, later_exog[i]).regressors.dot(params[i, :count, None])
            levels[i], means[i] = data.values - mean[:-steps], mean[-steps:, 0]
        layout, polynomial = layout_of(orders.active, 0, 0), differencing(orders.differences)
        return means + forecast_each(layout, params[:, count:], polynomial, levels, steps)

    def objective(self, data: Dataset) -> ArimaObjective:
        terms, orders = self.terms(data), self.orders
        return ArimaObjective(data.values[:, 0], *terms, orders.active, orders.differences)

    def require_identified(self, data: Dataset, free: Array, nobs: int) -> None:
        super().require_identified(data, free, nobs)
        require_long_enough(self, data, self.orders.lags, free, nobs)


def arma_form(orders: ArmaOrders, theta: Array) -> LagForm:
    """Return the form of the coefficients in `theta` and of the variance that ends it."""
    if not theta[-1] > 0:
        raise NotPositiveDefiniteError(f"sigma2 is {theta[-1]:g}. Pass a positive variance.")
    root = np.array([[math.sqrt(theta[-1])]])
    return stationary_form(orders.lag_factors(theta), root, theta[-1:, None])


@cached
def arima_family(
    order: Any,
    seasonal_order: Any = None,
    trend: Any = None,
    trend_offset: Any = 1,
    concentrate_scale: bool = False,
    trend_in_equation: bool = False,
    simple_differences: Sequence[int] = (),
) -> ArimaFamily:
    """Read the arguments of statsmodels' ARIMA, or with `trend_in_equation` of its SARIMAX."""
    orders = read_orders(order, seasonal_order)
    if trend_in_equation:
        design = Design(
            orders.differences,
            read_trend("n" if trend is None else trend, trend_offset),
            Convention.SARIMAX,
            simple_differences=tuple(integer(lag, "A lag") for lag in simple_differences),
        )
    else:
        design = Design(
            orders.differences, regression_trend(trend, trend_offset, orders.differences)
        )
    return ArimaFamily(design, orders, flag(concentrate_scale, "concentrate_scale"))
