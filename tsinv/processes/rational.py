"""What the two rational processes share."""

from __future__ import annotations

from tsinv.forms.lags import LagForm
from tsinv.processes.base import Process
from tsinv.toeplitz.phases import rational_solver
from tsinv.toeplitz.solver import Solver


class RationalProcess(Process):
    """A process whose spectral density is rational, so that the closed form applies."""

    _form: LagForm

    def _solver(self, n: int, coordinates: str, part: int) -> Solver:
        return rational_solver(self._form, n, coordinates)


def lag_form(process: RationalProcess) -> LagForm:
    """Return the lag polynomials of a rational process."""
    return process._form
