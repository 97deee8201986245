"""Check a process against the conditions of Theorem 4.1, and pick its kind of symbol."""

from __future__ import annotations

import numpy as np

from tsinv.analysis.convergence.rational import RationalSymbol
from tsinv.analysis.convergence.sampled import SampledSymbol
from tsinv.analysis.convergence.seasonal import SeasonalSymbol
from tsinv.analysis.convergence.symbol import ArmaSymbol, Symbol
from tsinv.errors import TheoremConditionError
from tsinv.forms.lags import LagForm
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.forms.spectral import SpectralForm
from tsinv.forms.tabulated import TabulatedForm
from tsinv.processes.base import Process, form_of

_SMALL_STATE, _AFFORDABLE_STATE = 128, 512
_LARGE_VARIANCE = 1e7


def symbol_of(given: Process) -> Symbol:
    """Return the symbol of a process, or say which condition of Theorem 4.1 fails."""
    process = form_of(given)
    if isinstance(process, LongMemoryForm):
        if np.any(process.d):
            failure = (
                "autocovariances are not summable"
                if np.max(process.d) > 0
                else "density has a zero"
            )
            raise TheoremConditionError(
                f"The process has long memory (d = {np.round(process.d, 6)}): its {failure}, so "
                "it is outside Theorem 4.1. Pass a short-memory model; tsinv.predictor, and "
                "tsinv.convergence without rhs, still take this one."
            )
        process = process.arma
    if isinstance(process, TabulatedForm):
        process = process.spectral
    if isinstance(process, SpectralForm):
        return SampledSymbol(process)
    assert isinstance(process, LagForm)
    return short_memory_symbol(process)


def short_memory_symbol(process: LagForm) -> ArmaSymbol:
    """Return the symbol of any ARMA process, or refuse a pole on the circle."""
    if process.pole_radius == 1:
        raise TheoremConditionError(
            "An MA root lies on the unit circle, so the spectral density has a zero and the "
            "model is outside Theorem 4.1. This often comes from differencing once too often: "
            "refit with less. tsinv.predictor and tsinv.loglike still take this model."
        )
    return arma_symbol(process.invertible)


def arma_symbol(process: LagForm) -> ArmaSymbol:
    """Return the symbol of an invertible process with no pole on the circle."""
    size = process.state_size
    if size <= _SMALL_STATE or len(process.factors) == 1:
        return RationalSymbol(process)
    # Baxter's sum loses the digits of a large variance, and lag filters those of cancelling roots.
    large = process.autocovariance(1).real.item() > _LARGE_VARIANCE * process.cov.real.item()
    cancels = process.fractions.multiplicities.sum() < process.degrees[1]
    if size <= _AFFORDABLE_STATE and (large or cancels):
        return RationalSymbol(process)
    return SeasonalSymbol(process)
