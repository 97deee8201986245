"""A model's log-likelihood and score on batches of parameters, as samplers call them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.errors import (
    InputError,
    NonStationaryError,
    NotPositiveDefiniteError,
    PrecisionError,
    UnsupportedModelError,
)
from tsinv.families.base import Model, model_of
from tsinv.interop.conversion import read_problem
from tsinv.interop.recognition import statsmodels_kind

_OUTSIDE = (NonStationaryError, NotPositiveDefiniteError, PrecisionError)


class Likelihood:
    """A sampler must be able to reject any point, so none raises an error.

    The likelihood is minus infinity, with a score of 0, outside the model's region, where a
    parameter is not finite, and so near the edge that double precision cannot give it.
    """

    def __init__(self, model: Any) -> None:
        cls: type = type(model)
        if not isinstance(model, Model) and statsmodels_kind(cls) is None:
            raise UnsupportedModelError(
                f"model is of type {cls.__name__}. Pass a model with its data, such as "
                "tsinv.ARIMA(y, order=(1, 0, 0)) or results.model."
            )
        self._model = model if isinstance(model, Model) else model_of(read_problem(model))
        self._names = self._model.param_names
        self.size = len(self._names)

    def require_shape(self, shape: tuple[int | None, ...]) -> None:
        """Refuse anything but one vector of parameters. None is a length that is not yet known."""
        if shape not in ((self.size,), (None,)):
            raise InputError(
                f"params has shape {shape}, but the model has {self.size} parameters. Pass a "
                f"vector of {self._names!s:.200}, and vectorise the function for a batch."
            )

    def values(self, params: Array) -> Array:
        """Return the log-likelihood of each vector along the last axis."""
        self.require_shape(params.shape[-1:])
        rows, values = np.array(params, float, order="C"), np.full(params.shape[:-1], -np.inf)
        for index in np.ndindex(values.shape):
            if np.isfinite(rows[index]).all():
                with suppress(*_OUTSIDE):
                    values[index] = self._model.loglike(rows[index])
        return values.astype(params.dtype)

    def values_and_scores(self, params: Array) -> tuple[Array, Array]:
        """Return `values` and their gradients."""
        rows = np.array(params, float, order="C")
        values, scores = self.values(rows), np.zeros(params.shape, params.dtype)
        for index in np.ndindex(values.shape):
            try:
                if values[index] > -np.inf:
                    scores[index] = self._model.score(rows[index])
            except _OUTSIDE:
                values[index] = -np.inf
        return values.astype(params.dtype), scores
