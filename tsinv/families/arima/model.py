"""Regression with seasonal ARIMA errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, read_dataset
from tsinv.errors import DataError
from tsinv.estimation.identification import refuse_collinear
from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.families.arguments import ArimaSpecification, arima_specification
from tsinv.families.arima.objective import ArimaObjective
from tsinv.families.base import Model
from tsinv.kernels import solver
from tsinv.kernels.grouping import LagFactor
from tsinv.kernels.sample import interpolated
from tsinv.model.mean import equation_mean, integrate, sarimax_forcing, trend_columns
from tsinv.processes.varma import VarmaProcess


class ARIMA(Model):
    """A regression with seasonal ARIMA errors, fitted by the exact likelihood.

    The arguments and the parameters are those of statsmodels' ``ARIMA``: the trend and exog give
    the mean, and then come AR, MA, seasonal AR, seasonal MA and ``sigma2``. A likelihood costs
    O(n), whatever the seasonal period. The model keeps a copy of the data.

    Parameters
    ----------
    endog : array_like
        Of shape (n,). NaN, and a date absent from a regular index, is a missing value.
    exog : array_like, optional
        Of shape (n, k), matched to endog by its index. It is needed only where endog is observed.
    order : tuple
        (p, d, q). Either of p and q may be a list of lags, or of zeros and ones that mark them.
    seasonal_order : tuple or list of tuple
        (P, D, Q, s), or a list of those for several periods. Their parameters follow in the
        order of the list, named like ``ar.S24.L24``.
    trend : {"n", "c", "t", "ct", "ctt"} or list of int, optional
        Powers of time in the mean, none of them below d + D. The default is "c" without
        differencing and "n" with it.
    trend_offset : int
        The time of the first row.
    concentrate_scale : bool
        Leave ``sigma2`` out of the parameters, and always take its best value.
    **keywords
        Those of statsmodels that change nothing here, such as ``enforce_stationarity=True``.

    Raises
    ------
    DataError
        If the values or the index cannot be used. The message names the column or the date.
    SizeLimitError
        Past 500 coefficients, lag 2,048 within a factor, 8 differences in a factor, 6 periods,
        or a period of 1,000,000.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ma=[-0.4], seasonal=[([], [-0.6], 12)]).simulate(5000, 0).cumsum()
    >>> results = tsinv.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 0, 1, 12)).fit()
    >>> results.param_names, results.params.round(1)
    (['ma.L1', 'ma.S.L12', 'sigma2'], array([-0.4, -0.6,  1. ]))
    """

    _specify = staticmethod(arima_specification)
    _exog_in_equation = False
    _spec: ArimaSpecification

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        trend: Any = None,
        *,
        trend_offset: int = 1,
        concentrate_scale: bool = False,
        **keywords: Any,
    ) -> None:
        check_keywords(keywords, MODEL)
        spec = arima_specification(order, seasonal_order, trend, trend_offset, concentrate_scale)
        data = read_dataset(endog, exog)
        if data.labels.ndim == 2:  # One column is a series; `_bind` refuses more.
            data = data._replace(labels=data.labels.series((data.labels.names or (None,))[0]))
        self._bind(data, spec)

    @property
    def seasonal_order(self) -> tuple[Any, ...] | list[tuple[Any, ...]]:
        """(P, D, Q, s), or a list of those for several periods."""
        return self._spec.arguments()["seasonal_order"]

    def _bind(self, data: Dataset, spec: ArimaSpecification) -> None:
        self._data, self._spec = data, spec
        rows, d = data.values.shape
        if d > 1:
            raise DataError(
                f"endog has {d} columns, but ARIMA models one series. Pick a column, or use "
                "tsinv.VARMAX for a joint model, or tsinv.fit_many for one model a column."
            )
        if rows <= sum(spec.differences):
            self._refuse_short(1, "a likelihood needs")
        if data.exog.size:
            data.require_exog(data.observed)
        self._linear = len(spec.trend.powers) + data.exog.shape[1]
        self._size = self._linear + len(spec.coefficient_lags) + 1
        self._shown = self._size - spec.concentrate_scale

    def _make_names(self) -> list[str]:
        data, trend = self._data, self._spec.trend
        if self._spec.trend_in_equation:
            linear = trend.names("intercept") + data.regressor_names()
        elif data.exog_names is not None:
            linear = trend.names("const") + data.regressor_names()
        else:
            linear = data.regressor_names(self._design(len(data.values), None)[1])
        return [*linear, *self._spec.coefficient_names(), "sigma2"]

    def _design(self, rows: int, exog: Array | None) -> tuple[Array, Array]:
        """Return the columns that force the AR equation, and those of the regression."""
        none = np.empty((rows, 0))
        exog = none if exog is None else exog
        trend = self._spec.trend
        if not trend.powers:
            return none, exog
        if self._spec.trend_in_equation:
            return sarimax_forcing(*trend, rows), exog
        columns = trend_columns(*trend, rows)
        return none, np.hstack([columns, exog]) if exog.size else columns

    def _make_problem(self) -> ArimaObjective:
        data, spec = self._data, self._spec
        exog = None
        if data.exog.size:
            # Exog has no effect in a gap. Bridging it there, as the starts do endog, makes that so
            # to the last digit.
            exog = interpolated(data.exog, np.broadcast_to(np.isnan(data.values), data.exog.shape))
        forcing, regressors = self._design(len(data.values), exog)
        return ArimaObjective(
            data.values[:, 0], forcing, regressors, spec.lag_factors, spec.differences
        )

    def _refuse_unidentified(self, fixed: dict[int, float]) -> None:
        data, spec = self._data, self._spec
        free = self._size - len(fixed)
        if self._problem.nobs <= free:
            self._refuse_short(free + 1, f"{free} free parameter(s) need")
        lags = spec.coefficient_lags
        if fixed:
            lags = tuple(lag for i, lag in enumerate(lags, self._linear) if i not in fixed)
        if lags and (lag := max(lags)) >= self._problem.nobs:
            span = np.ptp(np.flatnonzero(data.observed)) + 1
            if lag >= span - sum(spec.differences):
                self._refuse_short(lag + 1, f"a coefficient at lag {lag:,} needs")
        if data.exog.size:
            forcing, regressors = self._design(len(data.values), data.exog)
            if forcing.size:
                regressors = np.hstack([integrate(forcing, spec.differences), regressors])
            chosen = [i for i in range(self._linear) if i not in fixed]
            columns = np.where(np.isnan(data.values), np.nan, regressors[:, chosen])
            refuse_collinear(columns, [self._names[i] for i in chosen], spec.differences)

    def _factors(self, params: Array) -> list[LagFactor]:
        factors, start = [], self._linear
        for ar, ma, period in self._spec.lag_factors:
            middle, end = start + len(ar), start + len(ar) + len(ma)
            factors.append(
                (_spread(params[start:middle], ar), _spread(params[middle:end], ma), period)
            )
            start = end
        return factors

    def _process(self, params: Array) -> VarmaProcess:
        (ar, ma, _), *seasonal = [(a[:, 0, 0], m[:, 0, 0], s) for a, m, s in self._factors(params)]
        return VarmaProcess(ar, ma, params[-1], seasonal)

    def _mean(self, params: Array, rows: int, exog: Array | None) -> Array | None:
        if not self._linear:
            return None
        forcing, regressors = self._design(rows, exog)
        inside = forcing.shape[1]
        mean = regressors @ params[inside : self._linear, None]
        if inside:
            driven = equation_mean(self._factors(params), forcing @ params[:inside, None])
            mean += integrate(driven, self._spec.differences)
        return mean

    def _unknown_mean(self, exog: Array) -> Array:
        return np.isnan(exog.sum(axis=1))

    def _estimated_lags(self, free: Array) -> int:
        return int(free[self._linear : -1].sum())

    def _complete(self, params: Array) -> Array:
        if self._shown == self._size:
            return params
        self._process(np.append(params, 1.0))  # Refuses an AR part that is not stationary.
        return self._problem.maximise(None, dict(enumerate(params.tolist()))).params

    def _loglike(self, params: Array) -> float:
        if self._shown < self._size:
            if not all(solver.is_stationary(ar) for ar, _, _ in self._factors(params)):
                return -np.inf
            params = self._complete(params)
        return self._problem.loglike(params)


def _spread(coefficients: Array, lags: tuple[int, ...]) -> Array:
    """Put coefficients at their lags, in shape (highest lag, 1, 1)."""
    if lags and lags[-1] > len(lags):
        dense = np.zeros(lags[-1])
        dense[np.subtract(lags, 1)] = coefficients
        coefficients = dense
    return coefficients.reshape(-1, 1, 1)
