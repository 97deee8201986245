"""The base of all processes, and the two ways in which the layers above read one."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsinv._checks import Array, finite_array, generator, integer, refuse_dense
from tsinv._lazy import lazy
from tsinv.errors import InputError, UnsupportedModelError
from tsinv.forms.base import Form, drop_axes
from tsinv.forms.tabulated import TabulatedForm
from tsinv.toeplitz.innovations import InnovationsSolver
from tsinv.toeplitz.solver import Solver


class Process:
    """A centred, stationary Gaussian process with gamma(k) = E[X_{t+k} X_t*].

    To describe a process of your own, subclass this and override `autocovariance`. It then works
    wherever a model is taken, and `ProcessModel` fits it. Its solver is exact for any positive
    definite autocovariances, summable or not, and costs O(n²).

    See Also
    --------
    VarmaProcess, PoleResidue, SpectralProcess, FarimaProcess : Processes with faster solvers.

    Examples
    --------
    >>> class Cauchy(tsinv.Process):
    ...     def autocovariance(self, n):
    ...         return 1 / (1 + np.arange(n) ** 2)
    >>> tsinv.predictor(Cauchy(), 2).coefficients.round(3)
    array([ 0.533, -0.067])
    """

    _form: Form | None = None

    @lazy
    def dimension(self) -> int:
        """The number of series, d."""
        return form_of(self).dimension

    def autocovariance(self, n: int) -> Array:
        """Return the autocovariances at lags 0 to n - 1.

        Parameters
        ----------
        n : int
            The number of lags. The cost is linear in n, or n log n for a general density.

        Returns
        -------
        ndarray
            E[X_{t+k} X_t*], of shape (n, d, d), or (n,) for one series.

        Raises
        ------
        InputError
            If n < 1, or the result would hold more than 2**28 numbers.

        Examples
        --------
        >>> tsinv.VarmaProcess(ma=[0.5]).autocovariance(3)
        array([1.25, 0.5 , 0.  ])
        """
        n = integer(n, "n")
        refuse_dense(n * self.dimension**2, "The autocovariances", "Ask for fewer lags.")
        return drop_axes(form_of(self).autocovariance(n))

    def spectral_density(self, theta: ArrayLike) -> Array:
        """Return the paper's w, the sum of gamma(k) exp(ik theta), with no factor 2 pi.

        Parameters
        ----------
        theta : array_like
            Angular frequencies, of any shape. The cost is linear in their number.

        Returns
        -------
        ndarray
            Of shape ``theta.shape + (d, d)``, or real and of theta's shape for one series.

        Raises
        ------
        InputError
            If a frequency is not a finite real number.

        Examples
        --------
        >>> tsinv.VarmaProcess(ma=[0.5]).spectral_density([0.0, np.pi])
        array([2.25, 0.25])
        """
        angles = finite_array(theta, "theta")
        if angles.dtype.kind == "c":
            raise InputError("theta is complex. Pass real angles, in radians.")
        d = self.dimension
        density = form_of(self).spectral_density(angles.ravel()).reshape(*angles.shape, d, d)
        return density[..., 0, 0].real if d == 1 else density

    def simulate(self, n: int, rng: np.random.Generator | int | None = None) -> Array:
        """Draw a Gaussian path that starts exactly in the stationary distribution.

        Parameters
        ----------
        n : int
            The length. The cost is linear in n and in the period, or O(n²) for a subclass.
        rng : numpy.random.Generator or int, optional
            The source of randomness, or a seed.

        Returns
        -------
        ndarray
            Of shape (n, d), or (n,) for one series. A complex path is circular.

        Raises
        ------
        InputError
            If n < 1, the path would hold more than 2**28 numbers, or `rng` is no seed.

        Examples
        --------
        >>> path = tsinv.VarmaProcess(ar=[0.6]).simulate(100_000, rng=0)
        >>> print(path.var().round(1))
        1.6
        """
        n = integer(n, "n")
        refuse_dense(n * self.dimension, "The path", "Simulate a shorter one.")
        path = form_of(self).simulate(n, 1, generator(rng))[:, :, 0]
        return path[:, 0] if self.dimension == 1 else path

    def _solver(self, n: int, coordinates: str, part: int) -> Solver:
        """Return T_n⁻¹. `part` is 1 or 2, for the two parts of Theorem 2.1."""
        refuse_coordinates(self, coordinates)
        return InnovationsSolver(form_of(self), n)


def form_of(process: Process) -> Form:
    """Return the covariance of a process as the solvers and the analyses take it."""
    if process._form is not None:
        return process._form
    if type(process).autocovariance is Process.autocovariance:
        raise UnsupportedModelError(
            f"{type(process).__name__} has no autocovariances. Give the class a method "
            "autocovariance(self, n) that returns the lags 0 to n - 1."
        )
    return TabulatedForm(process.autocovariance)


def solver_of(process: Process, n: int, coordinates: str = "auto", part: int = 2) -> Solver:
    """Return the solver that a process supplies for n rows."""
    return process._solver(n, read_coordinates(coordinates), part)


def read_coordinates(coordinates: object) -> str:
    """Check a user's choice of the coordinates of the closed form."""
    if not isinstance(coordinates, str) or coordinates not in ("auto", "poles", "lags"):
        raise InputError(f'coordinates is {coordinates!r}. Pass "auto", "poles" or "lags".')
    return coordinates


def refuse_coordinates(process: Process, coordinates: str) -> None:
    """Refuse a choice of coordinates for a process that has no closed form."""
    if coordinates != "auto":
        raise UnsupportedModelError(
            f'coordinates="{coordinates}" needs a rational process, and a '
            f'{type(process).__name__} is not one. Pass coordinates="auto".'
        )
