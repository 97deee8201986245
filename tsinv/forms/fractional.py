"""An ARMA filter applied to fractional noise: the form behind a scalar `FarimaProcess`."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from tsinv._checks import Array, refuse_dense
from tsinv._lazy import lazy
from tsinv.algebra import exponentials
from tsinv.algebra.realisation import Expansion
from tsinv.algebra.sequences import padded
from tsinv.errors import TheoremConditionError
from tsinv.forms.base import ExponentialSum
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.kernels import solver

_NO_LAGS = np.zeros((0, 1, 1))


class FractionalForm(LongMemoryForm):
    """One real series, whose autocovariances and outer factors have closed forms."""

    d: float

    @lazy
    def ar(self) -> Array:
        """The AR coefficients, with any seasons multiplied out."""
        return self.arma.multiplied_out()[0]

    @lazy
    def ma(self) -> Array:
        """The MA coefficients of the invertible form."""
        return self.arma.invertible.multiplied_out()[1]

    @lazy
    def sigma(self) -> float:
        """The standard deviation of the innovations of the invertible form."""
        return self.arma.invertible.cholesky.item()

    def to_noise(self, y: Array) -> Array:
        """Undo the ARMA filter, from rest, for real y of shape (n, 1, columns)."""
        return solver.lag_filter(self.ar, self.ma, 1, np.ascontiguousarray(y))

    def from_noise(self, v: Array) -> Array:
        """Apply the ARMA filter, from rest."""
        return solver.lag_filter(-self.ma, -self.ar, 1, np.ascontiguousarray(v))

    # At sigma = 1, to_noise(X) = v + H x. Here v is the fractional noise, and x is the state of
    # the ARMA filter at the first time, with X_t = x_t[0] + v_t and x_{t+1} = Φ x_t + K v_t.

    @property
    def order(self) -> int:
        """The size k of the state."""
        return self.arma.state_size

    def start_response(self, n: int) -> Array:
        """Return H, of shape (n, k)."""
        impulses = padded(np.eye(self.order)[:, None, :], n)
        return solver.lag_filter(_NO_LAGS, self.ma, 1, impulses)[:, 0]

    def start_covariance(self, n: int) -> Array:
        """Return G, of shape (n, k), whose rows are Cov(v_t, x) = Σ_j Φ^j K gamma_v(t + j)."""
        return exponentials.powers(n).sequence(self._start_weights)

    @lazy
    def _start_weights(self) -> Array:
        """Each pole p of gamma_v sums its own geometric series, (I - p Φ)⁻¹ K, however slow."""
        ar, gain = self._companion()
        poles = np.exp(-exponentials.RATES)
        polyval = np.polynomial.polynomial.polyval
        first = polyval(poles, gain) / (1 - poles * polyval(poles, ar))
        sums = np.zeros((self.order + 1, len(poles)))
        for i in reversed(range(self.order)):
            sums[i] = gain[i] + poles * (ar[i] * first + sums[i + 1])
        return (sums[:-1] * exponentials.autocovariance_weights(self.d)).T

    @lazy
    def start_variance(self) -> Array:
        """The covariance P of x, of shape (k, k)."""
        ar, gain = self._companion()
        Phi = np.eye(self.order, k=1)
        Phi[:, 0] = ar
        variance = exponentials.noise_autocovariance(self.d, 1)[0]
        G_1 = np.exp(-exponentials.RATES) @ self._start_weights
        half = np.outer(variance / 2 * gain + Phi @ G_1, gain)
        P = solve_discrete_lyapunov(Phi, half + half.T)
        return (P + P.T) / 2

    def _companion(self) -> tuple[Array, Array]:
        """Return the first column of Φ, and K."""
        ar, ma = (padded(part[:, 0, 0], self.order) for part in (self.ar, self.ma))
        return ar, ar + ma

    def autocovariance(self, n: int) -> Array:
        gamma = exponentials.noise_autocovariance(self.d, n)[:, None, None]
        if self.order:
            # Cov(v_t + H_t x, X_1), with X_1 = v_1 + x[0], run forward through the filter.
            G = self.start_covariance(n)
            start = self.start_response(n) @ (G[0] + self.start_variance[0])
            gamma = self.from_noise(gamma + (G[:, 0] + start)[:, None, None])
        return self.sigma**2 * gamma

    def exponential_sum(self, n: int) -> ExponentialSum:
        """An AR root very near the circle needs every lag, which the closed form gives at once."""
        if self.short_memory(n) >= n:
            return ExponentialSum(self.autocovariance(max(n, 2)))
        return super().exponential_sum(n)

    def short_memory(self, n: int) -> int:
        """Return the number of lags, up to n, over which the ARMA part alone is correlated."""
        p, q = self.arma.degrees
        return len(self.arma.leading_lags(n)) if p else min(q + 1, n)

    def forward(self, count: int) -> tuple[Array, Array]:
        return self.expansion(count)[:2]

    def expansion(self, count: int) -> Expansion:
        a = -self.to_noise(exponentials.binomial_series(self.d, count)[:, None, None]) / self.sigma
        c = self.from_noise(exponentials.binomial_series(-self.d, count)[:, None, None])
        return Expansion(a, self.sigma * c, a.copy(), self.sigma * c)

    def phase(self, count: int) -> Array:
        """Return beta_0, ..., beta_{count-1}: those of the noise, filtered in both directions."""
        polynomials = (np.r_[1, -self.ar[:, 0, 0]], np.r_[1, self.ma[:, 0, 0]])
        radius = max(np.abs(np.roots(p)).max(initial=0.1) for p in polynomials)
        if radius > 1 - 1e-9:
            raise TheoremConditionError(
                "A root of the ARMA part is on the unit circle, so the phase coefficients cannot "
                "be summed. Move it inside; inverse, loglike and predictor do not need them."
            )
        margin = 2 * self.order + math.ceil(-60 / math.log(radius))
        refuse_dense(count + 2 * margin, "The phase function", "Move the ARMA roots inside.")
        k = np.arange(-margin, count + margin)
        beta = np.full(len(k), -np.sinc(self.d))
        beta[k != 0] = exponentials.strength(self.d) / (k[k != 0] - self.d)
        backward = self.from_noise(beta[::-1, None, None])[::-1]
        return self.to_noise(backward)[margin : margin + count]
