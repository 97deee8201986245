"""Where the parameters of an ARIMA model are, and which of them the search moves."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.families.arima.starts import Factors, Slices
from tsinv.kernels.layout import Layout


class Plan(NamedTuple):
    """The arguments of `ascent.ascend` for one choice of fixed parameters."""

    free: Array
    profiled: Array
    stationary: tuple[tuple[int, int, int], ...]
    cancelling: tuple[tuple[int, int, int], ...]
    """As `stationary`, for the MA parts whose roots may cancel those of an AR part."""
    reflectable: tuple[slice, ...]
    all_reflectable: bool
    ar_degree: int
    unmapped: tuple[tuple[slice, tuple[int, ...]], ...]
    """The place and the lags of each AR part that lacks some of its lags."""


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


@lru_cache(maxsize=1024)
def plan_of(factors: Factors, linear: int, fixed: tuple[int, ...]) -> Plan:
    slices = slices_of(factors, linear)
    variance = slices[-1].ma.stop
    free = [i for i in range(linear, variance) if i not in fixed]
    profiled = [i not in fixed and i not in free for i in range(variance + 1)]

    def is_free(part: slice) -> bool:
        return part.stop > part.start and not any(part.start <= i < part.stop for i in fixed)

    stationary = tuple(
        (free.index(s.ar.start), s.orders[0], 1) for s in slices if s.whole_ar and is_free(s.ar)
    )
    cancelling = tuple(
        (free.index(s.ma.start), s.orders[1], -1)
        for s in slices
        if s.whole_ar and s.whole_ma and is_free(s.ar) and is_free(s.ma)
    )
    reflectable = tuple(s.ma for s in slices if s.whole_ma and is_free(s.ma) and profiled[-1])
    degree = sum(max(ar, default=0) * period for ar, _, period in factors)
    every = len(reflectable) == sum(s.ma.stop > s.ma.start for s in slices)
    unmapped = tuple(
        (s.ar, f[0])
        for s, f in zip(slices, factors, strict=True)
        if not s.whole_ar and is_free(s.ar)
    )
    return Plan(
        np.array(free, float),
        np.array(profiled, float),
        stationary,
        cancelling,
        reflectable,
        every,
        degree,
        unmapped,
    )
