"""Pole coordinates: a shift register for the first m0 lags that feeds the poles' Jordan blocks."""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import block_diagonal, embed
from tsinv.algebra.poles.matrix import NEGLIGIBLE
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.algebra.realisation import Realisation


def pole_realisation(fractions: Fractions, is_real: bool) -> Realisation:
    """Return (F, K, C, I) with a_k = C F^{k-1} K, for fractions whose a_0 is -I."""
    delay, d = len(fractions.head) - 1, fractions.head.shape[-1]
    F, K, C = jordan_realisation(fractions, is_real)
    if delay:
        register = d * delay
        F = block_diagonal(np.eye(register, k=-d), F)
        F[register:, register - d : register] = K
        K = np.eye(len(F), d)
        C = np.hstack([*(fractions.head[1:].real if is_real else fractions.head[1:]), C])
    return Realisation(F, K, C, np.eye(d))


def jordan_realisation(fractions: Fractions, is_real: bool) -> tuple[Array, Array, Array]:
    """Return (F, K, C) with a_{m0+1+k} = C F^k K, and F block diagonal, one block a pole.

    A conjugate pair of a real process shares one block, made of real 2 x 2 rotations.
    """
    d = fractions.head.shape[-1]
    dtype = float if is_real else complex
    blocks = [(np.zeros((0, 0), dtype), np.zeros((0, d), dtype), np.zeros((d, 0), dtype))]
    for root, multiplicity, residues in zip(
        fractions.roots, fractions.multiplicities, fractions.jordan_residues(), strict=True
    ):
        if not is_real:
            blocks.append(_jordan_block(root, residues[:multiplicity]))
        elif root.imag == 0:
            blocks.append(_jordan_block(root.real, residues[:multiplicity].real))
        elif root.imag > 0:
            F, K, C = _jordan_block(root, residues[:multiplicity])
            blocks.append((embed(F), embed(K)[:, ::2], 2 * embed(C)[::2]))
    Fs, Ks, Cs = zip(*blocks, strict=True)
    return block_diagonal(*Fs), np.vstack(Ks), np.hstack(Cs)


def _jordan_block(root: complex, residues: Array) -> tuple[Array, Array, Array]:
    """Realise Σ_i binom(k, i) root^{k-i} residues[i], with one chain for each rank they have."""
    multiplicity, d, _ = residues.shape
    inputs = np.ones((1, 1))
    if d > 1:
        _, levels, rows = np.linalg.svd(residues.reshape(-1, d), full_matrices=False)
        inputs = rows[levels > NEGLIGIBLE * levels[0]]
    size = multiplicity * len(inputs)
    F = root * np.eye(size) + np.eye(size, k=-len(inputs))
    return F, np.eye(size, len(inputs)) @ inputs, np.hstack(list(residues @ inputs.conj().T))
