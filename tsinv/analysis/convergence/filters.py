"""A stable linear filter whose small outputs keep their relative accuracy.

An FFT adds rounding of the size of its largest term to every output. Here the filter advances a
chunk at a time by plain matrix products, so a response that has decayed to 1e-200 is still right.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import adjoint, gramian, recur
from tsinv.algebra.realisation import Realisation
from tsinv.algebra.sequences import padded

FORGOTTEN = 1e-12
"""A state is forgotten once the powers of the transition matrix have fallen to this norm."""

_TINY = 1e-300
_CHUNK_ROWS, _MAX_LEAP = 96, 10.0
_MANY, _BATCH, _SQUARINGS = 256, 8192, 8


class Norms(NamedTuple):
    """The spectral norms of an infinite sequence of blocks, from k = 0 on."""

    terms: Array
    tails: Array
    """tails[k] is the sum over all l >= k, also of the terms that are not listed."""

    @classmethod
    def of(cls, blocks: Array, count: int, remainder: float = 0.0) -> Norms:
        """Keep `count` terms. `remainder` is the sum of the norms that follow `blocks`."""
        terms = np.zeros(max(count, len(blocks)))
        terms[: len(blocks)] = block_norms(blocks)
        return cls(terms[:count], np.cumsum(terms[::-1])[::-1][:count] + remainder)


def block_norms(blocks: Array) -> Array:
    """Return the spectral norm of each block of (n, rows, columns), with no underflow."""
    if blocks.shape[1:] == (1, 1):
        return np.abs(blocks[:, 0, 0])
    if min(blocks.shape[1:]) == 1:
        return np.hypot.reduce(np.abs(blocks).reshape(len(blocks), max(blocks.shape[1:])), axis=1)
    norms = np.zeros(len(blocks))
    for start in range(0, len(blocks), _BATCH):
        batch = blocks[start : start + _BATCH]
        scale = np.abs(batch).sum(axis=(1, 2))
        live = np.flatnonzero(scale > _TINY)
        norms[start + live] = scale[live] * _unit_norms(batch[live] / scale[live, None, None])
    return norms


def _unit_norms(blocks: Array) -> Array:
    """Return the spectral norms of blocks of size about 1.

    Far down a sequence one mode dominates. Then the powers of B* B soon are a projector on the top
    singular vector, which costs much less than a singular value decomposition.
    """
    norms, rest = np.empty(len(blocks)), np.arange(len(blocks))
    if len(blocks) >= _MANY:
        gram = power = np.ascontiguousarray(adjoint(blocks)) @ blocks
        for _ in range(_SQUARINGS):
            projector = power / np.einsum("kii->k", power).real[:, None, None]
            done = np.einsum("kij,kji->k", projector, projector).real > 1 - 1e-13
            norms[rest] = np.sqrt(np.einsum("kij,kji->k", gram, projector).real)
            rest, gram, projector = rest[~done], gram[~done], projector[~done]
            power = projector @ projector
    norms[rest] = np.linalg.svd(blocks[rest], compute_uv=False)[:, 0]
    return norms


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The filter x_{t+1} = A x_t + B y_t, u_t = C x_t + D y_t, with a square D."""

    A: Array
    B: Array
    C: Array
    D: Array

    @lazy
    def adjoint(self) -> StateSpace:
        """The filter whose impulse response is the conjugate transpose of this one's."""
        return StateSpace(adjoint(self.A), adjoint(self.C), adjoint(self.B), adjoint(self.D))

    def run(self, y: Array) -> tuple[Array, Array]:
        """Filter y, (n, d, columns), from rest. Return the outputs and the state after them."""
        n, d, columns = y.shape
        lead = -n % self._chunk
        inputs = np.concatenate([np.zeros((lead, d, columns)), y])
        inputs = inputs.reshape(-1, self._chunk * d, columns)
        pushes = _per_chunk(self._gains, inputs)
        states = self._states(np.concatenate([np.zeros((1, *pushes.shape[1:])), pushes]))
        outputs = _per_chunk(self._within, inputs) + _per_chunk(self._readers, states[:-1])
        return outputs.reshape(-1, d, columns)[lead:], states[-1]

    def response(self, state: Array, count: int) -> Array:
        """Return C A^t state for t < count, of shape (count, d, columns)."""
        pushes = np.zeros((-(-count // self._chunk), *state.shape), state.dtype)
        pushes[:1] = state
        states = self._states(pushes)
        return _per_chunk(self._readers, states).reshape(-1, len(self.D), state.shape[1])[:count]

    def impulse(self, count: int) -> Array:
        """Return D, C B, C A B, ..., `count` blocks in all."""
        return np.concatenate([self.D[None], self.response(self.B, count - 1)])

    def advance(self, state: Array, steps: int) -> Array:
        """Return A^steps state."""
        leaps, rest = divmod(steps, self._chunk)
        pushes = np.zeros((leaps + 1, *state.shape), state.dtype)
        pushes[0] = state
        state = self._states(pushes)[-1]
        for _ in range(rest):
            state = self.A @ state
        return _flush(state)

    def norms(self, count: int, explicit: int) -> Norms:
        """Return `count` norms of the impulse response, and their tails.

        The tails add up to `explicit` further terms one by one. If the state is not forgotten by
        then, an upper bound stands in for the rest.
        """
        length = count + int(min(self.memory, explicit))
        remainder = self._remainder(length) if self.memory > explicit else 0.0
        return Norms.of(self.impulse(length), count, remainder)

    @lazy
    def memory(self) -> float:
        """A number of steps after which the state is forgotten, at most an eighth too many."""
        squares = [self.A]
        while (size := np.linalg.norm(squares[-1])) > FORGOTTEN:
            if len(squares) > 60 or size > 1e50:
                return math.inf
            squares = [*[self.A] * (len(squares) - 4), *squares[-4:], squares[-1] @ squares[-1]]
        top = len(squares) - 2
        if top < 3:
            return 2 ** (top + 1) + len(self.A)
        steps, power = 2**top, squares[top]
        for bit in range(top - 1, top - 4, -1):
            if np.linalg.norm(further := power @ squares[bit]) > FORGOTTEN:
                steps, power = steps + 2**bit, further
        return steps + 2 ** (top - 3) + len(self.A)

    def _states(self, pushes: Array) -> Array:
        """Return the states at the starts of the chunks, each the last one's leap plus a push."""
        return _flush(recur(self._leap, pushes))

    def _remainder(self, start: int) -> float:
        """Bound the norms of the impulse response from `start` on, by Cauchy-Schwarz.

        The weights are the powers of the spectral radius, so one real mode gives equality.
        """
        state = self.advance(self.B, start - 1)
        if not (scale := np.abs(state).max()):
            return 0.0
        radius = min(np.abs(np.linalg.eigvals(self.A)).max(), 1 - 1e-15)
        weighted = gramian(adjoint(self.A) / math.sqrt(radius), adjoint(self.C))[0]
        state = state / scale
        return scale * math.sqrt(abs(np.vdot(state, weighted @ state)) / (1 - radius))

    @lazy
    def _chunk(self) -> int:
        """The steps in a chunk. Fewer where repeated roots make the leap large.

        Rounding a large leap would move those roots far, perhaps out of the circle.
        """
        chunk = max(_CHUNK_ROWS // len(self.D), 8)
        while chunk > 1:
            leap = np.abs(np.linalg.matrix_power(self.A, chunk))
            # The product of an entry and its mirror image does not depend on the units.
            if (leap * leap.T).max(initial=0) <= _MAX_LEAP**2:
                break
            chunk //= 2
        return chunk

    @lazy
    def _leap(self) -> Array:
        return _flush(np.linalg.matrix_power(self.A, self._chunk).copy())

    @lazy
    def _readers(self) -> Array:
        """The stack of C A^t over one chunk."""
        shape = self._chunk * len(self.D), len(self.A)
        return _flush(adjoint(self._orbit(adjoint(self.A), adjoint(self.C))).reshape(shape))

    @lazy
    def _gains(self) -> Array:
        """The row of A^t B over one chunk, with t falling."""
        shape = len(self.A), self._chunk * len(self.D)
        return _flush(self._orbit(self.A, self.B)[::-1].swapaxes(0, 1).reshape(shape))

    def _orbit(self, matrix: Array, start: Array) -> Array:
        """Return matrix^t start over one chunk."""
        return recur(matrix, padded(start[None], self._chunk))

    @lazy
    def _within(self) -> Array:
        """The lower block Toeplitz matrix of the impulse response over one chunk."""
        chunk, d = self._chunk, len(self.D)
        falling = padded(self.impulse(chunk)[::-1], 2 * chunk - 1)
        blocks = np.lib.stride_tricks.sliding_window_view(falling, chunk, axis=0)[::-1]
        return blocks.swapaxes(2, 3).reshape(chunk * d, -1)


def inverse_filter(x: Realisation) -> StateSpace:
    """Return the filter whose impulse response is a_k."""
    return StateSpace(x.F, x.K, x.C_bar, x.a0)


def outer_filter(x: Realisation) -> StateSpace:
    """Return the filter whose impulse response is c_k."""
    return StateSpace(x.Phi, x.K @ x.L, x.C, x.L)


def covariance_filter(x: Realisation) -> StateSpace:
    """Return the filter whose impulse response is gamma(k)."""
    variance, gain = x.covariances
    return StateSpace(x.Phi, gain, x.C, variance)


def _per_chunk(matrix: Array, chunks: Array) -> Array:
    """Return matrix @ chunks[i] for every i."""
    return chunks[..., 0].dot(matrix.T)[..., None] if chunks.shape[2] == 1 else matrix @ chunks


def _flush(array: Array) -> Array:
    """Zero what is about to become subnormal, and with that very slow, in place."""
    array[np.abs(array) < _TINY] = 0
    return array
