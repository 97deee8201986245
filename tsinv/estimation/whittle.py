"""Whittle's approximation to the information, which any spectral density gives at little cost."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tsinv._checks import Array
from tsinv.processes.base import Process, form_of

_STEP = 1e-7


def whittle_information(
    process: Callable[[Array], Process], theta: Array, units: Array, n: int
) -> Array:
    """Return the sum of tr(w⁻¹ ∂w w⁻¹ ∂w) over the positive Fourier frequencies of n rows.

    `units` holds a change of each parameter that is not large. Its sign is the side of the step.
    """
    angles, counts = _frequencies(n)
    density = form_of(process(theta)).spectral_density(angles)
    inverse, steps = np.linalg.inv(density), _STEP * units
    moved = np.array(
        [form_of(process(theta + step)).spectral_density(angles) for step in np.diag(steps)]
    )
    slopes = inverse @ (moved - density) * np.sqrt(counts)[:, None, None]
    left, right = (part.reshape(len(theta), -1) for part in (slopes, slopes.swapaxes(2, 3)))
    return (left @ right.T).real / steps / steps[:, None]


@lru_cache(maxsize=16)
def _frequencies(n: int) -> tuple[Array, Array]:
    """Return some frequencies, which crowd towards zero, and how many each stands for."""
    last = n // 2 + 2
    edges = np.unique(np.r_[np.geomspace(1, last, 32), np.linspace(1, last, 97)].round())
    return np.pi * (edges[1:] + edges[:-1] - 1) / (2 * last), np.diff(edges)
