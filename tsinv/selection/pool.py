"""An average of ARIMA fits in plain arrays, and its file. `AutoResults` shows it to users."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tsinv._checks import Array, integer
from tsinv._warnings import silenced, warn
from tsinv.data.dataset import Dataset
from tsinv.errors import DataError, InputError, TsinvWarning
from tsinv.estimation.fit import Fit
from tsinv.estimation.problem import Problem
from tsinv.families.arima.family import arima_family
from tsinv.results import storage
from tsinv.selection.members import Member, choose_members, is_positive, normalised, on_scale
from tsinv.selection.seasons import infer_periods

NAME = "AutoARIMA"
_FEWEST_VALUES = 3
_BEYOND_A_SEASON = 6
"""The values past one season that the smallest seasonal member needs."""


class Rule(NamedTuple):
    """The checked arguments of `AutoARIMA`. None leaves the choice to the data."""

    periods: tuple[int, ...] | None
    log: bool | None


def read_rule(period: Any, log: Any) -> Rule:
    """Check a user's or a file's arguments."""
    if not (log is None or isinstance(log, bool | np.bool_)):
        raise InputError(f"log is {log!r:.60}. Pass True, False, or None to average both.")
    log = None if log is None else bool(log)
    if isinstance(period, str):
        if period != "infer":
            raise InputError(f'period is {period!r:.60}. Pass "infer", None, a number or a list.')
        return Rule(None, log)
    listed = isinstance(period, Iterable) and getattr(period, "shape", None) != ()
    given = () if period is None else period if listed else (period,)
    periods = tuple(sorted({integer(x, "period") for x in given} - {1}))
    arima_family((0, 0, 0), [(1, 0, 1, s) for s in periods] or None)  # This checks the limits.
    return Rule(periods, log)


class Pool(NamedTuple):
    """The counterpart of `Fit` for an average."""

    rule: Rule
    data: Dataset
    periods: tuple[int, ...]
    """The periods that the members were offered."""
    members: list[Member]

    def on(self, data: Dataset) -> Pool:
        """Return the same members and weights on a longer series, as far as they still apply."""
        positive = is_positive(data)
        # A fit without noise knows nothing of the errors that the new rows may show.
        kept = [x for x in self.members if x.fit.df_model and (positive or not x.log)]
        if not kept:
            return fit_pool(self.rule, data)
        scales = {log: on_scale(data, log) for log in {member.log for member in kept}}
        with silenced():
            members = [x._replace(fit=x.fit.on(scales[x.log])) for x in kept]
        return self._replace(data=data, members=normalised(members))


def fit_pool(rule: Rule, data: Dataset) -> Pool:
    """Choose the periods, and fit and weight the members."""
    observed = int(np.count_nonzero(data.observed))
    if observed < _FEWEST_VALUES:
        raise DataError(
            f"endog has {observed} observed value(s) ({data.labels.describe(None, 0)}), but "
            f"{NAME} needs at least {_FEWEST_VALUES}. Pass a longer series."
        )
    positive = is_positive(data)
    if rule.log and not positive:
        where = data.labels.describe(int((data.values <= 0).argmax()), 0)
        raise DataError(f"log is True, but endog is not positive ({where}). Leave log out.")
    if rule.periods is None:
        periods = infer_periods(data)
    else:
        periods = tuple(s for s in rule.periods if s + _BEYOND_A_SEASON <= observed)
        if periods != rule.periods:
            lacking = rule.periods[len(periods)]
            message = (
                f"The period {lacking:,} is left out: it needs {lacking + _BEYOND_A_SEASON:,} "
                f"observed values, and there are {observed:,}. Pass a longer series, or drop it."
            )
            warn(TsinvWarning(message))
    logs = [rule.log] if rule.log is not None else [False, True][: 1 + positive]
    with silenced():
        return Pool(rule, data, periods, choose_members(data, periods, logs))


def pool_contents(pool: Pool) -> tuple[dict[str, Any], list[Array]]:
    """Return the header and the arrays of an average."""
    (header, arrays), (period, log) = storage.data_contents(pool.data), pool.rule
    sample = pool.members[0].fit.sample
    header |= {
        "model": NAME,
        "arguments": {"period": "infer" if period is None else period, "log": log},
        "periods": pool.periods,
        "fitted_rows": len((pool.data if sample is None else sample).values),
        "members": [
            {
                "arguments": fit.problem.family.arguments(),
                "log": log,
                "aicc": aicc,
                "weight": weight,
                "converged": bool(fit.converged),
                "exact": not fit.df_model,
            }
            for fit, log, aicc, weight in pool.members
        ],
    }
    return header, [*arrays, *(member.fit.params for member in pool.members)]


def read_pool(header: dict[str, Any], numbers: storage.Numbers) -> Pool:
    """Undo `pool_contents`, inside `storage.checking`."""
    data, rows, members = storage.read_data(header, numbers), header["fitted_rows"], []
    storage.require(type(rows) is int and 0 < rows <= len(data.values), "its sizes disagree")
    for saved in header["members"]:
        log, converged, exact = flags = saved["log"], saved["converged"], saved["exact"]
        storage.require(all(type(flag) is bool for flag in flags), "a flag is not valid")
        storage.require(not log or is_positive(data), "a value has no logarithm")
        with silenced():
            problem = Problem(arima_family(**saved["arguments"]), on_scale(data, log))
        params = numbers.take(1, problem.size)[0]
        fit = Fit(
            problem,
            params,
            problem.valid_loglike(params),
            converged,
            tuple(range(problem.size)) if exact else (),
            sample=problem.given.head(rows) if rows < len(data.values) else None,
        )
        members.append(Member(fit, log, float(saved["aicc"]), float(saved["weight"])))
    numbers.finish()
    weights = [member.weight for member in members]
    storage.require(math.isclose(sum(weights), 1) and min(weights) > 0, "a weight is not valid")
    periods = tuple(integer(period, "A period", 2) for period in header["periods"])
    return Pool(read_rule(**header["arguments"]), data, periods, members)
