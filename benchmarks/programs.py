"""gretl and R as timed tasks. Each times itself, so that its start and its input do not count."""

from __future__ import annotations

import resource
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.calls import Fit, at_unit_variance
from benchmarks.isolation import failure
from benchmarks.timing import WORTH_REPEATING, Measurement, largest_resident

_START_SECONDS = 3

_GRETL = r"""
set echo off
set messages off
open series.csv --quiet
setobs {period} 1:1 --special-time-series
scalar best = 1e9
scalar spent = 0
loop while spent == 0 || (spent < {budget} + best && best < {worth_repeating})
    set stopwatch
    arima {orders} ; z --nc --quiet
    scalar seconds = $stopwatch
    best = xmin(best, seconds)
    spent += seconds
endloop
printf "\nresult %.17g %.17g", best, $lnl
printf "%30.17g", $coeff' ~ $sigma^2
"""

_R = r"""
options(showErrorCalls = FALSE)
z <- readBin("series.bin", "double", {n})
best <- Inf
spent <- 0
while (spent == 0 || (spent < {budget} + best && best < {worth_repeating})) {{
    start <- Sys.time()
    fit <- arima(z, c{order}, list(order = c{seasonal}, period = {period}),
                 include.mean = FALSE{settings})
    seconds <- as.numeric(Sys.time()) - as.numeric(start)
    best <- min(best, seconds)
    spent <- spent + seconds
}}
cat("\nresult", sprintf("%.17g", c(best, fit$loglik, fit$coef, fit$sigma2)))
"""

_FRACDIFF = r"""
library(fracdiff)
z <- readBin("series.bin", "double", {n})
best <- Inf
spent <- 0
while (spent == 0 || (spent < {budget} + best && best < {worth_repeating})) {{
    start <- Sys.time()
    fit <- fracdiff(z, nar = {p}, nma = {q})
    seconds <- as.numeric(Sys.time()) - as.numeric(start)
    best <- min(best, seconds)
    spent <- spent + seconds
}}
cat("\nresult", sprintf("%.17g", c(best, fit$log.likelihood, fit$d)))
"""


def gretl_fit(stopwatch, workload, z):
    (p, _, q), (seasonal_p, _, seasonal_q, period) = workload.stationary_orders
    orders = f"{p} 0 {q}" + (f" ; {seasonal_p} 0 {seasonal_q}" if period else "")
    script = _GRETL.format(period=period or 12, orders=orders, **_repeats(stopwatch))
    series = "z\n" + "\n".join(map(repr, z.tolist())) + "\n"
    timed = _run(stopwatch, ["gretlcli", "-b"], script, "series.csv", series.encode())
    if timed.problem:
        return timed
    ar, seasonal_ar, rest = np.split(timed.value.params, [p, p + seasonal_p])
    params = np.concatenate([ar, rest[:q], seasonal_ar, rest[q:]])
    return replace(timed, value=Fit(timed.value.loglike, params))


def r_likelihood(stopwatch, workload, z):
    fixed = ", ".join(map(repr, workload.params[:-1].tolist()))
    settings = f', method = "ML", transform.pars = FALSE, fixed = c({fixed})'
    timed = r_fit(stopwatch, workload, z, settings)
    if timed.problem:
        return timed
    concentrated, params = timed.value
    return replace(timed, value=at_unit_variance(concentrated, params[-1], len(z)))


def r_fit(stopwatch, workload, z, settings=""):
    order, seasonal = workload.stationary_orders
    model = {"order": order, "seasonal": seasonal[:3], "period": seasonal[3] or 1}
    script = _R.format(n=len(z), settings=settings, **model, **_repeats(stopwatch))
    return _run(stopwatch, ["Rscript"], script, "series.bin", z.tobytes())


def r_fracdiff(stopwatch, z, p, q):
    """The value is the estimate of d."""
    script = _FRACDIFF.format(n=len(z), p=p, q=q, **_repeats(stopwatch))
    timed = _run(stopwatch, ["Rscript"], script, "series.bin", z.tobytes())
    return timed if timed.problem else replace(timed, value=float(timed.value.params[0]))


def _repeats(stopwatch) -> dict[str, float]:
    return {"budget": stopwatch.budget, "worth_repeating": WORTH_REPEATING}


def _run(stopwatch, command: list[str], script: str, data_name: str, data: bytes) -> Measurement:
    if shutil.which(command[0]) is None:
        return Measurement(problem=f"absent: {command[0]}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script").write_text(script)
        Path(folder, data_name).write_bytes(data)
        try:
            child = subprocess.run(
                [*command, str(Path(folder, "script"))],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=stopwatch.cap + _START_SECONDS,
            )
        except subprocess.TimeoutExpired:
            return stopwatch.over_cap
    if child.returncode != 0:
        return failure(child.stderr.replace("Execution halted", ""), child.returncode)
    numbers = child.stdout.rpartition("\nresult")[2].strip().splitlines()[0]
    seconds, loglike, *params = map(float, numbers.split())
    peak = largest_resident(resource.RUSAGE_CHILDREN)
    return Measurement(seconds, Fit(loglike, np.array(params)), peak)
