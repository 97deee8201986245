"""The three models, and the start of the Kalman filter that agrees with our kernels."""

from __future__ import annotations

from functools import wraps
from typing import Any

import numpy as np
from statsmodels.tsa.arima import model as arima
from statsmodels.tsa.statespace import sarimax, varmax

from tsinv.compat.base import KernelModel
from tsinv.compat.results import (
    ARIMAResults,
    DeferredResults,
    KalmanARIMAResults,
    KalmanSARIMAXResults,
    SARIMAXResults,
    VARMAXResults,
)
from tsinv.compat.start import Start, show_as_approximate


class SARIMAX(KernelModel, sarimax.SARIMAX):
    """statsmodels' ``SARIMAX``, with its arguments, methods and results, on tsinv's kernels.

    Differences start exactly, and not from a large variance. A fit is stationary and invertible
    even with ``enforce_stationarity=False`` or ``enforce_invertibility=False``. Measurement
    error, regression in the state and a start of the user's own are left to statsmodels.

    Examples
    --------
    >>> y = np.log(tsinv.datasets.airline())
    >>> model = tsinv.compat.SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
    >>> results = model.fit(disp=False)
    >>> round(float(results.llf), 2), results.smoothed_state.shape
    (244.7, (27, 144))
    """

    _results_class: type[DeferredResults] = SARIMAXResults
    _starts: tuple[Start, ...] = ()
    """statsmodels' default start and the exact one, unless the user asked for another."""

    def initialize_default(self, approximate_diffuse_variance: float | None = None) -> None:
        """Start as statsmodels does. Unless a variance is given, `update` makes the start exact."""
        super().initialize_default(approximate_diffuse_variance)
        chosen = approximate_diffuse_variance, self._loglikelihood_burn
        self._starts = ()
        if chosen == (None, None) and "initial_variance" not in self._init_kwargs:
            diffuse = self._k_states_diff
            exact = Start.exact(self.k_states, diffuse, 0 if self.use_exact_diffuse else diffuse)
            self._starts = Start(self.ssm.initialization, self.ssm.loglikelihood_burn), exact

    def update(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Set the state space matrices, and the exact start wherever there is one."""
        params = super().update(params, *args, **kwargs)
        if self._is_plain():
            default, exact = self._starts
            (exact if self.enforce_stationarity or self._is_stationary() else default).give_to(
                self.ssm
            )
        return params

    def _is_stationary(self) -> bool:
        seasonal = self._polynomial_seasonal_ar[:: self.seasonal_periods or 1]
        return all(
            np.isfinite(polynomial).all() and (np.abs(np.roots(polynomial.real)) < 1).all()
            for polynomial in (self._polynomial_ar, seasonal)
        )

    def _is_plain(self) -> bool:
        return (
            super()._is_plain()
            and any(start.is_used_by(self.ssm) for start in self._starts)
            and not self.state_regression
            and (self._k_trend > 0 or not self.ssm.state_intercept.any())
            and (self._k_trend + self._k_exog > 0 or not self.ssm.obs_intercept.any())
            and not (self.hamilton_representation and self.polynomial_trend[1:].any())
        )

    @property
    def _res_classes(self) -> dict[str, Any]:
        return {"fit": (KalmanSARIMAXResults, sarimax.SARIMAXResultsWrapper)}

    @property
    def _counted_diffuse_states(self) -> int:
        return self._k_states_diff if self.use_exact_diffuse else 0

    def _wrap_results(
        self, params: Any, result: Any, return_raw: bool, *args: Any, **kwargs: Any
    ) -> Any:
        """Show an exact start as the approximate one, whose states do not count as parameters."""
        rows, spread = result.nobs_diffuse, result.initial_diffuse_state_cov
        if not (rows and result.loglikelihood_burn and self._starts) or self.use_exact_diffuse:
            return super()._wrap_results(params, result, return_raw, *args, **kwargs)
        show_as_approximate(result, self.ssm.initial_variance)
        result.nobs_diffuse, result.initial_diffuse_state_cov = 0, None
        results = super()._wrap_results(params, result, return_raw, *args, **kwargs)
        result.nobs_diffuse, result.initial_diffuse_state_cov = rows, spread
        return results


# In this order, statsmodels' `fit` picks the estimator and passes "statespace" on to ours.
class ARIMA(arima.ARIMA, SARIMAX):
    """statsmodels' ``ARIMA``, with its arguments, methods and results, on tsinv's kernels.

    It differs from statsmodels as `SARIMAX` does. Estimators other than the default are
    statsmodels' own.

    Examples
    --------
    >>> results = tsinv.compat.ARIMA(tsinv.datasets.nile().to_numpy(), order=(0, 1, 1)).fit()
    >>> results.params[:1].round(2), results.resid[:2].round()
    (array([-0.73]), array([1120.,   40.]))
    """

    _results_class = ARIMAResults

    @wraps(arima.ARIMA.__init__, assigned=())  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # statsmodels forgets the offset here, so that its forecasts would break with the trend.
        self.trend_offset = self._spec_arima.trend_offset

    @property
    def _res_classes(self) -> dict[str, Any]:
        return {"fit": (KalmanARIMAResults, arima.ARIMAResultsWrapper)}


class VARMAX(KernelModel, varmax.VARMAX):
    """statsmodels' ``VARMAX``, with its arguments, methods and results, on tsinv's kernels.

    A fit is stationary and invertible whatever is enforced. Measurement error and a start of the
    user's own are left to statsmodels.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[[[0.5, 0.3], [0.1, 0.2]]], cov=np.eye(2)).simulate(9000, 0)
    >>> tsinv.compat.VARMAX(y, trend="n").fit(disp=False).coefficient_matrices_var.round(1)
    array([[[0.5, 0.3],
            [0.1, 0.2]]])
    """

    _results_class = VARMAXResults

    def _get_init_kwds(self) -> dict[str, Any]:
        # statsmodels forgets the offset here, so that `append` would shift the trend.
        return super()._get_init_kwds() | {"trend_offset": self.trend_offset}

    def _is_plain(self) -> bool:
        return (
            super()._is_plain()
            and getattr(self.ssm.initialization, "initialization_type", None) == "stationary"
            and not self.ssm.loglikelihood_burn
            and not self.ssm.obs_intercept.any()
        )
