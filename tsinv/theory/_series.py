"""Section 2: the outer factors, the phase function and the series of Theorem 2.1."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tsinv._checks import Array, integer, refuse_dense
from tsinv.algebra.blocks import adjoint
from tsinv.analysis.convergence.conditions import symbol_of
from tsinv.errors import InputError, TheoremConditionError
from tsinv.forms.base import drop_axes
from tsinv.forms.fractional import FractionalForm
from tsinv.forms.lags import LagForm
from tsinv.interop.reading import read_model
from tsinv.processes.base import Process, form_of
from tsinv.theory._operators import operators, require_rows, triangle


class Coefficients(NamedTuple):
    """The result of `coefficients`. Each starts at k = 0, and is (count, d, d) or (count,).

    Examples
    --------
    >>> tsinv.theory.coefficients(tsinv.VarmaProcess(ma=[0.5]), 2).c
    array([1. , 0.5])
    """

    a: Array
    """The Taylor coefficients of -h⁻¹."""
    c: Array
    """Those of h."""
    a_tilde: Array
    """Those of -h̃⁻¹, where h̃(z) = h_♯(z̄)*."""
    c_tilde: Array
    """Those of h̃."""


def coefficients(model: Any, count: int) -> Coefficients:
    """Return a_k, c_k, ã_k and c̃_k, the Taylor coefficients of the outer factors of w.

    The paper fixes h and h̃ up to unitary factors. Here c_0 and c̃_0 are the lower Cholesky factors
    of the forward and the backward innovation covariance.

    Parameters
    ----------
    model : fitted model or process
    count : int
        The number of terms, from k = 0 on. The cost is linear in it.

    Returns
    -------
    Coefficients

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle, so that the process is not minimal.
    SizeLimitError
        If the four would hold more than 2**28 numbers.

    Examples
    --------
    >>> tsinv.theory.coefficients(tsinv.VarmaProcess(ma=[0.5]), 4).a
    array([-1.   ,  0.5  , -0.25 ,  0.125])
    """
    process = minimal_process(model)
    sequences = form_of(process).expansion(read_count(count, 4 * process.dimension**2))
    return Coefficients(*map(drop_axes, sequences))


def phase_coefficients(model: Any, count: int) -> Array:
    """Return beta_k, minus the Fourier coefficients of the phase function h* h_♯⁻¹.

    Parameters
    ----------
    model : fitted model or process
        Of short or long memory. Its factors are those of `coefficients`.
    count : int
        The number of terms, from k = 0 on. The cost is linear in it.

    Returns
    -------
    ndarray
        Of shape (count, d, d), or (count,) for one series.

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle.
    SizeLimitError
        If the result would hold more than 2**28 numbers, or for the limits of `tsinv.convergence`.

    Examples
    --------
    For fractional noise, beta_k = sin(pi d) / (pi (k - d)):

    >>> tsinv.theory.phase_coefficients(tsinv.FarimaProcess(0.25), 3).round(4)
    array([-0.9003,  0.3001,  0.1286])
    """
    process = minimal_process(model)
    count = read_count(count, process.dimension**2)
    if isinstance(form := form_of(process), FractionalForm):
        return drop_axes(form.phase(count))
    symbol = symbol_of(process)
    symbol.require_fast("The phase function", "Move the MA roots away from it.")
    return drop_axes(symbol.phase(count))


def infinite_inverse(model: Any, n: int) -> Array:
    """Return the leading n x n blocks of T_∞⁻¹, which are those of Ã_n* Ã_n (Remark 2.1).

    Parameters
    ----------
    model : fitted model or process
    n : int
        At most 4,096 / d. The cost is cubic in it.

    Returns
    -------
    ndarray
        Of shape (dn, dn), time-major, like ``tsinv.inverse(model, n).toarray()``.

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle.
    SizeLimitError
        If n is past its limit.

    Examples
    --------
    >>> tsinv.theory.infinite_inverse(tsinv.VarmaProcess(ar=[0.5]), 2)
    array([[ 1.  , -0.5 ],
           [-0.5 ,  1.25]])
    """
    process, n = minimal_process(model), integer(n, "n")
    require_rows(n * process.dimension, f"n = {n:,}", "Pass a smaller n.")
    upper = triangle(form_of(process).expansion(n).a_tilde, lower=False)
    return adjoint(upper) @ upper


def partial_sum(model: Any, n: int, terms: int, form: int = 2) -> Array:
    """Return Theorem 2.1's formula for T_n⁻¹, with its sum over k stopped after `terms` terms.

    Parameters
    ----------
    model : fitted model or process
        Of short or long memory. The inner sums over l are complete.
    n : int
        At most 4,096 / d. A term costs O(n d³ m (n + m)), where the a_k take m lags to die out.
    terms : int
        0 leaves the leading term, Ã_n* Ã_n or A_n* A_n.
    form : {1, 2}, default 2
        Part (i) or (ii) of the theorem.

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
    The series for 1 / gamma(0) = 0.8:

    >>> process = tsinv.VarmaProcess(ma=[0.5])
    >>> [round(tsinv.theory.partial_sum(process, 1, k).item(), 4) for k in range(4)]
    [1.0, 0.8125, 0.8008, 0.8]
    """
    n, terms = integer(n, "n"), integer(terms, "terms", 0)
    if integer(form, "form") > 2:
        raise InputError(f"form is {form!r}. Pass 1 or 2, for part (i) or (ii) of Theorem 2.1.")
    parts = operators(minimal_process(model), n)
    if form == 1:
        factor, b, odd, even = parts.upper, adjoint(parts.end), parts.future, parts.past
        across = parts.across
    else:
        factor, b, odd, even = parts.lower, parts.start, parts.past, parts.future
        across = adjoint(parts.across)
    total, back = factor, adjoint(across)
    for _ in range(terms):
        reflected = b @ across
        total = total + b @ odd + reflected @ even
        b = reflected @ back
        if np.abs(b).max() < 1e-20:
            break
    return adjoint(total) @ factor


def minimal_process(model: Any) -> Process:
    """Return the process of a model, provided that w⁻¹ is integrable, as the paper assumes."""
    process = read_model(model).model.process
    form = form_of(process)
    short = form.arma if isinstance(form, FractionalForm) else form
    if isinstance(short, LagForm) and short.pole_radius == 1:
        raise TheoremConditionError(
            "An MA root lies on the unit circle, so the process is not minimal and the paper "
            "excludes it. Difference the data less; tsinv.inverse still takes this model."
        )
    return process


def read_count(count: Any, entries: int) -> int:
    """Return a number of terms, each of which holds `entries` numbers."""
    count = integer(count, "count")
    refuse_dense(count * entries, "The result", "Ask for fewer terms.")
    return count
