"""Where release 0.1.0 kept its models, their data and their results."""

from __future__ import annotations

from typing import Any

from tsinv._released.paths import State, keep, upgrade
from tsinv.data import dataset, frames, labels, spacing
from tsinv.estimation.fit import Fit
from tsinv.estimation.problem import Problem
from tsinv.families.arguments import ArmaOrders, Factor
from tsinv.families.arima.family import ArimaFamily
from tsinv.families.arima.model import ARIMA
from tsinv.families.base import Model, model_of, problem_of
from tsinv.families.varmax.family import varmax_family
from tsinv.families.varmax.model import VARMAX
from tsinv.model.design import Convention, Design, Trend
from tsinv.results import forecast, results
from tsinv.selection import differencing, panel, search, tasks


class _ArimaSpecification:
    """Pickle builds a named tuple by calling `__new__` with its fields."""

    def __new__(
        cls, factors: Any, trend: Trend, in_equation: bool, concentrate: bool, *_: Any
    ) -> Any:
        orders = ArmaOrders.of(factors)
        convention = Convention.SARIMAX if in_equation else Convention.REGRESSION
        return ArimaFamily(Design(orders.differences, trend, convention), orders, concentrate)


class _VarmaxSpecification:
    def __new__(cls, p: int, d: int, q: int, trend: Trend, diagonal: bool) -> Any:
        cov_type = "diagonal" if diagonal else "unstructured"
        return varmax_family((p, d, q), trend.argument(), cov_type, trend.offset)


def _results(state: State) -> State:
    problem, rows = problem_of(state["_model"]), state["_rows"]
    estimates = (state[key] for key in ("_params", "_llf", "_converged", "_fixed"))
    fit = Fit(problem, *estimates)
    fit.sample = problem.given.head(rows) if rows < len(problem.given.values) else None
    return {"_fit": fit, "_bind": model_of, "_model": state["_model"]}


def _panel(state: State) -> State:
    state, outcomes = dict(state), state["_outcomes"]
    datasets = {
        name: results.fit_of(x).problem.given
        if outcomes[name].results is None
        else panel.data_of(x)
        for name, x in state.pop("_results").items()
    }
    return state | {"_datasets": datasets}


upgrade(panel.PanelResults, "_results", _panel)
upgrade(Model, "_spec", lambda state: {"_problem": Problem(state["_spec"], state["_data"])})
upgrade(results.Results, "_params", _results)

keep("tsinv.interop.labels", Labels=labels.Labels)
keep("tsinv.interop.spacing", Spacing=spacing.Spacing)
keep("tsinv.estimation.data", Data=dataset.Dataset)
keep("tsinv.estimation.frames", Columns=frames.Columns)
keep(
    "tsinv.estimation.specification",
    ArimaSpecification=_ArimaSpecification,
    VarmaxSpecification=_VarmaxSpecification,
    Factor=Factor,
    Trend=Trend,
)
keep("tsinv.estimation.arima", ARIMA=ARIMA)
keep("tsinv.estimation.varmax", VARMAX=VARMAX)
keep("tsinv.estimation.results", Results=results.Results)
keep("tsinv.estimation.forecast", Forecast=forecast.Forecast)
keep("tsinv.estimation.differencing", Evidence=differencing.Evidence)
keep("tsinv.estimation.search", OrderSearch=search.OrderSearch, Candidate=search.Candidate)
keep("tsinv.estimation.panel", PanelResults=panel.PanelResults, Fitted=tasks.Fitted)
