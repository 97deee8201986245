"""The pole-residue representation (5.1) of a rational process."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tsinv._checks import Array, finite_array
from tsinv._lazy import lazy
from tsinv._warnings import warn
from tsinv.algebra.eigenvalues import EPS
from tsinv.algebra.poles.partial_fractions import Fractions
from tsinv.errors import InputError, PrecisionError, PrecisionWarning
from tsinv.forms.base import drop_axes
from tsinv.forms.lags import LagForm
from tsinv.processes.arguments import read_only
from tsinv.processes.poles import display, lag_polynomials
from tsinv.processes.poles.arguments import read_fractions
from tsinv.processes.rational import RationalProcess
from tsinv.processes.varma import VarmaProcess, varma_process

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_WARN_ABOVE = 1e-8
"""The relative error in the a_k past which a read-out warns."""


class PoleResidue(RationalProcess):
    """A rational process, given by the partial fractions (5.1) of its inverse outer factor.

    h(z)⁻¹ = -Σ_j ρ_{0,j} z^j - Σ_μ Σ_j ρ_{μ,j} / (1 - conj(p_μ) z)^j, and the spectral density is
    h h*. `tsinv.pole_residue` builds one from any rational model. The object is immutable.

    Parameters
    ----------
    poles : array_like
        The distinct p_μ, with 0 < |p_μ| ≤ 1. The cost is quadratic in their number.
    residues : sequence of array_like
        For each pole ρ_{μ,1}, ..., ρ_{μ,m}: m numbers for one series, or shape (m, d, d).
    polynomial : array_like
        ρ_{0,0}, ..., ρ_{0,m0}: numbers for one series, or shape (m0 + 1, d, d).

    Raises
    ------
    InputError
        If the shapes disagree, or a pole is zero, repeated or outside the circle.
    NonStationaryError
        If h(z)⁻¹ is singular somewhere in the closed unit disc.
    PrecisionError
        If the terms cancel so far that fewer than eight digits of the process are left.

    Examples
    --------
    >>> tsinv.PoleResidue([0.5], [[-1.0]], [0.0]).to_varma()
    VarmaProcess(ma=[-0.5], cov=1.0)
    """

    _terms: Fractions
    _given: tuple[Array, Array] | None = None

    def __init__(
        self, poles: ArrayLike, residues: Iterable[ArrayLike], polynomial: ArrayLike
    ) -> None:
        given = read_fractions(poles, residues, polynomial, "polynomial")
        terms = given.delayed()
        lag_polynomials.require_digits(_rounding_error(given.residues, terms))
        self._terms, self._form = terms, lag_polynomials.to_lags(terms)
        self._given = given.residues, given.head

    @classmethod
    def from_delayed(
        cls, poles: ArrayLike, delayed_residues: Iterable[ArrayLike], head: ArrayLike
    ) -> PoleResidue:
        """Build the process from the form that keeps its digits when the polynomial is long.

        h(z)⁻¹ = -Σ_k a_k z^k - z^{m0+1} Σ_μ Σ_j ρ'_{μ,j} / (1 - conj(p_μ) z)^j, with k ≤ m0.

        Parameters
        ----------
        poles, delayed_residues, head
            The p_μ, the ρ' and a_0, ..., a_{m0}. Shapes, cost and errors are those of the class.

        Examples
        --------
        >>> tsinv.PoleResidue.from_delayed([0.5], [[-0.5]], [-1.0]).to_varma()
        VarmaProcess(ma=[-0.5], cov=1.0)
        """
        terms = read_fractions(poles, delayed_residues, head, "head")
        process = cls.__new__(cls)
        process._terms, process._form = terms, lag_polynomials.to_lags(terms)
        return process

    @lazy
    def _form(self) -> LagForm:  # type: ignore[override]
        """The backward fractions are converted only if they are used as a process."""
        return lag_polynomials.to_lags(self._terms)

    @lazy
    def dimension(self) -> int:
        """The number of series, d."""
        return self._terms.head.shape[-1]

    @property
    def poles(self) -> Array:
        """The distinct p_μ, complex, of shape (K,). Those of a model come largest first."""
        return read_only(self._terms.roots.conj() + 0)

    @property
    def multiplicities(self) -> Array:
        """The order m_μ of each pole, of shape (K,)."""
        return read_only(self._terms.multiplicities)

    @property
    def delayed_residues(self) -> tuple[Array, ...]:
        """For each pole the ρ' of `from_delayed`, of shape (m_μ, d, d), or (m_μ,)."""
        return self._chains(self._terms.residues)

    @property
    def head(self) -> Array:
        """The a_0, ..., a_{m0} of `from_delayed`, of shape (m0 + 1, d, d), or (m0 + 1,)."""
        return self._polynomial(self._terms.head)

    @property
    def residues(self) -> tuple[Array, ...]:
        """For each pole the paper's ρ_{μ,1..m_μ}, of shape (m_μ, d, d), or (m_μ,).

        They grow like |p|^-m0. `PrecisionWarning` tells when they cancel against `polynomial`
        beyond eight digits, and `PrecisionError` when they overflow.
        """
        return self._chains(self._undelayed()[0])

    @property
    def polynomial(self) -> Array:
        """The paper's ρ_{0,0..m0}, of shape (m0 + 1, d, d), or (m0 + 1,). Warns like `residues`."""
        return self._polynomial(self._undelayed()[1])

    @lazy
    def backward(self) -> PoleResidue:
        """The fractions of h_♯⁻¹, where the spectral density is h_♯* h_♯.

        They have the same poles. For one series h_♯ = h. For several the cost is cubic in the
        number of poles, and a pole on the circle raises `TheoremConditionError`.
        """
        if self.dimension == 1:
            return self
        process = PoleResidue.__new__(PoleResidue)
        process._terms = self._form.backward_fractions()
        return process

    def __call__(self, z: ArrayLike) -> Array:
        """Return h(z)⁻¹, at a cost linear in the points and in the poles.

        Parameters
        ----------
        z : array_like
            Real or complex points, of any shape.

        Returns
        -------
        ndarray
            Complex, of shape ``z.shape + (d, d)``, or z's shape for one series.

        Raises
        ------
        InputError
            If h⁻¹ is infinite at one of the points.

        Examples
        --------
        >>> print(tsinv.pole_residue(tsinv.VarmaProcess(ma=[-0.5]))(1.0).real)
        2.0
        """
        points, d = finite_array(z, "z"), self.dimension
        with np.errstate(all="ignore"):
            values = -self._terms(points.ravel()).reshape(*points.shape, d, d)
        if not np.isfinite(values).all():
            raise InputError(
                "h(z)⁻¹ is infinite at a point of z, which is huge or equals 1 / conj(p) for a "
                "pole p. Evaluate inside the unit disc."
            )
        return drop_axes(values)[()]

    def to_varma(self) -> VarmaProcess:
        """Return a `VarmaProcess` with the same autocovariances and an invertible MA part.

        The fractions of a model give that model back, at no cost and with its seasonal factors.

        Examples
        --------
        >>> tsinv.pole_residue(tsinv.VarmaProcess(ma=[2.0])).to_varma()
        VarmaProcess(ma=[0.5], cov=4.0)
        """
        return varma_process(self._form.invertible)

    def to_frame(self) -> pd.DataFrame:
        """Return a table with one row for each pole.

        Returns
        -------
        DataFrame
            ``pole``, its ``modulus`` and ``angle``, the ``period`` 2π / |angle| of its cycle, its
            ``multiplicity``, and ``residue_norm``, the Frobenius norm of its last delayed residue.

        Examples
        --------
        >>> table = tsinv.pole_residue(tsinv.VarmaProcess(ma=[0.0, 0.25])).to_frame()
        >>> table[["modulus", "period", "multiplicity"]].values.tolist()
        [[0.5, 4.0, 1.0], [0.5, 4.0, 1.0]]
        """
        return display.frame(self._terms)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the poles in the unit disc, with the multiplicity beside each repeated one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        MissingExtraError
            If matplotlib is not installed.

        Examples
        --------
        >>> tsinv.pole_residue(tsinv.VarmaProcess(ma=[0.5])).plot().get_title()
        'Poles: largest modulus 0.5'
        """
        return display.plot(self._terms, ax)

    def __repr__(self) -> str:
        return display.text(self._terms)

    def _chains(self, residues: Array) -> tuple[Array, ...]:
        residues = read_only(drop_axes(residues))
        return tuple(row[:m] for row, m in zip(residues, self._terms.multiplicities, strict=True))

    def _polynomial(self, blocks: Array) -> Array:
        is_real = np.abs(blocks.imag).max() <= 64 * EPS * np.abs(blocks).max()
        return read_only(drop_axes(blocks.real if is_real else blocks))

    def _undelayed(self) -> tuple[Array, Array]:
        if self._given is not None:
            return self._given
        residues, polynomial = self._terms.undelayed()
        remedy = "Use .delayed_residues and .head, which hold the same function and do not cancel."
        if not (np.isfinite(residues).all() and np.isfinite(polynomial).all()):
            raise PrecisionError(f"The paper's residues overflow for this model. {remedy}")
        if (error := _rounding_error(residues, self._terms)) > _WARN_ABOVE:
            warn(
                PrecisionWarning(
                    f"The paper's residues reach {np.abs(residues).max():.1e} and cancel, so that "
                    f"they give a_k only to a relative error of {error:.1g}. {remedy}"
                )
            )
        return residues, polynomial if np.iscomplexobj(self._terms.head) else polynomial.real


def pole_residue_of(form: LagForm) -> PoleResidue:
    """Return the fractions of a form, and remember that form so that nothing rests on them."""
    if not (error := lag_polynomials.mismatch(form.fractions, form)) <= _WARN_ABOVE:
        warn(
            PrecisionWarning(
                f"Some poles are so close that the residues give a_k only to a relative error of "
                f"{error:.1g}. The likelihood, the inverse and the predictors do not depend on "
                "them; use .to_varma() for the coefficients."
            )
        )
    process = PoleResidue.__new__(PoleResidue)
    process._terms, process._form = form.fractions, form
    return process


def paper_terms(process: PoleResidue) -> tuple[Array, Array]:
    """Return the paper's residues and polynomial with all their axes, padded with zeros."""
    return process._undelayed()


def _rounding_error(residues: Array, terms: Fractions) -> float:
    """Return the relative error that rounding the paper's residues leaves in the first a_k."""
    size = float(np.abs(residues).max(axis=(2, 3)).sum())
    return size and EPS * size / max(float(np.abs(terms.head[0]).max()), EPS * size)


def with_lag_form(poles: Array, residues: list[Array], head: Array, form: LagForm) -> PoleResidue:
    """Return the process of `PoleResidue.from_delayed`, when its lag polynomials are known."""
    process = PoleResidue.__new__(PoleResidue)
    process._terms, process._form = read_fractions(poles, residues, head, "head"), form
    return process
