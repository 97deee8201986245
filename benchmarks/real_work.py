"""Gaps, long forecasts, many regressors, and fits whose likelihood is hard to climb."""

from __future__ import annotations

import subprocess
import time

import numpy as np

import tsinv
from benchmarks import m4, pairs, report
from benchmarks.isolation import Options, isolated
from benchmarks.pairs import timed
from benchmarks.timing import Measurement
from benchmarks.workloads import Arima, Varma, arma_filter, seasonal_arma, with_gaps

YEAR, DECADE = 8_760, 87_600
TWO_SEASONS = {"order": (2, 0, 1), "seasonal_order": [(0, 1, 1, 24), (1, 0, 1, 168)]}
LAG_LISTS = ([1, 12], 1, [1, 12])
SERIES = 100


def hourly(n, gaps=True, library="tsinv"):
    workload = seasonal_arma(n, 168)
    y = with_gaps(workload.simulate()) if gaps else workload.simulate()
    return getattr(workload, f"{library}_model")(y), workload.params


def likelihood(n, library="tsinv"):
    model, params = hourly(n, library=library)
    return lambda: model.loglike(params)


def forecast(steps, gaps):
    model, params = hourly(YEAR, gaps)
    return lambda: model.filter(params).get_forecast(steps).se_mean


def residuals():
    model, params = hourly(YEAR)
    return lambda: model.filter(params).resid


def regression_data(n, count):
    exog = np.random.default_rng(1).standard_normal((n, count))
    errors = Arima(n, (0.4,), (-0.7,), 1, (0.8,), (-0.4,), period=24).simulate()
    return errors + exog.sum(axis=1), exog


def regression(n, count):
    y, exog = regression_data(n, count)
    return lambda: tsinv.ARIMA(y, exog, (1, 1, 1), (1, 0, 1, 24)).fit().llf


def least_squares(n, count):
    y, exog = regression_data(n, count)
    return lambda: np.linalg.lstsq(exog, y, rcond=None)


def vector(errors):
    y = with_gaps(Varma.rotating(1_000, d=20, p=1, q=0).simulate())
    if not errors:
        return lambda: tsinv.VARMAX(y, order=(1, 0)).fit().llf
    results = tsinv.VARMAX(y, order=(1, 0)).fit()
    return lambda: results.model.filter(results.params).bse


def lag_lists(library):
    from statsmodels.tsa import api

    model = {"tsinv": tsinv, "statsmodels": api}[library].ARIMA
    deaths = subprocess.check_output(["Rscript", "-e", "cat(USAccDeaths)"], text=True)
    y = np.array(deaths.split(), float)
    return lambda: model(y, order=LAG_LISTS).fit().llf


def like_m4():
    rng = np.random.default_rng(0)
    for i in range(SERIES):
        n = (700, 960)[i % 2]
        day = np.resize(np.sin(np.arange(24) * np.pi / 12) + 0.2 * rng.standard_normal(24), n)
        weekend = np.arange(n) % 168 >= 120
        noise = arma_filter(rng.standard_normal(n), (rng.uniform(0.5, 0.99),), (0.2,))
        noise = arma_filter(noise, (rng.uniform(0, 0.9),), (), 24)
        yield (3 + day) * (1 - rng.uniform(0, 0.3) * weekend) + 10 ** rng.uniform(-3, -1) * noise


def two_seasons(stopwatch):
    """The value holds the seconds of each fit, and whether it converged."""
    fits = []
    for y in m4.hourly("train")[::4] or like_m4():
        start = time.perf_counter()
        converged = tsinv.ARIMA(y, **TWO_SEASONS).fit().converged
        fits.append((time.perf_counter() - start, converged))
    return Measurement(value=np.array(fits))


ROWS = [
    (
        "hourly, 5% missing, 300,000 rows: one likelihood",
        timed(likelihood, 300_000),
        "30,000 rows",
        timed(likelihood, 30_000),
    ),
    *(
        (
            f"the same, {n:,} rows",
            timed(likelihood, n),
            "statsmodels' filter",
            timed(likelihood, n, "statsmodels"),
        )
        for n in (DECADE, YEAR)
    ),
    *(
        (f"the same: {job}", task, "one likelihood", timed(likelihood, YEAR))
        for job, task in [
            ("168 forecasts with errors", timed(forecast, 168, True)),
            ("residuals", timed(residuals)),
        ]
    ),
    (
        "hourly, no gaps: 87,600 forecasts with errors",
        timed(forecast, DECADE, False),
        "8,760 forecasts",
        timed(forecast, YEAR, False),
    ),
    *(
        (
            f"(1,1,1)(1,0,1,24), 8,760 rows, {count} regressors: a fit",
            timed(regression, YEAR, count),
            "`numpy.linalg.lstsq`",
            timed(least_squares, YEAR, count),
        )
        for count in (50, 500)
    ),
    (
        "VAR(1), 20 series, 1,000 rows, 5% of cells missing: `bse`",
        timed(vector, True),
        "its fit",
        timed(vector, False),
    ),
    (
        "`order=([1, 12], 1, [1, 12])` on the 72 rows of USAccDeaths: a fit",
        timed(lag_lists, "tsinv"),
        "statsmodels",
        timed(lag_lists, "statsmodels"),
    ),
]


def run(options: Options) -> str:
    return "\n".join([pairs.table(options, ROWS), _memory(options), _spread(options)])


def _memory(options: Options) -> str:
    fit = isolated(options, *timed(regression, DECADE, 500), cap=3 * options.cap)
    data = 8 * DECADE * 501
    text = f"The regression with {DECADE:,} rows and 500 regressors: {report.time_of(fit)}."
    if fit.problem:
        return f"{text}\n"
    return (
        f"{text} At its peak it holds {report.figure(1 + fit.added / data)} times the "
        f"{report.megabytes(data)} of data, the caller's copy included.\n"
    )


def _spread(options: Options) -> str:
    fits = isolated(options, two_seasons)
    text = "(2,0,1)(0,1,1,24)(1,0,1,168) on " + (
        "every fourth hourly series of M4"
        if m4.hourly("train")
        else "simulated hourly series with a fixed daily shape and lower weekends"
    )
    if fits.problem:
        return f"{text}: {fits.problem}.\n"
    seconds, converged = fits.value.T
    median, slowest = np.median(seconds), seconds.max()
    return (
        f"{text}: the median fit takes {report.duration(median)} and the slowest "
        f"{report.duration(slowest)}, or {report.figure(slowest / median)} medians. "
        f"Of these {len(seconds)} fits, {converged.sum():.0f} converge.\n"
    )
