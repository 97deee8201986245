"""The inverse, the predictor, the convergence table and the score.

Our time includes building the process and the operator. A peer is handed the autocovariances.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from statsmodels.tsa.stattools import levinson_durbin

import tsinv
from benchmarks import calls, report
from benchmarks.isolation import Options, isolated
from benchmarks.symbols import SYMBOLS
from benchmarks.workloads import WORKLOADS

SIZES = [10, 20, 50, 100, 1_000, 1_000_000]

# (symbol, n, right-hand sides or None for the predictor, peer)
SYSTEMS = [
    ("ARMA(2,1)", 100_000, 1, "solve_toeplitz"),
    ("ARMA(2,1)", 4_000, 1_000, "cholesky"),
    ("ARMA(2,1)", 100_000, None, "solve_toeplitz"),
    ("ARMA(2,1)", 1_000, None, "levinson_durbin"),
    ("Bloomfield", 100_000, 1, "solve_toeplitz"),
    ("fractional noise", 100_000, 1, "solve_toeplitz"),
]


def solve(stopwatch, program, symbol, n, columns):
    """Solve T_n x = y, or the Yule–Walker equations. The value is the relative residual."""
    process, gamma = SYMBOLS[symbol].process, SYMBOLS[symbol].autocovariance(n + 1)
    column = gamma[:n]
    y = np.random.default_rng(0).standard_normal((n, columns)).squeeze() if columns else gamma[1:]

    def ours():
        if columns is None:
            return tsinv.predictor(process(), n).coefficients
        return tsinv.inverse(process(), n) @ y

    call = {
        "tsinv": ours,
        "solve_toeplitz": lambda: linalg.solve_toeplitz(column, y),
        "cholesky": lambda: linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(column)), y),
        "levinson_durbin": lambda: levinson_durbin(gamma, n, isacov=True)[1],
    }[program]
    return stopwatch.measure(
        call, lambda x: np.linalg.norm(linalg.matmul_toeplitz(column, x) - y) / np.linalg.norm(y)
    )


def convergence(stopwatch, name):
    ar, ma, cov = WORKLOADS[name].blocks()
    return stopwatch.measure(
        lambda: tsinv.convergence(tsinv.VarmaProcess(ar, ma, cov), SIZES).table,
        lambda table: table["error"].loc[100],
    )


def run(options: Options) -> str:
    return "\n".join([_systems(options), _convergence(options), _scores(options)])


def _systems(options: Options) -> str:
    rows = []
    for symbol, n, columns, peer in SYSTEMS:
        if not options.wants_peer(peer):
            continue
        ours = isolated(options, solve, "tsinv", symbol, n, columns)
        theirs = isolated(options, solve, peer, symbol, n, columns)
        job = {None: "`predictor`", 1: "`inv @ y`"}.get(
            columns
        ) or f"`inv @ y`, {columns:,} columns"
        residuals = [None if m.problem else f"{m.value:.0e}" for m in (ours, theirs)]
        rows.append(
            [
                job,
                symbol,
                f"{n:,}",
                f"`{peer}`",
                *report.comparison(ours, theirs),
                *residuals,
            ]
        )
    header = ["job", "process", "n", "peer", "tsinv", "its time", "ratio"]
    return report.table([*header, "our residual", "its residual"], rows)


def _convergence(options: Options) -> str:
    rows = []
    for name in filter(options.wants_workload, ["short", "small-vector"]):
        timed = isolated(options, convergence, name)
        rows.append([name, report.time_of(timed), None if timed.problem else f"{timed.value:.3e}"])
    job = f"`convergence`, {len(SIZES)} sizes up to {SIZES[-1]:,}"
    return report.table(["model", job, "error at n = 100"], rows)


def _scores(options: Options) -> str:
    rows = []
    for name in filter(options.wants_workload, WORKLOADS):
        workload = WORKLOADS[name]
        y = workload.simulate()
        value = isolated(options, calls.tsinv_likelihood, workload, y)
        score = isolated(options, calls.tsinv_score, workload, y)
        cost = report.ratio(score, value)
        times = report.time_of(value), report.time_of(score)
        rows.append([name, len(workload.params), *times, cost])
    return report.table(["workload", "parameters", "likelihood", "score", "ratio"], rows)
