"""The paper's ρ and ρ^♯ in one order, and the θ_{μ,j} that follow from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import adjoint
from tsinv.algebra.sequences import padded
from tsinv.processes.poles.pole_residue import PoleResidue, paper_terms
from tsinv.theory._operators import dense
from tsinv.theory._pole_matrices import PolePatterns


class Residues(NamedTuple):
    """The ρ_{μ,j} in the order of `PolePatterns`, (M, d, d), and the ρ_{0,j}, (m0 + 1, d, d)."""

    fractions: Array
    polynomial: Array


def read_residues(forward: PoleResidue) -> tuple[Residues, Residues]:
    """Return the terms of h⁻¹ and those of h_♯⁻¹, which has the same poles and the same m0."""
    d, backward = forward.dimension, forward.backward
    rho, polynomial = paper_terms(forward)
    sharp, sharp_polynomial = (rho, polynomial) if d == 1 else paper_terms(backward)
    nothing = np.zeros((0, d, d), complex)
    chains, sharp_chains = [nothing], [nothing]
    owners = np.array([np.abs(forward.poles - pole).argmin() for pole in backward.poles], int)
    for mu, m in enumerate(forward.multiplicities):
        chains.append(rho[mu, :m])
        sharp_chains.append(padded(sharp[owners == mu].sum(axis=0), m))
    length = max(len(polynomial), len(sharp_polynomial))
    return (
        Residues(np.concatenate(chains), padded(polynomial, length)),
        Residues(np.concatenate(sharp_chains), padded(sharp_polynomial, length)),
    )


def theta_block(p: complex, patterns: PolePatterns, rho: Residues, sharp: Residues) -> Array:
    """Return Θ_μ for the pole p.

    Near p, -h†(z)⁻¹ is Σ_i (z / (z - p))^i ρ_{μ,i}* plus a regular part, and θ_{μ,j} is the
    coefficient of (z - p)^-j in its product with the Taylor series of h_♯.
    """
    chain = adjoint(rho.fractions[patterns.pole == p])
    m = len(chain)
    principal = [
        sum(math.comb(i, j) * p**j * chain[i - 1] for i in range(j, m + 1)) for j in range(1, m + 1)
    ]
    h = _invert_series([_inverse_factor_term(p, k, patterns, sharp) for k in range(m)])
    theta = np.array([sum(h[k] @ principal[j + k] for k in range(m - j)) for j in range(m)])
    return dense(padded(theta, 2 * m)[np.add.outer(np.arange(m), np.arange(m))])


def _inverse_factor_term(p: complex, k: int, patterns: PolePatterns, sharp: Residues) -> Array:
    """Return the k-th Taylor coefficient of h_♯⁻¹ at p."""
    gaps = 1 - patterns.pole.conj() * p
    weights = patterns.q(np.array([k]))[0].conj() / gaps ** (patterns.order + k)
    powers = [math.comb(j, k) * p ** max(j - k, 0) for j in range(len(sharp.polynomial))]
    return -np.tensordot(weights, sharp.fractions, 1) - np.tensordot(powers, sharp.polynomial, 1)


def _invert_series(series: list[Array]) -> list[Array]:
    inverse = [np.linalg.inv(series[0])]
    for k in range(1, len(series)):
        inverse.append(-inverse[0] @ sum(series[j] @ inverse[k - j] for j in range(1, k + 1)))
    return inverse
