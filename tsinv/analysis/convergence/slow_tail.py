"""The sum of the ‖a_k‖ over more lags than can be listed, when a pole is very near the circle.

Averaged over a Hann window that starts at x, the norms become a smooth function of the real x. Its
integral from x = start on is the sum, but for the ramp of the first window. That much is an
identity; a Gauss rule on doubling panels then gives the integral.
"""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.analysis.convergence.filters import block_norms
from tsinv.errors import SizeLimitError

_TOLERANCE = 1e-6
_BUDGET = 2**20
"""The rule is refined no further once it holds this many numbers."""
_MAX_POWERS = 2**24
_DECAYS = 45
"""The panels end where the slowest pole has fallen by e to this power."""


def slow_tail(fractions: Fractions, start: int, period: int) -> tuple[float, float]:
    """Return Σ ‖a_k‖ over k >= start, which lies past the head, and an estimate of its error."""
    start -= len(fractions.head)
    decay = -np.log(np.abs(fractions.roots))
    if not (alive := decay * start < 700).any():
        return 0.0, 0.0
    roots, residues = fractions.roots[alive], fractions.residues[alive]
    fractions = Fractions(roots, fractions.multiplicities[alive], residues, fractions.head)
    end = _DECAYS * residues.shape[1] / decay.min()
    # A window of whole periods averages a season exactly.
    width, nodes = 4 * max(period, 4), 5
    if 2 * width * len(roots) > _MAX_POWERS:
        raise SizeLimitError(
            f"The predictor coefficients of this model take {end:.0e} lags to die out, and at a "
            f"period of {period:,} their sum is past the limit of work. Use a shorter period, or a "
            "seasonal MA part further from the unit circle."
        )
    panels = max(math.ceil(math.log2(end / start)), 1)
    edges = start * 2.0 ** np.arange(panels + 1)
    total = _sum(fractions, edges, nodes, width)
    while True:
        width, nodes = 2 * width, 2 * nodes
        coarse, total = total, _sum(fractions, edges, nodes, width)
        spent = panels * nodes * width * residues[0, 0].size > _BUDGET
        change = abs(total - coarse)
        if change <= _TOLERANCE * total or spent or 2 * width * len(roots) > _MAX_POWERS:
            return total, change


def _sum(fractions: Fractions, edges: Array, nodes: int, width: int) -> float:
    points, weights = np.polynomial.legendre.leggauss(nodes)
    halves = np.diff(edges)[:, None] / 2
    x = np.append(edges[0], edges[:-1, None] + halves * (points + 1))
    first, steps = np.ceil(x), np.arange(width)
    angle = 2 * np.pi * (steps[:, None] + (first - x)) / width
    shares = (1 - np.cos(angle)) / width * np.append(0.0, halves * weights)
    shares[:, 0] = 1 - (angle[:, 0] - np.sin(angle[:, 0])) / (2 * np.pi)

    values = fractions.windows(first, steps)
    return float(shares.T.ravel() @ block_norms(values.reshape(-1, *values.shape[2:])))
