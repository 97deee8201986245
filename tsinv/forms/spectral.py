"""A short-memory covariance by its factorised density: the form behind `SpectralProcess`."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.densities import autocovariance_sampler, read_autocovariances
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.factorisation import Factors, factorise
from tsinv.algebra.phase_series import PhaseSeries
from tsinv.algebra.realisation import Expansion
from tsinv.algebra.sequences import hankel, padded
from tsinv.errors import PrecisionWarning
from tsinv.forms.base import Form


class SpectralForm(Form):
    """All its sequences are negligible, to the tolerance `tol`, after `memory` lags."""

    def __init__(self, factors: Factors, tol: float) -> None:
        self.factors, self.tol = factors, tol
        self.memory, self.dimension, _ = factors.gamma.shape
        self.is_complex = np.iscomplexobj(factors.gamma)
        # The phase function is h⁻¹(z) h̃(1/z), so beta_k = Σ_j a_{k+j} c̃_j.
        self._beta = hankel(factors.expansion.a, factors.expansion.c_tilde, self.memory)

    @classmethod
    def from_autocovariance(cls, gamma: Any, tol: float) -> SpectralForm:
        """Factorise the density of a user's array or function of the lag."""
        lags, left_out = read_autocovariances(gamma, tol)
        factors = factorise(autocovariance_sampler(lags), tol, len(lags))
        return cls(factors._replace(residual=factors.residual + left_out), tol)

    def autocovariance(self, n: int) -> Array:
        return padded(self.factors.gamma, n)

    def leading_lags(self, n: int) -> Array:
        return super().leading_lags(min(n, self.memory))

    def spectral_density(self, theta: Array) -> Array:
        h = np.polynomial.polynomial.polyval(np.exp(1j * theta), self.factors.expansion.c)
        h = np.moveaxis(h, -1, 0)
        return h @ adjoint(h)

    def expansion(self, count: int) -> Expansion:
        return Expansion(*(padded(sequence, count) for sequence in self.factors.expansion))

    def phase(self, count: int) -> Array:
        """Return beta_0, ..., beta_{count-1}, of shape (count, d, d)."""
        return padded(self._beta, count)

    @lazy
    def szego_constant(self) -> float:
        """The limit of log det T_n - n log det Σ. It makes the determinant of T_0 equal to 1."""
        if self.factors.szego is not None:
            return self.factors.szego
        series = PhaseSeries(self._beta[1:])
        self.error_after(series)
        return -series.logdet()

    def error_after(self, series: PhaseSeries) -> float:
        """Return the grid's error as the series magnifies it, and warn if digits are lost so."""
        error = (self.factors.residual + 8 * EPS) / series.margin
        if error > 1e-6 and series.margin < 1e-3:
            warn(
                PrecisionWarning(
                    f"The series of Theorem 2.1 magnifies errors {1 / series.margin:.0e} times "
                    "for this "
                    f"density, so results may be off by {error:.0e} of their size. Add white noise "
                    "to the density, to narrow its range."
                )
            )
        return error
