"""What all models share: the likelihood as a function, parameters by name, and the fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.data.dataset import read_dataset
from tsinv.errors import NonStationaryError, NotPositiveDefiniteError
from tsinv.estimation.family import Family
from tsinv.estimation.fit import Fit, at_parameters, estimate
from tsinv.estimation.keywords import FIT, check_keywords
from tsinv.estimation.problem import Problem
from tsinv.results.results import Results

_MODELS: dict[type[Family], type[Model]] = {}


class Model:
    """A family of models bound to data. Nothing changes it, so threads may share it.

    A subclass names its family, as in ``class ARIMA(Model, family=ArimaFamily)``, and its
    constructor turns the user's arguments into one.
    """

    def __init_subclass__(cls, family: type[Family] | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if family is not None:
            _MODELS[family] = cls

    def __init__(self, family: Family, endog: Any, exog: Any = None) -> None:
        self._problem = Problem(family, read_dataset(endog, exog, family.periods))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in statsmodels' order and spelling."""
        return list(self._problem.names)

    @property
    def trend(self) -> str | list[int]:
        """The trend, with the default filled in."""
        return self._problem.family.design.trend.argument()

    def loglike(self, params: ArrayLike) -> float:
        """Return the exact Gaussian log-likelihood.

        With differencing it is the density of the observed values given the first d + sD.

        Parameters
        ----------
        params : array_like or dict
            In the order of `param_names`; a dict or a labelled Series is read by name.

        Returns
        -------
        float
            Minus infinity where the AR part is not stationary or the covariance is not positive
            definite. Any MA part is allowed. The cost is linear in the number of rows.

        Raises
        ------
        InputError
            If the number of parameters is wrong, or one is not finite.

        Examples
        --------
        >>> model = tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n")
        >>> round(model.loglike([0.5, 1.0]), 4), model.loglike([1.5, 1.0])
        (-3.3769, -inf)
        """
        problem = self._problem
        if type(params) is np.ndarray and problem.shown == problem.size:
            return problem.objective.loglike(params)
        try:
            return problem.objective.loglike(problem.complete(problem.read_params(params)))
        except (NonStationaryError, NotPositiveDefiniteError):
            return -np.inf

    def score(self, params: ArrayLike) -> Array:
        """Return the gradient of `loglike`: exact for ARIMA and VARMAX, else by differences.

        Parameters
        ----------
        params : array_like or dict
            As for `loglike`.

        Returns
        -------
        ndarray
            One derivative for each parameter, at the cost of a few likelihoods.

        Raises
        ------
        NonStationaryError, NotPositiveDefiniteError
            Where `loglike` is minus infinity.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n").score([0.5, 1.0]).round(4)
        array([-0.3917, -1.0238])
        """
        problem = self._problem
        if type(params) is np.ndarray and problem.shown == problem.size:
            return problem.objective.score(params)
        params = problem.complete(problem.read_params(params))
        return problem.objective.score(params)[: problem.shown]

    def filter(self, params: ArrayLike) -> Results[Model]:
        """Return the results at given parameters, with no fit.

        Parameters
        ----------
        params : array_like or dict
            As for `loglike`.

        Returns
        -------
        Results
            With `converged` false. The cost is that of one likelihood.

        Raises
        ------
        NonStationaryError, NotPositiveDefiniteError
            Where `loglike` is minus infinity.

        Examples
        --------
        >>> model = tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n")
        >>> model.filter([0.5, 1.0]).forecast(2).round(4)
        array([-0.1 , -0.05])
        """
        return Results(
            at_parameters(self._problem, self._problem.read_params(params)), model_of, self
        )

    def fit(
        self,
        start_params: ArrayLike | None = None,
        fixed_params: Mapping[str, float] | None = None,
        **keywords: Any,
    ) -> Results[Model]:
        """Maximise the exact likelihood, from several starts where it may have several maxima.

        Parameters
        ----------
        start_params : array_like or dict, optional
            Where to start: all parameters, or only those that are not fixed. No other start is
            tried if the search from there converges.
        fixed_params : dict, optional
            Values to hold, by the names in `param_names`.
        **keywords
            ``cov_type="oim"`` takes the standard errors from Harvey's information, as statsmodels
            does. Those that steer its optimiser, such as `disp` and `maxiter`, have no effect.

        Returns
        -------
        Results
            The AR part is stationary, and a free MA part has no root outside the unit circle.
            The cost is that of some tens of likelihoods for each start.

        Raises
        ------
        DataError
            For a constant series, collinear regressors, too few rows for the model, or a column
            whose largest value is outside 1e-70 to 1e70.

        Warns
        -----
        ConvergenceWarning
            If the gradient test fails at the best point found.
        BoundaryWarning
            If a vector model ends with an MA root on the unit circle, or a memory parameter at
            ±1/2.

        Examples
        --------
        >>> y = tsinv.VarmaProcess(ar=[0.6]).simulate(5000, 0)
        >>> tsinv.ARIMA(y, order=(1, 0, 0)).fit(fixed_params={"const": 0}).params.round(1)
        array([0. , 0.6, 1. ])
        """
        check_keywords(keywords, FIT)
        problem = self._problem
        fixed = {} if fixed_params is None else problem.read_named(fixed_params, "fixed_params")
        start = None if start_params is None else problem.read_start(start_params, fixed)
        fit = estimate(
            problem, start, fixed, "oim" if keywords.get("cov_type") == "oim" else "approx"
        )
        for doubt in fit.doubts():
            warn(doubt)
        return Results(fit, model_of, self)

    def _argument(self, name: str) -> Any:
        return self._problem.family.arguments()[name]

    def __repr__(self) -> str:
        rows, d = self._problem.data.values.shape
        series = f" of {d} series" * (d > 1)
        return f"<{self._problem.family.title()}, trend={self.trend!r}, on {rows:,} rows{series}>"


def problem_of(model: Model) -> Problem:
    """Return the family and the data of a model."""
    return model._problem


def model_of(problem: Problem) -> Model:
    """Return the model that users know a problem by."""
    kind = _MODELS.get(type(problem.family), Model)
    model = kind.__new__(kind)
    model._problem = problem
    return model


def results_of(fit: Fit) -> Results[Model]:
    """Return the results that users know a fit by."""
    return Results(fit, model_of)


def families() -> dict[str, type[Family]]:
    """Return the families that have a model, by the names under which they are saved."""
    return {family.name: family for family in _MODELS}
