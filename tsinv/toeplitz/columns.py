"""Read-outs that need only one or two block columns of T_n⁻¹, whatever the solver.

With x and y the first and last, the block Gohberg-Semencul formula steps down any diagonal:

    T⁻¹[s, t] = T⁻¹[s-1, t-1] + x_s x_0⁻¹ x_t* - y_{s-1} y_{n-1}⁻¹ y_{t-1}*
"""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint
from tsinv.errors import PrecisionWarning
from tsinv.kernels.sample import difference_adjoint
from tsinv.toeplitz.solver import Solver, unit_column

_WARN_ABOVE = 1e-7


def _end_columns(solver: Solver, d: int) -> tuple[Array, Array]:
    """Return the first and the last block column, each (n, d, d)."""
    unit = unit_column(solver.n, d, -1)
    last = solver.solve(unit)
    # With roots on the circle the last column is the more accurate, so one series mirrors it.
    return last[::-1].conj() if d == 1 else solver.solve(unit[::-1].copy()), last


def diagonal_blocks(solver: Solver, d: int, differences: tuple[int, ...] = ()) -> Array:
    """Return the diagonal blocks of D' T⁻¹ D, for D the given differences, in O(n)."""
    first, last = _end_columns(solver, d)
    first = (-1) ** len(differences) * difference_adjoint(first, differences)
    last = difference_adjoint(last, differences)
    steps = _outer(first[1:], first[0]) - _outer(last[:-1], last[-1])
    # Each half is summed from its own end, where the block is known exactly.
    half = len(first) // 2
    blocks = np.zeros(first.shape, first.dtype)
    np.cumsum(steps[:half], axis=0, out=blocks[1 : half + 1])
    np.cumsum(-steps[:half:-1], axis=0, out=blocks[-2:half:-1])
    blocks[: half + 1] += first[0]
    blocks[half + 1 :] += last[-1]
    if half < len(steps):
        _check_meeting(blocks[half] + steps[half], blocks[half + 1])
    return (blocks + adjoint(blocks)) / 2


def _check_meeting(from_start: Array, from_end: Array) -> None:
    size = np.sqrt(np.abs(from_end.diagonal()))
    error = np.abs((from_start - from_end) / np.outer(size, size)).max()
    if not error <= _WARN_ABOVE:
        warn(
            PrecisionWarning(
                f"The diagonal blocks have a relative error of about {error:.1g}, because an MA "
                "root is on or near the unit circle. Use .block(t, t), or a smaller n."
            )
        )


def _outer(column: Array, corner: Array) -> Array:
    """Return x corner⁻¹ x* for each block x of the column."""
    if len(corner) == 1:
        return column / corner * column.conj()
    return column @ np.linalg.inv(corner) @ adjoint(column)
