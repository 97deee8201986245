"""Ten thousand monthly airline models, fitted and forecast by `fit_many` on two cores."""

from __future__ import annotations

import gc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks import report
from benchmarks.isolation import Options, in_turns, isolated
from benchmarks.timing import Measurement, Stopwatch

SERIES = 10_000
MONTHS = 144
SEASON = (0, 1, 1, 12)

_EXECUTORS = {
    "one thread": lambda: ThreadPoolExecutor(1),
    "two threads": lambda: ThreadPoolExecutor(2),
    "two processes": lambda: ProcessPoolExecutor(2),
}
_PANELS = [(SERIES, (0, 1, 1), ("wide", "long")), (SERIES // 20, (2, 1, 1), ("wide",))]


def run(options: Options) -> str:
    header = ["series", "order", "frame", "executor", "time", "bare fits", "gain"]
    return (
        f"Simulated airline series of {MONTHS} months, fitted with the seasonal order (0,1,1,12) "
        "and forecast 12 months ahead, from a pandas frame to a pandas frame. Bare fits are a loop "
        "over arrays, with no forecasts. The gain is over one thread. The second model has lags to "
        "spare, so nearly every series needs further starts.\n\n"
    ) + report.table(
        [*header, "converged", "failed", "mean likelihood"],
        [row for panel in _PANELS for row in _rows(options, *panel)],
    )


def _rows(options: Options, count: int, order: tuple, forms: tuple[str, ...]) -> list[list[Any]]:
    measure = partial(isolated, options, cap=12 * options.cap)
    keys = [(forms[0], name) for name in _EXECUTORS] + [(x, "two threads") for x in forms[1:]]
    tasks = [(bare_fits, count, order), *((fit_and_forecast, count, order, *key) for key in keys)]
    bare, *runs = in_turns(options, [partial(measure, *task) for task in tasks], longest=5)
    model = [f"{count:,}", str(order).replace(" ", "")]
    return [[*model, "arrays", "bare fits", report.time_of(bare), *[None] * 5]] + [
        [
            *model,
            *key,
            report.time_of(run),
            report.ratio(run, bare),
            report.ratio(runs[0], run),
            *(run.value or [None] * 3),
        ]
        for key, run in zip(keys, runs, strict=True)
    ]


def bare_fits(stopwatch: Stopwatch, count: int, order: tuple) -> Measurement:
    import tsinv

    columns = np.ascontiguousarray(_airline_frame().to_numpy().T[:count])

    def call() -> list[float]:
        gc.enable()
        return [tsinv.ARIMA(y, None, order, SEASON).fit().llf for y in columns]

    return stopwatch.measure(call)


def fit_and_forecast(
    stopwatch: Stopwatch, count: int, order: tuple, form: str, executor: str
) -> Measurement:
    import tsinv

    frame = _airline_frame().iloc[:, :count]
    if form == "long":
        frame = frame.rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y")

    def call() -> Any:
        gc.enable()  # timeit turns it off, but a panel pays for its many objects.
        with _EXECUTORS[executor]() as pool:
            panel = tsinv.fit_many(frame, order, SEASON, pool, progress=False)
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
