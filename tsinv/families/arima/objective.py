"""Maximum likelihood for one series.

The regression and the variance are solved for at each step, so the search runs over the AR and MA
coefficients alone and does not see the units of the data. Whole AR factors move through their
partial autocorrelations. MA factors move freely, across the unit circle if they must.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from tsinv._checks import Array
from tsinv.errors import TsinvError
from tsinv.estimation.compiled import CompiledObjective
from tsinv.estimation.objective import Fixed, Objective, exact_fit, hold
from tsinv.estimation.optimiser import Optimum, Run, ranked
from tsinv.estimation.regressors import WELL_APART, independent_root, least_squares
from tsinv.families.arima.plans import Plan, layout_of, plan_of, slices_of
from tsinv.families.arima.starts import (
    Factors,
    Slices,
    further_starts,
    has_large_root,
    has_unit_root,
    is_at_edge,
    places_among,
    stationary_around_fixed,
)
from tsinv.kernels import ascent, regressions, solver
from tsinv.kernels.sample import difference, prepare

_TOLERANCE = 1e-9
_ITERATIONS, _TURNS = 200, 8
_CRAWL, _RIDGE_TOLERANCE = 40, 1e-7
"""The iterations after which a climb is taken to be on a ridge, and the gain that ends it there."""
_START_ROWS = 30_000
"""Starting values come from this many first rows."""
_ROUNDING = 1e-12
_SHARP, _WHITE = 0.035, 2.0
"""The sum of the coefficients' variances, and the residuals' portmanteau statistic in standard
deviations, below which one maximum is trusted. Both were chosen on real series."""
_SEARCH_ROWS, _FEW, _POLISHED = 2000, 8, 3
"""Past these rows, regressors or four times as many gaps, the further starts are tried on a
cheaper series, and only the best three of its maxima on the data."""
_NESTED_ROWS = 20_000
"""The most nested models times rows for which each of those models gets a full search."""
_LEG = 10
"""The fewest iterations between two checks that an AR part is still off the circle."""
_EDGE = 5.0
"""The atanh of a partial autocorrelation, about 0.9999, from which an exact fit is in sight."""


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

    _solved: dict[Factors, Optimum | None] | None = None
    """The fits of the nested models, on the copy that makes a search."""
    _thorough = True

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
        layout = layout_of(factors, terms, count)
        super().__init__(layout, sample, forcing if terms else None, skipped, self._regressors)

    def maximise(self, start: Array | None, fixed: Fixed, further: bool = True) -> Optimum:
        if self._regressors is None:
            return super().maximise(start, fixed, further)
        if rotated := self._rotated(self._regressors, fixed):
            start = None if start is None else rotated.into @ start
            optimum = rotated.problem.maximise(start, fixed, further)
            params = rotated.back @ optimum.params
            maxima = tuple((rotated.back @ x, llf) for x, llf in optimum.maxima)
            return optimum._replace(params=params, llf=self.loglike(params), maxima=maxima)
        if start is not None:
            return super().maximise(start, fixed, further)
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
        rows = columns[seen]
        if independent_root((rows.T @ rows)[np.ix_(free, free)]) is not None:
            return None
        triangle: Any = np.linalg.qr(rows[:, free], mode="r")
        pivots, lengths = triangle.diagonal(), np.linalg.norm(triangle, axis=0)
        if len(pivots) < len(free):
            return None
        if not _ROUNDING < np.abs(pivots / (lengths + (lengths == 0))).min() < WELL_APART:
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

    def _maximise_centred(self, columns: Array, fixed: Fixed, further: bool) -> Optimum:
        """Take out a regression far larger than the noise once, so that its rounding stays put."""
        y = self._sample.differenced[:, 0]
        terms = self._linear - columns.shape[1]
        shift = least_squares(columns[:_START_ROWS], y[:_START_ROWS])
        fitted = columns[:_START_ROWS] @ shift
        noise, signal = np.abs(y[:_START_ROWS] - fitted).max(), np.abs(fitted).max()
        if signal <= 1e3 * noise or any(terms <= index < self._linear for index in fixed):
            return super().maximise(None, fixed, further)
        centred = (y - columns @ shift)[:, None]
        if not fixed and np.abs(centred).max() < 1e-15 * len(shift) * signal:
            raise exact_fit()
        shifted = copy.copy(self)
        shifted._bind(self._sample._replace(differenced=centred))
        optimum = Objective.maximise(shifted, None, fixed, further)
        for params, _ in optimum.maxima:
            params[terms : self._linear] += shift
        return optimum._replace(llf=self.loglike(optimum.params))

    def _starts(self, fixed: Fixed, found: list[Optimum], further: bool) -> Iterator[Array]:
        """Yield the estimates of Hannan and Rissanen, and more if their maximum leaves doubt."""
        centred = self._sample.differenced[: _START_ROWS + 20 * self._factors[-1][2], 0]
        white = np.zeros(self._likelihood.size)
        white[-1] = 1.0
        if self._linear:
            design = self._design(len(centred))
            white[: self._linear] = least_squares(design, centred)
            centred = centred - design @ white[: self._linear]
        first, slices = white.copy(), slices_of(self._factors, self._linear)
        regressions.hannan_rissanen(
            self._likelihood, centred, first, int(2 * math.log(len(centred)))
        )
        yield self._stationary(hold(first, fixed), fixed, slices) if fixed else first
        if not len(plan_of(self._factors, self._linear, tuple(fixed)).free):
            return
        if found[0].converged and self._is_clear(found[0].params, centred, slices):
            return
        yield white
        if not further:
            return
        if self._is_costly(len(centred)):
            yield from self._starts_from_residuals(white, centred, fixed)
            return
        searcher = self
        if self._solved is None:  # Each search has its own store of nested fits.
            searcher = copy.copy(self)
            count = math.prod((len(ar) + 1) * (len(ma) + 1) for ar, ma, _ in self._factors)
            searcher._solved, searcher._thorough = (
                {},
                count * max(len(centred), 100) <= _NESTED_ROWS,
            )
        nested = partial(searcher._nested, fixed)
        for start in further_starts(self._factors, slices, white, centred, nested):
            yield self._stationary(hold(start, fixed), fixed, slices) if fixed else start

    def _is_clear(self, params: Array, centred: Array, slices: tuple[Slices, ...]) -> bool:
        """Tell whether a maximum is sharp, inside the region, and leaves white residuals."""
        if len(slices) == 1 and not self._factors[0][1] and not len(self._sample.gaps):
            return True  # The sum of squares of an autoregression is convex.
        if any(has_unit_root(params[part.ma].tolist()) for part in slices):
            return False
        # Near the circle every maximum is sharp, also one that a cancelling pair of roots makes.
        mixed = (part for part in slices if min(part.orders))
        if any(
            has_large_root(params[part.ar]) or has_large_root(-params[part.ma]) for part in mixed
        ):
            return False
        spread, misfit = regressions.misgivings(self._likelihood, centred, params)
        return spread < _SHARP and misfit < _WHITE

    def _is_costly(self, rows: int) -> bool:
        """Tell whether the likelihood costs much more than that of a short series with no mean."""
        return rows > self._search_rows or self._linear > _FEW or len(self._sample.gaps) > 4 * _FEW

    @property
    def _search_rows(self) -> int:
        return max(_SEARCH_ROWS, 8 * max(period for _, _, period in self._factors))

    def _starts_from_residuals(self, white: Array, centred: Array, fixed: Fixed) -> Iterator[Array]:
        """Search widely on the first filled residuals alone, and yield the best maxima there."""
        linear, y = self._linear, centred[: self._search_rows]
        none = np.empty((len(y), 0))
        held = {i - linear: x for i, x in fixed.items() if i >= linear}
        with suppress(TsinvError):
            maxima = ArimaObjective(y, none, none, self._factors, ()).maximise(None, held).maxima
            yield from (np.r_[white[:linear], params] for params, _ in maxima[:_POLISHED])

    def _nested(self, fixed: Fixed, factors: Factors) -> Array | None:
        """Return the estimates of a model with fewer lags, with zeros for those that it lacks.

        They are found as that model's own fit would find them, while that is affordable.
        """
        places = places_among(factors, self._factors, self._linear)
        if not fixed.keys() <= set(places):
            return None
        assert self._solved is not None
        if factors not in self._solved:
            nested = copy.copy(self)
            terms, count = self._layout.terms, self._layout.regressors
            nested._factors, nested._layout = factors, layout_of(factors, terms, count)
            nested._bind(self._sample)
            held = {places.index(i): x for i, x in fixed.items()}
            self._solved[factors] = None
            with suppress(TsinvError):
                self._solved[factors] = ranked(nested._search(held, self._thorough))
        if (optimum := self._solved[factors]) is None or optimum.llf == -math.inf:
            return None
        params = np.zeros(self._likelihood.size)
        params[places] = optimum.params
        return params

    def _stationary(self, params: Array, fixed: Fixed, slices: tuple[Slices, ...]) -> Array:
        for (lags, _, _), part in zip(self._factors, slices, strict=True):
            free = np.array([i not in fixed for i in range(part.ar.start, part.ar.stop)])
            if free.any() and not free.all():
                params[part.ar] = stationary_around_fixed(params[part.ar], free, lags)
        return params

    def _ascend(self, params: Array, may_stop: bool, fixed: Fixed) -> Run:
        plan = plan_of(self._factors, self._linear, tuple(fixed))
        may_fit_exactly = self.nobs - plan.ar_degree <= len(params) - len(fixed)
        stop = may_stop and plan.all_reflectable
        edge = _EDGE if may_fit_exactly else math.inf
        if self._linear > _FEW and self.nobs > 10 * self._linear:
            self._alternate(params, plan)

        def climb(count: int, straightened: bool = False) -> Run:
            mapped = plan.stationary + plan.cancelling * straightened
            tolerance = _RIDGE_TOLERANCE if straightened else _TOLERANCE
            arguments = plan.free, plan.profiled, mapped, None, tolerance, count, stop, edge
            return Run(*ascent.ascend(self._likelihood, params, *arguments))

        if not plan.unmapped:
            run = climb(_CRAWL if plan.cancelling else _ITERATIONS)
            if not plan.cancelling or run.iterations < _CRAWL or run.outside:
                return run
            # An AR and an MA root may be heading for the circle together. That ridge is curved
            # and ever narrower, but straight in the partial autocorrelations of both parts.
            self._make_invertible(params, fixed)
            ridge, end = climb(_ITERATIONS, straightened=True), climb(_CRAWL)
            if end.llf < ridge.llf + 10 * _RIDGE_TOLERANCE and end.slope < math.inf:
                # Across so narrow a ridge, Fisher's information overstates what is left to gain.
                end = end._replace(slope=min(end.slope, ridge.slope))
            return end._replace(iterations=run.iterations + ridge.iterations + end.iterations)
        # No coordinates keep these AR parts off the circle, where each likelihood costs a
        # hundredfold.
        run = climb(0)
        while run.iterations < _ITERATIONS and not any(
            is_at_edge(params[part], lags) for part, lags in plan.unmapped
        ):
            count = max(_LEG, run.iterations // 2)
            leg = climb(count)
            run = leg._replace(iterations=run.iterations + leg.iterations)
            if leg.iterations < count:
                break
        return run

    def _alternate(self, params: Array, plan: Plan) -> None:
        """Improve the AR and MA parts and a large regression by turns.

        Their estimates are nearly independent, so a few turns spare most solves for the regression.
        """
        variance_only, best = np.r_[np.zeros(len(params) - 1), plan.profiled[-1]], -math.inf
        for _ in range(_TURNS):
            arguments = plan.stationary, None, _TOLERANCE, _ITERATIONS, False
            llf = ascent.ascend(self._likelihood, params, plan.free, variance_only, *arguments)[0]
            if not llf > best + 1e-6:
                return
            best = ascent.ascend(
                self._likelihood, params, plan.free[:0], plan.profiled, (), None, 1, 0, False
            )[0]

    def _make_invertible(self, params: Array, fixed: Fixed) -> bool:
        before = params[-1]
        for part in plan_of(self._factors, self._linear, tuple(fixed)).reflectable:
            if sum(map(abs, params[part].tolist())) > 1:
                params[part], gain = solver.invertible_ma(params[part])
                params[-1] *= gain
        return bool(params[-1] > 1.01 * before)

    def steps(self, params: Array, free: Array) -> Array:
        steps = np.zeros((len(params), len(params)))
        lengths = steps.ravel()[:: len(params) + 1]
        lengths[:], lengths[-1] = 1e-6, 1e-6 * params[-1]
        if self._linear:
            # The score is quadratic in these, so a central difference is exact for any step.
            lengths[: self._linear] = math.sqrt(params[-1]) / _root_mean_squares(self._design(None))
        return steps.compress(free, axis=0)

    def _design(self, rows: int | None) -> Array:
        parts = [part[:rows] for part in (self._forcing, self._regressors) if part is not None]
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def _root_mean_squares(design: Array) -> Array:
    squares = np.einsum("ij,ij->j", design, design) / len(design)
    return np.sqrt(squares + (squares == 0))
