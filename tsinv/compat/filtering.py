"""The output of statsmodels' filter, from our kernels as far as they go."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import FilterResults
from statsmodels.tsa.statespace.kalman_smoother import SmootherResults

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.compat import start
from tsinv.errors import PrecisionWarning
from tsinv.estimation.fit import Fit


class DeferredFilter(FilterResults):
    """Filter results that run the Kalman filter when they are first asked for more than they hold.

    Arrays have statsmodels' layout, with time last.
    """

    def __init__(self, model: Any, fit: Fit, low_memory: bool) -> None:
        self._owner, self._low_memory = model, low_memory
        self._start = start.Start(model.ssm.initialization, model.ssm.loglikelihood_burn)
        self.fit, self.llf = fit, fit.llf + model._loglike_offset
        self.nobs, self.k_endog = fit.data.values.shape
        self.scale = fit.problem.family.scale(fit.params)
        self.filter_concentrated = model.ssm.filter_concentrated
        self.loglikelihood_burn = self._start.burn

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "fit" not in vars(self):
            raise AttributeError(name)
        return getattr(self.results.filter_results, name)

    @lazy
    def results(self) -> Any:
        """statsmodels' own results at the same parameters, and from the same start."""
        model, smooth = self._owner, isinstance(self, SmootherResults)
        present = start.Start(model.ssm.initialization, model.ssm.loglikelihood_burn)
        self._start.give_to(model.ssm)
        try:
            results = model._run_filter(self._params, self._known_scale, smooth, self._low_memory)
        finally:
            present.give_to(model.ssm)
        theirs = results.filter_results
        comparable = not (self._low_memory and theirs.nobs_diffuse > theirs.loglikelihood_burn > 0)
        if comparable and not math.isclose(theirs.llf, self.llf, rel_tol=1e-6, abs_tol=1e-6):
            warn(
                PrecisionWarning(
                    f"statsmodels' filter gives a log-likelihood of {theirs.llf:.6f}, where the "
                    f"exact one is {self.llf:.6f}, so its states may not agree with the forecasts "
                    "and residuals. Fit again if the model was changed; otherwise rescale the data."
                )
            )
        return results

    @lazy
    def forecasts(self) -> Array:
        return self._one_step[0].T.copy()

    @lazy
    def forecasts_error(self) -> Array:
        return (self.fit.data.values - self._one_step[0]).T

    @lazy
    def forecasts_error_cov(self) -> Array:
        if self.k_endog > 1:  # The kernels give the variances, but not the covariances.
            return self.results.filter_results.forecasts_error_cov
        return self._one_step[1].T[None].copy()

    @lazy
    def standardized_forecasts_error(self) -> Array:
        if self.k_endog > 1:
            return self.results.filter_results.standardized_forecasts_error
        _, variance, diffuse = self._one_step
        errors = self.forecasts_error / np.sqrt(variance[:, 0])
        return np.where(diffuse | np.isnan(errors), 0.0, errors)  # statsmodels has 0 in a gap.

    def predictions(self, first: int, known: int, stop: int, exog: Array) -> tuple[Array, Array]:
        """Return the means and variances of rows `first` to `stop`, from at most `known` rows."""
        parts = []
        if first < known:
            parts.append([rows[first : min(known, stop)] for rows in self._one_step[:2]])
        if stop > known:
            ahead = self.fit.forecast(exog, known if known < self.nobs else None)
            parts.append([rows[max(first - known, 0) : stop - known] for rows in ahead])
        means, variances = zip(*parts, strict=True)
        return np.concatenate(means), np.concatenate(variances)

    @property
    def _params(self) -> Array:
        return self.fit.params[: self.fit.problem.shown].copy()

    @property
    def _known_scale(self) -> float | None:
        return self.scale if self.filter_concentrated else None

    @lazy
    def _one_step(self) -> tuple[Array, Array, Array]:
        """The (n, d) predictions and variances from the first row on, and the diffuse rows."""
        predicted, variance = (rows.copy() for rows in self.fit.one_step)
        diffuse = np.zeros(self.nobs, bool)
        if len(unknown := np.flatnonzero(np.isnan(predicted[:, 0]))):
            rows = self._first_rows(int(unknown[-1]) + 1)
            predicted[unknown, 0], variance[unknown, 0], diffuse[unknown] = (
                part[unknown] for part in rows
            )
        return predicted, variance, diffuse

    def _first_rows(self, count: int) -> start.Rows:
        model, data = self._owner, self.fit.data
        centred = self.fit.series_model.centred(data)[:count, 0]
        if count == self.loglikelihood_burn and not np.isnan(centred).any():
            rows = start.complete_rows(model.ssm, centred)
            return rows._replace(predicted=rows.predicted + data.values[:count, 0] - centred)
        model.update(self._params, includes_fixed=True)
        return start.filtered_rows(model.ssm, self._start, count, self._known_scale)


class DeferredSmoother(DeferredFilter, SmootherResults):
    """The same, where the smoother follows the filter."""
