"""A fit and a forecast through `tsinv.compat`, beside the native classes and statsmodels."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

import tsinv
from benchmarks import report
from benchmarks.isolation import Options, in_turns, isolated
from benchmarks.workloads import WORKLOADS

FREQUENCIES = {"monthly": "MS", "weekly": "W", "daily": "D"}


def fit_and_forecast(stopwatch, name, library):
    from statsmodels.tsa import api

    model = {"native": tsinv, "compat": tsinv.compat, "statsmodels": api}[library].ARIMA
    workload = WORKLOADS[name]
    dates = pd.date_range("2000", periods=workload.n, freq=FREQUENCIES[name])
    y = pd.Series(workload.simulate(), dates)

    def call():
        results = model(y, order=workload.order, seasonal_order=workload.seasonal_order).fit()
        return results.get_forecast(workload.period).conf_int()

    return stopwatch.measure(call, lambda limits: float(np.asarray(limits)[-1, 1]))


def run(options: Options) -> str:
    rows = []
    for name in filter(options.wants_workload, FREQUENCIES):
        measure = partial(isolated, options, fit_and_forecast, name)
        native, compat = in_turns(options, [partial(measure, k) for k in ("native", "compat")])
        every = native, compat, measure("statsmodels")
        limits = ", ".join(f"{one.value:.4f}" for one in every if not one.problem)
        rows.append([name, *map(report.time_of, every), report.ratio(compat, native), limits])
    header = ["workload", "`tsinv.ARIMA`", "`tsinv.compat.ARIMA`", "statsmodels"]
    return report.table([*header, "compat over native", "last upper limit of each"], rows)
