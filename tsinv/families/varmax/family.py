"""What the parameters of a vector ARMA model with terms in its equations mean."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import DataError, InputError, TsinvError, TsinvWarning, UnsupportedModelError
from tsinv.estimation.family import Family
from tsinv.estimation.objective import hold
from tsinv.families.arguments import cached, read_degree, read_items, read_trend
from tsinv.families.identification import refuse_collinear, refuse_determined, require_values
from tsinv.families.varmax.objective import VarmaxObjective
from tsinv.families.varmax.orders import VectorOrders, by_equation, unit_root_doubts
from tsinv.forms.lags import LagForm
from tsinv.model.design import Convention, Design, too_few_rows
from tsinv.model.series_model import SeriesModel
from tsinv.processes.varma import varma_process

_MAX_LEVEL = 1e8
"""The largest mean, in standard deviations, that an intercept and the lags can cancel."""
_SUSPECT_START, _HARMFUL_START = 0.2, 1e-4
"""The levels of the likelihood ratio tests of the steady first state, before and after a refit."""


@dataclass(frozen=True)
class VarmaxFamily(Family):
    """The parameters are the trend, AR, MA and exog, then the covariance and any first means."""

    name = "VARMAX"

    orders: VectorOrders

    def title(self) -> str:
        return f"VARMAX{self.arguments()['order']}".replace(" ", "")

    def arguments(self) -> dict[str, Any]:
        (p, q, diagonal), d = self.orders, len(self.design.differences)
        return {
            "order": (p, d, q) if d else (p, q),
            "trend": self.design.trend.argument(),
            "error_cov_type": "diagonal" if diagonal else "unstructured",
            "trend_offset": self.design.trend.offset,
            "initial_mean": "estimated" if self.design.pulses else "steady",
        }

    @classmethod
    def from_arguments(cls, **arguments: Any) -> VarmaxFamily:
        return varmax_family(**arguments)

    def statsmodels_arguments(self) -> tuple[str, dict[str, Any]]:
        arguments = self.arguments()
        if arguments.pop("initial_mean") != "steady":
            raise UnsupportedModelError(
                'statsmodels has no initial_mean="estimated". Use these results as they are.'
            )
        return "VARMAX", arguments | {"order": self.orders[:2]}

    def size(self, variables: Variables) -> int:
        size = self._ends(variables)[-1] + self.hidden(variables)
        return self.orders.require_size(self.title(), variables.dimension, size)

    def hidden(self, variables: Variables) -> int:
        return self.design.pulses * variables.dimension

    def parameter_names(self, data: Dataset) -> list[str]:
        series = data.names
        return [
            *by_equation(self.design.trend.names("intercept"), series),
            *self.orders.lag_names(series),
            *by_equation([f"beta.{name}" for name in data.regressor_names()], series),
            *self.orders.covariance_names(series),
        ]

    def series_model(self, params: Array, variables: Variables) -> SeriesModel:
        d, (trend, lags, exog, end) = variables.dimension, self._ends(variables)
        form = self._form(params, variables)
        blocks = [
            block.reshape(d, -1)
            for block in (params[:trend], params[lags:exog], params[end:])
            if len(block)
        ]
        weights = np.concatenate(blocks, axis=1).T if blocks else None
        return SeriesModel(varma_process(form), variables, self.design, weights, form.factors)

    def objective(self, data: Dataset) -> VarmaxObjective:
        return VarmaxObjective(
            data.values, self.design.terms(data).forcing, self.design, self.orders
        )

    def fitted_lags(self, free: Array, variables: Variables) -> int:
        return self.orders.p + self.orders.q

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        from scipy.special import chdtri

        variables = data.variables
        if free[: self._ends(variables)[1]].any():
            yield from unit_root_doubts(self.title(), self._form(params, variables))
        if self.design.pulses or not data.exog.size:
            return
        freed = replace(self, design=self.design._replace(pulses=max(self.orders.p, 1)))
        steady, estimated = self.objective(data), freed.objective(data)
        fixed = {i: params[i] for i in np.flatnonzero(~free).tolist()}
        # The estimates have bent to suit the first rows, and least squares has not.
        starts, llf = [estimated.complete(params)], steady.loglike(params)
        with suppress(TsinvError):
            starts.append(estimated.complete(hold(steady.least_squares(), fixed)))
        start = max(starts, key=estimated.loglike)
        if 2 * (estimated.loglike(start) - llf) < chdtri(freed.hidden(variables), _SUSPECT_START):
            return
        gain = estimated.maximise(start, fixed, further=False).llf - llf
        if 2 * gain > chdtri(freed.hidden(variables), _HARMFUL_START):
            yield TsinvWarning(
                "The first rows are far from the mean that they would have if exog had stood "
                f"still before them. That costs {gain:.1f} in log-likelihood, and "
                'distorts the estimates. Pass initial_mean="estimated".'
            )

    def require_identified(self, data: Dataset, free: Array, nobs: int) -> None:
        d, lost, ends = (
            data.values.shape[1],
            len(self.design.differences),
            self._ends(data.variables),
        )
        ar_end = ends[0] + d * d * self.orders.p
        parts = np.split(free, [ends[0], ar_end, *ends[1:]])
        trend, ar, ma, exog, first = (
            part.reshape(d, len(part) // d) for part in (*parts[:4], parts[5])
        )
        terms = np.hstack([trend, ar, ma, exog, first]).sum(axis=1)
        needed = int(terms.max()) + (1 if self.orders.diagonal else d) + 1
        if nobs < needed:
            why = f"equations of {terms.max()} terms and their covariance need"
            raise too_few_rows(self.title(), data, self.design, needed, why)
        require_values(data, terms, lost)
        if not lost:
            _refuse_vast_level(data)
        forcing = self.design._replace(pulses=0).terms(data).forcing
        if data.exog.size:
            names = self.design.trend.names("intercept") + data.regressor_names()
            for chosen in np.unique(np.hstack([trend, exog]), axis=0):
                refuse_collinear(forcing[:, chosen], [names[j] for j in np.flatnonzero(chosen)], ())
        if free.all():
            differences, jointly = self.design.differences, not self.orders.diagonal
            refuse_determined(data, differences, forcing, self.orders.p, jointly)

    def _ends(self, variables: Variables) -> tuple[int, int, int, int]:
        """Return where the trend, the lags, exog and the covariance end among the parameters."""
        d = variables.dimension
        trend = d * len(self.design.trend.powers)
        lags = trend + self.orders.lag_size(d)
        exog = lags + d * variables.regressors
        return trend, lags, exog, exog + self.orders.covariance_size(d)

    def _form(self, params: Array, variables: Variables) -> LagForm:
        trend, lags, exog, end = self._ends(variables)
        return self.orders.form(params[trend:lags], params[exog:end], variables.dimension)


def _refuse_vast_level(data: Dataset) -> None:
    ratios = np.abs(np.nanmean(data.values, axis=0)) / np.nanstd(data.values, axis=0)
    if ratios.max() > _MAX_LEVEL:
        raise DataError(
            f"The mean of endog ({data.labels.describe(None, int(ratios.argmax()))}) is "
            f"{ratios.max():.0e} times its standard deviation, past the limit of "
            f"{_MAX_LEVEL:.0e} for VARMAX. Subtract that level first."
        )


@cached
def varmax_family(
    order: Any,
    trend: Any,
    error_cov_type: Any = "unstructured",
    trend_offset: Any = 1,
    initial_mean: Any = "steady",
) -> VarmaxFamily:
    """Read the arguments of statsmodels' VARMAX. `order` may also be (p, d, q)."""
    p, *d, q = read_items(order, "order", "(p, q) or (p, d, q)", 2, 3)
    if not isinstance(error_cov_type, str) or error_cov_type not in ("unstructured", "diagonal"):
        raise InputError(
            f"error_cov_type is {error_cov_type!r}. Pass 'unstructured' or 'diagonal'."
        )
    if not isinstance(initial_mean, str) or initial_mean not in ("steady", "estimated"):
        raise InputError(f"initial_mean is {initial_mean!r}. Pass 'steady' or 'estimated'.")
    orders, lost = (
        VectorOrders.read(p, q, error_cov_type == "diagonal"),
        read_degree(d[0], "d") if d else 0,
    )
    design = Design(
        (1,) * lost,
        read_trend("n" if trend is None else trend, trend_offset),
        Convention.EQUATION,
        start=lost,
        pulses=max(orders.p, 1) * (initial_mean == "estimated"),
    )
    return VarmaxFamily(design, orders)
