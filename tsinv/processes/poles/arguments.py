"""Read poles and residues into checked partial fractions."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import finite_array
from tsinv.algebra.eigenvalues import ON_CIRCLE
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.errors import InputError, SizeLimitError
from tsinv.processes.arguments import read_blocks

MAX_POLES = 2**15
"""The most poles that are multiplied out, at a cost of their number squared."""


def read_fractions(poles: Any, residues: Any, polynomial: Any, name: str) -> Fractions:
    """Return the terms as they are given. `name` is the caller's word for the polynomial."""
    points = np.atleast_1d(finite_array(poles, "poles")).astype(complex)
    if points.ndim != 1:
        raise InputError(f"poles has shape {points.shape}. Pass a list of numbers.")
    if len(points) > MAX_POLES:
        raise SizeLimitError(
            f"There are {len(points):,} poles, past the limit of {MAX_POLES:,}. "
            "Describe the model as a VarmaProcess with seasonal factors."
        )
    if (stray := points[(points == 0) | (np.abs(points) > 1 + ON_CIRCLE)]).size:
        raise InputError(
            f"The pole {stray[0]:.6g} is zero or outside the unit circle. Pass poles with "
            f"0 < |p| ≤ 1; the terms of a pole at zero belong in {name}."
        )
    if len(np.unique(points)) < len(points):
        raise InputError(
            "A pole is listed twice. List it once, with one residue for each of its orders."
        )
    head = read_blocks(polynomial, name)
    if len(head) == 0:
        raise InputError(f"{name} is empty. Pass at least its constant term.")
    try:
        listed = list(residues)
    except TypeError:
        listed = [residues]
    chains = [read_blocks(chain, "A residue") for chain in listed]
    if len(chains) != len(points) or not all(map(len, chains)):
        raise InputError(
            f"There are {len(points)} poles, but residues for {sum(map(bool, map(len, chains)))}. "
            "Pass one list of residues for each pole."
        )
    d = head.shape[-1]
    multiplicities = np.array([len(chain) for chain in chains], int)
    padded = np.zeros((len(points), multiplicities.max(initial=1), d, d), complex)
    for row, chain in zip(padded, chains, strict=True):
        if chain.shape[-1] != d:
            raise InputError(
                f"A residue describes {chain.shape[-1]} series and {name} {d}. "
                "Pass matrices of one size."
            )
        row[: len(chain)] = chain
    return Fractions(points.conj(), multiplicities, padded, head)
