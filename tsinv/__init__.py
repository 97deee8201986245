"""Exact ARMA likelihoods, predictors and diagnostics from closed-form Toeplitz inverses."""

import typing

from tsinv import _released, datasets, errors, theory  # noqa: F401
from tsinv.analysis.convergence.study import convergence
from tsinv.analysis.gaps import interpolate, leave_one_out
from tsinv.analysis.inverse import inverse, pole_residue
from tsinv.analysis.likelihood import loglike
from tsinv.analysis.prediction import predictor
from tsinv.errors import TsinvError, TsinvWarning
from tsinv.families.arfima import ARFIMA
from tsinv.families.arima.model import ARIMA
from tsinv.families.poles.model import PoleModel
from tsinv.families.process_model import ProcessModel
from tsinv.families.varfima import VARFIMA
from tsinv.families.varmax.model import VARMAX
from tsinv.interop.conversion import fit
from tsinv.loading import load
from tsinv.processes.base import Process
from tsinv.processes.farima import FarimaProcess
from tsinv.processes.poles.pole_residue import PoleResidue
from tsinv.processes.spectral import SpectralProcess
from tsinv.processes.varma import VarmaProcess
from tsinv.selection.automatic import AutoARIMA
from tsinv.selection.backtesting import backtest
from tsinv.selection.outliers import find_outliers
from tsinv.selection.panel import fit_many
from tsinv.selection.search import select_order

__version__ = "0.1.0"

__all__ = [
    "ARFIMA",
    "ARIMA",
    "VARFIMA",
    "VARMAX",
    "AutoARIMA",
    "FarimaProcess",
    "PoleModel",
    "PoleResidue",
    "Process",
    "ProcessModel",
    "SpectralProcess",
    "TsinvError",
    "TsinvWarning",
    "VarmaProcess",
    "backtest",
    "convergence",
    "datasets",
    "errors",
    "find_outliers",
    "fit",
    "fit_many",
    "interpolate",
    "inverse",
    "leave_one_out",
    "load",
    "loglike",
    "pole_residue",
    "predictor",
    "select_order",
    "theory",
]


def __getattr__(name: str) -> typing.Any:
    """Import the two packages that load other libraries only when they are used."""
    if name in ("adapters", "compat"):
        from importlib import import_module

        return import_module(f"tsinv.{name}")
    raise AttributeError(f"module 'tsinv' has no attribute {name!r}")
