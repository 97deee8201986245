"""The exact Gaussian log-likelihood of a centred series."""

from __future__ import annotations

import math

import numpy as np

from tsinv._checks import Array
from tsinv.algebra.blocks import embed
from tsinv.algebra.complex_season import ComplexSeason
from tsinv.errors import PrecisionError
from tsinv.forms.lags import LagForm
from tsinv.inference.conditioning import Conditioning
from tsinv.kernels.layout import plain_layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import interpolated, prepare
from tsinv.processes.base import Process, form_of


def log_density(
    process: Process, differences: tuple[int, ...], centred: Array, coordinates: str = "auto"
) -> float:
    """Return the log density of the observed cells of (n, d) levels, with NaN at the gaps."""
    form = form_of(process)
    is_complex = form.is_complex or centred.dtype.kind == "c"
    # The kernel would multiply a complex season out, where the solver keeps it apart.
    if (
        isinstance(form, LagForm)
        and coordinates != "poles"
        and not (is_complex and ComplexSeason.of(form.factors))
    ):
        value = _in_one_call(form, differences, centred, is_complex)
    else:
        missing = np.isnan(centred)
        given = Conditioning(process, differences, missing, coordinates)
        logdet, gram = given.gram(interpolated(centred, missing)[:, :, None])
        observed = centred.size - np.count_nonzero(missing) - centred.shape[1] * sum(differences)
        halves = 1 if is_complex else 2
        value = -float(observed * math.log(halves * math.pi) + logdet + gram.real.item()) / halves
    if not math.isfinite(value):
        raise PrecisionError(
            "The log-likelihood is past double precision: the values overflow, or AR roots crowd "
            "the unit circle. Rescale or difference the series."
        )
    return value


def _in_one_call(
    process: LagForm, differences: tuple[int, ...], centred: Array, is_complex: bool
) -> float:
    """Use the kernel that fits use, which does the same steps without returning to Python."""
    factors, cholesky = process.factors, process.cholesky
    if is_complex:
        ar, ma = process.multiplied_out()
        factors, cholesky = ((embed(ar), embed(ma), 1),), embed(cholesky) / math.sqrt(2)
        centred = np.where(np.isnan(centred), complex(np.nan, np.nan), centred).view(float)
    params = np.concatenate([part for f in factors for part in f[:2]] + [cholesky], axis=None)
    likelihood = Likelihood(plain_layout(factors), prepare(centred, differences), None, 0, None)
    return likelihood.loglike(params)
