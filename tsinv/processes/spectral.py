"""A short-memory process given by its spectral density or its autocovariances."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from tsinv._checks import Array
from tsinv.algebra.densities import density_sampler
from tsinv.algebra.factorisation import factorise
from tsinv.errors import InputError
from tsinv.forms.spectral import SpectralForm
from tsinv.processes.base import Process, refuse_coordinates
from tsinv.toeplitz.series import ShortMemorySolver
from tsinv.toeplitz.solver import Solver


class SpectralProcess(Process):
    """A stationary process with any smooth, positive definite spectral density.

    The density is sampled and factorised once, on a grid that doubles from 2,048 angles until it
    is resolved. That costs O(N log N) for N angles. The function itself is not kept.

    Parameters
    ----------
    density : callable
        The paper's w, the sum of gamma(k) exp(ik theta), with no factor 2 pi. It takes angles in
        [-pi, pi) of shape (m,) and returns shape (m,) or (m, d, d). The process is real if
        w(-theta) is the conjugate of w(theta), and complex otherwise.
    tol : float, optional
        The relative size below which Fourier coefficients, and terms of the series of
        Theorem 2.1, may be dropped; from 1e-15 to 1e-3. Raise it for a density with a corner.

    Attributes
    ----------
    dimension : int
        The number of series, d.
    tol : float
        As given.
    grid_size : int
        The number of angles that resolved the density.

    Raises
    ------
    InputError
        If the density gives a wrong shape, NaN or infinity.
    NotPositiveDefiniteError
        If it is not Hermitian, or falls to 1e-14 of its largest value or below.
    SizeLimitError
        If 2**22 / d**2 angles do not resolve it.

    Examples
    --------
    Bloomfield's exponential model, which no ARMA model equals:

    >>> process = tsinv.SpectralProcess(lambda theta: np.exp(np.cos(theta)))
    >>> process.autocovariance(3).round(4)
    array([1.2661, 0.5652, 0.1357])
    """

    _form: SpectralForm

    def __init__(self, density: Callable[[Array], ArrayLike], tol: float = 1e-12) -> None:
        tol = _tolerance(tol)
        self._form = SpectralForm(factorise(density_sampler(density), tol), tol)

    @classmethod
    def from_autocovariance(
        cls, gamma: ArrayLike | Callable[[Any], ArrayLike], tol: float = 1e-12
    ) -> SpectralProcess:
        """Build the process from summable autocovariances, gamma(k) = E[X_{t+k} X_t*].

        Parameters
        ----------
        gamma : array_like or callable
            Lags 0 to m - 1, of shape (m,) or (m, d, d), with all later ones zero. Or a function
            of the lag k >= 0, which may take an array of lags or one lag at a time. It is read
            until the autocorrelations stay below `tol` over the last half of the lags read.
        tol : float, optional
            As for the constructor, whose cost this shares.

        Returns
        -------
        SpectralProcess

        Raises
        ------
        InputError
            If gamma has a wrong shape, or holds NaN or infinity.
        NotPositiveDefiniteError
            If its density is not positive definite, as is common for a sequence cut off early.
        SizeLimitError
            If it decays too slowly for the limit of the grid.

        Examples
        --------
        >>> process = tsinv.SpectralProcess.from_autocovariance(lambda k: 0.5**k)
        >>> process.spectral_density([0.0, np.pi]).round(4)
        array([3.    , 0.3333])
        """
        process = cls.__new__(cls)
        process._form = SpectralForm.from_autocovariance(gamma, _tolerance(tol))
        return process

    @property
    def tol(self) -> float:
        """The relative size below which coefficients and terms may be dropped."""
        return self._form.tol

    @property
    def grid_size(self) -> int:
        """The number of angles that resolved the density."""
        return self._form.factors.grid_size

    def __repr__(self) -> str:
        kind = "complex" if self._form.is_complex else "real"
        return f"<SpectralProcess: {self.dimension} {kind} series, on {self.grid_size:,} angles>"

    def _solver(self, n: int, coordinates: str, part: int) -> Solver:
        refuse_coordinates(self, coordinates)
        return ShortMemorySolver(self._form, n, backward=part == 1)


def _tolerance(tol: Any) -> float:
    if not (isinstance(tol, numbers.Real) and 1e-15 <= float(tol) <= 1e-3):
        raise InputError(f"tol is {tol!r}. Pass a number from 1e-15 to 1e-3.")
    return float(tol)
