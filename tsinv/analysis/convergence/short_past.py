"""The predictor of a seasonal model from less than one season of past.

There the seasonal factor hardly shows, and the deviation φ_{n,k} - φ_k is far smaller than the
terms of the closed form, which cancel. But the autocovariances are those of the short factors
alone, up to a scale and a small Δ that leaks in from the other seasons, and the φ_k are the same
for k ≤ n. So the deviation is that of the short factors, plus the change that Δ makes.
"""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.analysis.convergence.conditions import arma_symbol
from tsinv.analysis.convergence.symbol import EXPLICIT_ENTRIES, ArmaSymbol, Symbol
from tsinv.forms.lags import LagForm
from tsinv.inference.predictor import project
from tsinv.processes.varma import varma_process
from tsinv.toeplitz.phases import rational_solver

_CANCELLED = 1e-6
"""A deviation this small, from a past below the order, may be what is left of terms of size 1."""


def predictor_deviation(symbol: Symbol, n: int) -> Array:
    """Return the symbol's predictor deviation, found anew if it has cancelled within a season."""
    deviation = symbol.predictor_deviation(n)
    if (
        not isinstance(symbol, ArmaSymbol)
        or n >= symbol.order
        or np.abs(deviation).max() >= _CANCELLED
    ):
        return deviation
    process = symbol.process
    if not (far := [factor for factor in process.factors[1:] if factor[2] > n]):
        return deviation
    near = [factor for factor in process.factors if factor[2] <= n]
    short = arma_symbol(LagForm(near, process.cholesky))
    if short.gamma_memory > EXPLICIT_ENTRIES:
        return deviation
    gamma = short.gamma(symbol.order + 2 * n + int(short.gamma_memory))[:, 0, 0]
    none = np.empty((0, 1, 1))
    seasons = LagForm([(none, none, 1), *far], np.eye(1))
    leaked = _leakage(process, short.process, seasons, gamma, n)
    deviation, own = leaked.conj()[:, None, None], predictor_deviation(short, n)
    deviation[n - len(own) :] += own
    return deviation


def _leakage(process: LagForm, short: LagForm, long: LagForm, gamma: Array, n: int) -> Array:
    """Return the predictor of `process` less that of `short`, as n numbers.

    `gamma` holds the autocovariances of `short`, accurate also where they are tiny, from lag 0
    until they have died out beyond the longest period.
    """
    reach = len(gamma) - n
    seasons = long.autocovariance(reach)[:, 0, 0]
    both_sides = np.concatenate([gamma[:0:-1].conj(), gamma])
    lags = np.arange(-n, n + 1) + len(gamma) - 1
    delta = np.zeros(2 * n + 1, np.result_type(gamma, seasons))
    for m in np.flatnonzero(seasons[1:]) + 1:
        delta += seasons[m] * both_sides[lags - m] + seasons[m].conj() * both_sides[lags + m]
    whitening = np.append(1, -project(varma_process(short), n, 1)[0])
    residual = np.convolve(delta, whitening, "valid")[1:]
    return rational_solver(process, n).solve(residual[:, None, None])[:, 0, 0]
