"""Section 5 as it is printed: Theorems 5.1 and 5.2 and their matrices."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg

from tsinv._checks import Array, integer, refuse_dense
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.algebra.blocks import adjoint
from tsinv.analysis.inverse import pole_residue
from tsinv.errors import InputError, PrecisionError, PrecisionWarning, TheoremConditionError
from tsinv.forms.base import drop_axes
from tsinv.processes.arguments import read_only
from tsinv.processes.base import form_of, solver_of
from tsinv.theory._operators import require_rows
from tsinv.theory._pole_matrices import PolePatterns
from tsinv.theory._residues import read_residues, theta_block
from tsinv.theory._series import minimal_process

_DIGITS_OF_RANGE = 280
_FAST = "tsinv.inverse computes the same matrix without this limit."


class ClosedForm:
    """The closed forms of Section 5 for an ARMA model, computed just as they are printed.

    ℓ_{n,s} holds p⁻ⁿ and r_{n,s} holds pⁿ, so the formulas are usable only up to `max_n`: about
    280 / -log10 |p| for the smallest pole. `tsinv.inverse` cancels these powers and has no limit.

    Parameters
    ----------
    model : fitted model or rational process
        With M poles, counted with their multiplicities, and dM at most 4,096. The matrices are
        complex and dM x dM, in the order of ``tsinv.pole_residue(model).poles``, and each call
        costs at most O(d³ M³) for each block that it returns.

    Attributes
    ----------
    Lambda, Theta : ndarray
        Λ and Θ; read-only, and empty for an autoregression.
    m0 : int
        The degree of the polynomial part of (5.1).
    max_n : int or float
        The largest |n| that the methods take; infinite for an autoregression.

    Raises
    ------
    UnsupportedModelError
        If the spectral density is not rational.
    TheoremConditionError
        If an MA root lies on the unit circle, or an index is outside a theorem's range.
    PrecisionError
        From a method, if |n| is past `max_n`, or the formulas keep fewer than three digits.

    Warns
    -----
    PrecisionWarning
        If `ell`, `r` or `block` keeps fewer than eight digits, as measured in the corners of T_n⁻¹.
        That happens for close poles, for small poles beside a long polynomial part, and for
        multiple poles at a large n.

    Examples
    --------
    >>> form = tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5]))
    >>> form
    <ClosedForm: d = 1, M = 1, m0 = 0, usable for n from 1 to 930>
    >>> form.Lambda.real.round(4), form.Theta.real
    (array([[1.3333]]), array([[-0.375]]))
    """

    def __init__(self, model: Any) -> None:
        self._process = minimal_process(model)
        fractions = pole_residue(self._process)
        self._d = d = fractions.dimension
        self._poles, self._multiplicities = fractions.poles, fractions.multiplicities
        require_rows(d * int(self._multiplicities.sum()), "This number of poles", _FAST)
        self._patterns = PolePatterns(self._poles, self._multiplicities)
        self._losses: dict[int, float] = {}
        self._rho, self._sharp = read_residues(fractions)
        self._tilde = self._sharp._replace(
            fractions=adjoint(self._sharp.fractions), polynomial=adjoint(self._sharp.polynomial)
        )

    @property
    def m0(self) -> int:
        """The degree of the polynomial part."""
        return len(self._rho.polynomial) - 1

    @lazy
    def max_n(self) -> int | float:
        """The largest |n| for which p⁻ⁿ and pⁿ, with their factors, fit in double precision."""
        if not len(self._poles):
            return math.inf
        decay = -math.log10(np.abs(self._poles).min())
        extra = self._multiplicities.max() - 1
        binomials = 2 * extra * (math.log10(_DIGITS_OF_RANGE / decay + 1) + decay)
        scale = abs(math.log10(np.abs(self._rho.fractions).max()))
        return max(math.floor((_DIGITS_OF_RANGE - binomials - scale) / decay), 0)

    @lazy
    def Lambda(self) -> Array:
        """Λ, the sum of p_l p_l* over l >= 0, by its closed form."""
        return read_only(self._blocks(self._patterns.Lambda()))

    @lazy
    def Theta(self) -> Array:
        """Θ, made of the principal parts of -h_♯ (h†)⁻¹ at the poles."""
        blocks = [theta_block(p, self._patterns, self._rho, self._sharp) for p in self._poles]
        return read_only(scipy.linalg.block_diag(np.zeros((0, 0), complex), *blocks))

    def p(self, n: int) -> Array:
        """Return the column p_n, of shape (dM, d), for any integer n with |n| <= `max_n`.

        Examples
        --------
        >>> tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5])).p(-2).real
        array([[4.]])
        """
        return self._blocks(self._patterns.p(self._usable(n)))

    def Pi(self, n: int) -> Array:
        """Return Π_n, of shape (dM, dM), for any integer n with |n| <= `max_n`.

        Examples
        --------
        >>> tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-1.0, 0.25])).Pi(3).real.round(4)
        array([[0.125, 0.75 ],
               [0.   , 0.125]])
        """
        return self._blocks(self._patterns.Pi(self._usable(n)))

    def G(self, n: int, tilde: bool = False) -> Array:
        """Return G_n = Π_n Θ Λ, or with `tilde` (Π_n Θ)* Λᵀ. Shape and range are those of `Pi`.

        Examples
        --------
        >>> tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5])).G(2).real.round(4)
        array([[-0.125]])
        """
        product = self.Pi(n) @ self.Theta
        return adjoint(product) @ self.Lambda.T if tilde else product @ self.Lambda

    def ell(self, n: int, s: int, tilde: bool = False) -> Array:
        """Return ℓ_{n,s+1}, or with `tilde` its twin, of shape (d, dM). s counts from 0 to n - 1.

        Examples
        --------
        >>> tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5])).ell(2, 0).real.round(4)
        array([[-5.0794]])
        """
        n, (s,) = self._indices(n, s)
        return self._ell(n, s, tilde)

    def r(self, n: int, s: int, tilde: bool = False) -> Array:
        """Return r_{n,s+1}, or with `tilde` its twin, of shape (dM, d). s counts from 0 to n - 1.

        Examples
        --------
        >>> tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5])).r(2, 0).real.round(4)
        array([[0.0586]])
        """
        n, (s,) = self._indices(n, s)
        return self._r(n, s, tilde)

    def block(self, n: int, s: int, t: int, part: int) -> Array:
        """Return a block of T_n⁻¹ by Theorem 5.2, or by Theorem 5.1 for an autoregression.

        Parameters
        ----------
        n : int
            From m0 + 1 to `max_n`. The cost is linear in it.
        s, t : int
            The block row and column, counted from 0 as in ``tsinv.inverse(model, n).block``.
        part : {1, 2, 3, 4}
            Assertion (i) to (iv). In this order they need t < n - m0, s < n - m0, t >= m0 and
            s >= m0.

        Returns
        -------
        ndarray
            Of shape (d, d), or a number for one series. Real for a real model.

        Raises
        ------
        TheoremConditionError
            If the part does not cover n, s and t.
        PrecisionError
            If n is past `max_n`.

        Examples
        --------
        >>> form = tsinv.theory.ClosedForm(tsinv.VarmaProcess(ma=[-0.5]))
        >>> print(form.block(2, 0, 1, part=4).round(4))
        0.381
        """
        if (part := integer(part, "part")) > 4:
            raise InputError(f"part is {part}. Pass 1, 2, 3 or 4, for assertion (i) to (iv).")
        n, (s, t) = self._indices(n, s, t)
        name, index = ("t", t) if part % 2 else ("s", s)
        first, last = (1, n - self.m0) if part <= 2 else (self.m0 + 1, n)
        if n <= self.m0 or not first <= index <= last:
            raise TheoremConditionError(
                f"Part {part} needs n > m0 = {self.m0} and {name} from {first - 1} to {last - 1}, "
                f"but n = {n} and {name} = {index - 1}. Pass another part, or use tsinv.inverse."
            )
        block = self._block(n, s, t, part)
        return drop_axes(block if form_of(self._process).is_complex else block.real)[()]

    def __repr__(self) -> str:
        last = "on" if self.max_n == math.inf else f"to {self.max_n:,}"
        return (
            f"<ClosedForm: d = {self._d}, M = {len(self._patterns.pole)}, m0 = {self.m0}, "
            f"usable for n from {self.m0 + 1} {last}>"
        )

    # From here on s and t are the paper's, from 1 to n.

    def _block(self, n: int, s: int, t: int, part: int) -> Array:
        tilde = part <= 2
        if part % 2:
            correction = adjoint(self._r(n, s, tilde)) @ adjoint(self._ell(n, t, tilde))
        else:
            correction = self._ell(n, s, tilde) @ self._r(n, t, tilde)
        count = min(s, t) if tilde else n + 1 - max(s, t)
        if not len(self._poles):
            count = min(count, self.m0 + 1)
        refuse_dense(count * (len(self.Lambda) + 1) * self._d, "The leading sum", _FAST)
        k, lag = np.arange(count), s - t if tilde else t - s
        left, right = self._a(k + max(lag, 0), tilde), self._a(k + max(-lag, 0), tilde)
        return correction + (adjoint(left) @ right).sum(axis=0)

    def _ell(self, n: int, s: int, tilde: bool) -> Array:
        k = s if tilde else n + 1 - s
        loop = self.G(n, not tilde) @ self.G(n, tilde)
        series = np.linalg.inv(np.eye(len(loop)) - loop)
        return adjoint(self._w(k, tilde) - self._v(k, tilde)) @ series

    def _r(self, n: int, s: int, tilde: bool) -> Array:
        product = self.Pi(n) @ self.Theta
        late, early = product @ self._v(n + 1 - s, False), adjoint(product) @ self._v(s, True)
        return late + self.G(n) @ early if tilde else early + self.G(n, tilde=True) @ late

    def _a(self, k: Array, tilde: bool) -> Array:
        rho, weights = self._tilde if tilde else self._rho, self._patterns.q(k)
        a = np.tensordot(weights if tilde else weights.conj(), rho.fractions, 1)
        a[k <= self.m0] += rho.polynomial[k[k <= self.m0]]
        return a

    def _v(self, n: int, tilde: bool) -> Array:
        return self._weighted(self._patterns.Xi(n), n, n, tilde)

    def _w(self, n: int, tilde: bool) -> Array:
        return self._weighted(self._patterns.Phi(n), n, 0, tilde)

    def _weighted(self, pattern: Array, n: int, first: int, tilde: bool) -> Array:
        """Return pattern ρ plus p_{l-n} ρ_{0,l} over l >= first; all conjugated for the twin."""
        rho = self._tilde if tilde else self._rho
        weights = np.hstack(
            [pattern, *(self._patterns.p(k - n) for k in range(first, self.m0 + 1))]
        )
        blocks = np.concatenate([rho.fractions, rho.polynomial[first:]])
        return np.tensordot(weights.conj() if tilde else weights, blocks, 1).reshape(-1, self._d)

    def _blocks(self, pattern: Array) -> Array:
        return np.kron(pattern, np.eye(self._d))

    def _usable(self, n: Any) -> int:
        n = integer(n, "n", -(2**62))
        if abs(n) > self.max_n:
            raise PrecisionError(
                f"n is {n:,}, and as printed the powers of the pole of modulus "
                f"{np.abs(self._poles).min():.3g} leave double precision past {self.max_n:,}. "
                f"{_FAST}"
            )
        return n

    def _indices(self, n: Any, *indices: Any) -> tuple[int, list[int]]:
        """Return n, and the indices as the paper counts them."""
        n = self._usable(integer(n, "n"))
        counted = [integer(index, "A block index", 0) + 1 for index in indices]
        if max(counted) > n:
            raise InputError(f"A block index is {max(counted) - 1}. Pass one from 0 to {n - 1}.")
        if n not in self._losses:
            self._losses[n] = self._loss(max(n, self.m0 + 1))
        if not (loss := self._losses[n]) <= 1e-8:
            message = (
                f"As printed, the formulas have a relative error of {loss:.1g} for this model at "
                f"n = {n:,}, because their terms cancel. {_FAST}"
            )
            if not loss <= 1e-3:
                raise PrecisionError(message)
            warn(PrecisionWarning(message))
        return n, counted

    def _loss(self, n: int) -> float:
        """Return the relative error in the corners of each range, where the terms are largest."""
        fast = solver_of(self._process, n, "lags")
        ranges = {2: (1, n - self.m0), 4: (self.m0 + 1, n)}
        errors = [
            self._block(n, s, t, part) - fast.block(s - 1, t - 1)
            for part, rows in ranges.items()
            for s in set(rows)
            for t in {1, n}
        ]
        return float(np.abs(errors).max() / np.abs(fast.block(0, 0)).max())
