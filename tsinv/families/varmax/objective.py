"""Maximum likelihood for several series.

The search runs over statsmodels' parameters. Its metric is the Gauss-Newton matrix, which makes it
independent of the units of each column; a step that would leave the stationary region is shortened.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.reflection import is_within, reflect
from tsinv.errors import TsinvError
from tsinv.estimation.compiled import CompiledObjective
from tsinv.estimation.objective import hold
from tsinv.estimation.optimiser import Optimum, Run, highest
from tsinv.families.varmax.least_squares import (
    Estimate,
    VarmaxRegression,
    positive_inverse,
    positive_root,
)
from tsinv.families.varmax.orders import VectorOrders, cholesky_metric
from tsinv.families.varmax.starts import further_starts
from tsinv.kernels import ascent
from tsinv.kernels.layout import Layout
from tsinv.kernels.sample import prepare
from tsinv.model.design import Design

MAX_OBSERVED_INFORMATION = 1000
"""Past this many parameters and without gaps, the information is the Gauss-Newton matrix."""

_TOLERANCE = 1e-7
_ITERATIONS = 400
_MAX_DENSE_METRIC = 600
_LONG_SAMPLE, _MAX_SEARCHED = 3000, 120
"""Further starts are tried up to this many values, and this many weights."""
_SHARP = 0.15
"""The standard error of an MA coefficient, between standardised series, that counts as small."""
_SCREENING, _POLISHED = 40, 4
_STEP = 1e-5
"""Of the differences of the score, in standard errors."""


class _Indices(NamedTuple):
    layout: Layout
    weights: Array
    """The parameter of each entry of `Estimate.weights`."""
    spread: Array
    """The parameters of the covariance."""
    cells: tuple[Array, Array]
    """The entries of the Cholesky factor that those stand for."""


class VarmaxObjective(CompiledObjective):
    """`values` (n, d) are levels with NaN at gaps.

    `forcing` has a row for each difference: the columns of the trend, of exog and of any pulses.
    """

    def __init__(self, values: Array, forcing: Array, design: Design, orders: VectorOrders) -> None:
        sample, terms = prepare(values, design.differences), forcing.shape[1]
        self._arguments = values, forcing, design, orders
        trends = len(design.trend.powers)
        widths = trends, terms - trends - design.pulses, design.pulses
        self._indices, self._diagonal = _indices(values.shape[1], *widths, orders), orders.diagonal
        self._slots = np.r_[self._indices.weights.ravel(), self._indices.spread]
        rows = forcing[sample.first : sample.first + len(sample.differenced)]
        self._regression = VarmaxRegression(sample.differenced, rows, orders.p, orders.q)
        self._shown = len(self._slots) - design.pulses * values.shape[1]
        super().__init__(
            self._indices.layout, sample, forcing if terms else None, sample.first, None
        )

    def complete(self, shown: Array) -> Array:
        """The likelihood is quadratic in the first means, so Newton's method finds them at once."""
        params = np.r_[shown, np.zeros(len(self._slots) - self._shown)]
        if len(params) == len(shown):
            return params
        deviations = np.linalg.norm(self._unpack(params).cholesky, axis=1)
        units = np.repeat(deviations, (len(params) - len(shown)) // len(deviations))
        steps = np.pad(np.diag(units), ((0, 0), (len(shown), 0)))
        slope = steps @ self.score(params)
        curvature = np.array([slope - steps @ self.score(params + step) for step in steps])
        inverse = np.linalg.pinv(curvature, 1e-12)
        params += inverse @ slope @ steps
        return params + inverse @ (steps @ self.score(params)) @ steps

    def least_squares(self) -> Array:
        """Return estimates that condition on the first rows, and so assume nothing of them."""
        return self._pack(self._regression.hannan_rissanen())

    def covariance(self, params: Array, free: Array) -> tuple[Array | None, str]:
        if free.sum() <= MAX_OBSERVED_INFORMATION or len(self._sample.gaps):
            return super().covariance(params, free)
        metric = self._metric(params, free, np.inf)
        matrix = scipy.linalg.block_diag(*(np.kron(*pair) for pair in metric))
        wanted = self._slots.argsort()[free]
        return matrix[np.ix_(wanted, wanted)], "Gauss-Newton information"

    def _starts(
        self, fixed: dict[int, float], found: list[Optimum], further: bool
    ) -> Iterator[Array]:
        regression = self._regression
        yield self.least_squares()
        if regression.q and (regression.is_small or not highest(found).converged):
            yield self._pack(regression.separate_parts())
            if len(found) > 1 and abs(found[-1].llf - found[-2].llf) > 1e-3:
                yield self._pack(regression.autoregression())
        if not highest(found).converged:
            yield self._pack(regression.white_noise())
        if further and regression.q and self._may_have_rivals(highest(found)):
            yield from self._screened(self._unpack(highest(found).params).cholesky, fixed)
            yield from (
                start for start in self._nested(fixed) if self.loglike(start) > highest(found).llf
            )

    def _may_have_rivals(self, best: Optimum) -> bool:
        """Tell whether a further search is affordable, and the MA part is not sharply known."""
        regression, count = self._regression, self._indices.weights.size
        if best.llf == -np.inf or regression.y.size > _LONG_SAMPLE or count > _MAX_SEARCHED:
            return False
        estimate = self._unpack(best.params)
        variances = positive_inverse(regression.gauss_newton(estimate)).diagonal()
        units = (estimate.cholesky**2).sum(axis=1)
        spread = regression.blocks(variances.reshape(regression.d, -1))[1] * units / units[:, None]
        inside = is_within(-regression.blocks(estimate.weights)[1], 0.98)
        return not best.converged or spread.max() > _SHARP**2 or not inside

    def _screened(self, cholesky: Array, fixed: dict[int, float]) -> list[Array]:
        """Climb a little from each further start, and return the highest points."""
        ends = []
        for estimate in further_starts(self._regression, cholesky):
            params = hold(self._pack(estimate), fixed)
            with suppress(TsinvError):
                for _ in range(2):
                    llf = self._ascend(params, True, fixed, _SCREENING).llf
                    if llf > -np.inf:
                        self._make_invertible(params, fixed)
                ends.append((llf, params))
        return [params for _, params in sorted(ends, key=lambda end: -end[0])[:_POLISHED]]

    def _nested(self, fixed: dict[int, float]) -> Iterator[Array]:
        """Yield the fits with one lag fewer, as their own searches find them."""
        values, forcing, design, orders = self._arguments
        p, q, d = orders.p, orders.q, values.shape[1]
        for fewer in [orders._replace(q=q - 1)] + [orders._replace(p=p - 1)] * (p > 0):
            nested = VarmaxObjective(values, forcing, design, fewer)
            with suppress(TsinvError):
                weights, cholesky = nested._unpack(nested.maximise(None, {}, p + q <= 3).params)
                place = weights.shape[1] if fewer.q < q else weights.shape[1] - q * d
                weights = np.insert(weights, [place] * d, 0, axis=1)
                yield hold(self._pack(Estimate(weights, cholesky)), fixed)

    def _ascend(
        self, params: Array, may_stop: bool, fixed: dict[int, float], iterations: int = _ITERATIONS
    ) -> Run:
        if self.loglike(params) == -np.inf:
            return Run(-np.inf, np.inf, 0, False)
        free = np.ones(len(params), bool)
        free[list(fixed)] = False
        slots = np.where(free[self._slots], self._slots, -1).astype(float)
        metric = self._metric(params, free, _MAX_DENSE_METRIC)
        stop = may_stop and self._reflectable(fixed)
        arguments = slots, metric, _TOLERANCE, iterations, stop
        return Run(*ascent.ascend(self._likelihood, params, *arguments))

    def _reflectable(self, fixed: dict[int, float]) -> bool:
        """Reflection changes every MA coefficient and the whole covariance."""
        before_ma = self._indices.weights[:, : self._regression.before_ma]
        single = len(before_ma) == 1
        return (single or not self._diagonal) and all(index in before_ma for index in fixed)

    def _make_invertible(self, params: Array, fixed: dict[int, float]) -> bool:
        if not self._reflectable(fixed):
            return False
        weights, cholesky = self._unpack(params)
        cholesky = cholesky * np.sign(cholesky.diagonal())
        ar, ma = self._regression.blocks(weights)
        before = cholesky.diagonal()
        if len(ma) and (reflected := reflect(ma, cholesky)) is not None:
            ma, cholesky = reflected
            weights = self._regression.with_blocks(weights, ar, ma)
        params[:] = self._pack(Estimate(weights, cholesky))
        return bool((cholesky.diagonal() > 1.005 * before).any())

    def steps(self, params: Array, free: Array) -> Array:
        """Steps along the metric's own axes stay accurate when the series are far from zero."""
        blocks = [positive_root(np.kron(*pair)) for pair in self._metric(params, free, np.inf)]
        steps = np.empty((len(params), len(params)))
        steps[np.ix_(self._slots, self._slots)] = _STEP * scipy.linalg.block_diag(*blocks).T
        return steps[free]

    def _metric(self, params: Array, free: Array, dense: float) -> list[tuple[Array, Array]]:
        """Return the inverse information in the order of `_slots`, as `ascent.ascend` takes it.

        Up to `dense` weights it is written out wherever a Kronecker product would not be exact.
        """
        estimate, count, one = self._unpack(params), self._indices.weights.size, np.ones((1, 1))
        free, metric = free[self._slots], []
        if 0 < count <= dense and (self._regression.q or not free[:count].all()):
            information = _apart(self._regression.gauss_newton(estimate), free[:count])
            metric.append((positive_inverse(information), one))
        elif count:
            metric.append(self._regression.kronecker_metric(estimate))
        spread = self._covariance_metric(estimate.cholesky)
        if not free[count:].all():
            spread = positive_inverse(_apart(positive_inverse(spread), free[count:]))
        return [*metric, (spread, one)]

    def _covariance_metric(self, cholesky: Array) -> Array:
        if self._diagonal:
            return np.diag(2 * np.square(cholesky.diagonal() ** 2) / self.nobs)
        return cholesky_metric(cholesky, self.nobs)

    def _pack(self, estimate: Estimate) -> Array:
        params = np.empty(self._likelihood.size)
        params[self._indices.weights] = estimate.weights
        cholesky = estimate.cholesky
        spread = (cholesky**2).sum(axis=1) if self._diagonal else cholesky[self._indices.cells]
        params[self._indices.spread] = spread
        return params

    def _unpack(self, params: Array) -> Estimate:
        d, spread = self._layout.dimension, params[self._indices.spread]
        cholesky = np.zeros((d, d))
        cholesky[self._indices.cells] = np.sqrt(spread) if self._diagonal else spread
        return Estimate(params[self._indices.weights], cholesky)


def _apart(information: Array, free: Array) -> Array:
    """Cut the ties of the fixed parameters, so that the inverse holds them still."""
    return information * (np.outer(free, free) | np.eye(len(free), dtype=bool))


@lru_cache(maxsize=64)
def _indices(d: int, trends: int, exog: int, pulses: int, orders: VectorOrders) -> _Indices:
    p, q, diagonal = orders
    cells = (np.arange(d),) * 2 if diagonal else np.tril_indices(d)
    sizes = [d * trends, d * d * p, d * d * q, d * exog, len(cells[0]), d * pulses]
    *parts, spread, first = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    trend, ar, ma, beta, first = (part.reshape(d, len(part) // d) for part in (*parts, first))
    weights, terms = np.hstack([trend, beta, first, ar, ma]), trends + exog + pulses
    forcing = np.arange(terms * d).reshape(terms, d).T
    blocks = terms * d + np.arange((p + q) * d * d).reshape(p + q, d, d)
    positions = np.empty(sum(sizes))
    positions[weights] = np.hstack([forcing, *blocks])
    positions[spread] = (terms + (p + q) * d) * d + cells[0] * d + cells[1]
    layout = Layout(((p, q, 1),), d, terms, 0, positions, variances=diagonal)
    return _Indices(layout, weights, spread, (cells[0], cells[1]))
