"""What `fit_many` does with one series: a given ARIMA, a search, or any other model."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from tsinv._checks import Array
from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset
from tsinv.errors import (
    ConvergenceWarning,
    InputError,
    TsinvError,
    TsinvWarning,
    UnsupportedModelError,
)
from tsinv.estimation.family import Family
from tsinv.estimation.fit import Fit, estimating
from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.estimation.problem import Problem
from tsinv.estimation.work import Work, together
from tsinv.families.arima.family import arima_family
from tsinv.families.base import Model, results_of
from tsinv.results.results import Results, fit_of
from tsinv.selection.automatic import AutoARIMA, AutoResults, pool_of
from tsinv.selection.pool import read_rule
from tsinv.selection.search import DEFAULTS, OrderSearch, Settings, read_settings, search

_NO_SEASON = (0, 0, 0, 0)


class Fitted(NamedTuple):
    """What a worker sends back. The caller already has the data."""

    family: Family
    params: Array
    llf: float
    converged: bool
    criteria: tuple[float, float, float]
    results: Results[Model] | AutoResults | None = None
    """The whole results of a `Recipe`, which may have changed the data."""
    maxima: tuple[tuple[Array, float], ...] = ()
    warnings: tuple[TsinvWarning, ...] = ()
    """Those that the fit would have issued alone, but for what `converged` says."""

    def results_on(self, data: Dataset) -> Results[Model] | AutoResults:
        """Return the results of the series that the worker was sent."""
        if self.results is not None:
            return self.results
        with silenced():  # `warnings` has those about the data.
            problem = Problem(self.family, data)
        return results_of(Fit(problem, self.params, self.llf, self.converged, maxima=self.maxima))


class Recipe(NamedTuple):
    """A user's class or function, which builds the model of one series."""

    build: Callable[..., object]
    keywords: dict[str, Any]
    exog_by_name: bool
    """Whether exog is passed by its name, since it need not be the second argument."""

    def arguments(self, endog: Any, exog: Any) -> tuple[tuple[Any, ...], dict[str, Any]]:
        if self.exog_by_name:
            return (endog,), {"exog": exog, **self.keywords}
        return (endog, exog), self.keywords


Task: TypeAlias = Family | Settings | Recipe


def read_task(
    model: Any, order: Any, seasonal_order: Any, trend: Any, options: dict[str, Any]
) -> Task:
    """Check the arguments of `fit_many` that describe the model."""
    if model is not None:
        default = isinstance(seasonal_order, tuple) and seasonal_order == _NO_SEASON
        named = {
            "order": order,
            "seasonal_order": None if default else seasonal_order,
            "trend": trend,
        }
        return _read_recipe(model, {k: x for k, x in named.items() if x is not None} | options)
    if inspect.isclass(order):
        raise InputError(f"order is the class {order.__name__}. Pass it as model={order.__name__}.")
    check_keywords({name: x for name, x in options.items() if name not in DEFAULTS}, MODEL)
    options = {name: x for name, x in options.items() if name in DEFAULTS}
    if order is not None and options:
        raise InputError(
            f"{next(iter(options))} is an option of the search, but order is given. Pass one or "
            "the other; a given season belongs in seasonal_order."
        )
    if order is not None:
        return arima_family(order, seasonal_order, trend)
    if trend is not None or arima_family((0, 0, 0), seasonal_order, None).periods:
        raise InputError(
            "Without order, the search chooses the seasonal orders and the trend too. Pass order "
            "as well, or pass only the length of the season as period."
        )
    return read_settings(**DEFAULTS | options)


def periods_of(task: Task) -> tuple[int, ...]:
    """Return the seasonal periods, as far as they are known before any series is read."""
    if isinstance(task, Settings):
        return (task.period,) * (task.period > 1)
    if isinstance(task, Family):
        return task.periods
    with suppress(InputError):  # A user's function may mean something else by these names.
        seasonal = arima_family((0, 0, 0), task.keywords.get("seasonal_order")).periods
        return seasonal or read_rule(task.keywords.get("period"), None).periods or ()
    return ()


def fit_batch(task: Task, batch: list[Dataset]) -> list[Fitted | Exception]:
    """Fit each series of a batch. This is what runs on a worker, and it issues no warning."""
    return together(_outcome(task, data) for data in batch)


def _outcome(task: Task, data: Dataset) -> Work[Fitted | Exception]:
    try:
        if isinstance(task, Family):
            with silenced() as held:
                problem = Problem(task, data)
            fit = yield from estimating(problem)
            fitted, held = _fitted(fit), [*held, *fit.doubts()]
        else:
            with silenced() as held:
                fitted = _chosen(task, data)
    except TsinvError as error:
        return error.with_traceback(None)
    except Exception as error:
        return error
    others = [x for x in held if not isinstance(x, ConvergenceWarning)]
    return fitted._replace(warnings=tuple(others)) if others else fitted


def _chosen(task: Settings | Recipe, data: Dataset) -> Fitted:
    """Fit the model that a search or the user's code chooses for one series."""
    if isinstance(task, Settings):
        return _fitted(fit_of(search(data, task).best))
    results = _follow(task, data)
    if isinstance(results, AutoResults):
        # One member that stalls does not put an average in doubt.
        members = pool_of(results).members
        converged = any(member.fit.converged for member in members)
        return _fitted(members[0].fit)._replace(converged=converged, results=results)
    if fit_of(results).data.values.shape[1] > 1:
        raise UnsupportedModelError("model has several series. Return a model of one series.")
    return _fitted(fit_of(results))._replace(results=results)


def _fitted(fit: Fit) -> Fitted:
    return Fitted(
        fit.problem.family, fit.params, fit.llf, fit.converged, fit.criteria, None, fit.maxima
    )


def _follow(recipe: Recipe, data: Dataset) -> Results[Model] | AutoResults:
    """Hand copies of the data to the user's code, and fit what comes back."""
    endog, exog = data.labels.wrap(data.values.copy()), None
    if data.exog.size:
        exog = pd.DataFrame(
            data.exog.copy(), endog.index, data.exog_names or data.regressor_names()
        )
    arguments, keywords = recipe.arguments(endog, exog)
    built = recipe.build(*arguments, **keywords)
    if isinstance(built, Model | AutoARIMA):
        return built.fit()
    if isinstance(built, Results | AutoResults):
        return built
    if isinstance(built, OrderSearch):
        return built.best
    raise UnsupportedModelError(
        f"model returned a {type(built).__name__}. Return a tsinv model or its results; tsinv.fit "
        "converts a model of statsmodels."
    )


def _read_recipe(model: Any, keywords: dict[str, Any]) -> Recipe:
    remedy = "Pass a class such as tsinv.AutoARIMA, or a function of endog and exog"
    if not callable(model):
        raise InputError(f"model is {model!r:.60}. {remedy}.")
    try:
        signature = inspect.signature(model)
        exog = signature.parameters.get("exog")
        recipe = Recipe(model, keywords, exog is not None and exog.kind != exog.POSITIONAL_ONLY)
        arguments, named = recipe.arguments(None, None)
        signature.bind(*arguments, **named)
    except (TypeError, ValueError) as error:
        raise InputError(f"model cannot be called ({error}). {remedy}, and its keywords.") from None
    return recipe
