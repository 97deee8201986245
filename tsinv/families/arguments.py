"""What `order`, `seasonal_order` and `trend` mean: checked, hashable and free of data."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from tsinv._checks import integer
from tsinv.errors import InputError, SizeLimitError
from tsinv.kernels.grouping import MAX_STATE, choose_groups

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

_NAMED_TRENDS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}


class Factor(NamedTuple):
    """One ARIMA factor. Its lags count in its own period."""

    ar: Lags
    d: int
    ma: Lags
    period: int


class Trend(NamedTuple):
    """The powers of time in a trend, and the time of the first row."""

    powers: tuple[int, ...]
    offset: int

    def names(self, constant: str) -> list[str]:
        """Return statsmodels' names of the columns."""
        return [{0: constant, 1: "drift"}.get(power, f"trend.{power}") for power in self.powers]

    def argument(self) -> str | list[int]:
        """Return the trend as a user would pass it."""
        for name, powers in _NAMED_TRENDS.items():
            if powers == self.powers:
                return name
        return [int(power in self.powers) for power in range(self.powers[-1] + 1)]


class ArimaSpecification(NamedTuple):
    """A scalar model. The first factor has period 1; the last three fields follow from it."""

    factors: tuple[Factor, ...]
    trend: Trend
    trend_in_equation: bool
    """True for SARIMAX's meaning: the trend drives the AR equation of the differences."""
    concentrate_scale: bool
    differences: tuple[int, ...]
    """The lag s of each factor 1 - B^s."""
    lag_factors: tuple[tuple[Lags, Lags, int], ...]
    """(ar, ma, period) of the first factor and of each other that has a coefficient."""
    coefficient_lags: Lags
    """The lag, in rows, of each AR and MA coefficient."""

    @property
    def periods(self) -> tuple[int, ...]:
        return tuple(factor.period for factor in self.factors[1:])

    def coefficient_names(self) -> list[str]:
        names = []
        for ar, _, ma, period in self.factors:
            season = "" if period == 1 else "S." if len(self.factors) == 2 else f"S{period}."
            names += [f"ar.{season}L{lag * period}" for lag in ar]
            names += [f"ma.{season}L{lag * period}" for lag in ma]
        return names

    def arguments(self) -> dict[str, Any]:
        """Return the keywords from which `arima_specification` builds this again."""
        short, *seasons = [(_order(ar), d, _order(ma), s) for ar, d, ma, s in self.factors]
        return {
            "order": short[:3],
            "seasonal_order": seasons if len(seasons) > 1 else (*seasons, (0, 0, 0, 0))[0],
            "trend": self.trend.argument(),
            "trend_offset": self.trend.offset,
            "concentrate_scale": self.concentrate_scale,
            "trend_in_equation": self.trend_in_equation,
        }

    def title(self) -> str:
        orders = [
            f"({_order(ar)},{d},{_order(ma)}" + (")" if period == 1 else f",{period})")
            for ar, d, ma, period in self.factors
            if period == 1 or ar or d or ma
        ]
        return ("SARIMAX" if self.trend_in_equation else "ARIMA") + "".join(orders).replace(" ", "")


class VarmaxSpecification(NamedTuple):
    """A vector model of the d-th differences."""

    p: int
    d: int
    q: int
    trend: Trend
    diagonal: bool

    @property
    def differences(self) -> tuple[int, ...]:
        return (1,) * self.d

    @property
    def periods(self) -> tuple[int, ...]:
        return ()

    def arguments(self) -> dict[str, Any]:
        """Return the keywords from which `varmax_specification` builds this again."""
        return {
            "order": (self.p, self.d, self.q) if self.d else (self.p, self.q),
            "trend": self.trend.argument(),
            "error_cov_type": "diagonal" if self.diagonal else "unstructured",
            "trend_offset": self.trend.offset,
        }

    def title(self) -> str:
        return f"VARMAX{self.arguments()['order']}".replace(" ", "")


def _cached(parse: Callable[..., T]) -> Callable[..., T]:
    """Remember what hashable arguments mean; lists are parsed each time."""
    remembered = lru_cache(maxsize=1024)(parse)

    @wraps(parse)
    def lookup(*args: Any, **kwargs: Any) -> T:
        try:
            return remembered(*args, **kwargs)
        except TypeError:
            return parse(*args, **kwargs)

    return lookup


@_cached
def arima_specification(
    order: Any,
    seasonal_order: Any,
    trend: Any,
    trend_offset: Any = 1,
    concentrate_scale: bool = False,
    trend_in_equation: bool = False,
) -> ArimaSpecification:
    """Read the arguments of statsmodels' ARIMA, or with `trend_in_equation` of its SARIMAX."""
    p, d, q = _items(order, "order", "(p, d, q)", 3)
    factors = (Factor(_lags(p, "p"), _degree(d, "d"), _lags(q, "q"), 1), *_seasons(seasonal_order))
    differences = tuple(factor.period for factor in factors for _ in range(factor.d))
    if trend is None:
        trend = "n" if differences or trend_in_equation else "c"
    parsed = _trend(trend, trend_offset)
    if not trend_in_equation and parsed.powers and parsed.powers[0] < len(differences):
        count = len(differences)
        drift = "'t'" if count == 1 else str([0] * count + [1])
        raise InputError(
            f"trend={trend!r} has a power of time below d + D = {count}, which differencing "
            f"removes. Pass trend='n', or trend={drift} for a constant in the differences."
        )

    active = tuple((ar, ma, s) for ar, _, ma, s in factors if s == 1 or ar or ma)
    lags = tuple(lag * s for ar, ma, s in active for lag in ar + ma)
    _at_most(len(lags), MAX_COEFFICIENTS, "The number of AR and MA coefficients")
    choose_groups(tuple((max(ar, default=0), max(ma, default=0), s) for ar, ma, s in active))
    return ArimaSpecification(
        factors, parsed, bool(trend_in_equation), bool(concentrate_scale), differences, active, lags
    )


@_cached
def varmax_specification(
    order: Any, trend: Any, error_cov_type: Any = "unstructured", trend_offset: Any = 1
) -> VarmaxSpecification:
    """Read the arguments of statsmodels' VARMAX; `order` may also be (p, d, q)."""
    p, *d, q = _items(order, "order", "(p, q) or (p, d, q)", 2, 3)
    if not isinstance(error_cov_type, str) or error_cov_type not in ("unstructured", "diagonal"):
        raise InputError(
            f"error_cov_type is {error_cov_type!r}. Pass 'unstructured' or 'diagonal'."
        )
    return VarmaxSpecification(
        _at_most(integer(p, "p", 0), MAX_STATE, "p"),
        _degree(d[0], "d") if d else 0,
        _at_most(integer(q, "q", 0), MAX_STATE, "q"),
        _trend("n" if trend is None else trend, trend_offset),
        error_cov_type == "diagonal",
    )


def _seasons(seasonal_order: Any) -> list[Factor]:
    if seasonal_order is None:
        return []
    several = _is_sequence(seasonal_order) and all(map(_is_sequence, seasonal_order))
    entries = seasonal_order if several else [seasonal_order]
    _at_most(len(entries), MAX_PERIODS, "The number of seasonal periods")
    factors: list[Factor] = []
    for entry in entries:
        p, d, q, s = _items(entry, "seasonal_order", "(P, D, Q, s) or a list of those", 4)
        period = _at_most(integer(s, "The seasonal period", 0), MAX_PERIOD, "The seasonal period")
        factor = Factor(_lags(p, "P"), _degree(d, "D"), _lags(q, "Q"), period)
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
        return tuple(range(1, _at_most(integer(order, name, 0), MAX_STATE, name) + 1))
    _at_most(len(order), MAX_STATE, f"The length of {name}")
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
    _at_most(max(lags), MAX_STATE, f"A lag in {name}")
    return tuple(sorted(lags))


def _order(lags: Lags) -> int | list[int]:
    return len(lags) if max(lags, default=0) == len(lags) else list(lags)


def _trend(trend: Any, offset: Any) -> Trend:
    offset = integer(offset, "trend_offset", -(2**53))
    if isinstance(trend, str) and trend in _NAMED_TRENDS:
        return Trend(_NAMED_TRENDS[trend], offset)
    if not _is_sequence(trend) or not all(np.ndim(m) == 0 and m in (0, 1) for m in trend):
        raise InputError(
            f"trend is {trend!r}. Pass 'n', 'c', 't', 'ct', 'ctt', or zeros and ones that mark "
            "powers of time, such as [1, 0, 1] for a + b t²."
        )
    powers = tuple(power for power, mark in enumerate(trend) if mark)
    _at_most(max(powers, default=0), MAX_DEGREE, "The degree of the trend")
    return Trend(powers, offset)


def _degree(value: Any, name: str) -> int:
    return _at_most(integer(value, name, 0), MAX_DEGREE, name)


def _at_most(value: int, limit: int, name: str) -> int:
    if value > limit:
        raise SizeLimitError(
            f"{name} is {value:,}, past the limit of {limit:,}. Choose a smaller model."
        )
    return value


def _items(value: Any, name: str, form: str, *lengths: int) -> tuple[Any, ...]:
    if not _is_sequence(value) or len(value) not in lengths:
        raise InputError(f"{name} is {value!r}. Pass {form}.")
    return tuple(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
