"""Further starting values for one series, whose likelihood often has several maxima.

On a real series, an AR and an MA root that nearly cancel can model any one feature of the sample,
and the likelihood has a maximum for each. So the starts are the fits of the nested models, those
fits with such a pair put in, and a few points spread over the whole region.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.reflection import companion_radius
from tsinv.estimation.work import Work
from tsinv.families.arima.places import Factors, Slices
from tsinv.kernels import solver
from tsinv.kernels.climbs import Climb

_REAL_PAIRS = ((0.8, 0.97), (-0.8, -0.97), (0.97, 0.8), (-0.97, -0.8))
"""The inverse AR and MA roots that are put in: a dip or a peak at frequency 0 or π."""
_DIP, _PEAK = (0.85, 0.99), (0.98, 0.9)
"""The moduli of the complex inverse AR and MA roots that are put in."""
_FEATURES = 2
"""The number of dips, and of peaks, of the residuals' periodogram that are tried."""
_SPREAD = 4
"""The number of points spread over the region."""
_MAX_RADIUS = 0.98


def further_starts(
    factors: Factors,
    slices: tuple[Slices, ...],
    white: Array,
    centred: Array,
    nested: Callable[[Factors], Work[Array | None]],
) -> Iterator[Array | Climb]:
    """Yield new arrays to start from, and on the way the climbs of the nested models.

    `white` holds the parameters of white noise, and `nested` returns the fit of a model with fewer
    lags as parameters of this one, or None if there is none.
    """
    for i, part in enumerate(slices):
        p, q = part.orders
        for fewer in [(1, 0)] * (p > 0) + [(0, 1)] * (q > 0):
            if (start := (yield from nested(_without(factors, i, *fewer)))) is not None:
                yield start
        pairs = min(p, q) if part.whole_ar and part.whole_ma else 0
        if pairs > 0 and (base := (yield from nested(_without(factors, i, 1, 1)))) is not None:
            for ar, ma in _REAL_PAIRS:
                yield _with_roots(base, part, [1, -ar], [1, -ma])
        if pairs > 1 and (base := (yield from nested(_without(factors, i, 2, 2)))) is not None:
            for angle, radii in _features(base, part, centred, factors[i][2]):
                yield _with_roots(base, part, *([1, -2 * r * np.cos(angle), r * r] for r in radii))
    for coefficients in _spread_points(factors):
        start = white.copy()
        start[slices[0].ar.start : -1] = coefficients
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


def _without(factors: Factors, which: int, ar_lags: int, ma_lags: int) -> Factors:
    ar, ma, period = factors[which]
    shorter = ar[: len(ar) - ar_lags], ma[: len(ma) - ma_lags], period
    return (*factors[:which], shorter, *factors[which + 1 :])


def _with_roots(base: Array, part: Slices, ar: list[float], ma: list[float]) -> Array:
    """Multiply a factor, whose last coefficients are zero, by two polynomials."""
    start, (p, q) = base.copy(), part.orders
    start[part.ar] = -np.convolve([1, *-base[part.ar]], ar)[1 : p + 1]
    start[part.ma] = np.convolve([1, *base[part.ma]], ma)[1 : q + 1]
    return start


def _features(
    base: Array, part: Slices, centred: Array, period: int
) -> Iterator[tuple[float, tuple[float, float]]]:
    """Yield the frequencies at which one factor's residuals have the most and the least power."""
    ar, ma = (base[lags].reshape(-1, 1, 1) for lags in (part.ar, part.ma))
    errors = solver.lag_filter(ar, ma, period, centred[:, None, None]).ravel()
    phases = np.pad(errors, (0, -len(errors) % period)).reshape(-1, period)
    size = 4 * len(phases)
    power = (np.abs(np.fft.rfft(phases, size, axis=0)) ** 2).sum(axis=1)
    # A dip has to be some frequencies wide before a pair of roots gains from it.
    smoothed = np.convolve(np.pad(power, 8, "reflect"), np.hanning(17), "valid")
    for values, radii in ((power, _PEAK), (-smoothed, _DIP)):
        tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
        for top in tops[np.argsort(-values[tops])[:_FEATURES]].tolist():
            yield 2 * np.pi * top / size, radii


@lru_cache(maxsize=256)
def _spread_points(factors: Factors) -> Array:
    """Return stationary and invertible coefficients, in pairs of opposite partial correlations."""
    parts = [(lags, sign) for ar, ma, _ in factors for lags, sign in ((ar, 1), (ma, -1))]
    size = sum(len(lags) for lags, _ in parts)
    half = np.sin(np.random.default_rng(size).uniform(-1.3, 1.3, (min(size, _SPREAD // 2), size)))
    points, first = np.vstack([half, -half]), 0
    for lags, sign in parts:
        block = points[:, first : first + len(lags)]
        if lags and lags[-1] > len(lags):
            block /= len(lags)
        else:
            for k in range(1, len(lags)):
                block[:, :k] -= block[:, k, None] * block[:, k - 1 :: -1]
        block *= sign
        first += len(lags)
    return points
