"""T_n⁻¹ of a complex process with a long season: the closed form on each phase, then Woodbury."""

from __future__ import annotations

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import lazy
from tsinv.algebra.blocks import lag_filter
from tsinv.algebra.complex_season import ComplexSeason
from tsinv.forms.lags import LagForm
from tsinv.toeplitz.closed_form import ClosedFormSolver
from tsinv.toeplitz.first_state import FirstState
from tsinv.toeplitz.solver import Solver

_MAX_ENTRIES = 2**23
"""The most numbers in the response to the first state."""

_REMEDY = "Move the roots of the model away from the unit circle."


class ComplexSeasonSolver(Solver):
    """Each read-out costs O(n), whatever the period."""

    coordinates = "lags"

    def __init__(self, season: ComplexSeason, variance: float, n: int) -> None:
        self.n, self._season, self._variance = n, season, variance
        length, extra = divmod(n, season.period)
        phase = LagForm([(*season.seasonal, 1)], np.eye(1))
        groups = [(length + 1, 0, extra), (length, extra, season.period)]
        self._phases = [
            (ClosedFormSolver(phase, size, "lags"), first, stop)
            for size, first, stop in groups
            if size and stop > first
        ]

    def solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in a new array, for y of shape (n, 1, columns)."""
        u = lag_filter(*self._season.short, 1, y)[:, 0]
        v = self._solve_phases(u)
        if self._start is not None:
            v -= self._start.correction(u)
        return (
            lag_filter(*self._season.short, 1, v[::-1, None].conj())[::-1].conj() / self._variance
        )

    def logdet(self) -> float:
        """Return log det T_n."""
        phases = sum((stop - first) * solver.logdet() for solver, first, stop in self._phases)
        start = 0.0 if self._start is None else self._start.logdet
        return float(self.n * np.log(self._variance) + phases + start)

    @lazy
    def _start(self) -> FirstState | None:
        H, G, P = self._season.start(self.n)
        return FirstState(self._solve_phases, H, G, P, _REMEDY) if len(P) else None

    def _solve_phases(self, u: Array) -> Array:
        period, columns = self._season.period, u.shape[1]
        table = np.pad(u.astype(complex), ((0, -self.n % period), (0, 0)))
        table = table.reshape(-1, period, columns)
        for solver, first, stop in self._phases:
            part = table[: solver.n, first:stop]
            part[:] = solver.solve(part.reshape(solver.n, 1, -1)).reshape(part.shape)
        return table.reshape(-1, columns)[: self.n]


def rational_solver(process: LagForm, n: int, coordinates: str = "auto") -> Solver:
    """Return the closed form, on each phase apart if the process is complex with a long season."""
    process = process.invertible
    season = ComplexSeason.of(process.factors) if process.is_complex else None
    if (
        season is None
        or coordinates == "poles"
        or n * max(1, *map(len, season.short)) > _MAX_ENTRIES
    ):
        return ClosedFormSolver(process, n, coordinates)
    return ComplexSeasonSolver(season, process.cov.real.item(), n)
