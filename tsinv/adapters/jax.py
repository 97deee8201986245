"""The exact log-likelihood as a function that JAX can differentiate, compile and vectorise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tsinv._extras import require
from tsinv.adapters._likelihood import Likelihood
from tsinv.errors import InputError

jax = require("jax", "jax")

__all__ = ["loglike"]


def loglike(model: Any) -> Callable[[Any], Any]:
    """Return the model's log-likelihood as a JAX function of its parameters.

    Parameters
    ----------
    model : tsinv model, or unfitted statsmodels ARIMA, SARIMAX or VARMAX

    Returns
    -------
    callable
        It takes a vector in the order of ``model.param_names``, and works under ``jit``,
        ``vmap``, ``grad`` and ``jvp``. It has no second derivative. Outside the model's region it
        is minus infinity, with a gradient of 0. The kernels run on the host in double precision,
        and the answer has the precision of the parameters.

    Examples
    --------
    >>> f = loglike(tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n"))
    >>> [round(float(slope), 3) for slope in jax.jit(jax.grad(f))(np.array([0.5, 1.0]))]
    [-0.392, -1.024]
    """
    likelihood = Likelihood(model)

    def on_host(function: Callable[[Any], Any], shapes: Any, params: Any) -> Any:
        return jax.pure_callback(
            lambda batch: function(np.asarray(batch)), shapes, params, vmap_method="expand_dims"
        )

    @jax.custom_jvp
    def value(params: Any) -> Any:
        return on_host(likelihood.values, jax.ShapeDtypeStruct((), params.dtype), params)

    @value.defjvp
    def derivative(primals: Any, tangents: Any) -> Any:
        (params,), (tangent,) = primals, tangents
        shapes = tuple(jax.ShapeDtypeStruct(shape, params.dtype) for shape in ((), params.shape))
        llf, score = on_host(likelihood.values_and_scores, shapes, params)
        return llf, score @ tangent

    def function(params: Any) -> Any:
        params = jax.numpy.asarray(params)
        likelihood.require_shape(params.shape)
        if params.dtype.kind == "c":
            raise InputError("params is complex. Pass real parameters.")
        return value(params if params.dtype.kind == "f" else params.astype(float))

    return function
