"""The distribution of each cell of a series given the observed ones, from its precision matrix.

The precision of the levels is D' T⁻¹ D, with D the differences. For X the indicators of the gaps,
their conditional covariance is (X' D' T⁻¹ D X)⁻¹. Where gaps are many and the state is small, the
Kalman smoother takes all of them but those that differencing uses up.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.errors import PrecisionWarning, SizeLimitError
from tsinv.kernels.filters import Filter
from tsinv.kernels.layout import MAX_INDICATORS, plain_layout
from tsinv.kernels.sample import (
    difference,
    difference_adjoint,
    differencing,
    interpolated,
    require_rows,
)
from tsinv.kernels.workspace import undetermined
from tsinv.processes.base import Process
from tsinv.processes.embedding import times_each, whiten
from tsinv.processes.rational import RationalProcess, multiplied_out
from tsinv.processes.varma import VarmaProcess
from tsinv.toeplitz.columns import diagonal_blocks
from tsinv.toeplitz.dispatch import engine

_BATCH_ENTRIES = 2**20
_WIDEST_RANGE = 1e8
"""Of the variances of a series' gaps. The error of a filled value grows with it."""


class Cells(NamedTuple):
    """Each of shape (n, d)."""

    variance: Array
    """Of a gap given the observed cells; zero elsewhere."""
    precision: Array
    """Of an observed cell given the other observed cells."""


class Route(Protocol):
    """The precision of the levels, with some of the gaps already integrated out."""

    remaining: Array
    """The flat positions of the other gaps."""

    def apply(self, levels: Array) -> tuple[Array, Array]:
        """Return the precision times (n, d, columns) levels, and those with its own gaps filled."""

    def cells(self, precisions: bool) -> Cells:
        """Return the diagonals, treating the remaining gaps as observed."""


class InverseRoute:
    """Through the Toeplitz inverse, for any process. Every gap remains."""

    def __init__(self, process: Process, differences: tuple[int, ...], missing: Array) -> None:
        coordinates = "lags" if isinstance(process, VarmaProcess) else "auto"
        self.engine = engine(process, len(missing) - sum(differences), coordinates)
        self.remaining = np.flatnonzero(missing)
        self._differences, self._shape = differences, missing.shape

    def apply(self, levels: Array) -> tuple[Array, Array]:
        solved = self.engine.solve(difference(levels, self._differences))
        return difference_adjoint(solved, self._differences), levels

    def cells(self, precisions: bool) -> Cells:
        precision = np.zeros(self._shape)
        if precisions:
            blocks = diagonal_blocks(self.engine, self._shape[1], self._differences)
            precision += blocks.diagonal(0, 1, 2).real
        return Cells(np.zeros(self._shape), precision)


class KalmanRoute:
    """Through the Kalman filter, for a real VARMA process."""

    def __init__(self, process: VarmaProcess, differences: tuple[int, ...], missing: Array) -> None:
        self._differences, self._used, self._cholesky = (
            differences,
            sum(differences),
            process._cholesky,
        )
        self._whitener = np.linalg.inv(self._cholesky)
        ar, ma = (whiten(part, self._cholesky) for part in multiplied_out(process))
        later = missing[self._used :]
        self._filter = Filter(ar, ma, self._cholesky, differencing(differences), later)
        self.remaining = np.flatnonzero(missing[: self._used])

    def apply(self, levels: Array) -> tuple[Array, Array]:
        solved, errors = self._filter.smooth(self._whitened(levels))
        filled = levels.copy()
        filled[self._used :] += times_each(self._cholesky, errors)
        return difference_adjoint(times_each(self._whitener.T, solved), self._differences), filled

    def cells(self, precisions: bool) -> Cells:
        padding = ((self._used, 0), (0, 0))
        variance, precision = (np.pad(x, padding) for x in self._filter.diagonals(precisions))
        early = np.arange(self._used * variance.shape[1] if precisions else 0)
        for part in _batches(len(early), variance.size):
            solved = self.apply(indicators(early[part], variance.shape))[0]
            precision.flat[early[part]] = solved.reshape(variance.size, -1)[early[part]].diagonal()
        return Cells(variance, precision)

    def predict(self, levels: Array) -> tuple[Array, Array, Array]:
        """Return standardised innovations, predictions and variances, after the rows used up."""
        innovations, errors, variance = self._filter.predict(self._whitened(levels))
        return innovations, levels[self._used :] + times_each(self._cholesky, errors), variance

    def _whitened(self, levels: Array) -> Array:
        return times_each(self._whitener, difference(levels, self._differences))


class Conditioned:
    """A centred series (n, d) with NaN at its gaps.

    `filled` holds the conditional means at the gaps, and `solved` is the precision times that.
    """

    def __init__(self, route: Route, centred: Array, missing: Array) -> None:
        self._route, self._shape, gaps = route, centred.shape, route.remaining
        self._missing = missing
        if len(gaps) > MAX_INDICATORS:
            raise SizeLimitError(
                f"The series has {len(gaps):,} missing values, past the limit of "
                f"{MAX_INDICATORS:,} for this process. Use a part of the series with fewer gaps."
            )
        levels = interpolated(centred, missing)[:, :, None]
        solved, filled = route.apply(levels)
        self.root = np.zeros((len(gaps), len(gaps)), solved.dtype)
        if len(gaps):
            for part in _batches(len(gaps), centred.size):
                columns = route.apply(indicators(gaps[part], self._shape))[0]
                self.root[:, part] = columns.reshape(centred.size, -1)[gaps]
            self.root = _cholesky(self.root)
            levels = levels.astype(solved.dtype)
            levels.flat[gaps] -= scipy.linalg.cho_solve((self.root, True), solved.flat[gaps])
            solved, filled = route.apply(levels)
        self.solved, self.filled = solved[:, :, 0], filled[:, :, 0]

    def cells(self, precisions: bool) -> Cells:
        """Return the diagonals. The columns X root'⁻¹ carry the remaining gaps' uncertainty."""
        (variance, precision), gaps = self._route.cells(precisions), self._route.remaining
        for part in _batches(len(gaps), variance.size):
            units = np.eye(len(gaps), part.stop - part.start, -part.start)
            columns = np.zeros((variance.size, units.shape[1]), self.root.dtype)
            columns[gaps] = scipy.linalg.solve_triangular(self.root, units, "C", lower=True)
            solved, filled = self._route.apply(columns.reshape(*self._shape, -1))
            variance += _row_squares(filled)
            precision -= _row_squares(solved)
        _warn_of_long_gaps(variance, self._missing)
        return Cells(variance, precision)


def choose_route(process: Process, differences: tuple[int, ...], centred: Array) -> Route:
    missing, used = np.isnan(centred), sum(differences)
    require_rows(len(centred), used)
    if isinstance(process, RationalProcess) and not (
        process._is_complex or np.iscomplexobj(centred)
    ):
        varma = process._varma()
        if (
            plain_layout(varma._factors)
            .routes(len(centred) - used, used, missing.sum())
            .prefer_kalman
        ):
            return KalmanRoute(varma, differences, missing)
    return InverseRoute(process, differences, missing)


def indicators(cells: Array, shape: tuple[int, ...], spare: int = 0) -> Array:
    """Return a unit column of the given shape for each flat position, then `spare` zero columns."""
    columns = np.zeros((*shape, len(cells) + spare))
    columns.reshape(shape[0] * shape[1], -1)[cells, np.arange(len(cells))] = 1
    return columns


def _warn_of_long_gaps(variance: Array, missing: Array) -> None:
    least = variance.min(axis=0, where=missing, initial=np.inf)
    if (spread := (variance.max(axis=0) / least).max()) > _WIDEST_RANGE:
        warn(
            PrecisionWarning(
                f"A gap is so long that the variances of the missing values span a factor of "
                f"{spread:.0e}, and results in and near it may have fewer than seven digits. "
                "Difference less, or leave out that gap and the rows on one side of it."
            )
        )


def _batches(count: int, height: int) -> Iterator[slice]:
    width = max(1, _BATCH_ENTRIES // height)
    return (slice(first, min(first + width, count)) for first in range(0, count, width))


def _row_squares(columns: Array) -> Array:
    return np.einsum("tic,tic->ti", columns, columns.conj()).real


def _cholesky(precision: Array) -> Array:
    try:
        root = np.linalg.cholesky(precision)
    except np.linalg.LinAlgError:
        root = np.zeros_like(precision)
    if not (root.diagonal().real ** 2 > 1e-13 * np.abs(precision.diagonal())).all():
        raise undetermined()
    return root
