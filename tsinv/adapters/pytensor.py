"""The exact log-likelihood as a PyTensor operation, for PyMC's gradient-based samplers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tsinv._extras import require
from tsinv.adapters._likelihood import Likelihood
from tsinv.errors import InputError

require("pytensor", "pytensor")

import pytensor.tensor as pt  # noqa: E402
from pytensor.gradient import DisconnectedType, grad_not_implemented  # noqa: E402
from pytensor.graph import Apply, Op  # noqa: E402

__all__ = ["loglike"]


def loglike(model: Any) -> Callable[[Any], Any]:
    """Return the model's log-likelihood as a function of a PyTensor vector.

    Parameters
    ----------
    model : tsinv model, or unfitted statsmodels ARIMA, SARIMAX or VARMAX

    Returns
    -------
    callable
        It takes a vector in the order of ``model.param_names``, and gives a scalar for
        ``pymc.Potential``. That can be compiled, vectorised and differentiated once. Outside the
        model's region it is minus infinity, with a gradient of 0.

    Examples
    --------
    >>> f = loglike(tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n"))
    >>> params = pt.dvector()
    >>> pt.grad(f(params), params).eval({params: [0.5, 1.0]}).round(4)
    array([-0.3917, -1.0238])
    """
    return _Loglike(Likelihood(model))


class _Loglike(Op):
    """One node gives the likelihood and its score, as a sampler needs both at each point."""

    gufunc_signature = "(k)->(),(k)"
    default_output = 0

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood

    def make_node(self, params: Any) -> Apply:
        params = pt.stack(params) if isinstance(params, list | tuple) else pt.as_tensor(params)
        self.likelihood.require_shape(params.type.shape)
        if params.dtype.startswith("complex"):
            raise InputError("params is complex. Pass real parameters.")
        score = pt.tensor(dtype="float64", shape=(self.likelihood.size,))
        return Apply(self, [params.astype("float64")], [pt.dscalar(), score])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = self.likelihood.values_and_scores(inputs[0])

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0], "tsinv has no second derivative.")]
        return [cotangents[0] * outputs[1]]
