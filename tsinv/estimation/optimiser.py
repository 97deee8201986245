"""The ends of the searches from several starts, and the choice of the highest.

One run of BFGS is `tsinv.kernels.ascent`, and `tsinv.kernels.restarts` repeats it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tsinv._checks import Array
from tsinv.kernels.restarts import GRADIENT_TEST, ROUNDING

SAME_MAXIMUM = 1e-2
"""Log-likelihoods closer than this count as one maximum: ridges to the boundary end no closer."""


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
    unbounded: bool = False
    """Whether a search was seen to head for an exact fit, where the likelihood has no bound."""
    precise: bool = False
    """Whether the search saw that nothing costs the likelihood digits here."""
    maxima: tuple[tuple[Array, float], ...] = ()
    """The parameters and the log-likelihood of each distinct maximum met, the best first."""


def highest(found: Sequence[Optimum]) -> Optimum:
    """Return the best end of a search. Among ends that tie, prefer the first that has converged."""
    best = found[0]
    for other in found[1:]:
        margin = GRADIENT_TEST * (best.converged - other.converged) + ROUNDING
        if other.llf > best.llf + margin:
            best = other
    return best


def ranked(found: Sequence[Optimum]) -> Optimum:
    """Return the best end, with the iterations of all and the distinct maxima among them."""
    best = highest(found)
    maxima, iterations, unbounded = [(best.params, best.llf)], 0, False
    for other in sorted(found, key=lambda end: -end.llf):
        iterations, unbounded = iterations + other.iterations, unbounded or other.unbounded
        if other.converged and other.llf < maxima[-1][1] - SAME_MAXIMUM:
            maxima.append((other.params, other.llf))
    return Optimum(*best[:3], iterations, unbounded, best.precise, tuple(maxima))
