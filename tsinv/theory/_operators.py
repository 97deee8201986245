"""The block Toeplitz and Hankel matrices of Sections 2 and 3, as dense arrays.

The index l = 0, 1, ... of an infinite sum runs over the nodes of a summation rule. For short memory
these are the integers until the terms are negligible. Long memory needs l up to 1e100 and beyond,
so there the far terms are an integral in log l, whose weights are split between the two factors.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from tsinv._checks import Array
from tsinv.algebra.exponentials import strength
from tsinv.algebra.sequences import hankel
from tsinv.analysis.convergence.conditions import symbol_of
from tsinv.errors import PrecisionError, SizeLimitError, UnsupportedModelError
from tsinv.forms.fractional import FractionalForm
from tsinv.forms.lags import LagForm
from tsinv.forms.spectral import SpectralForm
from tsinv.forms.tabulated import TabulatedForm
from tsinv.processes.base import Process, form_of
from tsinv.processes.varma import varma_process

MAX_ROWS = 4096
"""The most rows of a dense matrix, in time and in l alike."""

_STEP = 0.6
"""Of the trapezoid rule in log l, once it is far from the integer nodes."""
_WINDOW = 2.0
"""The width over which the sum hands over to the integral. The error is exp(-(pi _WINDOW)²)."""
_MAX_D = 0.48
"""Beyond this |d|, the nodes that the series needs would overflow."""


class Operators(NamedTuple):
    """With s and u from 1 to n, and l and m from 0 on. Each is named by its blocks."""

    lower: Array
    """A_n, with a_{u-s} at (u, s)."""
    upper: Array
    """Ã_n, with ã_{s-u} at (u, s)."""
    future: Array
    """a_{n+1-s+l} at (l, s)."""
    past: Array
    """ã_{s+l} at (l, s)."""
    start: Array
    """beta_{u+l} at (u, l)."""
    end: Array
    """beta_{n+1-u+l} at (l, u)."""
    across: Array
    """beta_{n+1+l+m} at (l, m)."""


def operators(process: Process, n: int) -> Operators:
    """Return the matrices for length n, of short or long memory."""
    require_rows(n * process.dimension, f"n = {n:,}", "Pass a smaller n, or use tsinv.inverse.")
    form = theory_form(process)
    if isinstance(form, FractionalForm) and form.d != 0:
        nodes, roots, a, beta = _long_memory(form, n)
        a_tilde = a
    else:
        nodes, roots, a, a_tilde, beta = _short_memory(process, n)
    s = np.arange(1, n + 1)
    column, weight = nodes[:, None], roots[:, None, None, None]
    return Operators(
        triangle(a(s - 1), lower=True),
        triangle(a_tilde(s - 1), lower=False),
        dense(weight * a(column + s[::-1])),
        dense(weight * a_tilde(column + s)),
        dense((weight * beta(column + s)).swapaxes(0, 1)),
        dense(weight * beta(column + s[::-1])),
        dense(weight * beta(column + nodes + n + 1) * roots[:, None, None]),
    )


def theory_form(process: Process) -> LagForm | SpectralForm | FractionalForm:
    """Return the form of a process whose outer factors are known."""
    form = form_of(process)
    form = form.spectral if isinstance(form, TabulatedForm) else form
    if not isinstance(form, LagForm | SpectralForm | FractionalForm):
        raise UnsupportedModelError(
            "The outer factors of several series with long memory have no closed form. Pass one "
            "series, or use tsinv.inverse and tsinv.predictor, which do not need them."
        )
    return form


def triangle(sequence: Array, lower: bool) -> Array:
    """Return the triangular block Toeplitz matrix of a sequence (n, d, d)."""
    steps = np.arange(len(sequence))
    lags = (steps[:, None] - steps) * (1 if lower else -1)
    return dense(sequence[lags] * (lags >= 0)[..., None, None])


def dense(blocks: Array) -> Array:
    """Turn (rows, columns, d, d) into one matrix."""
    rows, columns, d, _ = blocks.shape
    return blocks.swapaxes(1, 2).reshape(rows * d, columns * d)


def require_rows(rows: int, cause: str, remedy: str) -> None:
    """Refuse a dense matrix of more than `MAX_ROWS` rows."""
    if rows > MAX_ROWS:
        raise SizeLimitError(
            f"{cause} needs a dense matrix of {rows:,} rows, past the limit of {MAX_ROWS:,}. "
            f"{remedy}"
        )


_Sequence = Callable[[Array], Array]
_SLOW = "The slow decay of the a_k", "Move the MA roots away from the circle, or use tsinv.inverse."


def _short_memory(process: Process, n: int) -> tuple[Array, Array, _Sequence, _Sequence, _Sequence]:
    symbol = symbol_of(process)
    require_rows(symbol.memory * symbol.dimension, *_SLOW)
    count = n + 2 * symbol.memory
    a, _, a_tilde, _ = form_of(process).expansion(count)
    nodes = np.arange(symbol.memory)
    return (
        nodes,
        np.ones(len(nodes)),
        a.__getitem__,
        a_tilde.__getitem__,
        symbol.phase(count).__getitem__,
    )


def _long_memory(process: FractionalForm, n: int) -> tuple[Array, Array, _Sequence, _Sequence]:
    """Return the rule, and a_k and beta_k as functions that are smooth in a real, large k."""
    d, short = process.d, process.arma
    if abs(d) > _MAX_D:
        raise PrecisionError(
            f"d is {d:g}, and past |d| = {_MAX_D} the sums as printed reach beyond double "
            "precision. tsinv.inverse computes the same matrix for every d."
        )
    memory = symbol_of(varma_process(short)).memory
    require_rows(4 * memory, *_SLOW)
    # The phase function of the ARMA part has a causal and an anticausal side.
    reach = _reach(process)
    require_rows(reach, "The slow decay of the c_k", "Move the AR roots away from the circle.")
    a_short, c_short = short.forward(memory)[0], short.forward(reach)[1]
    two_sided = hankel(np.concatenate([np.zeros((reach, 1, 1)), a_short]), c_short, reach + memory)
    nodes, weights = _summation_rule(memory + 16, d)
    count = n + 2 * (memory + 16 + int(14 * _WINDOW)) + 2

    def a_noise(k: Array) -> Array:
        return special.poch(k + 1, -1 - d) / special.gamma(-d)

    def beta_noise(k: Array) -> Array:
        return -strength(d) / (k - d)

    a = _continued(process.expansion(count).a, a_short, 0, a_noise)
    beta = _continued(process.phase(count), two_sided, reach, beta_noise)
    return nodes, np.sqrt(weights), a, beta


def _reach(process: FractionalForm) -> int:
    """Return the number of lags after which the c_k of the ARMA part are negligible."""
    radius = np.abs(np.roots(np.r_[1, -process.ar.ravel()])).max(initial=0.1)
    return len(process.ar) + len(process.ma) + math.ceil(-36 / math.log(radius))


def _continued(table: Array, weights: Array, lead: int, noise: _Sequence) -> _Sequence:
    """Read `table` at its own integers. Elsewhere sum weights_j noise(k + lead - j)."""

    def sequence(k: Array) -> Array:
        points, position = np.unique(k, return_inverse=True)
        listed = (points < len(table)) & (points % 1 == 0)
        values = np.empty(len(points))
        values[listed] = table[points[listed].astype(int), 0, 0]
        far = points[~listed] + lead
        values[~listed] = sum(w * noise(far - j) for j, w in enumerate(weights[:, 0, 0]) if w)
        return values[position.reshape(k.shape), None, None]

    return sequence


def _summation_rule(first: int, d: float) -> tuple[Array, Array]:
    """Return nodes and weights that sum over l >= 0 any f that is smooth from `first` on.

    A window splits f in two. The near part is summed over the integers. The far part is smooth, so
    by Poisson's formula its sum is its integral, which the trapezoid rule takes in v, where l is
    linear in v across the window and exponential beyond.
    """
    centre = first + 6 * _WINDOW
    integers = np.arange(math.ceil(centre + 6 * _WINDOW))
    # The series reaches to log l of about 1 / (1 - 2|d|) for each digit.
    span = 26 / (1 - 2 * abs(d))
    v = np.arange(math.ceil(span / _STEP) + 64)
    linear, growth = _WINDOW / 2, np.exp(_STEP * (v - 40))
    nodes = first + linear * v + growth
    weights = (linear + _STEP * growth) * special.erfc((centre - nodes) / _WINDOW) / 2
    near = special.erfc((integers - centre) / _WINDOW) / 2
    return np.concatenate([integers, nodes]), np.concatenate([near, weights])
