"""Further starting values for one series, whose likelihood often has several maxima.

On a real series, an AR and an MA root that nearly cancel can model any one feature of the sample,
and the likelihood has a maximum for each. So the starts are the fits of the nested models, those
fits with such a pair put in, and a few points spread over the whole region.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.reflection import companion_radius
from tsinv.families.arguments import at_lags
from tsinv.kernels import solver

Factors: TypeAlias = tuple[tuple[tuple[int, ...], tuple[int, ...], int], ...]
"""For each factor: its AR lags and its MA lags, in units of its period, and the period."""

_REAL_PAIRS = ((0.8, 0.97), (-0.8, -0.97), (0.97, 0.8), (-0.97, -0.8))
"""The inverse AR and MA roots that are put in: a dip or a peak at frequency 0 or π."""
_DIP, _PEAK = (0.85, 0.99), (0.98, 0.9)
"""The moduli of the complex inverse AR and MA roots that are put in."""
_FEATURES = 2
"""The number of dips, and of peaks, of the residuals' periodogram that are tried."""
_SPREAD = 4
"""The number of points spread over the region."""
_MAX_RADIUS, _LARGE = 0.98, 0.95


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
    factors: Factors,
    slices: tuple[Slices, ...],
    white: Array,
    centred: Array,
    nested: Callable[[Factors], Array | None],
) -> Iterator[Array]:
    """Yield new arrays to start from.

    `white` holds the parameters of white noise, and `nested` returns the fit of a model with fewer
    lags as parameters of this one, or None if there is none.
    """
    for i, part in enumerate(slices):
        p, q = part.orders
        for fewer in [(1, 0)] * (p > 0) + [(0, 1)] * (q > 0):
            if (start := nested(_without(factors, i, *fewer))) is not None:
                yield start
        if not (part.whole_ar and part.whole_ma):
            continue
        if min(p, q) > 0 and (base := nested(_without(factors, i, 1, 1))) is not None:
            for ar, ma in _REAL_PAIRS:
                yield _with_roots(base, part, [1, -ar], [1, -ma])
        if min(p, q) > 1 and (base := nested(_without(factors, i, 2, 2))) is not None:
            for angle, radii in _features(base, part, centred, factors[i][2]):
                yield _with_roots(base, part, *([1, -2 * r * np.cos(angle), r * r] for r in radii))
    for coefficients in _spread_points(factors):
        yield np.r_[white[: slices[0].ar.start], coefficients, white[-1]]


def places_among(nested: Factors, factors: Factors, linear: int) -> list[int]:
    """Return the position of each parameter of a nested model among those of the full one."""
    places, first = list(range(linear)), linear
    for fewer, every in zip(nested, factors, strict=True):
        for kept, lags in ((fewer[0], every[0]), (fewer[1], every[1])):
            places += range(first, first + len(kept))
            first += len(lags)
    return [*places, first]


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


def has_unit_root(ma: list[float]) -> bool:
    """Tell whether an MA part has a root at 1 or -1, or has all its roots on the circle."""
    odd, even = sum(ma[::2]), 1 + sum(ma[1::2])
    return min(abs(even + odd), abs(even - odd), abs(1 - abs(ma[-1])) if ma else 1) < 1e-3


def has_large_root(ar: Array) -> bool:
    """Tell whether an inverse root of 1 - Σ ar_k z^k is near the unit circle, or past it."""
    coefficients = [value / _LARGE**k for k, value in enumerate(ar.tolist(), 1)]
    return not solver.is_stationary(np.array(coefficients).reshape(-1, 1, 1))


def is_at_edge(ar: Array, lags: tuple[int, ...]) -> bool:
    """Tell whether an AR part with these lags has a root within 1e-7 of the unit circle."""
    return not solver.is_stationary(at_lags(ar / (1 - 1e-7) ** np.array(lags), lags))


def _without(factors: Factors, which: int, ar_lags: int, ma_lags: int) -> Factors:
    ar, ma, period = factors[which]
    shorter = ar[: len(ar) - ar_lags], ma[: len(ma) - ma_lags], period
    return (*factors[:which], shorter, *factors[which + 1 :])


def _with_roots(base: Array, part: Slices, ar: list[float], ma: list[float]) -> Array:
    """Multiply a factor, whose last coefficients are zero, by two polynomials."""
    start, (p, q) = base.copy(), part.orders
    start[part.ar] = -np.convolve(np.r_[1, -base[part.ar]], ar)[1 : p + 1]
    start[part.ma] = np.convolve(np.r_[1, base[part.ma]], ma)[1 : q + 1]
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
