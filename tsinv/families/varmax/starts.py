"""Further starting values for several series, whose likelihood often has many maxima.

The maxima differ in their MA roots, and most have one near the unit circle. Given the MA part, the
other weights are a regression. So each start is a choice of MA roots, and of their directions.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.families.varmax.least_squares import Estimate, VarmaxRegression

_RADIUS = 0.9
_TURNED = 10
"""The number of starts with a conjugate pair of roots."""


def further_starts(regression: VarmaxRegression, cholesky: Array) -> Iterator[Estimate]:
    """Yield starts, given a root of the covariance of the innovations."""
    d, q = regression.d, regression.q
    whitener = np.linalg.inv(cholesky)
    for first in _first_lags(d):
        ma = np.zeros((q, d, d))
        ma[0] = cholesky @ first @ whitener
        yield regression.given_ma(ma)
    for lag in range(1, q):
        for sign in (-1, 1):
            ma = np.zeros((q, d, d))
            ma[lag] = sign * _RADIUS * np.eye(d)
            yield regression.given_ma(ma)


def _first_lags(d: int) -> Iterator[Array]:
    """Yield MA matrices for white innovations: all roots alike, one root alone, and pairs."""
    eye, rng = np.eye(d), np.random.default_rng(0)
    for root in (_RADIUS, -_RADIUS):
        yield -root * eye
        if d > 1:
            yield from (-root * np.outer(row, row) for row in eye[:4])
    for angle in np.pi * ((np.arange(_TURNED if d > 1 else 0) + 0.5) / _TURNED) ** 1.5:
        turn = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        basis = np.linalg.qr(rng.standard_normal((d, d)))[0]
        yield -_RADIUS * basis @ scipy.linalg.block_diag(turn, eye[2:, 2:] / 2) @ basis.T
