"""Maximum likelihood for one series: its regressors, and the starts that its climbs are given."""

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
from tsinv.estimation.optimiser import Optimum, ranked
from tsinv.estimation.regressors import WELL_APART, independent_root, least_squares
from tsinv.estimation.work import Work
from tsinv.families.arima.places import Factors, layout_of, places_among, slices_of
from tsinv.families.arima.starts import further_starts, stationary_around_fixed
from tsinv.kernels.climbs import Climb
from tsinv.kernels.regressions import hannan_rissanen
from tsinv.kernels.sample import difference, prepare

_START_ROWS = 30_000
"""Starting values come from this many first rows."""
_ROUNDING, _STEP = 1e-12, 1e-6
_SEARCH_ROWS, _FEW, _POLISHED = 2000, 8, 3
"""Past these rows, regressors or four times as many gaps, the further starts are tried on a
cheaper series, and only the best three of its maxima on the data."""
_NESTED_ROWS = 20_000
"""The most nested models times rows for which each of those models gets a full search."""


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

    def maximising(self, start: Array | None, fixed: Fixed, further: bool) -> Work[Optimum]:
        if self._regressors is None:
            return super().maximising(start, fixed, further)
        if rotated := self._rotated(self._regressors, fixed):
            return self._maximising_rotated(rotated, start, fixed, further)
        if start is not None:
            return super().maximising(start, fixed, further)
        return self._maximising_centred(self._regressors, fixed, further)

    def _maximising_rotated(
        self, rotated: _Rotated, start: Array | None, fixed: Fixed, further: bool
    ) -> Work[Optimum]:
        start = None if start is None else rotated.into @ start
        optimum = yield from rotated.problem.maximising(start, fixed, further)
        params = rotated.back @ optimum.params
        maxima = tuple((rotated.back @ x, llf) for x, llf in optimum.maxima)
        return optimum._replace(params=params, llf=self.loglike(params), maxima=maxima)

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

    def _maximising_centred(self, columns: Array, fixed: Fixed, further: bool) -> Work[Optimum]:
        """Take out a regression far larger than the noise once, so that its rounding stays put."""
        y = self._sample.differenced[:, 0]
        terms = self._linear - columns.shape[1]
        shift = least_squares(columns[:_START_ROWS], y[:_START_ROWS])
        fitted = columns[:_START_ROWS] @ shift
        noise, signal = np.abs(y[:_START_ROWS] - fitted).max(), np.abs(fitted).max()
        if signal <= 1e3 * noise or any(terms <= index < self._linear for index in fixed):
            return (yield from super().maximising(None, fixed, further))
        centred = (y - columns @ shift)[:, None]
        if not fixed and np.abs(centred).max() < 1e-15 * len(shift) * signal:
            raise exact_fit()
        shifted = copy.copy(self)
        shifted._bind(self._sample._replace(differenced=centred))
        optimum = yield from Objective.maximising(shifted, None, fixed, further)
        for params, _ in optimum.maxima:
            params[terms : self._linear] += shift
        return optimum._replace(llf=self.loglike(optimum.params))

    def _search_from(self, start: Array, fixed: Fixed, found: list[Optimum]) -> Work[Optimum]:
        known = np.array([[*end.params.tolist(), end.llf] for end in found if end.converged])
        params = hold(np.array(start, float), fixed)
        climb = Climb(self._likelihood, params, _positions(fixed), known)
        yield climb
        return Optimum(*climb.result())

    def _starts(self, fixed: Fixed, found: list[Optimum], further: bool) -> Iterator[Array | Climb]:
        """Climb from Hannan and Rissanen's estimates, and yield more if that leaves doubt."""
        centred = self._sample.differenced[: _START_ROWS + 20 * self._factors[-1][2], 0]
        white = np.zeros(self._likelihood.size)
        white[-1] = 1.0
        if self._linear:
            design = self._design(len(centred))
            white[: self._linear] = least_squares(design, centred)
            centred = centred - design @ white[: self._linear]
        first = white.copy()
        if fixed:
            hannan_rissanen(self._likelihood, centred, first)
            self._make_stationary(first, fixed)
        series = None if fixed else centred, centred if further else None
        yield (climb := Climb(self._likelihood, first, _positions(fixed), None, *series))
        found.append(Optimum(*climb.result()))
        if climb.trusted or (found[0].converged and not further):
            return
        yield white
        if further and self._is_costly(len(centred)):
            yield from self._starts_from_residuals(white, centred, fixed)
        elif further:
            yield from self._starts_from_nested(white, centred, fixed)

    def _is_costly(self, rows: int) -> bool:
        """Tell whether the likelihood costs much more than that of a short series with no mean."""
        return rows > self._search_rows or self._linear > _FEW or len(self._sample.gaps) > 4 * _FEW

    @property
    def _search_rows(self) -> int:
        return max(_SEARCH_ROWS, 8 * max(period for _, _, period in self._factors))

    def _starts_from_residuals(
        self, white: Array, centred: Array, fixed: Fixed
    ) -> Iterator[Array | Climb]:
        """Search widely on the first filled residuals alone, and yield the best maxima there."""
        linear, y = self._linear, centred[: self._search_rows]
        none = np.empty((len(y), 0))
        held = {i - linear: x for i, x in fixed.items() if i >= linear}
        with suppress(TsinvError):
            plain = ArimaObjective(y, none, none, self._factors, ())
            maxima = (yield from plain.maximising(None, held, True)).maxima
            yield from (np.r_[white[:linear], params] for params, _ in maxima[:_POLISHED])

    def _starts_from_nested(
        self, white: Array, centred: Array, fixed: Fixed
    ) -> Iterator[Array | Climb]:
        searcher = self
        if self._solved is None:  # Each search has its own store of nested fits.
            searcher = copy.copy(self)
            count = math.prod((len(ar) + 1) * (len(ma) + 1) for ar, ma, _ in self._factors)
            searcher._solved = {}
            searcher._thorough = count * max(len(centred), 100) <= _NESTED_ROWS
        slices, nested = slices_of(self._factors, self._linear), partial(searcher._nested, fixed)
        for start in further_starts(self._factors, slices, white, centred, nested):
            if fixed and not isinstance(start, Climb):
                self._make_stationary(start, fixed)
            yield start

    def _nested(self, fixed: Fixed, factors: Factors) -> Work[Array | None]:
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
                self._solved[factors] = ranked((yield from nested._search(held, self._thorough)))
        if (optimum := self._solved[factors]) is None or optimum.llf == -math.inf:
            return None
        params = np.zeros(self._likelihood.size)
        params[places] = optimum.params
        return params

    def _make_stationary(self, params: Array, fixed: Fixed) -> None:
        """Write the fixed values into a start, and move the AR coefficients beside them to suit."""
        hold(params, fixed)
        slices = slices_of(self._factors, self._linear)
        for (lags, _, _), part in zip(self._factors, slices, strict=True):
            free = np.array([i not in fixed for i in range(part.ar.start, part.ar.stop)])
            if free.any() and not free.all():
                params[part.ar] = stationary_around_fixed(params[part.ar], free, lags)

    def steps(self, params: Array, free: Array) -> Array:
        steps = np.zeros((len(params), len(params)))
        lengths = steps.ravel()[:: len(params) + 1]
        lengths[:], lengths[-1] = _STEP, _STEP * params[-1]
        if self._linear:
            # The score is quadratic in these, so a central difference is exact for any step.
            lengths[: self._linear] = math.sqrt(params[-1]) / _root_mean_squares(self._design(None))
        return steps.compress(free, axis=0)

    def _scaled_values(self, steps: Array) -> int:
        count, size = steps.shape
        # The variance must be free, and so must the AR or MA coefficient before it.
        suited = count > 1 and size - 2 >= self._linear and steps[-2, -2] and steps[-1, -1]
        return self.nobs if suited else 0

    def _design(self, rows: int | None) -> Array:
        parts = [part[:rows] for part in (self._forcing, self._regressors) if part is not None]
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def _positions(fixed: Fixed) -> Array | None:
    return np.array(list(fixed), float) if fixed else None


def _root_mean_squares(design: Array) -> Array:
    squares = np.einsum("ij,ij->j", design, design) / len(design)
    return np.sqrt(squares + (squares == 0))
