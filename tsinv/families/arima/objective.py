"""Maximum likelihood for one series.

The regression and the variance are solved for at each step, so the search runs over the AR and MA
coefficients alone and does not see the units of the data. Whole AR factors move through their
partial autocorrelations. MA factors move freely, across the unit circle if they must.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Container, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from tsinv._checks import Array
from tsinv.estimation.compiled import CompiledObjective
from tsinv.estimation.objective import Objective, exact_fit, hold
from tsinv.estimation.optimiser import Optimum, Run
from tsinv.families.arima.starts import Slices, further_starts, stationary_around_fixed
from tsinv.kernels import ascent, regressions, solver
from tsinv.kernels.layout import Layout
from tsinv.kernels.sample import difference, prepare

Factors: TypeAlias = tuple[tuple[tuple[int, ...], tuple[int, ...], int], ...]
"""For each factor: its AR lags and its MA lags, in units of its period, and the period."""

_TOLERANCE = 1e-9
_ITERATIONS = 200
_START_ROWS = 30_000
_NEARLY_DEPENDENT = 1e-3
"""The share of a regressor's length that the earlier ones leave."""
_ROUNDING = 1e-12


class _Plan(NamedTuple):
    """The arguments of `ascent.ascend` for one choice of fixed parameters."""

    free: Array
    profiled: Array
    stationary: tuple[tuple[int, int], ...]
    reflectable: tuple[slice, ...]
    all_reflectable: bool


class _Rotated(NamedTuple):
    """A problem with other regressors, and the matrices that take parameters into it and back."""

    problem: ArimaObjective
    into: Array
    back: Array


class ArimaObjective(CompiledObjective):
    """The parameters are: forcing, regression, each factor's AR then MA part, and the variance.

    `values` (n,) are levels with NaN at gaps. `forcing` holds the terms inside the AR equation,
    with n rows or one for each difference, and `regressors` (n, k) those outside it.
    """

    def __init__(
        self,
        values: Array,
        forcing: Array,
        regressors: Array,
        factors: Factors,
        differences: tuple[int, ...],
    ) -> None:
        terms, count = forcing.shape[1], regressors.shape[1]
        sample = prepare(values[:, None], differences)
        skipped = sample.first + len(forcing) - (len(values) - sum(differences))
        self._factors, self._linear = factors, terms + count
        self._forcing = self._regressors = None
        if terms:
            self._forcing = forcing[skipped : skipped + len(sample.differenced)]
        if count:
            rows = regressors[sample.first : sample.first + len(sample.filled)]
            self._regressors = difference(rows, differences)
        layout = _layout(factors, terms, count)
        super().__init__(layout, sample, forcing if terms else None, skipped, self._regressors)

    def maximise(
        self,
        start: Array | None,
        fixed: dict[int, float],
        known: Sequence[Array] = (),
        further: bool = True,
    ) -> Optimum:
        if self._regressors is None:
            return super().maximise(start, fixed, known, further)
        if rotated := self._rotated(self._regressors, fixed):
            start = None if start is None else rotated.into @ start
            known = [rotated.into @ params for params in known]
            optimum = rotated.problem.maximise(start, fixed, known, further)
            params = rotated.back @ optimum.params
            maxima = tuple((rotated.back @ x, llf) for x, llf in optimum.maxima)
            return optimum._replace(params=params, llf=self.loglike(params), maxima=maxima)
        if start is not None or known:
            return super().maximise(start, fixed, known, further)
        return self._maximise_centred(self._regressors, fixed, further)

    def covariance(self, params: Array, free: Array) -> tuple[Array | None, str]:
        rotated = None
        if self._regressors is not None:
            rotated = self._rotated(self._regressors, np.flatnonzero(~free).tolist())
        if rotated is None:
            return super().covariance(params, free)
        matrix, source = rotated.problem.covariance(rotated.into @ params, free)
        back = rotated.back[np.ix_(free, free)]
        return None if matrix is None else back @ matrix @ back.T, source

    def _rotated(self, columns: Array, fixed: Container[int]) -> _Rotated | None:
        """Make the free regressors orthogonal if they are nearly dependent, as 1 and a timestamp.

        The kernels solve normal equations, which would square their condition.
        """
        terms = self._linear - columns.shape[1]
        free = [j for j in range(columns.shape[1]) if terms + j not in fixed]
        if len(free) < 2:
            return None
        seen: Any = slice(None)
        if len(self._sample.gaps) and not len(self._sample.differencing):
            seen = ~self._sample.missing[:, 0]
        triangle: Any = np.linalg.qr(columns[seen][:, free], mode="r")
        pivots, lengths = triangle.diagonal(), np.linalg.norm(triangle, axis=0)
        if len(pivots) < len(free):
            return None
        if not _ROUNDING < np.abs(pivots / (lengths + (lengths == 0))).min() < _NEARLY_DEPENDENT:
            return None
        into, places = np.eye(self._likelihood.size), np.add(free, terms)
        into[np.ix_(places, places)] = triangle / pivots[:, None]
        back = solve_triangular(into, np.eye(len(into)))
        problem = copy.copy(self)
        problem._regressors = np.zeros_like(columns)
        part = slice(terms, self._linear)
        problem._regressors[seen] = columns[seen] @ back[part, part]
        problem._mean_terms = (*self._mean_terms[:2], problem._regressors)
        problem._bind(self._sample)
        return _Rotated(problem, into, back)

    def _maximise_centred(self, columns: Array, fixed: dict[int, float], further: bool) -> Optimum:
        """Take out a regression far larger than the noise once, so that its rounding stays put."""
        y = self._sample.differenced[:, 0]
        terms = self._linear - columns.shape[1]
        shift = _least_squares(columns[:_START_ROWS], y[:_START_ROWS])
        fitted = columns[:_START_ROWS] @ shift
        noise, signal = np.abs(y[:_START_ROWS] - fitted).max(), np.abs(fitted).max()
        if signal <= 1e3 * noise or any(terms <= index < self._linear for index in fixed):
            return super().maximise(None, fixed, (), further)
        centred = (y - columns @ shift)[:, None]
        if not fixed and np.abs(centred).max() < 1e-15 * len(shift) * signal:
            raise exact_fit()
        shifted = copy.copy(self)
        shifted._bind(self._sample._replace(differenced=centred))
        optimum = Objective.maximise(shifted, None, fixed, (), further)
        for params, _ in optimum.maxima:
            params[terms : self._linear] += shift
        return optimum._replace(llf=self.loglike(optimum.params))

    def _starts(self, fixed: dict[int, float], found: list[Optimum]) -> Iterator[Array]:
        rows = _START_ROWS + 20 * self._factors[-1][2]
        centred = self._sample.differenced[:rows, 0]
        params = np.zeros(self._likelihood.size)
        params[-1] = 1.0
        if self._linear:
            design = self._design(rows)
            params[: self._linear] = _least_squares(design, centred)
            centred = centred - design @ params[: self._linear]

        def estimate(extra_lags: int) -> Array:
            start = params.copy()
            regressions.hannan_rissanen(self._likelihood, centred, start, extra_lags)
            return start

        slices = _slices(self._factors, self._linear)
        first = estimate(int(2 * math.log(len(centred))))
        yield self._stationary(hold(first, fixed), fixed, slices) if fixed else first
        spread = partial(regressions.total_variance, self._likelihood)
        yield from further_starts(params, estimate, spread, slices, found)

    def _stationary(
        self, params: Array, fixed: dict[int, float], slices: tuple[Slices, ...]
    ) -> Array:
        for (lags, _, _), part in zip(self._factors, slices, strict=True):
            free = np.array([i not in fixed for i in range(part.ar.start, part.ar.stop)])
            if free.any() and not free.all():
                params[part.ar] = stationary_around_fixed(params[part.ar], free, lags)
        return params

    def _ascend(self, params: Array, may_stop: bool, fixed: dict[int, float]) -> Run:
        plan = _plan(self._factors, self._linear, tuple(fixed))
        arguments = plan.free, plan.profiled, plan.stationary, None, _TOLERANCE, _ITERATIONS
        stop = may_stop and plan.all_reflectable
        return Run(*ascent.ascend(self._likelihood, params, *arguments, stop))

    def _make_invertible(self, params: Array, fixed: dict[int, float]) -> bool:
        before = params[-1]
        for part in _plan(self._factors, self._linear, tuple(fixed)).reflectable:
            if sum(map(abs, params[part].tolist())) > 1:
                params[part], gain = solver.invertible_ma(params[part])
                params[-1] *= gain
        return bool(params[-1] > 1.01 * before)

    def steps(self, params: Array, free: Array) -> Array:
        steps = np.full(len(params), 1e-6)
        steps[-1] *= params[-1]
        if self._linear:
            # The score is quadratic in these, so a central difference is exact for any step.
            steps[: self._linear] = math.sqrt(params[-1]) / _root_mean_squares(self._design(None))
        return np.diag(steps)[free]

    def _design(self, rows: int | None) -> Array:
        parts = [part[:rows] for part in (self._forcing, self._regressors) if part is not None]
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def _least_squares(design: Array, y: Array) -> Array:
    scale = _root_mean_squares(design)
    if len(scale) == 1:
        return y @ design / (len(y) * scale**2)
    return np.linalg.lstsq(design / scale, y, rcond=None)[0] / scale


def _root_mean_squares(design: Array) -> Array:
    squares = np.einsum("ij,ij->j", design, design) / len(design)
    return np.sqrt(squares + (squares == 0))


@lru_cache(maxsize=1024)
def _layout(factors: Factors, terms: int, regressors: int) -> Layout:
    orders = tuple((max(ar, default=0), max(ma, default=0), period) for ar, ma, period in factors)
    first = terms + regressors
    positions = list(range(first))
    for (ar, ma, _), (p, q, _) in zip(factors, orders, strict=True):
        positions += [first + lag - 1 for lag in ar] + [first + p + lag - 1 for lag in ma]
        first += p + q
    return Layout(orders, 1, terms, regressors, [*positions, first], variances=True)


@lru_cache(maxsize=1024)
def _slices(factors: Factors, first: int) -> tuple[Slices, ...]:
    slices = []
    for ar, ma, _ in factors:
        middle, last = first + len(ar), first + len(ar) + len(ma)
        whole_ar, whole_ma = (len(lags) == max(lags, default=0) for lags in (ar, ma))
        slices.append(Slices(slice(first, middle), slice(middle, last), whole_ar, whole_ma))
        first = last
    return tuple(slices)


@lru_cache(maxsize=1024)
def _plan(factors: Factors, linear: int, fixed: tuple[int, ...]) -> _Plan:
    slices = _slices(factors, linear)
    variance = slices[-1].ma.stop
    free = [i for i in range(linear, variance) if i not in fixed]
    profiled = [i not in fixed and i not in free for i in range(variance + 1)]

    def is_free(part: slice) -> bool:
        return part.stop > part.start and not any(part.start <= i < part.stop for i in fixed)

    stationary = tuple(
        (free.index(s.ar.start), s.ar.stop - s.ar.start)
        for s in slices
        if s.whole_ar and is_free(s.ar)
    )
    reflectable = tuple(s.ma for s in slices if s.whole_ma and is_free(s.ma) and profiled[-1])
    every = len(reflectable) == sum(s.ma.stop > s.ma.start for s in slices)
    return _Plan(np.array(free, float), np.array(profiled, float), stationary, reflectable, every)
