"""A statsmodels model as an estimation problem of ours, and the derivatives that it asks for."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.labels import Labels
from tsinv.errors import DataError, PrecisionError
from tsinv.estimation.fit import Fit
from tsinv.estimation.problem import Problem
from tsinv.families.arima.family import ArimaFamily
from tsinv.interop.recognition import statsmodels_kind
from tsinv.interop.state_space import on_differences, read_family
from tsinv.kernels.curvature import observed_information
from tsinv.kernels.sample import difference

_HOOKS = frozenset({"update", "transform_params", "loglike", "loglikeobs", "_res_classes"})


@lru_cache(maxsize=64)
def is_customised(cls: type) -> bool:
    """Tell whether a user's subclass changes the model, its constraints or its results."""
    foreign = (c for c in cls.__mro__ if not c.__module__.startswith(("statsmodels.", "tsinv.")))
    return any(not _HOOKS.isdisjoint(vars(base)) for base in foreign)


def problem_for(model: Any) -> Problem:
    """Copy the rows that the model's filter sees, in their order and without their labels."""
    cls: type = type(model)
    family = read_family(model, str(statsmodels_kind(cls)))
    if getattr(model, "simple_differencing", False):
        family = on_differences(family)
        family = replace(family, design=family.design._replace(simple_differences=()))
    family = type(family).from_arguments(**family.arguments())  # This checks the limits of size.
    values = np.array(model.ssm.endog.T, float, order="C")
    exog = values[:, :0]
    if model.k_exog:  # ARIMA puts the columns of its trend first.
        exog = np.reshape(model.exog, (len(values), -1))[:, -model.k_exog :].astype(float, "C")
    if np.isinf(values).any() or not np.isfinite(exog).all():
        raise DataError("endog or exog holds infinity. Put NaN in endog for a missing value.")
    return Problem(family, Dataset(values, Labels(len(values), 2), exog, None))


def later_exog(model: Any, exog: Any, rows: int) -> Array:
    """Return the regressors of the rows after the sample, as `problem_for` holds the others."""
    if not (rows and model.k_exog):
        return np.empty((rows, model.k_exog))
    exog = np.asarray(model._validate_out_of_sample_exog(exog, rows), float)
    if not getattr(model, "simple_differencing", False):
        return exog
    lags = (1,) * model.k_diff + (model.seasonal_periods,) * model.k_seasonal_diff
    earlier = np.asarray(model.data.orig_exog, float).reshape(-1, model.k_exog)
    return difference(np.ascontiguousarray(np.vstack([earlier, exog])), lags)[-rows:]


def score(problem: Problem, shown: Array) -> Array:
    return problem.objective.score(problem.complete(shown))[: problem.shown]


def hessian(problem: Problem, shown: Array) -> Array:
    """Return the Hessian of the log-likelihood, by central differences of the exact score."""
    steps = _steps(problem, shown)
    information = observed_information(lambda params: score(problem, params), shown, steps)
    if information is None:
        raise PrecisionError("The parameters are on the edge of the model's region. Move them in.")
    return -np.linalg.solve(steps, np.linalg.solve(steps, information).T)


def row_scores(problem: Problem, shown: Array) -> Array:
    """Return the gradient of each row's log-density in one series, by central differences."""
    steps = _steps(problem, shown)
    changes = [_densities(problem, shown + h) - _densities(problem, shown - h) for h in steps]
    return np.linalg.solve(2 * steps, np.nan_to_num(changes)).T


def _densities(problem: Problem, shown: Array) -> Array:
    predicted, variance = Fit(problem, problem.complete(shown), np.nan).one_step
    return -(np.log(variance) + (problem.data.values - predicted) ** 2 / variance)[:, 0] / 2


def _steps(problem: Problem, shown: Array) -> Array:
    free = np.arange(problem.size) < problem.shown
    steps = problem.objective.steps(problem.complete(shown), free)[:, free]
    if isinstance(problem.family, ArimaFamily) and problem.family.concentrate_scale:
        # The steps in the mean are long, which suits only a likelihood that is quadratic in it.
        steps[: problem.family.mean_size(problem.variables)] *= 1e-5
    return steps
