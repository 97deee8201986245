"""Choose the differences, the orders and the constant of a model."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsinv._checks import Array, flag, integer
from tsinv.data.dataset import Dataset, read_dataset
from tsinv.errors import DataError, InputError, SizeLimitError, TsinvError
from tsinv.estimation.family import Family
from tsinv.estimation.fit import Fit, estimate
from tsinv.estimation.problem import Problem
from tsinv.families.arguments import MAX_DEGREE
from tsinv.families.arima.family import ArimaFamily, arima_family
from tsinv.families.base import Model, results_of
from tsinv.families.varmax.family import VarmaxFamily
from tsinv.model.design import Design
from tsinv.results.results import Results, fit_of
from tsinv.selection.differencing import Evidence, choose_differences
from tsinv.selection.progress import progress_bar

ROOT_LIMIT = 1.01
"""A candidate is set aside if a factor has a root of smaller modulus, in its own period."""
MAX_CANDIDATES = 10_000
"""The most candidates of an exhaustive search."""

_CRITERIA = ("aicc", "aic", "bic")
_NO_AICC, _NO_MEAN = "too few rows for the AICc", "too few rows to test for a mean of zero"
_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_VECTOR_STARTS = ((2, 0, 0, 0), *_STARTS[1:])
"""A VARMA(2, 2) is dear to fit, and seldom identified."""
_STEPS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


class Orders(NamedTuple):
    """A point of the search. The differences are the same at every point."""

    p: int
    q: int
    P: int
    Q: int
    constant: int


class Candidate(NamedTuple):
    results: Results[Model] | None
    value: float
    """The criterion, or infinity if the candidate cannot be chosen."""
    reason: str
    """Why it cannot be chosen."""


class Settings(NamedTuple):
    """The checked arguments of `select_order`."""

    period: int
    criterion: str
    d: int | None
    D: int | None
    max_d: int
    limits: tuple[int, int, int, int]
    stepwise: bool


class OrderSearch:
    """The outcome of `select_order`.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[0.7]).simulate(300, 1)
    >>> list(tsinv.select_order(y).table.columns)
    ['order', 'seasonal_order', 'trend', 'llf', 'aic', 'aicc', 'bic', 'status', 'reason']
    """

    def __init__(
        self,
        candidates: list[tuple[dict[str, Any], Candidate]],
        evidence: list[Evidence],
        criterion: str,
    ) -> None:
        self._candidates = sorted(candidates, key=lambda pair: pair[1].value)
        self._evidence = evidence
        self._criterion = criterion

    @property
    def best(self) -> Results[Model]:
        """The results of the candidate with the lowest criterion."""
        results = self._candidates[0][1].results
        assert results is not None
        return results

    @property
    def table(self) -> pd.DataFrame:
        """One row for each candidate, the best first.

        `status` is "best", "fitted", "set aside" or "failed", and `reason` explains the last
        two. A candidate that failed has NaN for its likelihood and criteria.
        """
        rows: list[dict[str, Any]] = []
        for arguments, (results, _, reason) in self._candidates:
            row = arguments | {
                k: getattr(results, k, math.nan) for k in ("llf", "aic", "aicc", "bic")
            }
            status = "failed" if results is None else "set aside" if reason else "fitted"
            rows.append(row | {"status": status if rows else "best", "reason": reason})
        return pd.DataFrame(rows)

    @property
    def differencing(self) -> pd.DataFrame:
        """The tests that chose the differences: each statistic, its limit and the decision."""
        return pd.DataFrame(self._evidence, columns=Evidence._fields)

    def __repr__(self) -> str:
        return (
            f"<OrderSearch: {fit_of(self.best).problem.family.title()}, "
            f"trend={self.best.model.trend!r}, "
            f"has the lowest {self._criterion} of {len(self._candidates)} candidates, "
            f"{self._candidates[0][1].value:.2f}>"
        )


def select_order(
    endog: Any,
    exog: Any = None,
    period: int | None = None,
    criterion: str = "aicc",
    *,
    d: int | None = None,
    D: int | None = None,
    max_p: int = 5,
    max_q: int = 5,
    max_P: int = 2,
    max_Q: int = 2,
    max_d: int = 2,
    stepwise: bool = True,
    progress: bool | None = None,
) -> OrderSearch:
    """Choose an ARIMA model for a series, or a VARMAX model for several.

    The differences are chosen first, by seasonal strength and KPSS tests, so that all candidates
    are compared on the same differenced data. Each candidate is then fitted by the exact
    likelihood. One with a root within 1% of the unit circle, or that did not converge, is set
    aside.

    Parameters
    ----------
    endog : array_like
        Of shape (n,), or (n, d) for a VARMAX model. NaN is a missing value.
    exog : array_like, optional
        Regressors of every candidate. The tests see the residuals of a regression on them.
    period : int, optional
        The seasonal period of a single series. It is never guessed: None means no season.
    criterion : {"aicc", "aic", "bic"}
    d, D : int, optional
        The ordinary and the seasonal differences, in place of the tests. Several series share
        the largest d that any of them needs.
    max_p, max_q, max_P, max_Q, max_d : int
        The highest orders. They are lowered for a short series.
    stepwise : bool
        Walk from four starts to better neighbours, as Hyndman and Khandakar (2008) do, at a cost
        of 15 to 60 fits. False fits every order within the limits.
    progress : bool, optional
        Show a progress bar. By default a long search does so on a terminal or in a notebook.

    Returns
    -------
    OrderSearch
        With `best`, `table` and `differencing`.

    Raises
    ------
    DataError
        If the data cannot be used, are an exact trend or season, or suit no candidate.
    SizeLimitError
        If an exhaustive search has more than 10,000 candidates.

    See Also
    --------
    AutoARIMA : An average of models, for when only the forecasts matter.
    fit_many : A search for each series of a frame.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y., "Automatic time series forecasting: the forecast package for
    R", Journal of Statistical Software 27(3) (2008).

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[0.7]).simulate(300, 1).cumsum()
    >>> tsinv.select_order(y, criterion="bic", d=1).best.model.order
    (1, 1, 0)
    """
    highest = {"max_p": max_p, "max_q": max_q, "max_P": max_P, "max_Q": max_Q}
    settings = read_settings(period, criterion, d, D, max_d=max_d, stepwise=stepwise, **highest)
    data = read_dataset(endog, exog, (settings.period,) * (settings.period > 1))
    with progress_bar(progress, None, "models") as advance:
        return search(data, settings, advance)


DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(select_order).parameters.items()
    if name not in ("endog", "exog", "progress")
}
"""The arguments of `read_settings`, with the values that `select_order` gives them."""


def read_settings(
    period: Any, criterion: Any, d: Any, D: Any, *, max_d: Any, stepwise: Any, **highest: Any
) -> Settings:
    """Check the arguments of `select_order` that do not depend on the data."""
    if not isinstance(criterion, str) or criterion not in _CRITERIA:
        raise InputError(f"criterion is {criterion!r}. Pass 'aicc', 'aic' or 'bic'.")
    period = 1 if period is None else integer(period, "period")
    d, D = (None if x is None else integer(x, name, 0) for x, name in ((d, "d"), (D, "D")))
    if D and period == 1:
        raise InputError(f"D is {D}, but there is no season. Pass its length as `period`.")
    arima_family((0, d or 0, 0), (0, D or 0, 0, period), "n")
    p, q, P, Q = (integer(highest[f"max_{x}"], f"max_{x}", 0) for x in "pqPQ")
    P, Q = (P, Q) if period > 1 else (0, 0)
    stepwise = flag(stepwise, "stepwise")
    if not stepwise and 2 * (p + 1) * (q + 1) * (P + 1) * (Q + 1) > MAX_CANDIDATES:
        raise SizeLimitError(
            f"The search has more than {MAX_CANDIDATES:,} candidates. Lower the highest orders, "
            "or pass stepwise=True."
        )
    max_d = min(integer(max_d, "max_d", 0), MAX_DEGREE)
    return Settings(period, criterion, d, D, max_d, (p, q, P, Q), stepwise)


def search(
    data: Dataset, settings: Settings, advance: Callable[[int], object] = lambda count: None
) -> OrderSearch:
    """Run the search on data that are already read."""
    data = Design().admit(data)
    data.refuse_unfit()
    d, D, evidence = _differences(data, settings)
    limits = _limits(data, settings, d + D * settings.period, constant=d + D <= 1)
    tried: dict[Orders, tuple[dict[str, Any], Candidate]] = {}
    errors: dict[Orders, TsinvError] = {}

    def value(orders: Orders) -> float:
        if orders not in tried:
            kind, arguments = _arguments(data, orders, d, D, settings.period)
            try:
                candidate = _judge(
                    estimate(Problem(kind.from_arguments(**arguments), data), further=False),
                    settings.criterion,
                )
            except TsinvError as error:
                candidate, errors[orders] = Candidate(None, math.inf, str(error)), error
            tried[orders] = arguments, candidate
            advance(1)
        return tried[orders][1].value

    if settings.stepwise:
        best = _walk(value, _STARTS if data.values.shape[1] == 1 else _VECTOR_STARTS, limits)
    else:
        grid = itertools.product(*(range(limit + 1) for limit in limits))
        best = min(map(Orders._make, grid), key=value)
    mean = Orders(0, 0, 0, 0, 1)
    if d + D == 0 and not best.constant and mean in tried:
        # The rows may be too few to give the mean an AICc. That is no evidence for a level of 0.
        arguments, (results, _, reason) = tried[mean]
        if results is not None and reason == _NO_AICC:
            tried = {
                k: (a, x._replace(value=math.inf, reason=x.reason or _NO_MEAN))
                for k, (a, x) in tried.items()
            }
            tried[best := mean] = arguments, Candidate(results, results.aic, "")
    if value(best) == math.inf:
        simplest = Orders(0, 0, 0, 0, 0)
        raise errors.get(simplest) or DataError(
            f"No candidate can be chosen; the simplest has {tried[simplest][1].reason}. "
            "Pass a longer series."
        )
    return OrderSearch(list(tried.values()), evidence, settings.criterion)


def _differences(data: Dataset, settings: Settings) -> tuple[int, int, list[Evidence]]:
    if data.values.shape[1] > 1 and settings.period > 1:
        raise InputError(
            "A VARMAX model has no seasonal factor. Leave `period` out and pass seasonal dummies "
            "as exog, or choose one model a column with tsinv.fit_many."
        )
    choices = [
        choose_differences(
            series, data.exog, name, settings.period, settings.d, settings.D, settings.max_d
        )
        for series, name in zip(data.values.T, data.names, strict=True)
    ]
    d, D, evidence = zip(*choices, strict=True)
    return max(d), max(D), list(itertools.chain(*evidence))


def _limits(data: Dataset, settings: Settings, lost: int, constant: bool) -> Orders:
    p, q, P, Q = settings.limits
    third = int(np.count_nonzero(~np.isnan(data.values).all(axis=1))) // 3
    years = min(third, max(len(data.values) - lost - 1, 0)) // settings.period
    P, Q = min(P, years), min(Q, years)
    third //= data.values.shape[1]
    # The short factor stops before the lag at which a seasonal one starts.
    p = min(p, third, settings.period - 1 if P else p)
    q = min(q, third, settings.period - 1 if Q else q)
    return Orders(p, q, P, Q, int(constant))


def _arguments(
    data: Dataset, orders: Orders, d: int, D: int, period: int
) -> tuple[type[Family], dict[str, Any]]:
    p, q, P, Q, constant = orders
    if data.values.shape[1] > 1:
        return VarmaxFamily, {
            "order": (p, d, q) if d else (p, q),
            "trend": "c" if constant else "n",
        }
    return ArimaFamily, {
        "order": (p, d, q),
        "seasonal_order": (P, D, Q, period if period > 1 else 0),
        "trend": "n" if not constant else "t" if d + D else "c",
    }


def _judge(fit: Fit, criterion: str) -> Candidate:
    results, arma = results_of(fit), fit.series_model.arma
    assert arma is not None
    value = getattr(results, criterion)
    if not results.converged:
        return Candidate(results, math.inf, "no convergence")
    if value == math.inf:
        return Candidate(results, math.inf, _NO_AICC)
    for ar, ma, period in arma.factors:
        for name, coefficients in (("AR", ar), ("MA", -ma)):
            radius = _spectral_radius(coefficients)
            if radius * ROOT_LIMIT > 1:
                root = f"{'a seasonal' if period > 1 else 'an'} {name} root"
                return Candidate(results, math.inf, f"{root} of modulus {1 / radius:.4f}")
    return Candidate(results, value, "")


def _spectral_radius(coefficients: Array) -> float:
    """Return the largest eigenvalue, in modulus, of the companion matrix of (p, d, d) blocks."""
    p, d, _ = coefficients.shape
    if p * d <= 1:
        return abs(float(coefficients.sum()))
    companion = np.eye(p * d, k=-d)
    companion[:d] = coefficients.swapaxes(0, 1).reshape(d, p * d)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _walk(
    value: Callable[[Orders], float], starts: Iterable[tuple[int, ...]], limits: Orders
) -> Orders:
    """Move to the first better neighbour until there is none.

    The smallest neighbours go first: they are the cheapest to fit, and a walk that grows before it
    shrinks gets caught among large models whose factors cancel.
    """
    first = [Orders(*map(min, (*start, 1), limits)) for start in starts]
    best = min([*first, Orders(0, 0, 0, 0, 0)], key=value)
    while True:
        for neighbour in sorted(_neighbours(best), key=sum):
            inside = all(0 <= x <= limit for x, limit in zip(neighbour, limits, strict=True))
            if inside and value(neighbour) < value(best):
                best = neighbour
                break
        else:
            return best


def _neighbours(orders: Orders) -> Iterator[Orders]:
    p, q, P, Q, constant = orders
    yield from (Orders(p, q, P + i, Q + j, constant) for i, j in _STEPS)
    yield from (Orders(p + i, q + j, P, Q, constant) for i, j in _STEPS)
    yield Orders(p, q, P, Q, 1 - constant)
