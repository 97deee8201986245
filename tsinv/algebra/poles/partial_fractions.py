"""The partial fractions of -h⁻¹, in the delayed form that does not cancel.

    -h(z)⁻¹ = Σ_{k ≤ m0} a_k z^k + z^{m0+1} Σ_μ Σ_j ρ'_{μ,j} / (1 - λ_μ z)^j

The roots λ_μ are the conjugates of the paper's poles p_μ. The paper's own ρ belong to the same sum
without the delay z^{m0+1}: they are larger by |p|^-(m0+1), and cancel against its polynomial.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tsinv._checks import Array

_CHUNK = 2**20
"""The most (point, root) pairs that are held at once."""
_ORIGIN = np.zeros(1, int)


@dataclass(frozen=True, eq=False)
class Fractions:
    """Roots (K,), their multiplicities (K,), residues (K, M, d, d) and head (m0 + 1, d, d).

    The residues of a root are padded with zeros from its multiplicity up to M ≥ 1.
    """

    roots: Array
    multiplicities: Array
    residues: Array
    head: Array

    @classmethod
    def polynomial(cls, head: Array) -> Fractions:
        """Return the fractions of an autoregression, which has no pole."""
        residues = np.zeros((0, 1, *head.shape[1:]), complex)
        return cls(np.zeros(0, complex), np.zeros(0, int), residues, head)

    @classmethod
    def ordered(
        cls, roots: Array, multiplicities: Array, residues: Array, head: Array
    ) -> Fractions:
        """Drop cancelled roots, and order the poles by falling modulus, then by angle."""
        angle = np.arctan2(roots.imag, roots.real)
        order = np.lexsort((angle, np.rint(np.abs(angle) * 1e12), np.rint(np.abs(roots) * -1e12)))
        order = order[multiplicities[order] > 0]
        kept = multiplicities[order]
        return cls(roots[order], kept, residues[order, : max([1, *kept.tolist()])], head)

    def times(self, right: Array) -> Fractions:
        """Multiply by a constant matrix from the right."""
        return replace(self, residues=self.residues @ right, head=self.head @ right)

    def after(self, left: Array) -> Fractions:
        """Multiply by a constant matrix from the left."""
        return replace(self, residues=left @ self.residues, head=left @ self.head)

    def cancellation(self, first: Array | None = None) -> float:
        """Return the summed sizes of the residues beside the largest of the `first` a_k, or 1."""
        first = self.leading(np.arange(8)) if first is None else first
        terms = np.abs(self.residues).max(axis=(2, 3)).sum()
        return max(float(terms / np.abs(first).max()), 1.0)

    def __call__(self, z: Array) -> Array:
        """Return -h⁻¹ at m points, of shape (m, d, d)."""
        values = np.zeros((len(z), *self.head.shape[1:]), complex)
        rows = max(_CHUNK // max(len(self.roots), 1), 1)
        for start in range(0, len(z), rows):
            kernel = 1 / (1 - z[start : start + rows, None] * self.roots)
            for j in range(self.residues.shape[1]):
                values[start : start + rows] += np.tensordot(
                    kernel ** (j + 1), self.residues[:, j], 1
                )
        for block in self.head[::-1]:
            values = values * z[:, None, None] + block
        return values

    def leading(self, steps: Array) -> Array:
        """Return the head, and then a_k at k = m0 + 1 + steps."""
        return np.concatenate([self.head, self.windows(_ORIGIN, steps)[0]])

    def windows(self, starts: Array, steps: Array) -> Array:
        """Return a_k at each k = m0 + 1 + start + step, of shape (starts, steps, d, d)."""
        shape = self.head.shape[1:]
        values = np.zeros((len(steps), len(starts), *shape), complex)
        size = max(_CHUNK // max(len(starts) * self.head[0].size, len(steps)), 1)
        for first in range(0, len(self.roots), size):
            roots, residues = self.roots[first : first + size], self.residues[first : first + size]
            within, leaps = roots ** steps[:, None], (roots[:, None] ** starts)[..., None, None]
            # Horner's rule for the factors binom(k + j, j).
            total: Array | float = 0.0
            for j in reversed(range(residues.shape[1])):
                terms = within.dot((leaps * residues[:, j, None]).reshape(len(roots), -1))
                if j:
                    k = np.add.outer(steps, starts)[..., None, None]
                    total = (total + terms.reshape(values.shape)) * (k / j + 1)
            values += terms.reshape(values.shape) + total
        return values.swapaxes(0, 1)

    def coefficients(self, count: int) -> Array:
        """Return a_k for k < count."""
        width = math.isqrt(count) + 1
        tail = self.windows(np.arange(0, count - len(self.head), width), np.arange(width))
        return np.concatenate([self.head, tail.reshape(-1, *self.head.shape[1:])])[:count]

    def undelayed(self) -> tuple[Array, Array]:
        """Return the paper's residues and polynomial, which may overflow to infinity."""
        residues, polynomial = self.residues, self.head.astype(complex)
        with np.errstate(all="ignore"):
            for k in reversed(range(len(polynomial))):
                residues = advance(self.roots, residues)
                polynomial[k] -= residues.sum(axis=(0, 1))
        return residues, polynomial

    def delayed(self) -> Fractions:
        """Read the residues and the head as the paper's, and return their delayed form."""
        residues, head = self.residues, self.head.astype(complex)
        for k in range(len(head)):
            head[k] += residues.sum(axis=(0, 1))
            residues = np.cumsum(residues[:, ::-1], 1)[:, ::-1] * self.roots[:, None, None, None]
        return replace(self, residues=residues, head=head)

    def jordan_residues(self) -> Array:
        """Return the M_i with a_{m0+1+k} = Σ_μ Σ_i binom(k, i) λ^{k-i} M_{μ,i}."""
        size = self.residues.shape[1]
        powers = self.roots[:, None] ** np.arange(size)
        return np.einsum("ij,mi,mjab->miab", pascal(size), powers, self.residues)


def pascal(size: int) -> Array:
    """Return the upper triangle of binom(j, i). Its inverse differs by the signs (-1)^(j-i)."""
    return np.array([[math.comb(j, i) for j in range(size)] for i in range(size)], float)


def advance(roots: Array, residues: Array) -> Array:
    """Return the residues of the same sequence, counted from one step earlier."""
    earlier = residues.copy()
    earlier[:, :-1] -= residues[:, 1:]
    return earlier / roots[:, None, None, None]
