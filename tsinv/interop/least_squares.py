"""The results of statsmodels' AutoReg and VAR as descriptions.

Both put their deterministic terms and exog inside the AR equation and condition on the first rows.
The exact likelihood needs a mean for those rows too: it is the one that VARMAX gives them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.indexes import arrange
from tsinv.data.labels import Labels
from tsinv.data.spacing import with_frequency
from tsinv.errors import DataError, UnsupportedModelError
from tsinv.interop.sample import Description, Regressors
from tsinv.interop.state_space import at_lags
from tsinv.interop.stored import endog_names, exog_names, stored_data
from tsinv.model import mean as means
from tsinv.processes.varma import VarmaProcess


def describe_autoreg(results: Any, params: Array) -> Description:
    """The parameters are: the deterministic terms, the lags, then exog."""
    model = results.model
    if model.endog is None and results._cache.get("sigma2") is None:
        raise UnsupportedModelError(
            "remove_data() took the residuals from these AutoReg results before their variance "
            "was computed. Read results.sigma2 before you call it."
        )
    lags = model.ar_lags or []
    terms = model._deterministics.in_sample().shape[1]
    size = len(params) - terms - len(lags)
    process = VarmaProcess(at_lags(params[terms : terms + len(lags)], lags), (), results.sigma2)

    def fitted() -> tuple[Array, Array | None, Labels]:
        return stored_data(model, model.endog, model.exog)

    def mean(labels: Labels, exog: Array | None) -> Array:
        columns = _deterministic_terms(model._deterministics, labels)
        if exog is not None:
            columns = np.concatenate([columns, exog], axis=1)
        coefficients = np.concatenate([params[:terms], params[terms + len(lags) :]])
        return means.varmax_mean(
            process._factors, coefficients[:, None], (), 1, labels.rows, columns
        )

    regressors = Regressors(size, exog_names(model, size), in_equation=True)
    names = endog_names(model)
    return Description(process, (), names, fitted, mean if terms + size else None, regressors)


def describe_var(results: Any, params: Array) -> Description:
    """The rows of the parameters are: the trend, exog, then the lags; the columns are equations."""
    model = results.model
    d, trends, size = results.neqs, results.k_trend, results.k_exog_user
    ar = params[trends + size :].reshape(results.k_ar, d, d).transpose(0, 2, 1)
    process = VarmaProcess(ar, (), np.asarray(results.sigma_u_mle))

    names = endog_names(model)
    if names is not None and list(results.names) != model.endog_names:
        # `results.reorder` permutes the series and keeps the model.
        names = tuple(names[model.endog_names.index(name)] for name in results.names)

    def fitted() -> tuple[Array, Array | None, Labels]:
        values, exog, labels = stored_data(model, results.endog, results.exog)
        return values, exog, Labels(labels.rows, 2, labels.index, names, levels=labels.levels)

    def mean(labels: Labels, exog: Array | None) -> Array:
        coefficients = params[: trends + size]
        return means.varmax_mean(
            process._factors, coefficients, range(trends), 1, labels.rows, exog
        )

    regressors = Regressors(size, exog_names(model, size), in_equation=True)
    return Description(process, (), names, fitted, mean if trends + size else None, regressors)


def _deterministic_terms(process: Any, labels: Labels) -> Array:
    """Evaluate a DeterministicProcess afresh on the rows of `labels`, as `results.apply` does."""
    own = process.in_sample()
    if labels.rows == len(own) and (labels.index is None or labels.index.equals(own.index)):
        return own.to_numpy(float)
    index = pd.RangeIndex(labels.rows)
    if isinstance(labels.index, pd.DatetimeIndex | pd.PeriodIndex):
        dates, spacing, _, _ = arrange(labels.index)
        if spacing is not None:
            index = with_frequency(dates, spacing.step) if dates.freq is None else dates
    try:
        # With drop=True the process leaves out columns by their rank, which depends on the rows.
        columns = pd.concat([term.in_sample(index) for term in process.terms], axis=1)
        columns = columns.loc[:, ~columns.columns.duplicated()]
        return columns[own.columns].to_numpy(float)
    except (TypeError, ValueError, KeyError) as error:
        raise DataError(
            f"The model's deterministic terms cannot be evaluated on the rows of endog ({error}). "
            "Give endog dates of the kind that the model was fitted with."
        ) from None
