"""Models on which a state-space fit takes hours or runs out of memory, and filling gaps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import tsinv
from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.workloads import Arima, Varma, arma_filter, weekly_co2

STEPS = 24
CO2_MODEL = {"order": (1, 1, 1), "seasonal_order": (0, 1, 1, 52)}


class Shape(NamedTuple):
    name: str
    y: np.ndarray
    specification: dict
    exog: np.ndarray | None = None
    """Runs STEPS rows past the end of y."""


def fit_and_forecast(stopwatch, shape):
    model = tsinv.ARIMA if shape.y.ndim == 1 else tsinv.VARMAX
    past, future = (None, None) if shape.exog is None else np.split(shape.exog, [-STEPS])

    def call():
        results = model(shape.y, past, trend="n", **shape.specification).fit()
        return results, results.forecast(STEPS, exog=future)

    def read(pair):
        results, forecast = pair
        return results.llf, bool(results.converged and np.isfinite(np.asarray(forecast)).all())

    return stopwatch.measure(call, read)


def interpolate(stopwatch, y):
    """The value holds the fitted parameters, and the mean and standard error at each gap."""
    model = tsinv.ARIMA(y, **CO2_MODEL)
    params = np.asarray(model.fit().params)

    def call():
        filled = tsinv.interpolate(model.filter(params))
        return filled.mean, filled.se

    return stopwatch.measure(call, lambda pair: (params, np.array(pair)[:, np.isnan(y)]))


def smooth(stopwatch, y, params):
    from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(y, **CO2_MODEL, use_exact_diffuse=True)
    only_states = SMOOTHER_STATE | SMOOTHER_STATE_COV

    def read(smoothed):
        design, gaps = model.ssm["design"][0], np.isnan(y)
        variance = np.einsum("i,ijt,j->t", design, smoothed.smoothed_state_cov[..., gaps], design)
        return np.array([design @ smoothed.smoothed_state[:, gaps], np.sqrt(variance)])

    return stopwatch.measure(
        lambda: model.smooth(params, return_ssm=True, smoother_output=only_states), read
    )


def run(options: Options) -> str:
    rows = [_row(options, shape) for shape in _shapes()]
    header = ["model", "fit and forecast", "peak memory", "likelihood", "converged"]
    return "\n".join([report.table(header, rows), _interpolation(options)])


def _shapes() -> Iterator[Shape]:
    def specification(model: Arima) -> dict:
        return {"order": model.order, "seasonal_order": model.seasonal_order}

    model = Arima(
        2_000, (0.5, -0.3, 0.2, -0.1, 0.1), (0.4, 0.3), 1, seasonal_differences=1, period=365
    )
    yield Shape("(5,1,2)(0,1,0,365), n = 2,000", model.simulate(), specification(model))
    model = Arima(35_000, ar=(0.7,), seasonal_ar=(0.6,), period=96)
    yield Shape("(1,0,0)(1,0,0,96), n = 35,000", model.simulate(), specification(model))
    yield Shape("(1,1,1)(0,1,1,52), weekly CO2 with its gaps", weekly_co2(), CO2_MODEL)

    rng = np.random.default_rng(1)
    model = Arima(8_760, (0.7,), (0.3,), seasonal_ma=(-0.6,), seasonal_differences=1, period=168)
    exog = rng.standard_normal((model.n + STEPS, 3))
    y = model.simulate() + exog[:-STEPS] @ [1.0, -0.5, 2.0]
    y[rng.choice(model.n, model.n // 20, replace=False)] = np.nan
    name = "(1,0,1)(0,1,1,168), n = 8,760, 5% missing, three regressors"
    yield Shape(name, y, specification(model), exog)

    y = arma_filter(model.simulate(), (0.5,), (0.2,), 24)
    seasons = {"order": model.order, "seasonal_order": [(1, 0, 1, 24), model.seasonal_order]}
    yield Shape("(1,0,1)(1,0,1,24)(0,1,1,168), n = 8,760", y, seasons)

    y = Varma.rotating(80_000, d=10, p=50, q=0).simulate()
    yield Shape("VAR(50), d = 10, n = 80,000", y, {"order": (50, 0)})


def _row(options: Options, shape: Shape) -> list:
    timed = isolated(options, fit_and_forecast, shape, cap=9 * options.cap)
    row = [shape.name, report.time_of(timed), report.megabytes(timed.peak)]
    if timed.problem:
        return [*row, None, None]
    loglike, converged = timed.value
    return [*row, f"{loglike:.4f}", "yes" if converged else "**no**"]


def _interpolation(options: Options) -> str:
    y = weekly_co2()
    ours = isolated(options, interpolate, y)
    if ours.problem:
        return f"`interpolate` {ours.problem}\n"
    params, filled = ours.value
    roomy = replace(options, cap=3 * options.cap, memory=3 * options.memory)
    theirs = isolated(roomy, smooth, y, params)
    gap = None if theirs.problem else f"{np.abs(filled / theirs.value - 1).max():.0e}"
    row = ["weekly CO2", *report.comparison(ours, theirs)]
    memory = [report.megabytes(timed.peak) for timed in (ours, theirs)]
    header = ["series", "`interpolate`", "statsmodels' smoother", "ratio"]
    header += ["our memory", "its memory", "relative difference"]
    return report.table(header, [[*row, *memory, gap]])
