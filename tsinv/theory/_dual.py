"""Section 3: the dual process, and T_n⁻¹ as a Gram matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import Array, integer
from tsinv.algebra.blocks import adjoint, whiten
from tsinv.algebra.poles.matrix import matrix_fractions
from tsinv.algebra.realisation import lag_realisation
from tsinv.algebra.sequences import convolve_adjoint
from tsinv.forms.fractional import FractionalForm
from tsinv.forms.lags import LagForm
from tsinv.processes.base import Process
from tsinv.processes.farima import FarimaProcess
from tsinv.processes.poles import lag_polynomials
from tsinv.processes.spectral import SpectralProcess
from tsinv.processes.varma import VarmaProcess, varma_process
from tsinv.theory._operators import operators, theory_form
from tsinv.theory._series import minimal_process


def dual_process(model: Any) -> Process:
    """Return the dual process X', for which Cov(X_s, X'_t) is I at s = t and else 0.

    Its spectral density is w⁻¹. For one ARMA series, the AR and the MA part change places.

    Parameters
    ----------
    model : fitted model or process
        For several ARMA series the cost is cubic in d times the order.

    Returns
    -------
    VarmaProcess, FarimaProcess or SpectralProcess
        The first for any rational model, and else the class of `model`.

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle, where no dual process exists.

    Examples
    --------
    >>> tsinv.theory.dual_process(tsinv.VarmaProcess(ar=[0.5], cov=4.0))
    VarmaProcess(ma=[-0.5], cov=0.25)
    """
    process = theory_form(minimal_process(model))
    if isinstance(process, FractionalForm):
        short = _dual_varma(process.arma)
        return FarimaProcess(-process.d, short.ar, short.ma, short.cov, seasonal=short.seasonal)
    if isinstance(process, LagForm):
        return _dual_varma(process)
    # X'_t = -Σ_l a_l* ε_{t+l}, so its autocovariance at lag k is Σ_l a_l* a_{l+k}.
    a = process.expansion(process.memory).a
    return SpectralProcess.from_autocovariance(convolve_adjoint(a, a), process.tol)


def dual_gram(model: Any, n: int) -> Array:
    """Return the Gram matrices ⟨X'_s, P_{[1,n]} X'_t⟩, the blocks of T_n⁻¹ by Theorem 3.1.

    No part of T_n is used. What X_1, ..., X_n leave unexplained is spanned by the innovations after
    n and the backward innovations before 1, and the dual process is projected onto those.

    Parameters
    ----------
    model : fitted model or process
        Of short or long memory.
    n : int
        At most 4,096 / d. The cost is O(d³ (n + m)³), where the a_k take m lags to die out.

    Returns
    -------
    ndarray
        Of shape (dn, dn), time-major, like ``tsinv.inverse(model, n).toarray()``.

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle.
    SizeLimitError
        If dn or dm is past 4,096. For one series, that allows poles up to 0.99.
    PrecisionError
        If the memory parameter of a `FarimaProcess` is past ±0.48.

    Examples
    --------
    >>> tsinv.theory.dual_gram(tsinv.VarmaProcess(ma=[0.5]), 2).round(4)
    array([[ 0.9524, -0.381 ],
           [-0.381 ,  0.9524]])
    """
    parts = operators(minimal_process(model), integer(n, "n"))
    # Taking out the innovations after n leaves A_n* A_n. The backward innovations are then made
    # orthogonal to those, with which they have the covariances -beta, and are taken out as well.
    across = parts.across
    backward = np.eye(len(across)) - adjoint(across) @ across
    shared = parts.past + adjoint(across) @ parts.future
    return adjoint(parts.lower) @ parts.lower - adjoint(shared) @ np.linalg.solve(backward, shared)


def _dual_varma(process: LagForm) -> VarmaProcess:
    process = process.invertible
    if process.dimension == 1:
        factors = [(-ma, -ar, period) for ar, ma, period in process.factors]
        return varma_process(LagForm(factors, 1 / process.cholesky))
    # The outer factor of w⁻¹ is h_♯⁻¹, whose inverse has the coefficients c̃_k*.
    L = process.cholesky
    ar, ma = (whiten(part, L) for part in process.multiplied_out())
    x = lag_realisation(ar, ma, np.eye(len(L))).reversed
    terms = matrix_fractions(-adjoint(x.L), -adjoint(x.K @ x.L), adjoint(x.Phi), adjoint(x.C))
    return varma_process(lag_polynomials.to_lags(terms.times(adjoint(L))))
