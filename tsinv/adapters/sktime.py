"""tsinv's models as sktime forecasters, with intervals, regressors and `update`."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv._extras import require
from tsinv.errors import DataError, TsinvError

require("sktime", "sktime")

from sktime.datatypes import update_data  # noqa: E402
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon  # noqa: E402

__all__ = ["ARFIMA", "ARIMA", "VARMAX", "AutoARIMA"]


class _Forecaster(BaseForecaster):
    """The parameters of a subclass are the keywords of the tsinv model of the same name.

    sktime counts the steps between labels, so the model is given plain rows, one for each step.
    One of its checks fits a series that is its regressor plus 10. With a constant that fit is exact
    and is refused, as is that of a VARMAX with lags, so `get_test_params` avoids both.
    """

    _model_name: ClassVar[str]
    _tags: ClassVar[dict[str, Any]] = {
        "authors": "The tsinv developers",
        "maintainers": "The tsinv developers",
        "y_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
    }

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> _Forecaster:
        self._endog, self._exog = y.copy(), None if X is None else X.copy()
        self.results_ = self._model().fit()
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> _Forecaster:
        """Take new rows, or new values of old ones. Nothing changes if they are refused."""
        before = self._endog, self._exog
        self._endog = update_data(self._endog, y)
        if self._exog is not None and X is not None:
            self._exog = update_data(self._exog, X)
        try:
            self.results_ = self._model().fit() if update_params else self._carried_over(before[0])
        except TsinvError:
            self._endog, self._exog = before
            self._set_cutoff_from_y(self._endog)
            raise
        return self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        return self._frame(fh, self._at(fh, X, lambda p: p.predicted_mean), self._endog.columns)

    def _predict_var(self, fh: ForecastingHorizon, X: Any = None, cov: bool = False) -> Any:
        variances = self._at(fh, X, lambda prediction: prediction.se_mean**2)
        return self._frame(fh, variances, self._get_columns("predict_var"))

    def _predict_interval(self, fh: ForecastingHorizon, X: Any, coverage: list[float]) -> Any:
        def limits(prediction: Any) -> Array:
            # conf_int has all lower limits and then all upper ones; sktime sorts by series first.
            tables = np.stack([prediction.conf_int(1 - share) for share in coverage], axis=1)
            return tables.reshape(len(tables), len(coverage), 2, -1).transpose(0, 3, 1, 2)

        columns = self._get_columns("predict_interval", coverage=coverage)
        return self._frame(fh, self._at(fh, X, limits), columns)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list[float]) -> Any:
        # The median is the limit of the narrowest interval that can be asked for.
        coverage = [max(abs(1 - 2 * level), 1e-12) for level in alpha]
        limits = self._predict_interval(fh, X, coverage).to_numpy()
        limits = limits.reshape(len(limits), -1, len(alpha), 2)
        quantiles = np.where(np.array(alpha) < 0.5, limits[..., 0], limits[..., 1])
        return self._frame(fh, quantiles, self._get_columns("predict_quantiles", alpha=alpha))

    def _get_fitted_params(self) -> dict[str, Any]:
        results = self.results_
        return {"results": results, **dict(zip(results.param_names, results.params, strict=True))}

    def _model(self) -> Any:
        return resolve_name(self._model_name)(*self._rows(), **self.get_params(deep=False))

    def _carried_over(self, earlier: pd.DataFrame) -> Any:
        """Return the present estimates on the present data."""
        return self.results_.apply(*self._rows())

    def _rows(self) -> tuple[Array, Array | None]:
        """Return endog and exog with a row for each step, which is NaN if its label is absent."""
        rows = int(self._positions(self._endog.index)[-1]) + 1
        exog = None if self._exog is None else self._spread(self._exog, 0, rows)
        return self._spread(self._endog, 0, rows), exog

    def _positions(self, labels: pd.Index) -> Array:
        """Count the steps from the first row to each label."""
        origin = self._endog.index[:1]
        if isinstance(labels, pd.DatetimeIndex):
            step = self.cutoff.freq or self._endog.index.inferred_freq
            if step is None:
                raise DataError("The dates have no frequency. Set one with .asfreq().")
            return pd.date_range(origin[0], labels.max(), freq=step).get_indexer(labels)
        if isinstance(labels, pd.PeriodIndex):
            return (labels.asi8 - origin.asi8) // labels.freq.n
        return labels.to_numpy(int) - int(origin[0])

    def _spread(self, frame: pd.DataFrame, first: int, stop: int) -> Array:
        rows, positions = (
            np.full((stop - first, frame.shape[1]), np.nan),
            self._positions(frame.index),
        )
        inside = (first <= positions) & (positions < stop)
        if frame is self._endog and not inside.all():
            raise DataError("y has dates off its frequency. Resample it to one frequency.")
        rows[positions[inside] - first] = frame.to_numpy(float, na_value=np.nan)[inside]
        return rows

    def _at(self, fh: ForecastingHorizon, X: pd.DataFrame | None, read: Any) -> Array:
        """Return the rows of `read(prediction)` that the horizon asks for."""
        known = int(self._positions(self.cutoff)[0]) + 1
        rows = int(self._positions(self._endog.index)[-1]) + 1
        wanted = known - 1 + fh.to_relative(self.cutoff).to_numpy()
        stop, exog = max(int(wanted.max()) + 1, 1), None
        if self._exog is not None and X is not None and stop > rows:
            exog = self._spread(X[self._exog.columns], rows, stop)
        values = np.asarray(read(self._prediction(known, rows, stop, exog)), float)
        values = values.reshape(len(values), -1)
        # Nothing predicts a row before the first.
        wanted = wanted - (stop - len(values))
        return np.where(wanted[:, None] >= 0, values[np.maximum(wanted, 0)], np.nan)

    def _prediction(self, known: int, rows: int, stop: int, exog: Array | None) -> Any:
        """Predict up to row `stop` from the first `known` of all `rows`, which `update` may set."""
        dynamic = known if known < min(rows, stop) else False
        return self.results_.get_prediction(0, stop - 1, dynamic, exog=exog)

    def _frame(self, fh: ForecastingHorizon, values: Array, columns: Any) -> pd.DataFrame:
        index = fh.to_absolute_index(self.cutoff).set_names(self._endog.index.names)
        return pd.DataFrame(values.reshape(len(index), -1), index, columns)


class ARIMA(_Forecaster):
    """A regression with seasonal ARIMA errors. The parameters are those of `tsinv.ARIMA`.

    Examples
    --------
    >>> from tsinv.adapters.sktime import ARIMA
    >>> from tsinv.datasets import airline
    >>> forecaster = ARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
    >>> forecaster.fit(airline()).predict(fh=[1, 2]).round().tolist()
    [447.0, 422.0]
    """

    _model_name = "tsinv:ARIMA"

    def __init__(
        self, order: Any = (0, 0, 0), seasonal_order: Any = (0, 0, 0, 0), trend: Any = None
    ) -> None:
        self.order, self.seasonal_order, self.trend = order, seasonal_order, trend
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the forecaster."""
        return [{"order": (0, 0, 1), "trend": "n"}, {"seasonal_order": (0, 0, 1, 2), "trend": "n"}]


class ARFIMA(_Forecaster):
    """A regression with long-memory errors. The parameters are those of `tsinv.ARFIMA`.

    Examples
    --------
    >>> from tsinv.adapters.sktime import ARFIMA
    >>> from tsinv.datasets import nile
    >>> round(float(ARFIMA().fit(nile()).get_fitted_params()["d"]), 2)
    0.36
    """

    _model_name = "tsinv:ARFIMA"

    def __init__(
        self,
        order: Any = (0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        trend: Any = None,
        differences: int = 0,
    ) -> None:
        self.order, self.seasonal_order = order, seasonal_order
        self.trend, self.differences = trend, differences
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the forecaster."""
        return [{"trend": "n"}, {"order": (0, 1), "trend": "n"}]


class VARMAX(_Forecaster):
    """A joint model of several series. The parameters are those of `tsinv.VARMAX`.

    Examples
    --------
    >>> from tsinv.adapters.sktime import VARMAX
    >>> from tsinv.datasets import macro
    >>> VARMAX(order=(2, 0)).fit(macro()[["infl", "unemp"]]).predict(fh=[1, 2, 3]).shape
    (3, 2)
    """

    _model_name = "tsinv:VARMAX"
    _tags: ClassVar[dict[str, Any]] = {"capability:multivariate": True}

    def __init__(
        self,
        order: Any = (1, 0),
        trend: Any = "c",
        error_cov_type: str = "unstructured",
        initial_mean: str = "steady",
    ) -> None:
        self.order, self.trend = order, trend
        self.error_cov_type, self.initial_mean = error_cov_type, initial_mean
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the forecaster."""
        return [{"order": (0, 0), "trend": trend, "error_cov_type": "diagonal"} for trend in "nt"]


class AutoARIMA(_Forecaster):
    """An average of ARIMA models. `period` is that of `tsinv.AutoARIMA`.

    It makes no predictions inside the sample.

    Examples
    --------
    >>> from tsinv.adapters.sktime import AutoARIMA
    >>> from tsinv.datasets import airline
    >>> AutoARIMA().fit(airline()).predict_interval(fh=[1, 2, 3]).shape
    (3, 2)
    """

    _model_name = "tsinv:AutoARIMA"
    _tags: ClassVar[dict[str, Any]] = {
        "capability:insample": False,
        "capability:pred_int:insample": False,
    }

    def __init__(self, period: Any = "infer") -> None:
        self.period = period
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the forecaster."""
        return [{"period": None}, {"period": 2}]

    def _get_fitted_params(self) -> dict[str, Any]:
        return {"results": self.results_, "periods": self.results_.periods}

    def _model(self) -> Any:
        """The period is inferred from the dates, so this model is given them."""
        (endog, exog), index = self._rows(), self._endog.index
        if isinstance(index, pd.PeriodIndex):
            index = pd.period_range(index[0], periods=len(endog), freq=index.freq)
        elif isinstance(index, pd.DatetimeIndex):
            step = self.cutoff.freq or index.inferred_freq
            index = pd.date_range(index[0], periods=len(endog), freq=step)
        else:
            index = None
        return resolve_name(self._model_name)(pd.Series(endog[:, 0], index), exog, self.period)

    def _carried_over(self, earlier: pd.DataFrame) -> Any:
        (endog, exog), old = self._rows(), int(self._positions(earlier.index)[-1]) + 1
        if not np.array_equal(endog[:old], self._spread(earlier, 0, old), equal_nan=True):
            raise DataError("y changes earlier values. Pass update_params=True to fit anew.")
        if old == len(endog):
            return self.results_
        return self.results_.append(endog[old:, 0], None if exog is None else exog[old:])

    def _prediction(self, known: int, rows: int, stop: int, exog: Array | None) -> Any:
        if known < rows:
            raise DataError(
                "The cutoff is before the end of the data seen so far, and AutoARIMA forecasts "
                "only from their end. Update it with later rows, or fit it on the earlier ones."
            )
        return self.results_.get_forecast(stop - rows, exog)
