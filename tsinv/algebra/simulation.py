"""Draw a VARMA path that is stationary from its first value, with no burn-in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsinv._checks import Array, refuse_dense
from tsinv.algebra.blocks import lag_filter, square_root, whiten
from tsinv.algebra.realisation import lag_realisation, phase_covariance
from tsinv.kernels import grouping


def simulate(
    factors: Sequence[grouping.LagFactor],
    cholesky: Array,
    is_complex: bool,
    n: int,
    rng: np.random.Generator,
) -> Array:
    """Return n Gaussian values, of shape (n, d); circular if the process is complex."""

    def noise(*shape: int) -> Array:
        if is_complex:
            return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)
        return rng.standard_normal(shape)

    d = len(cholesky)
    (ar, ma), seasonal, period = grouping.group(factors)
    ar, ma = whiten(ar, cholesky), whiten(ma, cholesky)
    short = lag_realisation(ar, ma, np.eye(d))
    path = noise(n, d, 1)
    if seasonal is None:
        state = square_root(short.P) @ noise(len(short.F))
    else:
        root = square_root(phase_covariance(short, lag_realisation(*seasonal, short.L), period))
        refuse_dense(len(root) * period, "The first state", "Use a shorter period.")
        shares, phases = np.split(root @ noise(len(root), period), [len(short.F)])
        path = _run(*seasonal, period, path, phases.ravel())
        state = shares[:, 0]
        for share in shares.T[1:]:
            state = short.Phi @ state + share
    return _run(ar, ma, 1, path, state)[..., 0] @ cholesky.T


def _run(ar: Array, ma: Array, period: int, noise: Array, state: Array) -> Array:
    """Filter the noise. In lag coordinates the state adds to the first values of the MA part."""
    moving = lag_filter(-ma, ar[:0], period, noise)
    start = state.reshape(-1, noise.shape[1], 1)[: len(noise)]
    moving[: len(start)] += start
    return lag_filter(ma[:0], -ar, period, moving)
