"""What `order`, `seasonal_order` and `trend` mean: checked, hashable and free of data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from tsinv._checks import Array, integer
from tsinv.errors import InputError, SizeLimitError
from tsinv.kernels.grouping import MAX_STATE, LagFactor, choose_groups
from tsinv.model.design import NAMED_TRENDS, Trend

MAX_COEFFICIENTS = 500
"""The most AR and MA coefficients of an ARIMA model."""
MAX_VECTOR_PARAMETERS = 16_384
"""The most parameters of a VARMAX model: their covariance matrix then holds 2**28 numbers."""
MAX_PERIODS = 6
MAX_PERIOD = 1_000_000
MAX_DEGREE = 8
"""The highest order of differencing in one factor, and the highest power of time in a trend."""

Lags: TypeAlias = tuple[int, ...]
T = TypeVar("T")


class Factor(NamedTuple):
    """One ARIMA factor. Its lags count in its own period."""

    ar: Lags
    d: int
    ma: Lags
    period: int


class ArmaOrders(NamedTuple):
    """The factors of a model of one series. The first has period 1."""

    factors: tuple[Factor, ...]
    differences: tuple[int, ...]
    """The lag s of each factor 1 - B^s."""
    active: tuple[tuple[Lags, Lags, int], ...]
    """The (ar, ma, period) of the first factor, and of each other one that has a coefficient."""
    lags: Lags
    """The lag, in rows, of each AR and MA coefficient."""

    @classmethod
    def of(cls, factors: Sequence[Factor]) -> ArmaOrders:
        """Derive the other fields from the factors."""
        differences = tuple(factor.period for factor in factors for _ in range(factor.d))
        active = tuple((ar, ma, s) for ar, _, ma, s in factors if s == 1 or ar or ma)
        lags = tuple(lag * s for ar, ma, s in active for lag in ar + ma)
        return cls(tuple(factors), differences, active, lags)

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods."""
        return tuple(factor.period for factor in self.factors[1:])

    def names(self) -> list[str]:
        """Return statsmodels' names of the coefficients."""
        names = []
        for ar, _, ma, period in self.factors:
            season = "" if period == 1 else "S." if len(self.factors) == 2 else f"S{period}."
            names += [f"ar.{season}L{lag * period}" for lag in ar]
            names += [f"ma.{season}L{lag * period}" for lag in ma]
        return names

    def arguments(self) -> dict[str, Any]:
        """Return `order` and `seasonal_order` as a user would pass them."""
        short, *seasons = [(_order(ar), d, _order(ma), s) for ar, d, ma, s in self.factors]
        seasonal = seasons if len(seasons) > 1 else (*seasons, (0, 0, 0, 0))[0]
        return {"order": short[:3], "seasonal_order": seasonal}

    def titles(self) -> list[str]:
        """Return the orders of each factor that does anything, such as "(0,1,1,12)"."""
        return [
            f"({_order(ar)},{d},{_order(ma)}{f',{period}' * (period > 1)})".replace(" ", "")
            for ar, d, ma, period in self.factors
            if period == 1 or ar or d or ma
        ]

    def lag_factors(self, coefficients: Array) -> list[LagFactor]:
        """Return the lag polynomials that have these coefficients, in the order of `names`."""
        factors, start = [], 0
        for ar, ma, period in self.active:
            middle, end = start + len(ar), start + len(ar) + len(ma)
            parts = at_lags(coefficients[start:middle], ar), at_lags(coefficients[middle:end], ma)
            factors.append((*parts, period))
            start = end
        return factors


def at_lags(coefficients: Array, lags: Sequence[int]) -> Array:
    """Put coefficients at their rising lags, in shape (highest lag, 1, 1)."""
    if len(lags) and lags[-1] > len(lags):
        dense = np.zeros(lags[-1])
        dense[np.subtract(lags, 1)] = coefficients
        coefficients = dense
    return coefficients.reshape(-1, 1, 1)


def cached(parse: Callable[..., T]) -> Callable[..., T]:
    """Remember what hashable arguments mean; lists are parsed each time."""
    remembered = lru_cache(maxsize=1024)(parse)

    @wraps(parse)
    def lookup(*args: Any, **kwargs: Any) -> T:
        try:
            return remembered(*args, **kwargs)
        except TypeError:
            return parse(*args, **kwargs)

    return lookup


def read_orders(order: Any, seasonal_order: Any) -> ArmaOrders:
    """Read `order` and `seasonal_order` as statsmodels' ARIMA takes them."""
    p, d, q = read_items(order, "order", "(p, d, q)", 3)
    first = Factor(_lags(p, "p"), read_degree(d, "d"), _lags(q, "q"), 1)
    orders = ArmaOrders.of([first, *_seasons(seasonal_order)])
    at_most(len(orders.lags), MAX_COEFFICIENTS, "The number of AR and MA coefficients")
    choose_groups(tuple((max(ar, default=0), max(ma, default=0), s) for ar, ma, s in orders.active))
    return orders


def regression_trend(trend: Any, offset: Any, differences: tuple[int, ...]) -> Trend:
    """Read the trend of a regression. The default is a constant, if one survives."""
    count = len(differences)
    parsed = read_trend(("n" if count else "c") if trend is None else trend, offset)
    if parsed.powers and parsed.powers[0] < count:
        drift = "'t'" if count == 1 else str([0] * count + [1])
        raise InputError(
            f"trend={trend!r} has a power of time below d + D = {count}, which differencing "
            f"removes. Pass trend='n', or trend={drift} for a constant in the differences."
        )
    return parsed


def _seasons(seasonal_order: Any) -> list[Factor]:
    if seasonal_order is None:
        return []
    several = _is_sequence(seasonal_order) and all(map(_is_sequence, seasonal_order))
    entries = seasonal_order if several else [seasonal_order]
    at_most(len(entries), MAX_PERIODS, "The number of seasonal periods")
    factors: list[Factor] = []
    for entry in entries:
        p, d, q, s = read_items(entry, "seasonal_order", "(P, D, Q, s) or a list of those", 4)
        period = at_most(integer(s, "The seasonal period", 0), MAX_PERIOD, "The seasonal period")
        factor = Factor(_lags(p, "P"), read_degree(d, "D"), _lags(q, "Q"), period)
        if period < 2 and any(factor[:3]):
            raise InputError(f"The seasonal period is {period}. Pass a period of at least 2.")
        if any(other.period == period for other in factors):
            raise InputError(f"seasonal_order has the period {period} twice. Give each one once.")
        if period >= 2:
            factors.append(factor)
    return factors


def _lags(order: Any, name: str) -> Lags:
    """Read a highest lag, a list of lags, or a list of zeros and ones that marks the lags."""
    if not _is_sequence(order):
        return tuple(range(1, at_most(integer(order, name, 0), MAX_STATE, name) + 1))
    at_most(len(order), MAX_STATE, f"The length of {name}")
    lags = [
        int(lag) if isinstance(lag, bool | np.bool_) else integer(lag, f"A lag in {name}", 0)
        for lag in order
    ]
    if max(lags, default=0) <= 1:
        return tuple(lag for lag, mark in enumerate(lags, 1) if mark)
    if 0 in lags or len(set(lags)) < len(lags):
        raise InputError(
            f"{name} is {lags}. Pass distinct positive lags, such as [1, 4], or zeros and ones "
            "that mark them, such as [1, 0, 0, 1]."
        )
    at_most(max(lags), MAX_STATE, f"A lag in {name}")
    return tuple(sorted(lags))


def _order(lags: Lags) -> int | list[int]:
    return len(lags) if max(lags, default=0) == len(lags) else list(lags)


def read_trend(trend: Any, offset: Any = 1) -> Trend:
    """Read a trend by its name, or by zeros and ones that mark its powers of time."""
    offset = integer(offset, "trend_offset", -(2**53))
    if isinstance(trend, str) and trend in NAMED_TRENDS:
        return Trend(NAMED_TRENDS[trend], offset)
    if not _is_sequence(trend) or not all(np.ndim(m) == 0 and m in (0, 1) for m in trend):
        raise InputError(
            f"trend is {trend!r}. Pass 'n', 'c', 't', 'ct', 'ctt', or zeros and ones that mark "
            "powers of time, such as [1, 0, 1] for a + b t²."
        )
    powers = tuple(power for power, mark in enumerate(trend) if mark)
    at_most(max(powers, default=0), MAX_DEGREE, "The degree of the trend")
    return Trend(powers, offset)


def read_degree(value: Any, name: str) -> int:
    """Read a number of differences."""
    return at_most(integer(value, name, 0), MAX_DEGREE, name)


def at_most(value: int, limit: int, name: str) -> int:
    """Return a size, or refuse it if it is past its limit."""
    if value > limit:
        raise SizeLimitError(
            f"{name} is {value:,}, past the limit of {limit:,}. Choose a smaller model."
        )
    return value


def read_items(value: Any, name: str, form: str, *lengths: int) -> tuple[Any, ...]:
    """Read a sequence that has one of the given lengths."""
    if not _is_sequence(value) or len(value) not in lengths:
        raise InputError(f"{name} is {value!r}. Pass {form}.")
    return tuple(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
