"""Who finds the higher optimum, tsinv or statsmodels, on seeded random models.

Both sets of estimates are judged by statsmodels' Kalman filter on the differenced series, with
its shortcut to the steady state turned off. That is the exact likelihood, and it is not ours.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.peers import TOLERANCE
from benchmarks.timing import Measurement
from benchmarks.workloads import Arima, Varma, Workload

LARGEST_ROOT = 0.99
KINDS = (
    *["ARMA"] * 3,
    "seasonal",
    *["over-differenced"] * 2,
    *["over-parametrised"] * 2,
    "vector",
    "vector, over-parametrised",
)
_BATCH = 50


class Attempt(NamedTuple):
    """One program's fit. `loglike` is -inf where it raised an exception."""

    loglike: float
    converged: bool
    seconds: float


class Outcome(NamedTuple):
    seed: int
    kind: str
    ours: Attempt
    theirs: Attempt

    @property
    def lead(self) -> float:
        return self.ours.loglike - self.theirs.loglike


def draw(seed: int) -> tuple[str, np.ndarray, Workload]:
    """Return a kind of case, a series, and a model with the orders to fit to it."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    if kind.startswith("vector"):
        d = 3 if rng.random() < 0.25 else 2
        orders = [(1, 0), (0, 1)] if "over" in kind else [(1, 1), (1, 1), (2, 0), (0, 1), (2, 1)]
        p, q = orders[rng.integers(len(orders))]
        loadings = rng.standard_normal((d, d))
        cov = loadings @ loadings.T / d + 0.5 * np.eye(d)
        truth = Varma(int(rng.integers(80, 200)), _blocks(rng, p, d), -_blocks(rng, q, d), cov)
        fitted = Varma.rotating(truth.n, d, 1, 1) if "over" in kind else truth
        return kind, truth.simulate(seed), fitted

    p, q = divmod(int(rng.integers(1, 9)), 3)
    truth = Arima(int(rng.integers(60, 400)), _lags(rng, p), _lags(rng, q, -1))
    if kind == "seasonal":
        seasonal_p, seasonal_q = divmod(int(rng.integers(1, 4)), 2)
        truth = replace(
            truth,
            n=truth.n + 24,
            differences=int(rng.integers(2)),
            seasonal_ar=_lags(rng, seasonal_p),
            seasonal_ma=_lags(rng, seasonal_q, -1),
            seasonal_differences=int(rng.integers(2)),
            period=int(rng.choice([4, 7, 12])),
        )
    fitted = {
        "over-differenced": replace(truth, differences=1, ma=(*truth.ma, 0.0)),
        "over-parametrised": replace(truth, ar=(*truth.ar, 0.0), ma=(*truth.ma, 0.0)),
    }.get(kind, truth)
    return kind, truth.simulate(seed), fitted


def compare(stopwatch, seeds):
    warnings.simplefilter("ignore")
    _compare(0)  # Loads both programs, off the clock.
    return Measurement(value=[_compare(seed) for seed in seeds])


def run(options: Options) -> str:
    def run_batch(first: int) -> Measurement:
        seeds = range(first, min(first + _BATCH, options.models))
        return isolated(options, compare, seeds, cap=len(seeds) * options.cap)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        done = list(pool.map(run_batch, range(0, options.models, _BATCH)))
    for batch in done:
        if batch.problem:
            raise RuntimeError(f"A batch of models gave no answer: {batch.problem}")
    outcomes = [outcome for batch in done for outcome in batch.value]
    rows = [_row(kind, [o for o in outcomes if o.kind == kind]) for kind in dict.fromkeys(KINDS)]
    header = ["kind", "models", "tsinv higher", "equal", "tsinv lower"]
    pairs = [f"{what} (tsinv, statsmodels)" for what in ("exceptions", "not converged", "time")]
    lower = [o for o in outcomes if o.lead < -TOLERANCE]
    seeds = ", ".join(f"{o.seed} (by {report.figure(-o.lead)})" for o in lower) or "none"
    return (
        f"{report.table([*header, *pairs], [*rows, _row('**all**', outcomes)])}\n"
        f"Seeds on which tsinv is lower: {seeds}.\n"
    )


def _radius(rng: np.random.Generator) -> float:
    return rng.uniform(0.9 if rng.random() < 0.3 else 0.1, LARGEST_ROOT)


def _lags(rng: np.random.Generator, count: int, sign: int = 1) -> tuple[float, ...]:
    """Return up to two AR coefficients, or with sign -1 MA coefficients, from random roots."""
    if count == 2 and rng.random() < 0.5:
        roots = _radius(rng) * np.exp(np.array([1j, -1j]) * rng.uniform(0, np.pi))
    else:
        roots = np.array([_radius(rng) * rng.choice([-1, 1]) for _ in range(count)])
    return tuple(-sign * np.atleast_1d(np.poly(roots)).real[1:])


def _blocks(rng: np.random.Generator, count: int, d: int) -> np.ndarray:
    """Return random AR matrices, scaled so that their largest root has a random radius."""
    blocks = rng.standard_normal((count, d, d))
    if count == 0:
        return blocks
    companion = np.eye(count * d, k=-d)
    companion[:d] = np.hstack(list(blocks))
    shrink = _radius(rng) / np.abs(np.linalg.eigvals(companion)).max()
    return blocks * shrink ** np.arange(1, count + 1)[:, None, None]


def _compare(seed: int) -> Outcome:
    kind, y, model = draw(seed)
    z = model.difference(y)
    judge = model.statsmodels_model(z)
    judge.ssm.tolerance = 0

    def attempt(fit: Callable, converged: Callable) -> Attempt:
        start = time.perf_counter()
        try:
            results = fit()
            seconds = time.perf_counter() - start
            loglike = float(judge.loglike(np.asarray(results.params)))
        except Exception:
            return Attempt(-np.inf, False, time.perf_counter() - start)
        return Attempt(loglike if np.isfinite(loglike) else -np.inf, converged(results), seconds)

    ours = attempt(lambda: model.tsinv_model(y).fit(), lambda results: results.converged)
    theirs = attempt(
        lambda: model.statsmodels_model(z).fit(disp=False, maxiter=1000, cov_type="none"),
        lambda results: results.mle_retvals["converged"],
    )
    return Outcome(seed, kind, ours, theirs)


def _row(kind: str, outcomes: list[Outcome]) -> list:
    def both(measure: Callable, write: Callable = str) -> str:
        sides = [o.ours for o in outcomes], [o.theirs for o in outcomes]
        return ", ".join(write(sum(map(measure, side))) for side in sides)

    higher = sum(o.lead > TOLERANCE for o in outcomes)
    lower = sum(o.lead < -TOLERANCE for o in outcomes)
    return [
        *(kind, len(outcomes), higher, len(outcomes) - higher - lower, lower),
        both(lambda attempt: attempt.loglike == -np.inf),
        both(lambda attempt: not attempt.converged),
        both(lambda attempt: attempt.seconds, report.duration),
    ]
