"""Where the parameters of an ARIMA model are: by factor, in the kernels, and in a larger model."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple, TypeAlias

from tsinv.kernels.layout import Layout

Factors: TypeAlias = tuple[tuple[tuple[int, ...], tuple[int, ...], int], ...]
"""For each factor: its AR lags and its MA lags, in units of its period, and the period."""


class Slices(NamedTuple):
    """Where one factor's parameters are, and whether they are all the lags up to their order."""

    ar: slice
    ma: slice
    whole_ar: bool
    whole_ma: bool

    @property
    def orders(self) -> tuple[int, int]:
        return self.ar.stop - self.ar.start, self.ma.stop - self.ma.start


@lru_cache(maxsize=1024)
def layout_of(factors: Factors, terms: int, regressors: int) -> Layout:
    orders = tuple((max(ar, default=0), max(ma, default=0), period) for ar, ma, period in factors)
    first = terms + regressors
    positions = list(range(first))
    for (ar, ma, _), (p, q, _) in zip(factors, orders, strict=True):
        positions += [first + lag - 1 for lag in ar] + [first + p + lag - 1 for lag in ma]
        first += p + q
    return Layout(orders, 1, terms, regressors, [*positions, first], variances=True)


@lru_cache(maxsize=1024)
def slices_of(factors: Factors, first: int) -> tuple[Slices, ...]:
    slices = []
    for ar, ma, _ in factors:
        middle, last = first + len(ar), first + len(ar) + len(ma)
        whole_ar, whole_ma = (len(lags) == max(lags, default=0) for lags in (ar, ma))
        slices.append(Slices(slice(first, middle), slice(middle, last), whole_ar, whole_ma))
        first = last
    return tuple(slices)


def places_among(nested: Factors, factors: Factors, linear: int) -> list[int]:
    """Return the position of each parameter of a nested model among those of the full one."""
    places, first = list(range(linear)), linear
    for fewer, every in zip(nested, factors, strict=True):
        for kept, lags in ((fewer[0], every[0]), (fewer[1], every[1])):
            places += range(first, first + len(kept))
            first += len(lags)
    return [*places, first]
