"""The results of statsmodels' AutoReg and VAR as series models.

Both put their deterministic terms and exog inside the AR equation and condition on the first rows.
The exact likelihood needs a mean for those rows too: it is the one that VARMAX gives them.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.indexes import arrange
from tsinv.data.labels import Labels
from tsinv.data.spacing import with_frequency
from tsinv.errors import DataError, UnsupportedModelError
from tsinv.families.arguments import at_lags
from tsinv.interop.stored import stored_data, stored_variables
from tsinv.interop.subject import Subject
from tsinv.model.design import Convention, Design, Trend
from tsinv.model.series_model import SeriesModel
from tsinv.processes.rational import lag_form
from tsinv.processes.varma import VarmaProcess


def read_autoreg(results: Any, params: Array) -> Subject:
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
    ar = at_lags(params[terms : terms + len(lags)], sorted(lags))
    process, variables = VarmaProcess(ar, (), results.sigma2), stored_variables(model, 1, size)
    calendar = partial(_deterministic_terms, model._deterministics) if terms else None
    design = Design(convention=Convention.EQUATION, calendar_terms=calendar)
    weights = np.r_[params[:terms], params[terms + len(lags) :]][:, None] if terms + size else None
    described = SeriesModel(process, variables, design, weights, lag_form(process).factors)
    return Subject(described, lambda: stored_data(model, model.endog, model.exog, variables))


def read_var(results: Any, params: Array) -> Subject:
    """The rows of the parameters are: the trend, exog, then the lags; the columns are equations."""
    model = results.model
    d, trends, size = results.neqs, results.k_trend, results.k_exog_user
    ar = params[trends + size :].reshape(results.k_ar, d, d).transpose(0, 2, 1)
    process = VarmaProcess(ar, (), np.asarray(results.sigma_u_mle))
    variables = stored_variables(model, d, size)
    if variables.names is not None and list(results.names) != model.endog_names:
        # `results.reorder` permutes the series and keeps the model.
        names = tuple(variables.names[model.endog_names.index(name)] for name in results.names)
        variables = variables._replace(names=names)

    def given() -> Dataset:
        data = stored_data(model, results.endog, results.exog, variables)
        old = data.labels
        return data._replace(
            labels=Labels(old.rows, 2, old.index, variables.names, levels=old.levels)
        )

    design = Design((), Trend(tuple(range(trends))), Convention.EQUATION)
    weights = params[: trends + size] if trends + size else None
    return Subject(
        SeriesModel(process, variables, design, weights, lag_form(process).factors), given
    )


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
