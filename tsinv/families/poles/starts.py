"""Where the search for poles and residues starts, and the metric that it starts with."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.errors import TsinvError
from tsinv.families.arguments import read_orders
from tsinv.families.arima.objective import ArimaObjective
from tsinv.families.poles.realisation import Realisation, autoregression_of, realise
from tsinv.families.varmax.least_squares import positive_inverse
from tsinv.families.varmax.objective import VarmaxObjective
from tsinv.families.varmax.orders import VectorOrders
from tsinv.model.design import Convention, Design, Trend

_REACH = 24
"""The number of lags after the free ones that the starts and the metric look at."""
_TRIAL_POLES = (0.5, -0.5, 0.9, -0.9, 0.0)
_LONG = 2000
"""From this many rows on, a fit that predicts as well as a long autoregression is taken as best."""


class Moments:
    """The sample autocovariances of (n, d) residuals, as one block Toeplitz matrix."""

    def __init__(self, residuals: Array, poles: int, lags: int) -> None:
        self.residuals, self.poles, self.lags = residuals, poles, lags
        (n, d), self.count = residuals.shape, lags + max(_REACH, 2 * poles + 2)
        gamma = np.array(
            [residuals[k:].T @ residuals[: max(n - k, 0)] / n for k in range(self.count + 1)]
        )
        both = np.concatenate([gamma[:0:-1].swapaxes(1, 2), gamma])
        index = self.count - np.subtract.outer(*[np.arange(self.count + 1)] * 2)
        matrix = both[index].swapaxes(1, 2).reshape(len(index) * d, -1)
        self._now, self._cross, self._past = matrix[:d, :d], matrix[:d, d:], matrix[d:, d:]

    def starts(self) -> Iterator[Realisation]:
        """Yield the realisation of a long autoregression, and then those of other fits."""
        (n, d), least = self.residuals.shape, 2 * -(-self.poles // self.residuals.shape[1])
        order = self.lags + max(least, min(10, n // (20 * d)))
        weights, cholesky = self._regress(np.eye(order * d, self.count * d))
        yield realise(_stacked(weights), cholesky, self.lags, self.poles)
        if self.poles % d == 0:
            yield from self._from_varma()
        for first in _TRIAL_POLES:
            yield self._with_poles(
                first - np.sign(first + 0.1) * np.arange(self.poles) / self.poles
            )

    def leave_nothing_to(self, fitted: Realisation) -> bool:
        """Tell whether a long autoregression gains no more over a fit than it would from noise."""
        (n, d), order = self.residuals.shape, self.lags + _REACH // 2
        spare = (order - self.lags) * d * d - 2 * d * self.poles
        if n < _LONG or spare <= 0 or self.poles % d == 0:
            return False
        cholesky = self._regress(np.eye(order * d, self.count * d))[1]
        gain = 2 * n * np.log(np.abs(fitted.cholesky.diagonal()) / cholesky.diagonal()).sum()
        return bool(gain < spare + 3 * np.sqrt(2 * spare))

    def information(self, at: Realisation) -> Array:
        """Return the Gauss-Newton information of one row, in the entries of A, F, B and C."""
        (m, d, _), precision = at.A.shape, positive_inverse(at.cholesky @ at.cholesky.T)
        radius = np.abs(np.linalg.eigvals(at.F)).max()
        jacobian = at._replace(F=at.F / max(radius, 1)).jacobian(self.count)
        weighted = precision @ jacobian @ self._past
        among = weighted.reshape(len(jacobian), -1) @ jacobian.reshape(len(jacobian), -1).T
        across = (
            weighted[:, :, : m * d]
            .reshape(len(jacobian), d, m, d)
            .swapaxes(1, 2)
            .reshape(len(jacobian), -1)
        )
        past = self._past[: m * d, : m * d].reshape(m, d, m, d)
        free = np.einsum("ac,jbke->jabkce", precision, past).reshape(m * d * d, m * d * d)
        return np.block([[free, across.T], [across, among]])

    def _regress(self, filters: Array) -> tuple[Array, Array]:
        """Regress a row on filters of its past. Return the weights, and the noise's root."""
        cross = self._cross @ filters.T
        weights = cross @ positive_inverse(filters @ self._past @ filters.T)
        return weights, np.linalg.cholesky(self._now * (1 + 1e-9) - weights @ cross.T)

    def _with_poles(self, poles: Array) -> Realisation:
        """Add each real pole in turn, with the combination of the series that predicts best."""
        d, m = len(self._now), self.lags
        filters, rows = np.eye(m * d, self.count * d), []
        for pole in poles:
            decay = np.kron(np.r_[np.zeros(m), pole ** np.arange(self.count - m)], np.eye(d))
            weights, cholesky = self._regress(np.vstack([filters, decay]))
            effect = scipy.linalg.solve_triangular(cholesky, weights[:, -d:], lower=True)
            strongest = np.linalg.eigh(effect @ decay @ self._past @ decay.T @ effect.T)[1][:, -1]
            rows.append(strongest @ effect)
            filters = np.vstack([filters, rows[-1] @ decay])
        weights, cholesky = self._regress(filters)
        A, C = _stacked(weights[:, : m * d]), weights[:, m * d :]
        return Realisation(A, np.diag(poles), np.array(rows), C, cholesky)

    def _from_varma(self) -> Iterator[Realisation]:
        """With q d poles the model is VARMA(lags + q, q), whose own search then serves."""
        (n, d), y = self.residuals.shape, self.residuals
        q, ones = self.poles // d, np.ones((n, 1))
        orders = VectorOrders(self.lags + q, q)
        try:
            if d == 1:
                active = read_orders((orders.p, 0, q), None).active
                fit = ArimaObjective(y[:, 0], ones[:, :0], ones, active, ()).maximise(None, {})
                orders = orders._replace(diagonal=True)
            else:
                design = Design(trend=Trend((0,)), convention=Convention.EQUATION)
                fit = VarmaxObjective(y, ones, design, orders).maximise(None, {})
            for params, _ in fit.maxima[:3]:
                middle = d + orders.lag_size(d)
                form = orders.form(params[d:middle], params[middle:], d)
                lags = autoregression_of(*form.factors[0][:2], self.count)
                yield realise(lags, form.cholesky, self.lags, self.poles)
        except TsinvError:
            return


def _stacked(side_by_side: Array) -> Array:
    d = len(side_by_side)
    return side_by_side.reshape(d, side_by_side.shape[1] // d, d).swapaxes(0, 1)
