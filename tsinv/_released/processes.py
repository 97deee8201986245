"""Where release 0.1.0 kept its processes and their solvers, and what their pickles hold."""

from __future__ import annotations

from typing import Any

from tsinv._released.paths import State, keep, upgrade
from tsinv.algebra import complex_season, exponentials, factorisation, phase_series, realisation
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.analysis.convergence.sampled import SampledSymbol
from tsinv.analysis.convergence.symbol import ArmaSymbol
from tsinv.analysis.inverse import ToeplitzInverse
from tsinv.forms.fractional import FractionalForm
from tsinv.forms.lags import LagForm
from tsinv.forms.spectral import SpectralForm
from tsinv.processes.base import form_of
from tsinv.processes.farima import FarimaProcess
from tsinv.processes.poles.pole_residue import PoleResidue
from tsinv.processes.rational import RationalProcess, lag_form
from tsinv.processes.spectral import SpectralProcess
from tsinv.processes.varma import VarmaProcess
from tsinv.toeplitz.closed_form import ClosedFormSolver
from tsinv.toeplitz.long_memory import LongMemorySolver
from tsinv.toeplitz.phases import ComplexSeasonSolver
from tsinv.toeplitz.series import ShortMemorySolver


class _Attributes:
    """Stands for a solver of old, until the inverse that holds it builds a new one."""


def _closed_form(process: RationalProcess, n: int, coordinates: str) -> ClosedFormSolver:
    return ClosedFormSolver(lag_form(process), n, coordinates)


def _inverse(state: State) -> State:
    solver: Any = state.pop("_engine")
    old = vars(solver)
    if "_season" in old:
        solver = ComplexSeasonSolver(old["_season"], old["_variance"], old["n"])
    elif "_backward" in old:
        form: Any = form_of(old["_process"])
        kind = ShortMemorySolver if isinstance(form, SpectralForm) else LongMemorySolver
        solver = kind(form, old["n"], old["_backward"])
    return state | {"_solver": solver}


def _poles(state: State) -> State:
    source = state.pop("_source")
    return state if source is None else state | {"_form": lag_form(source)}


def _symbol(state: State) -> State:
    """A symbol held a process, where it now holds that process's form."""
    for key in state.keys() & {"process", "_process"}:
        if isinstance(state[key], VarmaProcess | SpectralProcess):
            state[key] = form_of(state[key])
    return state | ({"_sigma": state["_deviation"]} if "_deviation" in state else {})


upgrade(
    VarmaProcess, "_factors", lambda s: {"_form": LagForm(s["_factors"], s["_cholesky"], s["_cov"])}
)
upgrade(SpectralProcess, "_factors", lambda s: {"_form": SpectralForm(s["_factors"], s["_tol"])})
upgrade(FarimaProcess, "_arma", lambda s: {"_form": FractionalForm(s["_d"], lag_form(s["_arma"]))})
upgrade(PoleResidue, "_source", _poles)
upgrade(ToeplitzInverse, "_engine", _inverse)
upgrade(ArmaSymbol, "process", _symbol)
upgrade(SampledSymbol, "_process", _symbol)

keep("tsinv.processes.base", Expansion=realisation.Expansion)
keep("tsinv.processes.complex_season", ComplexSeason=complex_season.ComplexSeason)
keep("tsinv.processes.factorisation", Factors=factorisation.Factors)
keep("tsinv.processes.fractional", Powers=exponentials.Powers)
keep("tsinv.processes.fractions", Fractions=Fractions)
keep("tsinv.processes.phase_series", PhaseSeries=phase_series.PhaseSeries)
keep("tsinv.processes.pole_residue", PoleResidue=PoleResidue)
keep("tsinv.processes.realisation", Realisation=realisation.Realisation)
keep("tsinv.toeplitz.closed_form", ClosedFormEngine=_closed_form)
keep("tsinv.toeplitz.long_memory", LongMemoryEngine=_Attributes)
keep("tsinv.toeplitz.phases", ComplexSeasonEngine=_Attributes)
keep("tsinv.toeplitz.series", ShortMemoryEngine=_Attributes)
