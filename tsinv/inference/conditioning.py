"""The one conditioning: what the observed cells of a series say of every other cell.

Let M be the precision matrix of the levels, and X the indicators of the gaps. Given the observed
cells, the gaps have the covariance (X' M X)⁻¹. Integrating them out of the likelihood adds the
log-determinant of X' M X, and leaves the quadratic form of the series with its gaps filled.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.algebra.blocks import join_rows, split_rows
from tsinv.algebra.eigenvalues import EPS
from tsinv.errors import PrecisionWarning
from tsinv.inference.routes import Cells, SolverRoute, batches, choose_route
from tsinv.processes.base import Process, form_of

_WIDEST_RANGE = 1e8
"""The largest ratio of the variances of two gaps at which filled values keep seven digits."""
_GROUP = 64
"""The number of neighbouring gaps that share their solves."""
_DRAWS = 16
"""So many draws give each variance within a factor of about three."""


class Uncertainty(NamedTuple):
    """Some columns of X L'⁻¹, where L L' = X' M X. They are below rounding outside `rows`."""

    rows: slice
    solved: Array
    """M times the columns, of shape (rows, d, columns)."""
    filled: Array
    """The columns, with the gaps filled that the route takes itself."""


class Conditioning:
    """A process and its differences, under the pattern of gaps that `missing`, (n, d), marks.

    The methods take centred levels of shape (n, d, columns), with any finite values in the gaps.
    Values near the true ones keep rounding small. With `keep_gaps`, `uncertainty` covers all gaps.
    """

    def __init__(
        self,
        process: Process,
        differences: tuple[int, ...],
        missing: Array,
        coordinates: str = "auto",
        keep_gaps: bool = False,
    ) -> None:
        self._route = choose_route(process, differences, missing, coordinates, keep_gaps)
        self._missing, self._gaps = missing, self._route.remaining
        self._is_complex = form_of(process).is_complex
        self._root = self._route.gap_precision() if len(self._gaps) else None

    def apply(self, levels: Array) -> tuple[Array, Array]:
        """Return the precision of the observed cells times the levels, and the filled levels."""
        return self._route.apply(self._with_remaining_filled(levels))

    def gram(self, levels: Array) -> tuple[float, Array]:
        """Return the log-determinant in the likelihood, and the columns' inner products."""
        logdet, gram = self._route.gram(self._with_remaining_filled(levels))
        return logdet + (self._root.logdet / (1 + self._is_complex) if self._root else 0), gram

    def variances(self, first_row: int = 0) -> Array:
        """Return the (n, d) variance of each gap given the observed cells, and 0 elsewhere.

        Before `first_row` they may be rough: the mean squares of a few draws. That estimates
        their `spread`, and spares most of the work if only the last rows are wanted.
        """
        if self._root is None or not isinstance(self._route, SolverRoute):
            return self._cells(False).variance
        variance, parts = np.zeros(self._missing.shape), 1 + self._is_complex
        first = int(np.searchsorted(self._gaps, first_row * self._missing.shape[1]))
        if first:
            noise = np.random.default_rng(0).standard_normal((parts * len(self._gaps), _DRAWS))
            variance.flat[self._gaps] = (self._root.divide(noise, True)[::parts] ** 2).mean(axis=1)
        variance.flat[self._gaps[first:]] = self._root.variances(parts * first)[::parts]
        return variance

    def cells(self) -> Cells:
        """Return the variance of each gap, and the precision of each observed cell."""
        return self._cells(True)

    def uncertainty(self) -> Iterator[Uncertainty]:
        """Yield the columns whose squares sum to the covariance of the gaps that the route left.

        The squares of their `solved` are what those gaps take away from the precision.
        """
        d = self._missing.shape[1]
        for start in range(0, len(self._gaps), _GROUP):
            cells, weights = self._weights(start, min(start + _GROUP, len(self._gaps)))
            rows, route = self._route.around(int(cells[0]) // d, int(cells[-1]) // d)
            size = (rows.stop - rows.start) * d
            for part in batches(weights.shape[1], size):
                columns = np.zeros((size, part.stop - part.start), weights.dtype)
                columns[cells - rows.start * d] = weights[:, part]
                yield Uncertainty(rows, *route.apply(columns.reshape(*route.shape, -1)))

    def warn_of_long_gaps(self, variance: Array) -> None:
        """Warn if the variances of the gaps show that digits were lost."""
        if (spread := self.spread(variance)) > _WIDEST_RANGE:
            warn(
                PrecisionWarning(
                    f"A gap is so long that the variances of the missing values span a factor of "
                    f"{spread:.0e}, and results in and near it may have fewer than seven digits. "
                    "Difference less, or leave out that gap and the rows on one side of it."
                )
            )

    def spread(self, variance: Array) -> float:
        """Return the largest ratio of the variances of two gaps of one series."""
        least = variance.min(axis=0, where=self._missing, initial=np.inf)
        return float((variance.max(axis=0) / least).max())

    def _cells(self, precisions: bool) -> Cells:
        variance, precision = self._route.cells(precisions)
        for rows, solved, filled in self.uncertainty():
            variance[rows] += _row_squares(filled)
            precision[rows] -= _row_squares(solved)
        return Cells(variance, precision)

    def _weights(self, start: int, stop: int) -> tuple[Array, Array]:
        """Return the gaps at which these columns of L'⁻¹ are above rounding, and their entries.

        They are zero at later gaps. Going back, they have died out once they are below rounding
        for the whole width of the band.
        """
        assert self._root is not None
        width = self._root.width
        depth = 4 * width
        while (first := start - depth) > 0:
            units = np.eye(stop - first, stop - start, -depth)
            sizes = np.abs(weights := self._root.divide(units, True, first))
            if (quiet := (sizes > EPS * sizes.max(axis=0)).any(axis=1).argmax()) >= width:
                return self._gaps[first + quiet : stop], weights[quiet:]
            depth *= 2
        return self._gaps[:stop], self._divide(np.eye(stop, stop - start, -start), True)

    def _with_remaining_filled(self, levels: Array) -> Array:
        if self._root is None:
            return levels
        solved = self._route.apply(levels)[0].reshape(self._missing.size, -1)
        filled = levels.astype(solved.dtype, order="C")
        change = self._divide(self._divide(solved[self._gaps], False), True)
        filled.reshape(solved.shape)[self._gaps] -= change
        return filled

    def _divide(self, x: Array, transposed: bool) -> Array:
        assert self._root is not None
        if self._is_complex:
            return join_rows(self._root.divide(split_rows(x), transposed))
        return self._root.divide(x.view(float), transposed).view(x.dtype)


def _row_squares(columns: Array) -> Array:
    return np.einsum("tic,tic->ti", columns, columns.conj()).real
