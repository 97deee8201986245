"""The door: turn anything that a public function takes as `model` into a `Subject`."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import finite_array
from tsinv.data.dataset import Variables
from tsinv.errors import InputError, UnsupportedModelError
from tsinv.interop.least_squares import read_autoreg, read_var
from tsinv.interop.recognition import statsmodels_kind
from tsinv.interop.state_space import read_results
from tsinv.interop.subject import Subject
from tsinv.model.series_model import SeriesModel
from tsinv.processes.base import Process
from tsinv.processes.varma import VarmaProcess
from tsinv.results.results import Results, fit_of


def read_model(model: Any) -> Subject:
    """Read a process, tsinv results, statsmodels results or an ArmaProcess."""
    if isinstance(model, Results):
        fit = fit_of(model)
        subject = Subject(fit.series_model, lambda: fit.problem.given, fit.problem.given.labels)
        if not subject.model.design.pulses:
            return subject
        return subject._replace(restart=lambda data: fit.on(data).series_model)
    if isinstance(model, Process):
        return Subject(SeriesModel(model, Variables(model.dimension)))
    return _read_statsmodels(model)


def _read_statsmodels(model: Any) -> Subject:
    """Results may come wrapped or bare. Neither they nor their model are changed."""
    # The wrapper would build a pandas object for each attribute that is read.
    results = getattr(model, "__dict__", {}).get("_results", model)
    owner: type = type(getattr(results, "__dict__", {}).get("model"))
    kind = statsmodels_kind(owner)
    if kind is None or not hasattr(results, "params"):
        return _read_other(model)
    params = np.array(results.params)
    if params.dtype.kind != "f" or np.count_nonzero(np.isfinite(params)) < params.size:
        params = finite_array(params.real, "The parameter vector of the results")
    if kind == "AutoReg":
        return read_autoreg(results, params)
    if kind == "VAR":
        return read_var(results, params)
    return read_results(results, params, kind)


def _read_other(model: Any) -> Subject:
    cls: type = type(model)
    if statsmodels_kind(cls) == "ArmaProcess":
        return read_model(_arma_process(model))
    if statsmodels_kind(cls) or (cls.__module__.startswith("tsinv.") and hasattr(cls, "fit")):
        raise UnsupportedModelError(
            f"This {cls.__name__} model is not fitted. Pass the results of its .fit()."
        )
    raise UnsupportedModelError(
        f"model is of type {cls.__name__}, which tsinv cannot use. Pass the results of ARIMA, "
        "SARIMAX, VARMAX, AutoReg or VAR, an ArmaProcess, or one of tsinv's processes or fits. "
        "For an AutoARIMA fit, pass its .best."
    )


def _arma_process(model: Any) -> VarmaProcess:
    """Its polynomials start at lag 0, with any coefficient, and the AR signs are reversed."""
    ar = finite_array(model.ar, "The AR polynomial")
    ma = np.trim_zeros(finite_array(model.ma, "The MA polynomial"), "f")
    if len(ar) == 0 or ar[0] == 0 or len(ma) == 0:
        raise InputError(
            "The ArmaProcess has no AR coefficient at lag 0, or no MA coefficient at all. Start "
            "both polynomials with 1, or use ArmaProcess.from_coeffs."
        )
    return VarmaProcess(-ar[1:] / ar[0], ma[1:] / ma[0], (ma[0] / ar[0]) ** 2)
