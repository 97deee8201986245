"""One likelihood with its gradient in JAX and PyTensor, beside a Kalman filter in the same library.

The model is the airline model's MA(1) x MA(1), on a series that is already differenced. The filter
uses the shift structure of its transition, so a row costs the square of the state and not its cube.
"""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from benchmarks import report
from benchmarks.isolation import ROOT, Options, isolated
from benchmarks.workloads import Arima

PYTHON = ROOT / ".venv-adapters/bin/python"
"""`make test-adapters` builds this environment."""
MODELS = {
    "monthly": Arima(144, ma=(-0.4,), seasonal_ma=(-0.6,), period=12),
    "weekly": Arima(1_040, ma=(-0.4,), seasonal_ma=(-0.6,), period=52),
}
_ADDRESS_SPACE = 64
"""GiB. JAX reserves far more than it uses."""


def kalman_loglike(xp, scan, params, y, period):
    """Filter in the array library `xp`. `scan(step, first, y)` returns the terms of the rows."""
    theta, seasonal, variance, size = params[0], params[1], params[2], period + 2
    unit = np.eye(size)
    loading = unit[0] + theta * unit[1] + seasonal * (unit[period] + theta * unit[period + 1])
    hankel = xp.concatenate([loading, np.zeros(size)])[np.add.outer(*2 * [np.arange(size)])]
    shocks = variance * xp.outer(loading, loading)

    def step(value, state, cov):
        error, spread, gain = value - state[0], cov[0, 0], cov[1:, 0] / cov[0, 0]
        state = xp.concatenate([state[1:] + gain * error, np.zeros(1)])
        cov = cov[1:, 1:] - xp.outer(gain, cov[0, 1:])
        cov = xp.concatenate([cov, np.zeros((1, size - 1))])
        cov = xp.concatenate([cov, np.zeros((size, 1))], axis=1) + shocks
        return state, cov, -(xp.log(2 * np.pi * spread) + error**2 / spread) / 2

    return scan(step, (xp.zeros(size), variance * hankel @ hankel.T), y).sum()


def in_jax(stopwatch, workload, ours):
    import jax

    import tsinv

    def scan(step, first, y):
        def advance(carry, value):
            *carry, term = step(value, *carry)
            return tuple(carry), term

        return jax.lax.scan(advance, first, y)[1]

    def kalman(params):
        return kalman_loglike(jax.numpy, scan, params, y, workload.period)

    jax.config.update("jax_enable_x64", True)
    y, params = workload.simulate(), jax.numpy.asarray(workload.params)
    function = tsinv.adapters.jax.loglike(workload.tsinv_model(y)) if ours else kalman
    compiled = jax.jit(jax.value_and_grad(function))
    jax.block_until_ready(compiled(params))
    return stopwatch.measure(lambda: jax.block_until_ready(compiled(params)), _gradient)


def in_pytensor(stopwatch, workload, ours):
    import pytensor
    import pytensor.tensor as pt

    import tsinv

    def scan(step, first, y):
        return pytensor.scan(step, pt.as_tensor(y), [*first, None], return_updates=False)[2]

    warnings.filterwarnings("ignore", "Numba will use object mode")
    y, params, point = workload.simulate(), pt.dvector(), workload.params
    if ours:
        value = tsinv.adapters.pytensor.loglike(workload.tsinv_model(y))(params)
    else:
        value = kalman_loglike(pt, scan, params, y, workload.period)
    compiled = pytensor.function([params], [value, pt.grad(value, params)])
    compiled(point)
    return stopwatch.measure(lambda: compiled(point), _gradient)


def _gradient(outputs):
    return np.asarray(outputs[1]).tolist()


def run(options: Options) -> str:
    options = replace(options, peers_python=PYTHON, memory=max(options.memory, _ADDRESS_SPACE))
    rows = []
    for library, task in (("JAX", in_jax), ("PyTensor", in_pytensor)):
        for name in filter(options.wants_workload, MODELS if options.wants_peer(library) else ()):
            ours, theirs = (isolated(options, task, MODELS[name], k, peer=True) for k in (1, 0))
            gap = None
            if not (ours.problem or theirs.problem):
                gap = f"{np.abs(np.divide(ours.value, theirs.value) - 1).max():.0e}"
            times = map(report.time_of, (ours, theirs))
            rows.append([library, name, *times, report.ratio(theirs, ours), gap])
    header = ["library", "workload", "tsinv", "Kalman filter", "ratio"]
    return report.table([*header, "relative difference of the gradients"], rows)
