"""Hand a process to the kernel in lag or in pole coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import warn
from tsinv.algebra.blocks import embed, whiten
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.poles.jordan import pole_realisation
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.algebra.poles.scalar import scalar_fractions
from tsinv.errors import PrecisionError, PrecisionWarning
from tsinv.forms.lags import LagForm
from tsinv.kernels import grouping, solver

_WARN_ABOVE, _REFUSE_ABOVE = 2e-10, 1e-5


class KernelForm(NamedTuple):
    """The real, white factors of a `Solver`, each as (ar, ma) or as (F, K, C)."""

    coordinates: str
    short: tuple[Array, ...]
    seasonal: tuple[Array, ...] | None
    period: int

    def solver(self, n: int, whitener: Array | None = None) -> solver.Solver:
        """Return the kernel's T_n⁻¹."""
        return solver.Solver(self.short, self.seasonal, self.period, n, whitener)


def kernel_form(process: LagForm, n: int, coordinates: str) -> KernelForm:
    """Lay out an invertible process. "auto" is the lags, which are never slower or less exact."""
    if process.is_complex or len(process.factors) == 1:
        short, seasonal, period = process.multiplied_out(), None, 1
    else:
        short, seasonal, period = grouping.group(process.factors)
    short = whiten(short[0], process.cholesky), whiten(short[1], process.cholesky)
    if coordinates != "poles":
        return KernelForm("lags", _real(short, process.is_complex), seasonal, period)
    pairs = [short] if seasonal is None else [short, seasonal]
    forms, conditions = zip(
        *(_poles(process, pair, n, alone=seasonal is None) for pair in pairs), strict=True
    )
    _report(EPS * max(conditions))
    return KernelForm("poles", forms[0], forms[1] if seasonal else None, period)


def _poles(
    process: LagForm, pair: tuple[Array, Array], n: int, alone: bool
) -> tuple[tuple[Array, ...], float]:
    """Return one factor in pole coordinates, and the condition number of using them."""
    is_complex = process.is_complex
    if alone:
        fractions = process.fractions.times(process.cholesky)
    else:
        fractions = scalar_fractions([(*pair, 1)], 1.0)
    form = pole_realisation(fractions, not is_complex)
    poles = _real((form.F, form.K, form.C), is_complex)
    measured = _discrepancy(poles, _real(pair, is_complex), n) / EPS
    return poles, max(measured, fractions.cancellation() * _drift(fractions, pair[1], n))


def _discrepancy(poles: tuple[Array, ...], lags: tuple[Array, ...], n: int) -> float:
    """Solve one short system in both coordinates, and return how far the answers differ."""
    length, d = min(n, 2 * len(poles[0]) + 64), poles[1].shape[1]
    probe = np.sin(np.arange(1.0, length * d + 1) ** 2).reshape(length, d, 1)
    reference = solver.Solver(lags, None, 1, length)
    expected, logdet = reference.solve(probe), reference.logdet()
    try:
        trial = solver.Solver(poles, None, 1, length)
        errors = [np.abs(trial.solve(probe) - expected).max() / np.abs(expected).max()]
        errors.append(abs(trial.logdet() - logdet) / max(abs(logdet), 1))
    except (ArithmeticError, ValueError):
        return np.inf
    return max(errors) if np.isfinite(errors).all() else np.inf


def _drift(fractions: Fractions, ma: Array, n: int) -> float:
    """Return the number of steps over which the rounding of a computed pole builds up."""
    if ma.size <= 1:
        return 1.0
    return 1 / max(1 - float(np.abs(fractions.roots).max(initial=0)), 1 / n)


def _report(error: float) -> None:
    cause = "Poles lie close together or near the unit circle, so pole coordinates"
    remedy = 'Pass coordinates="auto" or "lags".'
    if error > _REFUSE_ABOVE:
        raise PrecisionError(f"{cause} would lose most of their digits. {remedy}")
    if error > _WARN_ABOVE:
        warn(
            PrecisionWarning(f"{cause} are good only to a relative error of {error:.1g}. {remedy}")
        )


def _real(arrays: tuple[Array, ...], is_complex: bool) -> tuple[Array, ...]:
    return tuple(map(embed, arrays)) if is_complex else arrays
