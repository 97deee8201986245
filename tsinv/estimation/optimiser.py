"""The search for the highest maximum of any log-likelihood, from several starts.

One run of BFGS is `tsinv.kernels.ascent`. This module repeats it until it has converged, and ranks
the maxima that the starts lead to.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tsinv._checks import Array

GRADIENT_TEST = 1e-4
"""A fit has converged when a Gauss-Newton step promises a gain below half of this.

That is a distance from the maximum of a hundredth of a standard error.
"""
SAME_MAXIMUM = 1e-2
"""Log-likelihoods closer than this count as one maximum: ridges to the boundary end no closer."""

_RUNS = 8
"""The most runs of BFGS from one start. Real series that converge at all need up to four."""
_ROUNDING = 1e-6
"""The gain in the log-likelihood that is put down to rounding and to the stopping rule."""


class Run(NamedTuple):
    """How one run of BFGS ended."""

    llf: float
    slope: float
    """Twice the gain that a Gauss-Newton step still promises; infinite towards an exact fit."""
    iterations: int
    outside: bool
    """Whether it stopped because an MA root left the unit circle."""


class Optimum(NamedTuple):
    """The highest point that a search reached."""

    params: Array
    llf: float
    converged: bool
    iterations: int
    maxima: tuple[tuple[Array, float], ...] = ()
    """The parameters and the log-likelihood of each distinct maximum met, the best first."""
    unbounded: bool = False
    """Whether a search was seen to head for an exact fit, where the likelihood has no bound."""


def local_maximum(
    params: Array, ascend: Callable[[Array, bool], Run], make_invertible: Callable[[Array], bool]
) -> Optimum:
    """Run BFGS from `params`, and again with a fresh metric after a stall or a reflection.

    Both functions change `params` in place. The flag of `ascend` lets it stop for a reflection.
    """
    reached, total = Optimum(params, -math.inf, False, 0), 0
    for count in range(_RUNS):
        run = ascend(params, count < _RUNS - 2)
        if run.llf == -math.inf:
            break
        if run.slope == math.inf:
            return Optimum(params, -math.inf, False, total + run.iterations, unbounded=True)
        moved, total = make_invertible(params), total + run.iterations
        gained, converged = run.llf > reached.llf + _ROUNDING, run.slope <= GRADIENT_TEST
        reached = Optimum(params, run.llf, converged, total)
        stalled = not converged and count < _RUNS // 2
        if not (run.outside or ((moved or stalled) and gained)):
            break
    return reached


def highest(found: Sequence[Optimum]) -> Optimum:
    """Return the best end of a search. Among ends that tie, prefer the first that has converged."""
    best = found[0]
    for other in found[1:]:
        margin = GRADIENT_TEST * (best.converged - other.converged) + _ROUNDING
        if other.llf > best.llf + margin:
            best = other
    return best


def ranked(found: Sequence[Optimum]) -> Optimum:
    """Return the best end, with the iterations of all and the distinct maxima among them."""
    best = highest(found)
    maxima = [(best.params, best.llf)]
    for other in sorted(found, key=lambda end: -end.llf):
        if other.converged and other.llf < maxima[-1][1] - SAME_MAXIMUM:
            maxima.append((other.params, other.llf))
    unbounded = any(end.unbounded for end in found)
    iterations = sum(end.iterations for end in found)
    return Optimum(best.params, best.llf, best.converged, iterations, tuple(maxima), unbounded)
