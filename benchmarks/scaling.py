"""How time and memory grow with the rows and the period, and what a second thread gains."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

import tsinv
from benchmarks import calls, report
from benchmarks.isolation import Options, in_turns, isolated
from benchmarks.symbols import SYMBOLS
from benchmarks.timing import Measurement, best_time
from benchmarks.workloads import WORKLOADS, seasonal_arma, short_arma


def _likelihood(workload, y):
    model, params = workload.tsinv_model(y), workload.params
    return lambda: model.loglike(params)


def _model_and_likelihood(workload, y):
    params = workload.params
    return lambda: workload.tsinv_model(y).loglike(params)


def _copy(workload, y):
    return y.copy


def _solve(symbol):
    return lambda workload, y: lambda: tsinv.inverse(SYMBOLS[symbol].process(), len(y)) @ y


def _predictor(workload, y):
    return lambda: tsinv.predictor(SYMBOLS["ARMA(2,1)"].process(), len(y)).coefficients


def _fit(workload, y):
    return lambda: workload.tsinv_model(y).fit().bse


_LONG, _SHORTER = (10**5, 10**6, 10**7), (10**4, 10**5, 10**6)
# job: (the model of the data, what makes the call, three lengths)
GROWTH = {
    "likelihood, ARMA(2,1)": (short_arma(0), _likelihood, _LONG),
    "the same, with the model's copy of the data": (short_arma(0), _model_and_likelihood, _LONG),
    "for scale: `y.copy()` alone": (short_arma(0), _copy, _LONG),
    "likelihood, period 168": (seasonal_arma(0, 168), _likelihood, _LONG),
    "fit, ARMA(2,1)": (short_arma(0), _fit, _LONG),
    "`inv @ y`, ARMA(2,1)": (short_arma(0), _solve("ARMA(2,1)"), _LONG),
    "`predictor`, ARMA(2,1)": (short_arma(0), _predictor, _LONG),
    "`inv @ y`, Bloomfield": (short_arma(0), _solve("Bloomfield"), _SHORTER),
    "`inv @ y`, fractional noise": (short_arma(0), _solve("fractional noise"), _SHORTER),
}


def grown(stopwatch, job, n):
    model, make_call, _ = GROWTH[job]
    y = replace(model, n=n).simulate()
    make_call(model, y[:1_000])()  # Loads code, which would otherwise count as memory.
    return stopwatch.measure(make_call(model, y))


def two_threads(stopwatch, workload, method, turns):
    """Time two threads on one model. The value is one thread's time, and if the answers agree."""
    function, params = getattr(workload.tsinv_model(workload.simulate()), method), workload.params
    repeats = max(1, int(0.02 / best_time(lambda: function(params), 0.02)))

    def share(_):
        return [function(params) for _ in range(repeats)]

    alone = together = np.inf
    with ThreadPoolExecutor(2) as pool:
        same = np.array_equal(list(pool.map(share, range(2))), [share(0)] * 2)
        for _ in range(turns):
            alone = min(alone, best_time(lambda: [share(0), share(1)], stopwatch.budget))
            together = min(
                together, best_time(lambda: [*pool.map(share, (0, 1))], stopwatch.budget)
            )
    return Measurement(together, (alone, same))


def run(options: Options) -> str:
    return "\n".join([_rows(options), _periods(options), _threads(options)])


def _rows(options: Options) -> str:
    rows = []
    for job, (_, _, lengths) in GROWTH.items():
        timed = in_turns(options, [partial(isolated, options, grown, job, n) for n in lengths])
        row = [job, f"{lengths[0]:,} to {lengths[-1]:,}", ", ".join(map(report.time_of, timed))]
        if any(m.problem for m in timed):
            rows.append([*row, None, None, None])
            continue
        memory = [8 * n + m.added for n, m in zip(lengths, timed, strict=True)]
        over_data = memory[-1] / (8 * lengths[-1])
        steps = _steps([m.seconds for m in timed]), _steps(memory)
        rows.append([*row, *steps, report.Ratio(over_data)])
    header = ["job", "n", "times", "time, a tenfold step", "memory, a tenfold step"]
    return report.table([*header, "memory / data, at the largest n"], rows)


def _steps(costs: list[float]) -> str:
    return ", ".join(str(report.Ratio(b / a)) for a, b in pairwise(costs))


def _periods(options: Options) -> str:
    rows = []
    workloads = seasonal_arma(35_040, 48), seasonal_arma(35_040, 1_440)
    for job, task in [("likelihood", calls.tsinv_likelihood), ("score", calls.tsinv_score)]:
        measures = [partial(isolated, options, task, w, w.simulate()) for w in workloads]
        short, long = in_turns(options, measures)
        growth = report.ratio(long, short)
        rows.append([job, report.time_of(short), report.time_of(long), growth])
    header = ["(1,0,1)(1,0,1,s), n = 35,040", "s = 48", "s = 1,440"]
    return report.table([*header, "ratio"], rows)


def _threads(options: Options) -> str:
    rows = []
    for name, workload, method in [
        ("long", WORKLOADS["long"], "loglike"),
        ("long", WORKLOADS["long"], "score"),
        ("hourly, n = 500,000", seasonal_arma(500_000, 168), "loglike"),
        ("large-vector", WORKLOADS["large-vector"], "score"),
    ]:
        timed = isolated(options, two_threads, workload, method, 5 * options.rounds)
        if timed.problem:
            rows.append([name, f"`{method}`", timed.problem, None])
            continue
        alone, same = timed.value
        gain = report.Ratio(alone / timed.seconds)
        rows.append([name, f"`{method}`", gain, "identical" if same else "**different**"])
    return report.table(["workload", "call", "two threads over one", "answers"], rows)
