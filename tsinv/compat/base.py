"""What the three models share: each method tries our kernels, and else is statsmodels' own."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.tools import sm_exceptions
from statsmodels.tools.tools import Bunch
from statsmodels.tsa.statespace import mlemodel
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE

from tsinv import errors
from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.compat import kernels
from tsinv.compat.filtering import DeferredFilter, DeferredSmoother
from tsinv.compat.results import DeferredResults
from tsinv.compat.start import diffuse_constant
from tsinv.estimation.fit import NOT_CONVERGED, Fit, at_parameters, estimate
from tsinv.estimation.problem import Problem

T = TypeVar("T")


class ConvergenceWarning(errors.ConvergenceWarning, sm_exceptions.ConvergenceWarning):
    """A fit failed the gradient test. A filter for either library's warning applies to it."""


class KernelModel(mlemodel.MLEModel):
    """A statsmodels model that runs on our kernels while it is a plain ARMA model."""

    _results_class: type[DeferredResults]
    _held: Problem | None = None
    _has_own_matrices = False

    def __setitem__(self, key: Any, value: Any) -> None:
        """Set a state space matrix. Each `update` sets the covariance of the shocks anew."""
        if (key[0] if isinstance(key, tuple) else key) != "state_cov":
            self._has_own_matrices = True
        super().__setitem__(key, value)

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        cov_type: str | None = None,
        cov_kwds: Any = None,
        method: str = "lbfgs",
        maxiter: int = 50,
        full_output: Any = 1,
        disp: Any = 5,
        callback: Any = None,
        return_params: bool = False,
        optim_score: Any = None,
        optim_complex_step: Any = None,
        optim_hessian: Any = None,
        flags: Any = None,
        low_memory: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Maximise the exact likelihood. The arguments are those of statsmodels.

        Those that steer its optimiser have no effect, except that a `callback`, `bounds` or
        ``maxiter=0`` brings that optimiser back.
        """
        fit = None
        if self._is_plain() and callback is None and maxiter != 0 and "bounds" not in kwargs:
            fit = self._estimate(start_params, transformed, includes_fixed)
        if fit is None:
            first = start_params, transformed, includes_fixed, cov_type, cov_kwds, method, maxiter
            optimiser = optim_score, optim_complex_step, optim_hessian, flags
            rest = full_output, disp, callback, return_params, *optimiser, low_memory
            return super().fit(*first, *rest, **kwargs)

        if not fit.converged and kwargs.get("warn_convergence", True):
            warn(ConvergenceWarning(f"The fit of {fit.problem.family.title()} {NOT_CONVERGED}"))
        params = fit.params[: fit.problem.shown].copy()
        if return_params:
            return params
        low_memory = low_memory or bool(self.ssm.conserve_memory)
        wrapped = self._results(fit, not low_memory, low_memory, cov_type, cov_kwds)
        results = wrapped._results
        results.mle_retvals = {
            "converged": bool(fit.converged),
            "warnflag": int(not fit.converged),
            "fopt": -results.llf / self.nobs,
        }
        results.mle_settings = {"optimizer": "tsinv", "start_params": start_params}
        results.mlefit = Bunch(mle_retvals=results.mle_retvals, mle_settings=results.mle_settings)
        return wrapped

    def filter(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the results at given parameters, with the arguments of statsmodels."""
        results = self._at(params, args, kwargs, smooth=False)
        return super().filter(params, *args, **kwargs) if results is None else results

    def smooth(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the results at given parameters, which include the smoothed states."""
        results = self._at(params, args, kwargs, smooth=True)
        return super().smooth(params, *args, **kwargs) if results is None else results

    def loglike(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the exact log-likelihood, with the arguments of statsmodels."""
        fit = None if args else self._by_kernels(at_parameters, params, **kwargs)
        if fit is None:
            return super().loglike(params, *args, **kwargs)
        return np.float64(fit.llf + self._loglike_offset)

    def score(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the gradient of `loglike`, with the arguments of statsmodels."""
        plain = not (args or kwargs or self._has_fixed_params)
        score = self._by_kernels(kernels.score, params) if plain else None
        return super().score(params, *args, **kwargs) if score is None else score

    def score_obs(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the gradient of each row's log-density, with the arguments of statsmodels."""
        options, scores = dict(kwargs), None
        options.pop("approx_centered", None)
        is_default = options.pop("approx_complex_step", None) is not False
        if is_default and not args and self.k_endog == 1 and options.get("transformed", True):
            scores = self._by_kernels(kernels.row_scores, params, **options)
        return super().score_obs(params, *args, **kwargs) if scores is None else scores

    def _hessian_complex_step(self, params: Any, **kwargs: Any) -> Any:
        plain = kwargs.get("transformed", True) and not self._has_fixed_params
        hessian = self._by_kernels(kernels.hessian, params, **kwargs) if plain else None
        if hessian is None:
            return super()._hessian_complex_step(params, **kwargs)
        return hessian / (self.nobs - self.ssm.loglikelihood_burn)

    def _get_prediction_index(
        self, start: Any, end: Any, index: Any = None, silent: bool = False
    ) -> Any:
        """statsmodels lays out all dates anew for a forecast, which takes longer than our fit."""
        dates = self._index
        is_forecast = type(start) is type(end) is int and len(dates) == start <= end
        if index is not None or not is_forecast or not isinstance(dates, pd.DatetimeIndex):
            return super()._get_prediction_index(start, end, index, silent)
        later = pd.date_range(dates[-1], periods=end - start + 2, freq=dates.freq)[1:]
        data = self.data
        data.predict_start, data.predict_end, data.predict_dates = later[0], later[-1], later
        return start, start - 1, len(later), later

    def _is_plain(self) -> bool:
        """Tell whether the model, as it now stands, is one that our kernels compute."""
        ssm = self.ssm
        cls: type = type(self)
        return not (
            ssm is None
            or kernels.is_customised(cls)
            or self._has_own_matrices
            or self.measurement_error
            or ssm.endog.dtype.kind == "c"
            or ssm.timing_init_filtered
            or ssm.obs_cov.any()
            or ssm.filter_concentrated != bool(getattr(self, "concentrate_scale", False))
        )

    @property
    def _counted_diffuse_states(self) -> int:
        """The diffuse states that statsmodels counts in the likelihood and among the parameters."""
        return 0

    @property
    def _loglike_offset(self) -> float:
        return diffuse_constant(self._counted_diffuse_states)

    def _problem(self) -> Problem:
        """Return the problem. Like statsmodels' filter, it copies the data on its first use."""
        if self._held is None:
            self._held = kernels.problem_for(self)
        return self._held

    def _forget_data(self) -> None:
        self._held = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None}

    def _by_kernels(
        self,
        compute: Callable[[Problem, Array], T],
        params: Any,
        /,
        transformed: bool = True,
        includes_fixed: bool = False,
        **others: Any,
    ) -> T | None:
        """Return `compute(problem, params)`, or None where statsmodels has to answer."""
        if others or not self._is_plain():
            return None
        params = self.handle_params(params, transformed, includes_fixed)
        with suppress(errors.TsinvError):
            problem = self._problem()
            answer = compute(problem, problem.read_params(params))
            # Callers rely on finding the state space matrices at these parameters.
            self.update(params, includes_fixed=True)
            return answer
        return None

    def _estimate(self, start: Any, transformed: bool, includes_fixed: bool) -> Fit | None:
        fixed = {}
        if self._has_fixed_params:
            values = map(float, self._fixed_params.values())
            fixed = dict(zip(map(int, self._fixed_params_index), values, strict=True))
        try:
            problem, first = self._problem(), None
            if len(fixed) == problem.shown:
                fit = at_parameters(problem, np.array(list(fixed.values())))
                return replace(fit, converged=True)
            if start is not None:
                start = self.handle_params(start, transformed, includes_fixed)
                with suppress(errors.NonStationaryError, errors.NotPositiveDefiniteError):
                    first = problem.read_start(start, fixed)
            return estimate(problem, first, fixed)
        except errors.TsinvError as error:
            warn(errors.TsinvWarning(f"statsmodels fits this model, as tsinv cannot: {error}"))
            return None

    def _at(self, params: Any, args: tuple, kwargs: dict[str, Any], smooth: bool) -> Any:
        options = dict(zip(("transformed", "includes_fixed"), args, strict=False)) | kwargs
        covariance = options.pop("cov_type", None), options.pop("cov_kwds", None)
        low_memory = not smooth and options.pop("low_memory", False)
        if len(args) > 2 or self.ssm.conserve_memory:
            return None
        fit = self._by_kernels(at_parameters, params, **options)
        return None if fit is None else self._results(fit, smooth, low_memory, *covariance)

    def _results(
        self, fit: Fit, smooth: bool, low_memory: bool, cov_type: str | None, cov_kwds: Any
    ) -> Any:
        params = fit.params[: fit.problem.shown].copy()
        self.update(params, includes_fixed=True)
        self.data.param_names = self.param_names
        output = (DeferredSmoother if smooth else DeferredFilter)(self, fit, low_memory)
        cov_type = cov_type or ("approx" if low_memory else "opg")
        results = self._results_class(self, params, output, cov_type, cov_kwds)
        return self._res_classes["fit"][1](results)

    def _run_filter(self, params: Array, scale: Any, smooth: bool, low_memory: bool) -> Any:
        """Return statsmodels' own results, without their wrapper."""
        self.update(params, includes_fixed=True)
        ssm = self.ssm
        # By default the filter stops updating a covariance that changes little, as that of small
        # data does from the first row. The filter that makes forecasts copies this setting.
        ssm.tolerance = 0
        with ssm.fixed_scale(scale):
            if smooth:
                output = ssm.smooth()
            else:
                output = ssm.filter(conserve_memory=MEMORY_CONSERVE if low_memory else None)
        return self._wrap_results(params, output, False, "none")._results
