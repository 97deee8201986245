"""The exact start of an integrated model, shown as statsmodels shows its approximate one.

statsmodels gives the differenced states the variance κ = 10⁶. The exact start is the limit as κ
grows. A row is *diffuse* while its variance κ F∞ + F* still grows with κ. Such a row keeps the
limit of its prediction, is given the variance κ F∞, and has a standardised residual of 0.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular
from statsmodels.tsa.statespace.initialization import Initialization

from tsinv._checks import Array

_DIFFUSE = 1e-9
"""An F∞ below this is rounding. It has no units, as it depends on the differences alone."""


class Start(NamedTuple):
    """The distribution of a filter's first state, and the rows that its likelihood leaves out."""

    initialization: Initialization
    burn: int

    @classmethod
    def exact(cls, states: int, diffuse: int, burn: int) -> Start:
        initialization = Initialization(states)
        initialization.set((0, diffuse), "diffuse")
        initialization.set((diffuse, states), "stationary")
        return cls(initialization, burn)

    def is_used_by(self, ssm: Any) -> bool:
        return ssm.initialization is self.initialization and ssm.loglikelihood_burn == self.burn

    def give_to(self, ssm: Any) -> None:
        ssm.initialization, ssm.loglikelihood_burn = self


class Rows(NamedTuple):
    """The one-step predictions of some rows of one series."""

    predicted: Array
    variance: Array
    diffuse: Array


def diffuse_constant(diffuse: int) -> float:
    """Return what statsmodels' exact diffuse likelihood has beyond that of the differences."""
    return -diffuse * math.log(2 * math.pi) / 2


def complete_rows(ssm: Any, centred: Array) -> Rows:
    """Predict the first d + sD centred values, none of them missing, from the differences alone."""
    count = len(centred)
    loadings, transition = np.empty((count, count)), ssm.transition[:count, :count, 0]
    loadings[0] = ssm.design[0, :count, 0]
    for row in range(1, count):
        loadings[row] = loadings[row - 1] @ transition
    root = qr(loadings.T, mode="r")[0].T
    errors = root.diagonal() * solve_triangular(root, centred, lower=True)
    return Rows(centred - errors, ssm.initial_variance * root.diagonal() ** 2, np.ones(count, bool))


def filtered_rows(ssm: Any, start: Start, count: int, scale: float | None) -> Rows:
    """Predict the first rows by the Kalman filter, which also passes over gaps among them."""
    head = ssm.extend(np.empty((0, 1)), start=0, end=count)
    start.give_to(head)
    with head.fixed_scale(scale):
        output = head.filter()
    diffuse = _growth(output, count) > _DIFFUSE
    if start.burn:
        show_as_approximate(output, ssm.initial_variance)
    return Rows(output.forecasts[0], output.forecasts_error_cov[0, 0], diffuse)


def show_as_approximate(output: Any, kappa: float) -> None:
    """Put the diffuse variances back into the output of an exact diffuse filter, in place."""
    if output.memory_no_predicted or output.memory_no_forecast or output.memory_no_likelihood:
        return
    rows, burn = output.nobs_diffuse, output.loglikelihood_burn
    growth, spread = _growth(output, rows), output.predicted_diffuse_state_cov[:, :, : rows + 1]
    diffuse = np.flatnonzero(growth > _DIFFUSE)
    output.forecasts_error_cov[0, 0, diffuse] = kappa * growth[diffuse]
    output.standardized_forecasts_error[0, diffuse] = 0
    unsettled = rows + (np.abs(spread[:, :, -1]).max() > _DIFFUSE)
    output.predicted_state_cov[:, :, :unsettled] += kappa * spread[:, :, :unsettled]
    if rows > burn:  # A gap has moved diffuse rows past the burn.
        states = int(output.initial_diffuse_state_cov.trace().real)
        output.llf = output.llf_obs.sum() - diffuse_constant(states)


def _growth(output: Any, rows: int) -> Array:
    """Return F∞ for the first rows. The filter itself leaves it out where a value is missing."""
    design = output.design[0, :, 0]
    return np.einsum("i,ijt,j->t", design, output.predicted_diffuse_state_cov[:, :, :rows], design)
