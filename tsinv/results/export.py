"""Hand a fit to statsmodels: the same model, data and parameters, after one pass of its filter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from tsinv._warnings import warn
from tsinv.data.dataset import Dataset
from tsinv.data.spacing import with_frequency
from tsinv.errors import PrecisionWarning, SizeLimitError, TsinvError, UnsupportedModelError
from tsinv.estimation.fit import Fit
from tsinv.kernels.sample import difference

MAX_FILTER_WORK = 10**13
"""The most rows times states³ that `to_statsmodels` asks of the Kalman filter: some minutes."""
_MAX_SMOOTHED_ENTRIES = 2**23
"""The most rows times states² at which it keeps the smoother's output, a dozen such arrays."""
READ_AS_DIFFERENCES = "tsinv_reads_differences"
"""Marks an exported model with simple differencing: read back, its data stay differences."""


def to_statsmodels(fit: Fit) -> Any:
    """Return statsmodels' results. A large state is filtered with `low_memory=True`."""
    family, arma = fit.problem.family, fit.series_model.arma
    kind, arguments = family.statsmodels_arguments()
    assert arma is not None
    (p, q), d = arma.degrees, arma.dimension
    used = 0 if kind == "VARMAX" else sum(family.design.differences)
    rows, states = len(fit.data.values), d * (max(p, 1) + q) if d > 1 else max(p, q + 1) + used
    if rows * states**3 > MAX_FILTER_WORK:
        raise SizeLimitError(
            f"statsmodels would filter {rows:,} rows with a state of size {states:,}, past the "
            f"limit of {MAX_FILTER_WORK:.0e} for rows times states³. Use tsinv's own results."
        )
    try:
        model = _build(kind, arguments, _exported_data(fit, kind == "VARMAX"), used)
        results = _run(model, fit, rows * states**2 <= _MAX_SMOOTHED_ENTRIES)
    except TsinvError:
        raise
    except ValueError as error:
        raise UnsupportedModelError(
            f"statsmodels refuses {family.title()}: {error} Use these results as they are."
        ) from error
    # It would count the diffuse states as parameters, and cannot pass over gaps among them.
    results._results.df_model = fit.df_model
    if np.isnan(fit.data.values[:used]).any():
        results._results._cache["llf"] = fit.llf
    comparable = used or not family.design.differences or not np.isnan(fit.data.values).any()
    if comparable and not math.isclose(results.llf, fit.llf, rel_tol=1e-6, abs_tol=1e-6):
        warn(
            PrecisionWarning(
                f"statsmodels' filter gives a log-likelihood of {results.llf:.6f} at these "
                f"parameters, where the exact one is {fit.llf:.6f}. Its forecasts may differ too. "
                "Prefer tsinv's own results."
            )
        )
    return results


def _exported_data(fit: Fit, is_vector: bool) -> Dataset:
    """Return the data with any effects as regressors; for VARMAX, the differences of endog."""
    design = fit.problem.family.design
    data = fit.problem.given if design.simple_differences else fit.data
    if design.effects:
        columns = [effect.column(len(data.values)) for effect in design.effects]
        names = (*data.regressor_names(), *(effect.name for effect in design.effects))
        data = data._replace(exog=np.column_stack([data.exog, *columns]), exog_names=names)
    if not is_vector or not (lost := sum(design.differences)):
        return data
    labels = data.labels.between(lost, data.labels.rows)
    return Dataset(
        difference(data.values, design.differences), labels, data.exog[lost:], data.exog_names
    )


def _build(kind: str, arguments: dict[str, Any], data: Dataset, diffuse: int) -> Any:
    from statsmodels.tsa import api

    labels = data.labels
    lone_column = kind == "VARMAX" and labels.ndim == 1
    endog = labels.wrap(data.values.copy(), columns=data.names if lone_column else None)
    # statsmodels refuses a missing regressor even where it has no effect.
    exog: Any = np.nan_to_num(data.exog) if data.exog.size else None
    if labels.index is not None:
        endog.index = _index(data)
    if data.exog_names is not None:
        exog = pd.DataFrame(exog, getattr(endog, "index", None), list(data.exog_names))
    model = getattr(api, kind)(endog, exog, **arguments)
    # By default it starts from a large variance, which is not diffuse for large data, and it
    # stops updating a covariance that changes little, which small data never pass.
    model.ssm.tolerance = 0
    if diffuse:
        model.use_exact_diffuse = True
        model.initialize_default()
    if arguments.get("simple_differencing"):
        setattr(model, READ_AS_DIFFERENCES, True)
    return model


def _index(data: Dataset) -> pd.Index:
    """Return dates with `freq` set, or row numbers for a calendar that pandas has no name for."""
    index, spacing = data.labels.row_index().copy(), data.labels.spacing
    if spacing is not None and (spacing.opening or spacing.day or spacing.yearly):
        return pd.RangeIndex(len(index))
    if spacing is not None and isinstance(index, pd.DatetimeIndex) and index.freq is None:
        return with_frequency(index, spacing.step)
    return index


def _run(model: Any, fit: Fit, smooth: bool) -> Any:
    params = fit.params[: fit.problem.shown].copy()
    options: dict[str, Any] = {"cov_type": "none", "includes_fixed": True}
    if fit.information[0] is not None:
        keywords = {
            "custom_cov_type": fit.cov_type,
            "custom_cov_params": fit.covariance().copy(),
            "custom_description": "Covariance matrix from tsinv's exact likelihood.",
        }
        options |= {"cov_type": "custom", "cov_kwds": keywords}
    with _holding(model, {model.param_names[i]: params[i] for i in fit.fixed}):
        if smooth:
            return model.smooth(params, **options)
        return model.filter(params, low_memory=True, **options)


@contextmanager
def _holding(model: Any, fixed: dict[str, float]) -> Iterator[None]:
    """Fix parameters. statsmodels fixes a lone AR or MA one only while it enforces nothing."""
    if not fixed:
        yield
        return
    model.enforce_stationarity = model.enforce_invertibility = False
    with model.fix_params(fixed):
        model.enforce_stationarity = model.enforce_invertibility = True
        yield
