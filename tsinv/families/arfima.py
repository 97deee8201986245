"""Regression with fractionally integrated seasonal ARMA errors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import TsinvError, TsinvWarning
from tsinv.estimation.objective import Fixed
from tsinv.families.arguments import (
    ArmaOrders,
    read_degree,
    read_items,
    read_orders,
    regression_trend,
)
from tsinv.families.arima.family import arma_form
from tsinv.families.arima.objective import ArimaObjective
from tsinv.families.base import Model
from tsinv.families.identification import require_long_enough
from tsinv.families.long_memory import (
    MEMORY_BOUNDS,
    boundary_doubts,
    fractional_differences,
    whittle_memory,
)
from tsinv.families.regression import RegressionFamily, require_one_series
from tsinv.kernels import solver
from tsinv.model.design import Design
from tsinv.processes.base import solver_of
from tsinv.processes.farima import FarimaProcess, farima_process

_GRID = (-0.45, -0.25, 0.0, 0.15, 0.3, 0.45)
"""The values of d at which the ARMA part is fitted for a start."""
_MAX_STARTS = 6
_MARGIN = 4.0
"""A start is dropped if it is below the best by more than this, and than the grid can explain."""
_SAME_HILL = 0.3
"""Starts at neighbouring d whose coefficients are this close lead to one maximum."""


class _Candidate(NamedTuple):
    llf: float
    place: int
    theta: Array


@dataclass(frozen=True)
class ArfimaFamily(RegressionFamily):
    """After the trend and exog come d, each factor's AR and MA coefficients, and the variance."""

    name = "ARFIMA"
    single = spectral = True

    orders: ArmaOrders

    @property
    def periods(self) -> tuple[int, ...]:
        return self.orders.periods

    def title(self) -> str:
        (p, whole, q), seasons = self.orders.arguments()["order"], self.orders.titles()[1:]
        return f"ARFIMA({p},{f'{whole}+' * (whole > 0)}d,{q}){''.join(seasons)}".replace(" ", "")

    def arguments(self) -> dict[str, Any]:
        arguments = self.orders.arguments()
        p, whole, q = arguments["order"]
        return arguments | {
            "order": (p, q),
            "trend": self.design.trend.argument(),
            "differences": whole,
        }

    @classmethod
    def from_arguments(cls, **arguments: Any) -> ArfimaFamily:
        p, q = read_items(
            arguments["order"], "order", "(p, q), with whole differences in `differences`", 2
        )
        whole = read_degree(arguments["differences"], "differences")
        orders = read_orders((p, whole, q), arguments["seasonal_order"])
        trend = regression_trend(arguments["trend"], 1, orders.differences)
        return cls(Design(orders.differences, trend), orders)

    def size(self, variables: Variables) -> int:
        require_one_series("ARFIMA", variables, "VARFIMA")
        return super().size(variables)

    def process_names(self, series: Sequence[str]) -> list[str]:
        return ["d", *self.orders.names(), "sigma2"]

    def process(self, theta: Array, dimension: int) -> FarimaProcess:
        return farima_process(theta[:1], arma_form(self.orders, theta[1:]))

    def bounds(self, dimension: int) -> list[tuple[float, float]]:
        return [MEMORY_BOUNDS, *[(-np.inf, np.inf)] * len(self.orders.lags), (0, np.inf)]

    def scale_position(self, dimension: int) -> int:
        return -1

    def plain_start(self, residuals: Array, fixed: Fixed) -> Array:
        """Leave the coefficients at zero, unless some are fixed: the others must suit those."""
        arma, none = np.zeros(len(self.orders.lags)), residuals[:, :0]
        if held := {i - 1: value for i, value in fixed.items() if 0 < i <= len(arma)}:
            objective = ArimaObjective(residuals[:, 0], none, none, self.orders.active, ())
            with suppress(TsinvError), silenced():
                arma = objective.maximise(None, held, further=False).params[:-1]
        return np.r_[whittle_memory(residuals, 1), arma, residuals.var()]

    def starts(self, residuals: Array) -> Iterator[Array]:
        """Long memory and a root near 1 can stand in for each other, so d has several maxima.

        The starts are the peaks, along a grid of d, of the ARMA fits to the fractional differences.
        """
        found = list(self._candidates(residuals)) if self.orders.lags else []
        if not found:
            yield self.plain_start(residuals, {})
            return
        found.sort(key=lambda candidate: -candidate.llf)
        peaks = [
            this
            for i, this in enumerate(found)
            if not any(
                abs(this.place - higher.place) <= 1
                and np.abs(this.theta - higher.theta)[1:-1].max() < _SAME_HILL
                for higher in found[:i]
            )
        ]
        least = peaks[0].llf - _MARGIN - len(residuals) / 1000
        yield from (peak.theta for peak in peaks[:_MAX_STARTS] if peak.llf > least)

    def _candidates(self, residuals: Array) -> Iterator[_Candidate]:
        n, none = len(residuals), residuals[:, :0]
        columns = np.column_stack([np.ones(n)] * bool(self.design.trend.powers) + [residuals])
        for place, d in enumerate(_GRID):
            *constant, y = fractional_differences(columns, d).T
            level = np.column_stack([none, *constant])
            try:
                with silenced():
                    fit = ArimaObjective(y, none, level, self.orders.active, ()).maximise(None, {})
                    for params, _ in fit.maxima[:3]:
                        theta = np.r_[d, params[len(constant) : -1], 1.0]
                        logdet, gram = solver_of(self.process(theta, 1), n).gram(columns[:, None])
                        theta[-1] = 1 / np.linalg.inv(gram)[-1, -1] / n
                        if theta[-1] > 0:
                            yield _Candidate(-(n * math.log(theta[-1]) + logdet) / 2, place, theta)
            except (TsinvError, np.linalg.LinAlgError):
                continue

    def invertible(self, theta: Array, dimension: int) -> Array:
        theta, end = theta.copy(), 1
        for ar, ma, _ in self.orders.active:
            end += len(ar) + len(ma)
            if ma and ma[-1] == len(ma):
                theta[end - len(ma) : end], gain = solver.invertible_ma(theta[end - len(ma) : end])
                theta[-1] *= gain
        return theta

    def require_identified(self, data: Dataset, free: Array, nobs: int) -> None:
        super().require_identified(data, free, nobs)
        require_long_enough(self, data, self.orders.lags, free, nobs)

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        position, whole = self.mean_size(data.variables), self.orders.factors[0].d
        lower = (
            f"Pass differences={whole - 1}."
            if whole
            else ("With differences=0 already, fit its cumulative sum, or add an MA term.")
        )
        if free[position]:
            remedies = lower, f"Pass differences={whole + 1}."
            yield from boundary_doubts(self.title(), "d", float(params[position]), remedies)


class ARFIMA(Model, family=ArfimaFamily):
    """A regression with long-memory errors, fitted by the exact likelihood.

    After any whole differences, (1 - B)^d of the errors is a seasonal ARMA process, with
    -1/2 < d < 1/2. The parameters are the trend, exog, ``d``, and then those of `ARIMA`. A
    likelihood costs O(n). These models often have several maxima, which `Results.maxima` lists.

    Parameters
    ----------
    endog, exog, seasonal_order, trend
        As for `ARIMA`.
    order : tuple
        (p, q). Either may be a list of lags.
    differences : int
        The number of whole differences. The order of integration is ``differences + d``.

    Raises
    ------
    DataError, SizeLimitError
        As for `ARIMA`.

    See Also
    --------
    VARFIMA : Long memory in several series.
    FarimaProcess : The process, with known parameters.

    Notes
    -----
    B is the lag operator. For d > 0 the autocorrelations fall like k^(2d - 1) at lag k, far more
    slowly than those of an ARMA process. A shift in the mean can look the same, so model any known
    shift by a regressor.

    References
    ----------
    Hosking, J. R. M., "Fractional differencing", Biometrika 68 (1981), 165-176.

    Examples
    --------
    >>> y = tsinv.FarimaProcess(0.3).simulate(5000, 0)
    >>> results = tsinv.ARFIMA(y, trend="n").fit()
    >>> results.param_names, results.params.round(1)
    (['d', 'sigma2'], array([0.3, 1. ]))
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        trend: Any = None,
        differences: int = 0,
    ) -> None:
        family = ArfimaFamily.from_arguments(
            order=order, seasonal_order=seasonal_order, trend=trend, differences=differences
        )
        super().__init__(family, endog, exog)

    @property
    def order(self) -> tuple[Any, ...]:
        """The orders (p, q)."""
        return self._argument("order")

    @property
    def seasonal_order(self) -> tuple[Any, ...] | list[tuple[Any, ...]]:
        """The orders (P, D, Q, s), or a list of those for several periods."""
        return self._argument("seasonal_order")

    @property
    def differences(self) -> int:
        """The number of whole differences."""
        return self._argument("differences")
