"""How a fitted model passes a shock on: its lag polynomials, their roots and its responses."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, flag, integer, refuse_dense
from tsinv.errors import UnsupportedModelError
from tsinv.estimation.fit import Fit
from tsinv.forms.base import drop_axes
from tsinv.forms.lags import LagForm
from tsinv.kernels.sample import integrate
from tsinv.processes.base import form_of


def coefficients(fit: Fit) -> tuple[Array, Array]:
    """Return copies of the AR and the MA coefficients of the first factor."""
    ar, ma, _ = _arma(fit).factors[0]
    return drop_axes(ar).copy(), drop_axes(ma).copy()


def roots(fit: Fit) -> tuple[Array, Array]:
    """Return the AR and the MA roots, as real numbers if they all are such."""
    ar, ma = (np.real_if_close(part, 1) for part in _arma(fit).roots())
    return ar, ma


def impulse_responses(fit: Fit, steps: int, orthogonalized: bool, cumulative: bool) -> Array:
    """Return the responses of the levels, of shape (steps + 1, response, impulse)."""
    model, count = fit.series_model, integer(steps, "steps", 0) + 1
    refuse_dense(count * model.variables.dimension**2, "The responses", "Ask for fewer steps.")
    responses, cholesky = form_of(model.process).impulse_responses(count)
    responses = integrate(responses, model.differences + (1,) * flag(cumulative, "cumulative"))
    return responses @ cholesky if flag(orthogonalized, "orthogonalized") else responses


def variance_shares(fit: Fit, steps: int) -> Array:
    """Return each shock's share in the variance of each forecast, as (steps, response, impulse)."""
    squares = (impulse_responses(fit, integer(steps, "steps") - 1, True, False) ** 2).cumsum(axis=0)
    return squares / squares.sum(axis=2, keepdims=True)


def by_pair(fit: Fit, blocks: Array, first: int) -> Any:
    """Return blocks by horizon, from `first` on, labelled if the data are."""
    labels = fit.data.labels
    if labels.index is None:
        return drop_axes(blocks)
    horizons = pd.RangeIndex(first, first + len(blocks), name="horizon")
    names = pd.Index(labels.column_names or fit.data.names, tupleize_cols=False)
    if len(names) == 1:
        return pd.Series(drop_axes(blocks), horizons, name=names[0])
    columns = pd.MultiIndex.from_product([names, names], names=["response", "impulse"])
    return pd.DataFrame(blocks.reshape(len(blocks), -1), horizons, columns)


def _arma(fit: Fit) -> LagForm:
    if (arma := fit.series_model.arma) is None:
        raise UnsupportedModelError(
            f"The fitted {type(fit.series_model.process).__name__} has no AR or MA polynomial. "
            "Use tsinv.predictor for the weights of its past."
        )
    return arma
