"""A covariance that is known only by its autocovariances: the form of a user's `Process`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tsinv._checks import Array, finite_array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.realisation import Expansion
from tsinv.errors import InputError, NotPositiveDefiniteError
from tsinv.forms.base import Form
from tsinv.forms.spectral import SpectralForm

_TOLERANCE = 1e-12


class TabulatedForm(Form):
    """`table(n)` returns the lags 0 to n - 1. They need not be summable."""

    def __init__(self, table: Callable[[int], ArrayLike]) -> None:
        self._table = table
        first = finite_array(table(2), "The result of autocovariance(2)")
        self.dimension = first.shape[-1] if first.ndim == 3 else 1
        self.is_complex = first.dtype.kind == "c"

    def autocovariance(self, n: int) -> Array:
        gamma, d = (
            finite_array(self._table(n), f"The result of autocovariance({n})"),
            self.dimension,
        )
        if gamma.shape != (n, d, d) and (d > 1 or gamma.shape != (n,)):
            raise InputError(
                f"autocovariance({n}) returned shape {gamma.shape}. Return the lags 0 to n - 1, in "
                "shape (n,) for one series or (n, d, d) for several."
            )
        gamma = gamma.reshape(n, d, d)
        deviations = np.sqrt(np.abs(gamma[0].diagonal()))
        if (np.abs(gamma[0] - adjoint(gamma[0])) > 1e-9 * np.outer(deviations, deviations)).any():
            raise NotPositiveDefiniteError(
                "The autocovariance at lag 0 is not symmetric. Return E[X_{t+k} X_t*] at lag k."
            )
        return gamma

    @lazy
    def spectral(self) -> SpectralForm:
        """The same covariance by its density, which exists only if the memory is short."""

        def at(lags: Array) -> Array:
            return self.autocovariance(int(lags[-1]) + 1)[int(lags[0]) :]

        return SpectralForm.from_autocovariance(at, _TOLERANCE)

    def spectral_density(self, theta: Array) -> Array:
        return self.spectral.spectral_density(theta)

    def expansion(self, count: int) -> Expansion:
        return self.spectral.expansion(count)
