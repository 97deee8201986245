"""Further starting values for one series, where the likelihood may have several summits.

That happens when the data barely tell some coefficients apart, above all when an AR and an MA pole
nearly cancel: such a pair can sit anywhere, and the likelihood has a summit for each place where
the sample happens to have a feature. So the pair is moved to either side of the disc.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.reflection import companion_radius
from tsinv.estimation.optimiser import Optimum, highest
from tsinv.kernels import solver

_SHARP = 0.035
"""A sum of the coefficients' variances below which one summit is trusted."""
_PLACES = (0.9, -0.9)
_MAX_RADIUS = 0.98


class Slices(NamedTuple):
    """Where one factor's parameters are, and whether they are all the lags up to their order."""

    ar: slice
    ma: slice
    whole_ar: bool
    whole_ma: bool

    @property
    def orders(self) -> tuple[int, int]:
        return self.ar.stop - self.ar.start, self.ma.stop - self.ma.start


def further_starts(
    white: Array,
    estimate: Callable[[int], Array],
    spread: Callable[[Array], float],
    slices: tuple[Slices, ...],
    found: list[Optimum],
) -> Iterator[Array]:
    """Yield starts for as long as the summits in `found`, which the caller extends, leave doubt.

    `white` is the white-noise model, `estimate` gives Hannan-Rissanen estimates for a length of the
    long autoregression, and `spread` sums the approximate variances of the coefficients.
    """
    first = found[0]
    simple = all(q == 0 or p + q == 1 for p, q in (s.orders for s in slices))
    if first.converged and (simple or spread(first.params) < _SHARP):
        # Reflection makes every point of the circle level, so a summit there may be a minor one.
        if any(_has_unit_root(first.params[part.ma].tolist()) for part in slices):
            yield white.copy()
        return
    yield white.copy()
    yield estimate(0)
    for part in slices:
        if part.whole_ar and part.whole_ma and min(part.orders) > 0:
            best = highest(found).params
            ar, ma = _without_nearest_pair(-best[part.ar], best[part.ma])
            for place in _PLACES:
                start = best.copy()
                start[part.ar] = -np.convolve(ar, [1, -place])[1:]
                start[part.ma] = np.convolve(ma, [1, -place])[1:]
                yield start


def stationary_around_fixed(ar: Array, free: Array, lags: tuple[int, ...]) -> Array:
    """Move the free AR coefficients until the roots are inside the circle, if that can be done."""
    from scipy.optimize import minimize

    def radius(values: Array) -> float:
        ar[free] = values
        dense = np.zeros((lags[-1], 1, 1))
        dense[np.subtract(lags, 1), 0, 0] = ar
        return _MAX_RADIUS if solver.is_stationary(dense) else companion_radius(dense)

    ar = ar.copy()
    for start in (ar[free], np.zeros(free.sum())):
        if radius(start) < 1:
            return ar
    radius(minimize(radius, start, method="Powell", options={"maxfev": 2000}).x)
    return ar


def _has_unit_root(ma: list[float]) -> bool:
    odd, even = sum(ma[::2]), 1 + sum(ma[1::2])
    return min(abs(even + odd), abs(even - odd)) < 1e-3


def _without_nearest_pair(first: Array, second: Array) -> tuple[Array, Array]:
    """Return two monic polynomials, given without their leading 1, less one root each."""
    ours, theirs = _roots(first), _roots(second)
    distance = np.abs(ours[:, None] - theirs) / np.abs(1 - ours[:, None] * theirs.conj())
    i, j = divmod(int(distance.argmin()), len(theirs))
    return _monic(ours, i), _monic(theirs, j)


def _roots(coefficients: Array) -> Array:
    companion = np.eye(len(coefficients), k=-1)
    companion[0] = -coefficients
    roots = companion[0] if len(companion) == 1 else np.linalg.eigvals(companion)
    return roots / np.maximum(1, np.abs(roots) / _MAX_RADIUS)


def _monic(roots: Array, dropped: int) -> Array:
    """A complex root that loses its conjugate keeps its real part."""
    product = np.ones(1)
    for index, root in enumerate(roots):
        if index != dropped:
            product = np.convolve(product, [1, -root])
    return product.real
