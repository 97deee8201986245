"""Ten thousand monthly airline models, fitted and forecast by `fit_many` on two cores."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.timing import Measurement, Stopwatch

SERIES = 10_000
MONTHS = 144

_EXECUTORS = {
    "one thread": lambda: ThreadPoolExecutor(1),
    "two threads": lambda: ThreadPoolExecutor(2),
    "two processes": lambda: ProcessPoolExecutor(2),
}


def run(options: Options) -> str:
    cap = 12 * options.cap
    bare = isolated(options, bare_fits, cap=cap)
    runs = {
        (form, executor): isolated(options, fit_and_forecast, form, executor, cap=cap)
        for form, executor in [*(("wide", name) for name in _EXECUTORS), ("long", "two threads")]
    }
    rows = [
        [
            *key,
            report.time_of(run),
            report.ratio(run, bare),
            report.ratio(runs["wide", "one thread"], run),
            *(run.value or [None] * 3),
        ]
        for key, run in runs.items()
    ]
    header = ["frame", "executor", "time", "bare fits", "gain", "converged", "failed"]
    return (
        f"{SERIES:,} simulated series of {MONTHS} months, each fitted as (0,1,1)(0,1,1,12) and "
        "forecast 12 months ahead, from a pandas frame to a pandas frame. A loop of bare fits to "
        f"arrays, with no forecasts, takes {report.time_of(bare)}. The gain is over one thread.\n\n"
    ) + report.table([*header, "mean likelihood"], rows)


def bare_fits(stopwatch: Stopwatch) -> Measurement:
    import tsinv

    columns = np.ascontiguousarray(_airline_frame().to_numpy().T)
    return stopwatch.measure(
        lambda: [tsinv.ARIMA(y, None, (0, 1, 1), (0, 1, 1, 12)).fit().llf for y in columns]
    )


def fit_and_forecast(stopwatch: Stopwatch, form: str, executor: str) -> Measurement:
    import tsinv

    frame = _airline_frame()
    if form == "long":
        frame = frame.rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y")

    def call() -> Any:
        with _EXECUTORS[executor]() as pool:
            panel = tsinv.fit_many(frame, (0, 1, 1), (0, 1, 1, 12), pool, progress=False)
        panel.forecast(12)
        return panel

    def read(panel: Any) -> list[Any]:
        table = panel.table
        return [int(table["converged"].sum()), len(panel.errors), f"{table['llf'].mean():.6f}"]

    return stopwatch.measure(call, read)


def _airline_frame() -> Any:
    import pandas as pd
    from scipy.signal import lfilter

    season = np.r_[1, np.zeros(11)]
    ma = np.convolve([1, -0.4], np.r_[season, -0.6])
    differences = np.convolve([1, -1], np.r_[season, -1])
    noise = np.random.default_rng(0).standard_normal((MONTHS + 24, SERIES))
    values = lfilter(ma, differences, noise, axis=0)[24:]
    return pd.DataFrame(values, pd.date_range("2010-01-01", periods=MONTHS, freq="MS"))
