"""The two ways to apply the precision matrix of the levels of a series, and the choice of one.

That matrix is D' T⁻¹ D, with D the differences. A process's own solver leaves every gap to be
integrated out afterwards. The Kalman smoother takes all but those that differencing uses up.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.algebra.blocks import embed, times_each, whiten
from tsinv.algebra.eigenvalues import EPS
from tsinv.errors import PrecisionError, PrecisionWarning
from tsinv.forms.base import Predictions
from tsinv.forms.lags import LagForm
from tsinv.kernels import routes
from tsinv.kernels.filters import Filter
from tsinv.kernels.gap_precision import GapPrecision
from tsinv.kernels.layout import gap_costs, plain_layout
from tsinv.kernels.sample import difference, difference_adjoint, differencing, require_rows
from tsinv.kernels.workspace import too_many_gaps
from tsinv.processes.base import Process, form_of, solver_of
from tsinv.toeplitz.columns import diagonal_blocks
from tsinv.toeplitz.solver import Solver, unit_column

_BATCH_ENTRIES = 2**20
_GENERAL_SOLVE = 100.0
"""Nanoseconds for one cell of a solve by FFT, as the solvers without a closed form make it."""
_PREFER_FILTER, _WARN_ABOVE = 1e-11, 1e-7
"""Relative errors of a solve."""


class Cells(NamedTuple):
    """Each of shape (n, d)."""

    variance: Array
    """Of a gap given the observed cells; zero elsewhere."""
    precision: Array
    """Of an observed cell given the other observed cells."""


class Band(NamedTuple):
    """What lets the precision of the gaps of one real series be read in closed form."""

    column: Array
    """The first column of T⁻¹."""
    reach: int
    """The number of its entries before all are below rounding."""
    solver: Callable[[int], Solver]
    """Returns the solver for another number of rows."""


class Route(ABC):
    """The precision of the levels, with some of the gaps already integrated out."""

    def __init__(self, differences: tuple[int, ...], missing: Array, remaining: Array) -> None:
        self.differences, self.shape = differences, missing.shape
        self.remaining = remaining
        """The flat positions of the other gaps."""

    @abstractmethod
    def apply(self, levels: Array) -> tuple[Array, Array]:
        """Return the precision times (n, d, columns) levels, and those with its own gaps filled."""

    @abstractmethod
    def gram(self, levels: Array) -> tuple[float, Array]:
        """Return the log-determinant in the likelihood, and the columns' inner products."""

    @abstractmethod
    def cells(self, precisions: bool) -> Cells:
        """Return the diagonals, treating the remaining gaps as observed."""

    def around(self, first: int, last: int) -> tuple[slice, Route]:
        """Return the rows that the precision links to those from first to last, and their route."""
        return slice(0, self.shape[0]), self

    def gap_precision(self) -> GapPrecision:
        """Factor the precision of the remaining gaps. A complex gap counts as two real ones."""
        gaps, size = self.remaining, self.shape[0] * self.shape[1]
        if len(gaps) > routes.MAX_DENSE_GAPS:
            raise too_many_gaps()
        matrix = np.hstack(
            [
                self.apply(indicators(gaps[part], self.shape))[0].reshape(size, -1)[gaps]
                for part in batches(len(gaps), size)
            ]
        )
        return GapPrecision(embed(matrix) if np.iscomplexobj(matrix) else matrix)


class SolverRoute(Route):
    """Through a process's own solver."""

    def __init__(
        self, solver: Solver, differences: tuple[int, ...], missing: Array, band: Band | None
    ) -> None:
        super().__init__(differences, missing, np.flatnonzero(missing))
        self._solver, self._band = solver, band

    def apply(self, levels: Array) -> tuple[Array, Array]:
        solved = self._solver.solve(difference(levels, self.differences))
        return difference_adjoint(solved, self.differences), levels

    def gram(self, levels: Array) -> tuple[float, Array]:
        return self._solver.gram(difference(levels, self.differences))

    def cells(self, precisions: bool) -> Cells:
        precision = np.zeros(self.shape)
        if precisions:
            blocks = diagonal_blocks(self._solver, self.shape[1], self.differences)
            precision += blocks.diagonal(0, 1, 2).real
        return Cells(np.zeros(self.shape), precision)

    def around(self, first: int, last: int) -> tuple[slice, Route]:
        """Beyond the reach of a band, it makes no difference where the series ends."""
        if self._band is None:
            return super().around(first, last)
        used = sum(self.differences)
        margin = self._band.reach + used
        rows = slice(max(first - margin, 0), min(last + 1 + margin, self.shape[0]))
        if (count := rows.stop - rows.start) == self.shape[0]:
            return rows, self
        complete = np.zeros((count, 1), bool)
        return rows, SolverRoute(self._band.solver(count - used), self.differences, complete, None)

    def gap_precision(self) -> GapPrecision:
        if self._band is None:
            return super().gap_precision()
        column = self._band.column
        column = difference_adjoint(column, self.differences) / np.sqrt(column[0])
        return GapPrecision(column, self.remaining)


class KalmanRoute(Route):
    """Through the Kalman filter, for a real VARMA process. `keep_gaps` lets every gap remain."""

    def __init__(
        self,
        process: LagForm,
        differences: tuple[int, ...],
        missing: Array,
        keep_gaps: bool = False,
    ) -> None:
        self._used, self._cholesky = sum(differences), process.cholesky
        remaining = np.flatnonzero(missing if keep_gaps else missing[: self._used])
        super().__init__(differences, missing, remaining)
        self._whitener = np.linalg.inv(self._cholesky)
        ar, ma = (whiten(part, self._cholesky) for part in process.multiplied_out())
        later = missing[self._used :] & (not keep_gaps)
        self._filter = Filter(ar, ma, self._cholesky, differencing(differences), later)

    def apply(self, levels: Array) -> tuple[Array, Array]:
        if np.iscomplexobj(levels):
            real, imaginary = self.apply(levels.real), self.apply(levels.imag)
            return real[0] + 1j * imaginary[0], real[1] + 1j * imaginary[1]
        solved, errors = self._filter.smooth(self._whitened(levels))
        filled = levels.copy()
        filled[self._used :] += times_each(self._cholesky, errors)
        return difference_adjoint(times_each(self._whitener.T, solved), self.differences), filled

    def gram(self, levels: Array) -> tuple[float, Array]:
        y = self._whitened(levels)
        solved = self._filter.smooth(y.real)[0]
        if np.iscomplexobj(y):
            solved = solved + 1j * self._filter.smooth(y.imag)[0]
        return self._filter.logdet, np.tensordot(y.conj(), solved, ((0, 1), (0, 1)))

    def cells(self, precisions: bool) -> Cells:
        padding = ((self._used, 0), (0, 0))
        variance, precision = (np.pad(x, padding) for x in self._filter.diagonals(precisions))
        early = np.arange(self._used * variance.shape[1] if precisions else 0)
        for part in batches(len(early), variance.size):
            solved = self.apply(indicators(early[part], variance.shape))[0]
            precision.flat[early[part]] = solved.reshape(variance.size, -1)[early[part]].diagonal()
        return Cells(variance, precision)

    def predict(self, levels: Array) -> Predictions:
        """Predict each row of real levels from the observed cells before it."""
        innovations, errors, variance = self._filter.predict(self._whitened(levels))
        means = levels[self._used :] + times_each(self._cholesky, errors)
        return Predictions(innovations, means, variance)

    def _whitened(self, levels: Array) -> Array:
        return times_each(self._whitener, difference(levels, self.differences))


def choose_route(
    process: Process,
    differences: tuple[int, ...],
    missing: Array,
    coordinates: str = "auto",
    keep_gaps: bool = False,
) -> Route:
    """Return the cheapest route that keeps its digits. "poles" always takes the closed form.

    With `keep_gaps`, the route integrates out no gap itself.
    """
    form, n = form_of(process), len(missing) - sum(differences)
    require_rows(0 if missing.all() else len(missing), sum(differences))
    if not isinstance(form, LagForm) or form.is_complex or coordinates == "poles":
        return _by_solver(process, differences, missing, coordinates, None)
    layout = plain_layout(form.factors)
    if layout.kalman_cost(n, sum(differences)) == np.inf:
        return _by_solver(process, differences, missing, "lags", None)
    try:
        return _by_solver(process, differences, missing, "lags", form, keep_gaps)
    except PrecisionError:
        return KalmanRoute(form, differences, missing, keep_gaps)


def _by_solver(
    process: Process,
    differences: tuple[int, ...],
    missing: Array,
    coordinates: str,
    filterable: LagForm | None,
    keep_gaps: bool = False,
) -> Route:
    """Return the route through the solver, unless the filter of `filterable` is the better one."""
    form, (rows, d) = form_of(process), missing.shape
    solver = solver_of(process, rows - sum(differences), coordinates)
    if isinstance(form, LagForm) and not (error := solver.solve_error) <= _PREFER_FILTER:
        # The filter subtracts covariances, so a large variance costs it digits too.
        if filterable and EPS * _relative_variance(filterable) < error:
            return KalmanRoute(filterable, differences, missing, keep_gaps)
        if not error <= _WARN_ABOVE:
            warn(_crowded_roots(error))
    if not missing.any():
        return SolverRoute(solver, differences, missing, None)
    banded = d == 1 and not form.is_complex
    if filterable:
        costs = plain_layout(filterable.factors).costs(missing, differences)._replace(banded=banded)
    else:
        costs = gap_costs(np.inf, _GENERAL_SOLVE * missing.size, missing, differences, banded)
    if keep_gaps:
        costs = costs._replace(kalman=np.inf)
    band = None
    if banded:
        # With roots on the circle the last column is the accurate one, so it is mirrored.
        column = solver.solve(unit_column(solver.n, 1, -1))[::-1, 0, 0]
        reach = int(np.flatnonzero(np.abs(column) > EPS * column[0])[-1]) + 1
        band = Band(column, reach, partial(solver_of, process, coordinates=coordinates))
    route = routes.choose(costs, band.reach if band else 0)
    if filterable and route == "kalman":
        return KalmanRoute(filterable, differences, missing)
    return SolverRoute(solver, differences, missing, band if route == "band" else None)


def _relative_variance(process: LagForm) -> float:
    return float((process.autocovariance(1)[0].diagonal() / process.cov.diagonal()).max())


def _crowded_roots(error: float) -> PrecisionWarning:
    return PrecisionWarning(
        f"Several MA roots crowd the unit circle, so the relative error may be {min(error, 1):.1g} "
        "or more. Difference the series less, and model a fixed season by regressors."
    )


def indicators(cells: Array, shape: tuple[int, ...], spare: int = 0) -> Array:
    """Return a unit column of the given shape for each flat position, then `spare` zero columns."""
    columns = np.zeros((*shape, len(cells) + spare))
    columns.reshape(shape[0] * shape[1], -1)[cells, np.arange(len(cells))] = 1
    return columns


def batches(count: int, height: int) -> Iterator[slice]:
    """Split `count` columns of this height into runs that bound the memory."""
    width = max(1, _BATCH_ENTRIES // height)
    return (slice(first, min(first + width, count)) for first in range(0, count, width))
