"""The t statistic of a decaying effect at every row of one series, from one pass.

An effect c has the estimate c' M y / c' M c, with the variance 1 / c' M c, where M is the precision
matrix once the regressors and the gaps are projected out. All the numerators are one backward
filter of M y. The denominators are cumulative sums, because T⁻¹ = L(a)' L(a) - L(b)' L(b) for lower
Toeplitz matrices that commute with a shift in time.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from tsinv._checks import Array, refuse_dense
from tsinv.errors import PrecisionError
from tsinv.inference.conditioning import Conditioning
from tsinv.inference.routes import batches
from tsinv.kernels import solver
from tsinv.kernels.sample import difference, interpolated
from tsinv.processes.base import Process, solver_of

_EXPLAINED = 1e-8
"""An effect is not determined if the other columns leave less than this share of its square."""


class EffectScan(NamedTuple):
    """Of the effects with each decay, at each row: (decays, n) arrays, 0 where undetermined."""

    estimates: Array
    t: Array
    errors: Array
    """The standard error of the weight of each regressor, given the process."""


def scan_effects(
    process: Process,
    differences: tuple[int, ...],
    centred: Array,
    regressors: Array,
    decays: Sequence[float],
) -> EffectScan:
    """Try each effect beside the (n, k) regressors. `centred` is (n, 1), with NaN at the gaps."""
    n, missing, count = len(centred), np.isnan(centred), regressors.shape[1]
    refuse_dense(4 * n * count, "A search beside this many regressors", "Use a shorter span.")
    given = Conditioning(process, differences, missing, keep_gaps=bool(decays))
    columns = np.hstack([regressors, interpolated(centred, missing)])
    solved = given.apply(columns[:, None])[0][:, 0]
    gram = regressors.T @ solved
    try:
        inverse = np.linalg.inv(scipy.linalg.cholesky(gram[:, :-1])) if len(gram) else gram[:, :0]
    except np.linalg.LinAlgError:
        raise PrecisionError(
            "The regressors and the gaps are too dependent for a search for outliers. Leave out "
            "the longest gap with the rows on one side of it, or drop a regressor."
        ) from None
    errors, (estimates, t) = np.linalg.norm(inverse, axis=1), np.zeros((2, len(decays), n))
    if not decays:
        return EffectScan(estimates, t, errors)
    known = solved[:, :-1] @ inverse
    rest = solved[:, -1:] - known @ (inverse.T @ gram[:, -1:])
    both = np.hstack([known, rest])
    complete = given
    if missing.any():
        complete = Conditioning(process, differences, np.zeros_like(missing))
    lost = _lost_to_gaps(given, n, decays)
    for i, whole in enumerate(_squares(process, differences, complete, n, decays)):
        products = _decayed(both[::-1], decays[i])[::-1]
        square = whole - lost[i] - np.einsum("tk,tk->t", products[:, :-1], products[:, :-1])
        usable = (square > _EXPLAINED * whole) & (whole > 0) & ~missing[:, 0]
        estimates[i, usable] = products[usable, -1] / square[usable]
        t[i, usable] = products[usable, -1] / np.sqrt(square[usable])
    return EffectScan(estimates, t, errors)


def _squares(
    process: Process,
    differences: tuple[int, ...],
    complete: Conditioning,
    n: int,
    decays: Sequence[float],
) -> Array:
    """Return c' M c of each effect, with no gap or regressor projected out."""
    used, squares = sum(differences), np.empty((len(decays), n))
    first = solver_of(process, n - used).solve(np.eye(n - used, 1)[:, None])[:, 0, 0]
    halves = np.column_stack([first, np.r_[0, first[:0:-1]]]) / np.sqrt(first[0])
    halves = difference(np.pad(halves, ((used, 0), (0, 0))), differences)
    for square, decay in zip(squares, decays, strict=True):
        square[used:] = np.cumsum(_decayed(halves, decay) ** 2 @ [1, -1])[::-1]
        # Differencing cuts off the start of an effect in the first rows, so those are no shifts.
        for part in batches(used, n):
            effects = _decayed(np.eye(n, part.stop - part.start, -part.start), decay)
            square[part] = np.einsum("tc,tc->c", effects, complete.apply(effects[:, None])[0][:, 0])
    return squares


def _lost_to_gaps(given: Conditioning, n: int, decays: Sequence[float]) -> Array:
    """Return the part of each effect's c' M c that the gaps explain."""
    lost, entering = np.zeros((2, len(decays), n))
    for rows, solved, _ in given.uncertainty():
        backward = np.ascontiguousarray(solved[::-1, 0])
        for i, decay in enumerate(decays):
            products = _decayed(backward, decay)
            squares = np.einsum("tk,tk->t", products, products)[::-1]
            # An effect that starts before these rows meets them as one in the first, but decayed.
            lost[i, rows][1:] += squares[1:]
            entering[i, rows.start] += squares[0]
    for i, decay in enumerate(decays):
        lost[i] += _decayed(entering[i, ::-1, None], decay**2)[::-1, 0]
    return lost


def _decayed(columns: Array, decay: float) -> Array:
    """Divide each column by 1 - decay B."""
    if not decay:
        return columns
    none, factor = np.zeros((0, 1, 1)), np.full((1, 1, 1), -decay)
    return solver.lag_filter(none, factor, 1, np.ascontiguousarray(columns)[:, None])[:, 0]
