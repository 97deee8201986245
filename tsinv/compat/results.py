"""statsmodels' results, whose states and standard errors are computed on first use."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.tsa.arima import model as arima
from statsmodels.tsa.statespace import kalman_filter, mlemodel, sarimax, varmax

from tsinv._checks import Array
from tsinv.compat.filtering import DeferredFilter, DeferredSmoother
from tsinv.compat.kernels import later_exog
from tsinv.errors import TsinvError

_RESIDUALS = ("forecasts", "forecasts_error", "forecasts_error_cov", "standardized_forecasts_error")
_COVARIANCE = ("cov_params_default", "cov_kwds", "_rank")
_COSTLY_COVARIANCES = ("opg", "oim", "approx", "robust", "robust_oim", "robust_approx")
_KEEPS_ALL = dict.fromkeys(kalman_filter.KalmanFilter.memory_options, False)


class DeferredResults(mlemodel.MLEResults):
    """Results from our kernels. An attribute that needs the Kalman filter runs it, once."""

    def __init__(
        self, model: Any, params: Array, output: DeferredFilter, cov_type: str, cov_kwds: Any
    ) -> None:
        # statsmodels copies every array of the filter here, so it is shown a filter with none.
        diffuse = model._counted_diffuse_states
        outline = SimpleNamespace(
            nobs=output.nobs,
            scale=output.scale,
            filter_concentrated=output.filter_concentrated,
            loglikelihood_burn=output.loglikelihood_burn,
            nobs_diffuse=diffuse,
            initial_diffuse_state_cov=np.eye(diffuse),
            **_KEEPS_ALL,
        )
        later, cov_kwds = cov_type in _COSTLY_COVARIANCES, dict(cov_kwds or {})
        super().__init__(model, params, outline, "none" if later else cov_type, cov_kwds=cov_kwds)
        self.filter_results = output
        self.smoother_results = output if isinstance(output, DeferredSmoother) else None
        arrays = [name for name in self._data_attr if vars(self).get(name, 0) is None]
        self._deferred = {*arrays, "_states"} - {"smoother_results"}
        if diffuse and np.isnan(output.fit.data.values[:diffuse]).any():
            self._deferred.add("nobs_diffuse")
        if later:
            self.cov_type = cov_type
            self._deferred.update(_COVARIANCE)
        for name in self._deferred:
            delattr(self, name)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_deferred", ()):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        if name in _COVARIANCE:
            self._estimate_covariance()
            return vars(self)[name]
        output = self.filter_results
        return getattr(output if name in _RESIDUALS else output.results, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._deferred})

    def get_prediction(
        self, start: Any = None, end: Any = None, dynamic: Any = False, *more: Any, **keywords: Any
    ) -> Any:
        """Return in-sample predictions and forecasts, with the arguments of statsmodels."""
        by_filter = partial(self._predict_by_filter, start, end, dynamic, *more, **keywords)
        options = {"information_set": "predicted", "signal_only": False} | keywords
        index, exog = options.pop("index", None), options.pop("exog", None)
        for ignored in ("typ", "alpha"):  # Tutorials pass these, and statsmodels does not use them.
            options.pop(ignored, None)
        plain = options == {"information_set": "predicted", "signal_only": False}
        if more or not plain or self.filter_results is None:
            return by_filter()

        model = self.model
        first, last, beyond, labels = model._get_prediction_index(
            0 if start is None else start, end, index
        )
        stop = last + beyond + 1
        known = self._rows_known(dynamic, first, stop)
        if 0 <= first < stop and known > sum(self.filter_results.fit.series_model.differences):
            with suppress(TsinvError):
                future = later_exog(model, exog, beyond)
                mean, variance = self.filter_results.predictions(first, known, stop, future)
                prediction = Prediction(self, mean, variance, labels, by_filter)
                return mlemodel.PredictionResultsWrapper(prediction)
        return by_filter()

    def remove_data(self) -> None:
        """Remove the data, after computing the standard errors that need them."""
        self.cov_params(), self.llf
        for name in self._deferred - set(_COVARIANCE):
            setattr(self, name, self.nobs_diffuse if name == "nobs_diffuse" else None)
        self.model._forget_data()
        super().remove_data()

    def _predict_by_filter(self, *arguments: Any, **keywords: Any) -> Any:
        return super().get_prediction(*arguments, **keywords)

    def _rows_known(self, dynamic: Any, first: int, stop: int) -> int:
        """Return the number of rows that a prediction may use."""
        if isinstance(dynamic, str | datetime.datetime):
            dynamic = self.model._get_index_loc(dynamic)[0] - first
        if dynamic is None or dynamic is False:
            return self.nobs
        offset = 0 if dynamic is True else dynamic
        known = kalman_filter._check_dynamic(offset, first, stop, self.nobs)[0]
        return self.nobs if known is None else int(known)

    def _estimate_covariance(self) -> None:
        self._rank = None
        try:
            self._get_robustcov_results(self.cov_type, use_self=True)
        except np.linalg.LinAlgError:
            self._rank, self.cov_params_default = 0, np.full((len(self.params),) * 2, np.nan)
            self.cov_kwds = {"description": "The information matrix is singular."}
        if self.cov_type == "approx" or (self.cov_type == "opg" and self.model.k_endog == 1):
            text = self.cov_kwds["description"]
            self.cov_kwds["description"] = text.replace("complex-step", "central differences")


class Prediction(mlemodel.PredictionResults):
    """Predictions from our kernels. The filter adds states, and covariances between series."""

    def __init__(
        self,
        results: DeferredResults,
        mean: Array,
        variance: Array,
        labels: Any,
        by_filter: Callable[[], Any],
    ) -> None:
        outline = SimpleNamespace(
            endog=mean.T,  # Only its shape is used.
            forecasts=mean.T,
            forecasts_error_cov=variance.T[None],
            results=SimpleNamespace(**_KEEPS_ALL),
        )
        super().__init__(results, outline, row_labels=labels)
        self._by_filter = by_filter
        del self.prediction_results
        if mean.shape[1] > 1:
            del self._var_pred_mean

    def __getattr__(self, name: str) -> Any:
        if name not in ("prediction_results", "_var_pred_mean"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self.__dict__ = vars(self._by_filter()._results) | vars(self)
        return vars(self)[name]


class KalmanSARIMAXResults(sarimax.SARIMAXResults):
    """The results of a `tsinv.compat.SARIMAX` that is left to statsmodels, as an extension is."""

    def extend(self, endog: Any, exog: Any = None, **kwargs: Any) -> Any:
        """Return the results on the rows that follow, with the arguments of statsmodels."""
        # statsmodels forgets the offset here, so that a second extension would restart the trend.
        kwargs.setdefault("trend_offset", self.nobs + self.model.trend_offset)
        return super().extend(endog, exog, **kwargs)


class KalmanARIMAResults(arima.ARIMAResults, KalmanSARIMAXResults):
    """The same for `tsinv.compat.ARIMA`."""


class SARIMAXResults(DeferredResults, KalmanSARIMAXResults):
    """The results of `tsinv.compat.SARIMAX`."""


class ARIMAResults(DeferredResults, KalmanARIMAResults):
    """The results of `tsinv.compat.ARIMA`."""


class VARMAXResults(DeferredResults, varmax.VARMAXResults):
    """The results of `tsinv.compat.VARMAX`."""
