"""Long memory, models in poles, and the search for outliers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

import tsinv
from benchmarks import pairs, programs, x13
from benchmarks.isolation import Options
from benchmarks.pairs import timed
from benchmarks.workloads import WORKLOADS, Arima, Varma

ROWS = 5_405
"""The length of the Campito tree rings, the usual example of long memory."""
MEMORY = 0.4


def fractional(n, lags):
    """Return a path of ARFIMA(lags, d, lags), and its parameters."""
    ar, ma = [0.5] * lags, [0.3] * lags
    return tsinv.FarimaProcess(MEMORY, ar, ma).simulate(n, rng=0), np.r_[MEMORY, ar, ma, 1]


def likelihood(n, lags):
    y, params = fractional(n, lags)
    model = tsinv.ARFIMA(y, order=(lags, lags), trend="n")
    return lambda: model.loglike(params)


def levinson(n):
    gamma, y = tsinv.FarimaProcess(MEMORY).autocovariance(n), fractional(n, 0)[0]
    return lambda: linalg.solve_toeplitz(gamma, y)


def fit(lags):
    y = fractional(ROWS, lags)[0]

    def call():
        results = tsinv.ARFIMA(y, order=(lags, lags)).fit()
        return results.params[results.param_names.index("d")], results.bse

    return lambda: call()[0]


def vector_fractional(n):
    short, memory = Varma.rotating(n, d=3, p=1, q=0), [0.1, 0.25, 0.4]
    process = tsinv.FarimaProcess(memory, short.ar, variance=short.cov)
    return process, process.simulate(n, rng=0), np.r_[memory, short.params]


def vector_likelihood(n):
    _, y, params = vector_fractional(n)
    model = tsinv.VARFIMA(y, order=(1, 0), trend="n")
    return lambda: model.loglike(params)


def dense_cholesky(n):
    process, y, _ = vector_fractional(n)
    gamma, matrix = process.autocovariance(n), np.zeros((y.size, y.size))
    for i, j in np.ndindex(3, 3):
        matrix[i::3, j::3] = linalg.toeplitz(gamma[:, i, j], gamma[:, j, i])

    def call():
        factor = linalg.cholesky(matrix, lower=True, check_finite=False)
        z = linalg.solve_triangular(factor, y.ravel(), lower=True, check_finite=False)
        return -(y.size * np.log(2 * np.pi) + z @ z) / 2 - np.log(factor.diagonal()).sum()

    return call


def vector_fit(in_poles):
    """The AR and MA matrices share a range of two dimensions, so both models hold the truth."""
    workload = Varma.rotating(5_000, d=8, p=1, q=1)
    basis = np.linalg.qr(workload.ma[0])[0][:, :2]
    ar, ma = basis @ basis.T @ workload.ar, (basis * [0.6, -0.4] @ basis.T)[None]
    y = replace(workload, ar=ar, ma=ma).simulate()
    if in_poles:
        return lambda: tsinv.PoleModel(y, poles=2).fit().llf
    return lambda: tsinv.VARMAX(y, order=(1, 1)).fit().llf


def spoiled(workload, count):
    """Return a path with additive outliers of eight standard deviations."""
    y, rng = workload.simulate(), np.random.default_rng(1)
    y[rng.choice(len(y), count, replace=False)] += rng.choice([-8, 8], count)
    return y


def monthly_outliers(ours):
    workload = Arima(192, (), (-0.4,), 1, (), (-0.6,), 1, 12)
    y = spoiled(workload, 3)
    if ours:
        return lambda: len(tsinv.find_outliers(workload.tsinv_model(y)).table)
    return lambda: len(x13.outliers(y))


def hourly_outliers(search):
    workload = WORKLOADS["hourly"]
    y = spoiled(workload, 20)
    if search:
        return lambda: len(tsinv.find_outliers(workload.tsinv_model(y)).table)
    return lambda: workload.tsinv_model(y).fit()


def run(options: Options) -> str:
    rows = [
        (
            f"ARFIMA(0,d,0), n = {ROWS:,}: one likelihood",
            timed(likelihood, ROWS, 0),
            "`solve_toeplitz`",
            timed(levinson, ROWS),
        ),
        *(
            (
                f"ARFIMA({lags},d,{lags}), n = {ROWS:,}: a fit",
                timed(fit, lags),
                "R's `fracdiff`",
                (programs.r_fracdiff, fractional(ROWS, lags)[0], lags, lags),
            )
            for lags in (0, 1)
        ),
        (
            "ARFIMA(1,d,1), n = 10⁶: one likelihood",
            timed(likelihood, 10**6, 1),
            "n = 10⁵",
            timed(likelihood, 10**5, 1),
        ),
        (
            "VARFIMA(1,0), 3 series, 2,000 rows: one likelihood",
            timed(vector_likelihood, 2_000),
            "dense Cholesky",
            timed(dense_cholesky, 2_000),
        ),
        (
            "`PoleModel(poles=2)` on a VARMA(1,1) with two poles, 8 series, 5,000 rows: a fit",
            timed(vector_fit, True),
            "`tsinv.VARMAX(order=(1, 1))`",
            timed(vector_fit, False),
        ),
        (
            "`find_outliers`, airline model, 192 months, 3 outliers",
            timed(monthly_outliers, True),
            "X-13",
            timed(monthly_outliers, False),
        ),
        (
            "`find_outliers`, hourly, 20 outliers",
            timed(hourly_outliers, True),
            "one fit",
            timed(hourly_outliers, False),
        ),
    ]
    return pairs.table(options, rows)
