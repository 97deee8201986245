"""Several series with long memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.reflection import reflect
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import InputError, TsinvWarning
from tsinv.estimation.objective import Fixed
from tsinv.families.arguments import at_most, read_items, regression_trend
from tsinv.families.base import Model
from tsinv.families.long_memory import (
    MEMORY_BOUNDS,
    boundary_doubts,
    fractional_differences,
    whittle_memory,
)
from tsinv.families.regression import RegressionFamily
from tsinv.families.varmax.least_squares import VarmaxRegression
from tsinv.families.varmax.orders import VectorOrders, unit_root_doubts
from tsinv.forms.lags import LagForm
from tsinv.model.design import Design
from tsinv.processes.farima import FarimaProcess, farima_process

MAX_PARAMETERS = 500
"""Of the process. Each costs two likelihoods in every step of the search."""
_MAX_STARTS, _MARGIN = 4, 6.0
"""A start is dropped if its conditional log-likelihood is further than this below the best."""
_REMEDIES = "Fit its cumulative sum.", "Fit its differences."


@dataclass(frozen=True)
class VarfimaFamily(RegressionFamily):
    """After the means come the memory parameters, and then those of a VARMA process."""

    name = "VARFIMA"
    spectral = True

    orders: VectorOrders
    common_d: bool

    def title(self) -> str:
        return f"VARFIMA({self.orders.p},d,{self.orders.q})"

    def arguments(self) -> dict[str, Any]:
        return {
            "order": self.orders[:2],
            "trend": self.design.trend.argument(),
            "common_d": self.common_d,
        }

    @classmethod
    def from_arguments(cls, **arguments: Any) -> VarfimaFamily:
        orders = VectorOrders.read(*read_items(arguments["order"], "order", "(p, q)", 2))
        if not isinstance(common := arguments["common_d"], bool | np.bool_):
            raise InputError(f"common_d is {common!r:.60}. Pass True or False.")
        return cls(Design((), regression_trend(arguments["trend"], 1, ())), orders, bool(common))

    def process_size(self, dimension: int) -> int:
        orders = self.orders
        return (
            self._memories(dimension)
            + orders.lag_size(dimension)
            + orders.covariance_size(dimension)
        )

    def size(self, variables: Variables) -> int:
        what = f"The number of parameters of {self.title()} on {variables.dimension:,} series"
        at_most(self.process_size(variables.dimension), MAX_PARAMETERS, what)
        return super().size(variables)

    def process_names(self, series: Sequence[str]) -> list[str]:
        memories = ["d"] if self.common_d else [f"d.{name}" for name in series]
        return memories + self.orders.lag_names(series) + self.orders.covariance_names(series)

    def process(self, theta: Array, dimension: int) -> FarimaProcess:
        memories = np.broadcast_to(theta[: self._memories(dimension)], dimension)
        return farima_process(memories, self._short_form(theta, dimension))

    def bounds(self, dimension: int) -> list[tuple[float, float]]:
        count = self._memories(dimension)
        return [MEMORY_BOUNDS] * count + [(-np.inf, np.inf)] * (
            self.process_size(dimension) - count
        )

    def starts(self, residuals: Array) -> Iterator[Array]:
        """The lags can take a series' persistence from d, so d has several maxima.

        The starts are those of the conditional likelihood, which costs a regression for each d.
        """
        from scipy.optimize import minimize

        (n, dimension), (p, q, _) = residuals.shape, self.orders
        count, constant = self._memories(dimension), bool(self.design.trend.powers)

        def loss(d: Array) -> float:
            y = fractional_differences(residuals, d)
            if constant:
                level = fractional_differences(np.ones((n, 1)), d)
                y = y - level * (level * y).sum(axis=0) / (level * level).sum(axis=0)
            cholesky = VarmaxRegression(y, y[:, :0], p, q).hannan_rissanen().cholesky
            return float(np.log(np.abs(cholesky.diagonal()) / residuals.std(axis=0)).sum())

        firsts = [whittle_memory(residuals, 0.6)[:count], np.zeros(count)]
        firsts += [np.full(count, d) for d in (-0.4, 0.4) if p + q]
        firsts += [np.where(row, -0.4, firsts[0]) for row in np.eye(count) if p and count > 1]
        bounds = [(-0.47, 0.47)] * count
        ends = sorted(
            (minimize(loss, d, bounds=bounds, tol=0.01 / n) for d in firsts),
            key=lambda end: end.fun,
        )
        kept: list[Array] = []
        for end in ends:
            is_new = all(np.abs(end.x - other).max() > 0.1 for other in kept)
            if is_new and n * (end.fun - ends[0].fun) < _MARGIN and len(kept) < _MAX_STARTS:
                kept.append(end.x)
                yield self._start(residuals, end.x, p, q)

    def plain_start(self, residuals: Array, fixed: Fixed) -> Array:
        return self._start(residuals, whittle_memory(residuals, 1), 0, 0)

    def invertible(self, theta: Array, dimension: int) -> Array:
        form = self._short_form(theta, dimension)
        ar, ma, _ = form.factors[0]
        ma, cholesky = (reflect(ma, form.cholesky) if len(ma) else None) or (ma, form.cholesky)
        return np.r_[theta[: self._memories(dimension)], self.orders.parameters(ar, ma, cholesky)]

    def fitted_lags(self, free: Array, variables: Variables) -> int:
        return self.orders.p + self.orders.q + 1

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        first, dimension = self.mean_size(data.variables), len(data.names)
        for i, name in enumerate(
            self.process_names(data.names)[: self._memories(dimension)], first
        ):
            if free[i]:
                yield from boundary_doubts(self.title(), name, float(params[i]), _REMEDIES)
        yield from unit_root_doubts(self.title(), self._short_form(params[first:], dimension))

    def _memories(self, dimension: int) -> int:
        return 1 if self.common_d else dimension

    def _short_form(self, theta: Array, dimension: int) -> LagForm:
        first = self._memories(dimension)
        middle = first + self.orders.lag_size(dimension)
        return self.orders.form(theta[first:middle], theta[middle:], dimension)

    def _start(self, residuals: Array, d: Array, p: int, q: int) -> Array:
        d = d.mean(keepdims=True) if self.common_d else d
        regression = VarmaxRegression(fractional_differences(residuals, d), residuals[:, :0], p, q)
        weights, cholesky = regression.hannan_rissanen()
        ar, ma = (
            np.pad(part, ((0, order - len(part)), (0, 0), (0, 0)))
            for part, order in zip(regression.blocks(weights), self.orders[:2], strict=True)
        )
        return np.r_[d, self.orders.parameters(ar, ma, cholesky)]


class VARFIMA(Model, family=VarfimaFamily):
    """A regression of several series with long-memory errors, fitted by the exact likelihood.

    For the errors X, (1 - B)^(d_i) X_i is series i of a VARMA process. The parameters are each
    series' trend and exog, then ``d.<series>``, and then the AR, MA and covariance parameters of
    `VARMAX`. A likelihood costs O(n).

    Parameters
    ----------
    endog : array_like
        Of shape (n, d). NaN is a missing value.
    exog : array_like, optional
        Of shape (n, k). Each series has its own weights.
    order : tuple
        (p, q).
    trend : {"n", "c", "t", "ct", "ctt"} or list of int
        Powers of time in the mean.
    common_d : bool
        Fit one memory parameter, ``d``, for all the series.

    Raises
    ------
    DataError
        If the values or the index cannot be used.
    SizeLimitError
        Past 500 parameters besides those of the mean.

    See Also
    --------
    ARFIMA : Long memory in one series.
    VARMAX : Several series with short memory.

    Examples
    --------
    >>> y = tsinv.FarimaProcess([0.1, 0.4]).simulate(3000, 0)
    >>> results = tsinv.VARFIMA(y, trend="n").fit()
    >>> results.param_names[:2], results.params[:2].round(1)
    (['d.y1', 'd.y2'], array([0.1, 0.4]))
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0),
        trend: Any = "c",
        common_d: bool = False,
    ) -> None:
        super().__init__(
            VarfimaFamily.from_arguments(order=order, trend=trend, common_d=common_d), endog, exog
        )

    @property
    def order(self) -> tuple[int, int]:
        """The orders (p, q)."""
        return self._argument("order")

    @property
    def common_d(self) -> bool:
        """Whether all the series share one memory parameter."""
        return self._argument("common_d")
