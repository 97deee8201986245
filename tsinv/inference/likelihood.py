"""The exact Gaussian log-likelihood of a centred series."""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array
from tsinv.errors import PrecisionError
from tsinv.inference.conditioning import Conditioned, InverseRoute
from tsinv.kernels.layout import plain_layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import prepare, require_rows
from tsinv.processes.base import Process
from tsinv.processes.complex_season import ComplexSeason
from tsinv.processes.embedding import embed
from tsinv.processes.rational import RationalProcess, multiplied_out
from tsinv.processes.varma import VarmaProcess


def log_density(process: Process, differences: tuple[int, ...], centred: Array) -> float:
    """Return the log density of the observed cells of (n, d) levels, with NaN at the gaps."""
    if isinstance(process, RationalProcess) and not _has_complex_season(process._varma(), centred):
        value = _varma_loglike(process._varma(), differences, centred)
    else:
        value = _engine_loglike(process, centred)
    if not math.isfinite(value):
        raise PrecisionError(
            "The log-likelihood is past double precision: the values overflow, or AR roots crowd "
            "the unit circle. Rescale or difference the series."
        )
    return value


def _has_complex_season(process: VarmaProcess, centred: Array) -> bool:
    """The kernel would multiply such a season out, where the engine keeps it apart."""
    is_complex = process._is_complex or centred.dtype.kind == "c"
    return is_complex and ComplexSeason.of(process._factors) is not None


def _varma_loglike(process: VarmaProcess, differences: tuple[int, ...], centred: Array) -> float:
    factors, cholesky = process._factors, process._cholesky
    if process._is_complex or centred.dtype.kind == "c":
        ar, ma = multiplied_out(process)
        factors, cholesky = ((embed(ar), embed(ma), 1),), embed(cholesky) / math.sqrt(2)
        centred = np.where(np.isnan(centred), complex(np.nan, np.nan), centred).view(float)
    params = np.concatenate([part for f in factors for part in f[:2]] + [cholesky], axis=None)
    likelihood = Likelihood(plain_layout(factors), prepare(centred, differences), None, 0, None)
    return likelihood.loglike(params)


def _engine_loglike(process: Process, centred: Array) -> float:
    missing = np.isnan(centred)
    require_rows(0 if missing.all() else len(centred), 0)
    route = InverseRoute(process, (), missing)
    given = Conditioned(route, centred, missing)
    logdet = route.engine.logdet() + 2 * np.log(given.root.diagonal().real).sum()
    deviance = logdet + np.vdot(given.filled, given.solved).real
    observed = centred.size - missing.sum()
    if process._is_complex or centred.dtype.kind == "c":
        return float(-deviance - observed * math.log(math.pi))
    return float(-(deviance + observed * math.log(2 * math.pi)) / 2)
