"""What every form of a covariance offers. Its arrays always keep both axes of the series."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import embed, join_rows
from tsinv.algebra.realisation import Expansion
from tsinv.kernels import schur
from tsinv.kernels.sample import difference, differencing, integrate_after


class ExponentialSum(NamedTuple):
    """Real autocovariances as `tsinv.kernels.schur` takes them."""

    blocks: Array
    """The lags 0 to m, and then one weight for each rate."""
    rates: Array = np.empty(0)
    """The lag m + 1 + k is the sum of the weights times exp(-k rates)."""


class Predictions(NamedTuple):
    """What the earlier rows say of each row that differencing leaves, and of the future ones."""

    innovations: Array
    """Standardised, of shape (n, d, columns)."""
    means: Array
    """In levels, of shape (n + steps, d, columns)."""
    variances: Array
    """Of shape (n + steps, d)."""


class Form(ABC):
    """A stationary covariance, gamma(k) = E[X_{t+k} X_t*], whose arguments are already checked."""

    dimension: int
    is_complex: bool

    @abstractmethod
    def autocovariance(self, n: int) -> Array:
        """Return gamma(0), ..., gamma(n - 1), of shape (n, d, d)."""

    @abstractmethod
    def spectral_density(self, theta: Array) -> Array:
        """Return w at m angles, of shape (m, d, d)."""

    @abstractmethod
    def expansion(self, count: int) -> Expansion:
        """Return the first `count` coefficients of the outer factors and their inverses."""

    def forward(self, count: int) -> tuple[Array, Array]:
        """Return the a_k and the c_k alone, which may cost much less."""
        return self.expansion(count)[:2]

    def impulse_responses(self, count: int) -> tuple[Array, Array]:
        """Return the responses to unit shocks, and the Cholesky factor of their covariance."""
        c = self.forward(count)[1]
        return c @ np.linalg.inv(c[0]), c[0]

    def leading_lags(self, n: int) -> Array:
        """Return the autocovariances of n rows, or fewer if all the later ones are negligible."""
        return self.autocovariance(max(n, 2))

    def exponential_sum(self, n: int) -> ExponentialSum:
        """Return the autocovariances of n rows. A complex series counts as two real ones."""
        gamma = self.leading_lags(n)
        return ExponentialSum(embed(gamma) if self.is_complex else gamma)

    def predict(self, differences: tuple[int, ...], levels: Array, steps: int) -> Predictions:
        """Predict each row of real, complete levels (n, d, columns), and `steps` more."""
        y = difference(levels, differences)
        innovations, means, moments, ahead = schur.innovations(
            *self.exponential_sum(len(y) + steps), y, steps, differencing(differences)
        )
        inside = levels[sum(differences) :] - (y - means[: len(y)])
        means = np.concatenate([inside, integrate_after(levels, means[len(y) :], differences)])
        variances = np.concatenate([moments[: len(y), 0].diagonal(0, 1, 2), ahead])
        return Predictions(innovations, means, variances)

    def simulate(self, n: int, count: int, rng: np.random.Generator) -> Array:
        """Return `count` independent paths, of shape (n, d, count)."""
        noise = rng.standard_normal((n, self.dimension * (1 + self.is_complex), count))
        paths = schur.innovations(*self.exponential_sum(n), noise, colouring=True)[1]
        return join_rows(paths) / np.sqrt(2) if self.is_complex else paths


def drop_axes(blocks: Array) -> Array:
    """Return blocks (..., d, d) as users see them: without those two axes for one series."""
    return blocks[..., 0, 0] if blocks.shape[-1] == 1 else blocks
