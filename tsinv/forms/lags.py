"""A rational covariance in lag polynomials: the form behind `VarmaProcess` and `PoleResidue`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import eager_state, lazy
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint, embed, through_factors, unembed, whiten
from tsinv.algebra.complex_season import ComplexSeason
from tsinv.algebra.eigenvalues import ON_CIRCLE
from tsinv.algebra.poles.matrix import matrix_fractions
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.algebra.poles.scalar import scalar_fractions
from tsinv.algebra.realisation import Expansion, Realisation, balanced_companion, lag_realisation
from tsinv.algebra.reflection import companion_radius, is_within, reflect
from tsinv.algebra.sequences import padded
from tsinv.algebra.simulation import simulate
from tsinv.errors import PrecisionError, PrecisionWarning, SizeLimitError, TheoremConditionError
from tsinv.forms.base import Form, Predictions
from tsinv.kernels import chandrasekhar, grouping, solver
from tsinv.kernels.sample import differencing

_WARN_ABOVE, _REFUSE_ABOVE = 1e-7, 1e-3
_FITTED_ON_CIRCLE = 1e-3
_NEGLIGIBLE = 1e-17
"""An autocorrelation below this is lost in the rounding of the one at lag 0."""


class LagForm(Form):
    """A product of stationary factors (ar, ma, period), driven by noise of covariance L L*.

    The first factor has period 1, and only a single series has more than one.
    """

    def __init__(
        self, factors: Iterable[grouping.LagFactor], cholesky: Array, cov: Array | None = None
    ) -> None:
        self.factors, self.cholesky, self.dimension = tuple(factors), cholesky, len(cholesky)
        self.cov = cholesky @ adjoint(cholesky) if cov is None else cov
        self.is_complex = cholesky.dtype.kind == "c"
        p = q = 0
        for ar, ma, period in self.factors:
            self.is_complex |= ar.dtype.kind == "c" or ma.dtype.kind == "c"
            p, q = p + len(ar) * period, q + len(ma) * period
        self.degrees = p, q
        """The longest AR lag and the longest MA lag of the product of all the factors."""
        self.state_size = self.dimension * max(p, q)
        """The size of the state once all the factors are multiplied out."""

    def multiplied_out(self) -> tuple[Array, Array]:
        """Return the one (ar, ma) that equals all the factors."""
        if self.state_size > grouping.MAX_STATE:
            raise SizeLimitError(
                f"This needs the model with all its lags multiplied out: a state of size "
                f"{self.state_size:,}, past the limit of {grouping.MAX_STATE:,}. Use a shorter "
                "period or lower orders."
            )
        return grouping.multiply(self.factors)

    @property
    def invertible(self) -> LagForm:
        """The form with the same autocovariances and no MA root outside the circle."""
        return self._reflected or self

    @lazy
    def _reflected(self) -> LagForm | None:
        factors, cholesky = list(self.factors), self.cholesky
        for i, (ar, ma, period) in enumerate(factors):
            if (reflected := reflect(ma, cholesky)) is not None:
                factors[i], cholesky = (ar, reflected[0], period), reflected[1]
        if cholesky is self.cholesky:
            return None
        _require_finite(cholesky)
        form = LagForm(factors, cholesky)
        form._reflected = None
        return form

    @lazy
    def fractions(self) -> Fractions:
        """The partial fractions of -h⁻¹."""
        form = self.invertible
        if self.dimension == 1:
            return scalar_fractions(form.factors, float(form.cholesky[0, 0].real))
        L = form.cholesky
        ar, ma = (whiten(part, L) for part in form.multiplied_out())
        white = lag_realisation(ar, ma, np.eye(len(L)))
        return matrix_fractions(-white.L, white.C, white.F, white.K).times(np.linalg.inv(L))

    @lazy
    def realisation(self) -> Realisation:
        """The lag coordinates of the invertible form, with the seasons multiplied out."""
        return lag_realisation(*self.invertible.multiplied_out(), self.invertible.cholesky)

    @lazy
    def pole_radius(self) -> float:
        """The largest |p|: exactly 1 for a pole on the circle to rounding, 0 without poles."""
        radius = float(np.abs(self.fractions.roots).max(initial=0.0))
        return 1.0 if radius > 1 - ON_CIRCLE else radius

    def autocovariance(self, n: int) -> Array:
        L = self.cholesky
        if self.is_complex and (season := ComplexSeason.of(self.factors)):
            if self._reflected:
                return self._reflected.autocovariance(n)
            white = season.autocovariance(n)
        elif self.is_complex:
            ar, ma = (embed(whiten(part, L)) for part in self.multiplied_out())
            white = unembed(solver.autocovariance((ar, ma), None, 1, n))
        else:
            (ar, ma), seasonal, period = grouping.group(self.factors)
            white = solver.autocovariance((whiten(ar, L), whiten(ma, L)), seasonal, period, n)
        _require_finite(white)
        if self.dimension == 1:
            return white * self.cov
        gamma = L @ white @ adjoint(L)
        gamma[0] = (gamma[0] + adjoint(gamma[0])) / 2
        return gamma

    def spectral_density(self, theta: Array) -> Array:
        h = self.cholesky
        for ar, ma, period in self.factors:
            z = np.exp(1j * period * theta)
            h = np.linalg.solve(_evaluate(-ar, z), _evaluate(ma, z) @ h)
        return h @ adjoint(h)

    def expansion(self, count: int) -> Expansion:
        a, c = self.forward(count)
        if self.dimension == 1:
            return Expansion(a, c, a.conj().copy(), c.conj().copy())
        return Expansion(a, c, *self.reversed_realisation().forward(count))

    def forward(self, count: int) -> tuple[Array, Array]:
        """Return a_k and c_k for k < count, factor by factor."""
        form = self.invertible
        L = form.cholesky
        a = np.zeros((count, *L.shape), complex if self.is_complex else float)
        a[:1] = np.eye(len(L))
        c = through_factors([(-ma, -ar, period) for ar, ma, period in form.factors], a)
        a = through_factors(form.factors, a)
        return -np.linalg.inv(L) @ a, c @ L

    def impulse_responses(self, count: int) -> tuple[Array, Array]:
        impulse = padded(np.eye(self.dimension)[None], count)
        shaping = [(-ma, -ar, period) for ar, ma, period in self.factors]
        return through_factors(shaping, impulse), self.cholesky

    def leading_lags(self, n: int) -> Array:
        p, q = self.degrees
        count = q + 1 + (128 + 64 * p if p else 0)
        while True:
            gamma = super().leading_lags(min(count, n))
            scale = np.sqrt(gamma[0].diagonal().real)
            sizes = np.abs(gamma / scale / scale[:, None]).max(axis=(1, 2))
            length = int(np.flatnonzero(sizes > _NEGLIGIBLE)[-1]) + 1
            # Past lag q, each autocovariance follows from the p before it.
            if count >= n or max(length, q + 1) + p <= count:
                return gamma[: max(length, 2)]
            count *= 4

    def predict(self, differences: tuple[int, ...], levels: Array, steps: int) -> Predictions:
        if self.dimension > 1:
            return super().predict(differences, levels, steps)
        used, n = sum(differences), len(levels)
        means, variances = chandrasekhar.predict(
            *grouping.group(self.factors), differencing(differences), levels[:, 0], steps
        )
        means, variances = means[used:, None], variances[used:, None] * self.cov
        errors = (levels[used:] - means[: n - used]) / np.sqrt(variances[: n - used, None])
        return Predictions(errors, means, variances)

    def simulate(self, n: int, count: int, rng: np.random.Generator) -> Array:
        paths = [
            simulate(self.factors, self.cholesky, self.is_complex, n, rng) for _ in range(count)
        ]
        return np.stack(paths, axis=2)

    @property
    def has_unit_ma_root(self) -> bool:
        """Whether a factor has an MA root as near the circle as a fit that ends on it comes."""
        parts, edge = (-ma for _, ma, _ in self.invertible.factors), 1 - _FITTED_ON_CIRCLE
        return any(not is_within(ma, edge) and companion_radius(ma) > edge for ma in parts)

    def roots(self) -> tuple[Array, Array]:
        """Return the roots of the determinants of the whole AR and of the whole MA polynomial."""
        ar = [_roots(-ar, period) for ar, _, period in self.factors]
        ma = [_roots(ma, period) for _, ma, period in self.factors]
        return np.concatenate(ar), np.concatenate(ma)

    def reversed_realisation(self) -> Realisation:
        """Return a realisation of the process run backwards."""
        if self.dimension > 1 and self.pole_radius == 1.0:
            raise TheoremConditionError(
                "An MA root lies on the unit circle, where the backward factor of several series "
                "has no closed form. Move the root off the circle, or difference the data less."
            )
        form = self.realisation
        error = _reversal_error(form) if self.dimension > 1 else 0.0
        cause = "A pole is so near the unit circle that the backward factor"
        remedy = "Move the MA roots away from the circle, or difference the data less."
        if not error <= _REFUSE_ABOVE:
            raise PrecisionError(f"{cause} is lost to rounding. {remedy}")
        if error > _WARN_ABOVE:
            warn(PrecisionWarning(f"{cause} has a relative error of {error:.1g}. {remedy}"))
        return form.reversed

    def backward_fractions(self) -> Fractions:
        """Return the partial fractions of -h_♯⁻¹."""
        # h_♯⁻¹ has the coefficients ã_k*. Its columns are already white; its rows become so.
        form, L = self.reversed_realisation(), self.invertible.cholesky
        basis = np.kron(np.eye(len(form.F) // len(L)), L)
        inverse = np.linalg.inv(basis)
        terms = matrix_fractions(
            adjoint(form.a0 @ L),
            adjoint(form.K @ L) @ basis,
            inverse @ adjoint(form.F) @ basis,
            inverse @ adjoint(form.C_bar),
        )
        return terms.after(adjoint(np.linalg.inv(L)))

    def __getstate__(self) -> dict[str, Any]:
        return eager_state(self)


def _roots(coefficients: Array, period: int) -> Array:
    """Return the z at which I + Σ coefficients[j-1] z^(j period) is singular."""
    if not len(coefficients):
        return np.empty(0, complex)
    inverses = np.linalg.eigvals(balanced_companion(coefficients)[0]).astype(complex)
    roots = 1 / inverses[inverses != 0]
    return np.outer(roots ** (1 / period), np.exp(2j * np.pi * np.arange(period) / period)).ravel()


def _reversal_error(form: Realisation) -> float:
    """Compare the densities of the process and of its reverse, at two unremarkable angles."""
    errors = []
    for z in np.exp([0.9j, -2.3j]):
        try:
            forward, backward = form.precision_density(z), form.reversed.precision_density(1 / z)
        except np.linalg.LinAlgError:
            return np.inf
        size = np.sqrt(forward.diagonal().real)
        errors.append(np.abs((forward - backward) / np.outer(size, size)).max())
    return float(np.max(errors))


def _require_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        raise PrecisionError("The variance of the process overflows. Pass smaller MA coefficients.")


def _evaluate(coefficients: Array, z: Array) -> Array:
    """Return I + Σ coefficients[j-1] z^j at each point, of shape (points, d, d)."""
    total = np.zeros((len(z), *coefficients.shape[1:]), complex)
    for block in coefficients[::-1]:
        total = (total + block) * z[:, None, None]
    return total + np.eye(coefficients.shape[1])
