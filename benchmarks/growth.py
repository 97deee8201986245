"""Each public operation at a usual size and at ten times that, with gaps and regressors or none."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tsinv
from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.timing import Measurement
from benchmarks.workloads import seasonal_arma, with_gaps

SIZES, REGRESSORS = (2_000, 20_000), 5
VARIANTS = {
    "plain": (False, False),
    "gaps": (True, False),
    "regressors": (False, True),
    "gaps and regressors": (True, True),
}


class Case(NamedTuple):
    model: tsinv.ARIMA
    params: np.ndarray
    y: np.ndarray
    future: dict
    """The steps and the regressors of a forecast."""
    folder: Path

    @classmethod
    def simulated(cls, n: int, gaps: bool, regressors: bool, folder: Path) -> Case:
        workload, count = seasonal_arma(n, 24), REGRESSORS * regressors
        exog = np.random.default_rng(1).standard_normal((n + n // 10, count))
        y = workload.simulate() + exog[:n].sum(axis=1)
        past, future = np.split(exog, [n]) if regressors else (None, None)
        orders = workload.order, workload.seasonal_order
        model = tsinv.ARIMA(with_gaps(y) if gaps else y, past, *orders, trend="n")
        params = np.r_[np.ones(count), workload.params]
        return cls(model, params, y, {"steps": n // 10, "exog": future}, folder)

    def results(self):
        """Return new results, which have nothing cached."""
        return self.model.filter(self.params)


OPERATIONS = {
    "loglike": lambda case: case.model.loglike(case.params),
    "score": lambda case: case.model.score(case.params),
    "fit": lambda case: case.model.fit(),
    "bse": lambda case: case.results().bse,
    "resid": lambda case: case.results().resid,
    "get_forecast": lambda case: case.results().get_forecast(**case.future).se_mean,
    "simulate": lambda case: case.results().simulate(**case.future, rng=0),
    "interpolate": lambda case: tsinv.interpolate(case.results()).se,
    "leave_one_out": lambda case: tsinv.leave_one_out(case.results()),
    "inverse": lambda case: tsinv.inverse(case.results(), len(case.y)) @ case.y,
    "predictor": lambda case: tsinv.predictor(case.results(), len(case.y)).coefficients,
    "find_outliers": lambda case: tsinv.find_outliers(case.model),
    "save": lambda case: case.results().save(case.folder / "results.tsinv"),
}
_OF_THE_PROCESS = {"inverse", "predictor"}
"""Gaps and regressors do not enter these."""
_NEED_GAPS = {"interpolate"}


def both_sizes(stopwatch, operation, gaps, regressors):
    call = OPERATIONS[operation]
    with tempfile.TemporaryDirectory() as folder:
        cases = [Case.simulated(n, gaps, regressors, Path(folder)) for n in SIZES]
        return Measurement(value=[stopwatch.measure(lambda c=c: call(c)) for c in cases])


def run(options: Options) -> str:
    rows = [
        [f"`{operation}`", *(_cell(options, operation, *kind) for kind in VARIANTS.values())]
        for operation in OPERATIONS
    ]
    return report.table(["operation", *VARIANTS], rows)


def _cell(options: Options, operation: str, gaps: bool, regressors: bool) -> str | None:
    if operation in _OF_THE_PROCESS and (gaps or regressors):
        return None
    if operation in _NEED_GAPS and not gaps:
        return None
    both = isolated(options, both_sizes, operation, gaps, regressors)
    if both.problem:
        return both.problem
    small, large = both.value
    return f"{report.time_of(small)}, {report.time_of(large)}: {report.ratio(large, small)}"
