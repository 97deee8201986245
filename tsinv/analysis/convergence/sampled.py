"""The symbol of a general spectral density."""

from __future__ import annotations

from tsinv._checks import Array
from tsinv.algebra import sequences
from tsinv.algebra.blocks import adjoint
from tsinv.analysis.convergence import baxter
from tsinv.analysis.convergence.filters import Norms, block_norms
from tsinv.analysis.convergence.symbol import Symbol
from tsinv.forms.spectral import SpectralForm


class SampledSymbol(Symbol):
    """A factorised density, whose sequences are cut off at its tolerance."""

    def __init__(self, process: SpectralForm) -> None:
        self._process = process
        self.dimension = process.dimension
        self.memory = self.order = process.memory
        self.precision = 10 * max(process.tol, process.factors.residual)
        self._sequences = process.expansion(self.memory)
        self._gamma = process.autocovariance(self.memory + 1)
        self._phi = self._sequences.c[0] @ self._sequences.a

    def a_norms(self, count: int, tilde: bool) -> Norms:
        return Norms.of(self._sequences.a_tilde if tilde else self._sequences.a, count)

    def c_total(self, tilde: bool) -> float:
        return float(block_norms(self._sequences.c_tilde if tilde else self._sequences.c).sum())

    def gamma_norms(self, count: int) -> Norms:
        return Norms.of(self._gamma, count)

    def predictor_norms(self, count: int) -> Norms:
        return Norms.of(self._phi, count)

    def phase(self, count: int) -> Array:
        return self._process.phase(count)

    def predictor_deviation(self, n: int) -> Array:
        return baxter.predictor_deviation(self._process, self._gamma, self._phi[n + 1 :], n)

    def solution_deviation(self, n: int, y: Array) -> Array:
        z = self.infinite_solution(sequences.padded(y, max(len(y), n + self.memory)))
        return baxter.solution_deviation(self._process, self._gamma, z[n:], n)

    def infinite_solution(self, y: Array) -> Array:
        a = self._sequences.a_tilde
        return sequences.convolve(adjoint(a), sequences.convolve_adjoint(adjoint(a), y))[: len(y)]

    def cost(self, n: int) -> float:
        return 20.0 * (n + self.memory)
