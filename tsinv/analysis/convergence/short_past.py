"""The predictor of a seasonal model from less than one season of past.

There the seasonal factor hardly shows, and the gap φ_{n,k} - φ_k is far smaller than the terms of
the closed form, which cancel. But the autocovariances are those of the short factors alone, up to a
scale and a small Δ that leaks in from the other seasons, and the φ_k are the same for k ≤ n. So the
gap is that of the short factors, plus the change that Δ makes.
"""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.analysis.convergence.base import EXPLICIT_ENTRIES, ArmaSymbol, Symbol
from tsinv.analysis.convergence.symbols import arma_symbol
from tsinv.inference.projection import project
from tsinv.processes.varma import VarmaProcess
from tsinv.toeplitz.dispatch import engine

_CANCELLED = 1e-6
"""A gap this small, from a past below the order, may be what is left of terms of size 1."""


def predictor_gap(symbol: Symbol, n: int) -> Array:
    """Return the symbol's predictor gap, found anew if it has cancelled within a season."""
    gap = symbol.predictor_gap(n)
    if not isinstance(symbol, ArmaSymbol) or n >= symbol.order or np.abs(gap).max() >= _CANCELLED:
        return gap
    process = symbol.process
    if not (far := [factor for factor in process.seasonal if factor[2] > n]):
        return gap
    near = [factor for factor in process.seasonal if factor[2] <= n]
    short = arma_symbol(VarmaProcess(process.ar, process.ma, process.cov, near))
    if short.gamma_memory > EXPLICIT_ENTRIES:
        return gap
    gamma = short.gamma(symbol.order + 2 * n + int(short.gamma_memory))[:, 0, 0]
    leaked = _leakage(process, short.process, VarmaProcess(seasonal=far), gamma, n)
    gap, own = leaked.conj()[:, None, None], predictor_gap(short, n)
    gap[n - len(own) :] += own
    return gap


def _leakage(
    process: VarmaProcess, short: VarmaProcess, long: VarmaProcess, gamma: Array, n: int
) -> Array:
    """Return the predictor of `process` less that of `short`, as n numbers.

    `gamma` holds the autocovariances of `short`, accurate also where they are tiny, from lag 0
    until they have died out beyond the longest period.
    """
    reach = len(gamma) - n
    seasons = long._autocovariance(reach)[:, 0, 0]
    both_sides = np.concatenate([gamma[:0:-1].conj(), gamma])
    lags = np.arange(-n, n + 1) + len(gamma) - 1
    delta = np.zeros(2 * n + 1, np.result_type(gamma, seasons))
    for m in np.flatnonzero(seasons[1:]) + 1:
        delta += seasons[m] * both_sides[lags - m] + seasons[m].conj() * both_sides[lags + m]
    whitening = np.append(1, -project(short, n, 1)[0])
    residual = np.convolve(delta, whitening, "valid")[1:]
    return engine(process, n).solve(residual[:, None, None])[:, 0, 0]
