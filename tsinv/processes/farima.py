"""Long memory: series whose fractional differences are an ARMA process."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tsinv._checks import Array, finite_array
from tsinv.errors import (
    InputError,
    NonStationaryError,
    NotPositiveDefiniteError,
    TheoremConditionError,
    UnsupportedModelError,
)
from tsinv.forms.fractional import FractionalForm
from tsinv.forms.lags import LagForm
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.processes.base import Process, refuse_coordinates
from tsinv.processes.rational import lag_form
from tsinv.processes.varma import VarmaProcess, varma_process
from tsinv.toeplitz.long_memory import LongMemorySolver
from tsinv.toeplitz.solver import Solver


class FarimaProcess(Process):
    """The real FARIMA process: (1 - B)^d X is an ARMA process.

    With a vector d, (1 - B)^(d_i) X_i is series i of a VARMA process. The autocovariances decay
    like k^(2d - 1), and are exact. Building one costs no more than building its ARMA part.

    Parameters
    ----------
    d : float or array_like
        The memory parameter, or one for each series, with -1/2 < d < 1/2.
    ar, ma : array_like, optional
        As for `VarmaProcess`. The MA part need not be invertible.
    variance : float or array_like, optional
        The variance of the innovations, or their covariance matrix. A number multiplies the
        identity.
    seasonal : sequence of (ar, ma, period), optional
        As for `VarmaProcess`, for one series.

    Raises
    ------
    NonStationaryError
        If d >= 1/2, or an autoregressive root lies on or outside the unit circle.
    TheoremConditionError
        If d <= -1/2, where the process is not minimal.
    NotPositiveDefiniteError
        If the variance is not positive.
    UnsupportedModelError
        If the coefficients are complex, or are matrices while d is a single number.

    See Also
    --------
    ARFIMA, VARFIMA : The models that fit this process.

    Examples
    --------
    >>> gamma = tsinv.FarimaProcess(0.25).autocovariance(4)
    >>> (gamma / gamma[0]).round(4)
    array([1.    , 0.3333, 0.2381, 0.1948])
    >>> tsinv.FarimaProcess([0.1, 0.4], variance=[[1, 0.5], [0.5, 1]]).autocovariance(2)[1].round(2)
    array([[0.11, 0.09],
           [0.25, 1.38]])
    """

    _form: LongMemoryForm

    def __init__(
        self,
        d: ArrayLike,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        variance: ArrayLike = 1.0,
        *,
        seasonal: Iterable[tuple[ArrayLike, ArrayLike, int]] = (),
    ) -> None:
        memory, cov = finite_array(d, "d"), finite_array(variance, "variance")
        if memory.ndim > 1 or not memory.size or memory.dtype.kind == "c":
            raise InputError(f"d is {d!r:.60}. Pass one real number, or one for each series.")
        if cov.ndim == 0 and not cov.real > 0:
            raise NotPositiveDefiniteError(f"variance is {cov:g}. Pass a positive one.")
        if cov.ndim == 0 and memory.size > 1:
            cov = cov * np.eye(memory.size)
        arma = lag_form(VarmaProcess(ar, ma, cov, seasonal))
        if arma.is_complex or arma.dimension != memory.size:
            raise UnsupportedModelError(
                f"d describes {memory.size} real series, and the coefficients {arma.dimension} "
                f"{'complex' if arma.is_complex else 'real'} series. Pass real coefficients, and "
                "one d for each series."
            )
        self._form = _long_memory_form(memory.ravel(), arma)

    @property
    def d(self) -> float | Array:
        """The memory parameter, or a copy of the vector of them."""
        return self._form.d if isinstance(self._form, FractionalForm) else np.array(self._form.d)

    @property
    def ar(self) -> Array:
        """A copy of the autoregressive coefficients, of shape (p,) or (p, d, d)."""
        return varma_process(self._form.arma).ar.copy()

    @property
    def ma(self) -> Array:
        """A copy of the moving-average coefficients, of shape (q,) or (q, d, d)."""
        return varma_process(self._form.arma).ma.copy()

    @property
    def variance(self) -> float | Array:
        """The variance of the innovations, or their covariance matrix."""
        return varma_process(self._form.arma).cov

    @property
    def seasonal(self) -> tuple[tuple[Array, Array, int], ...]:
        """The seasonal factors, each as (ar, ma, period)."""
        return varma_process(self._form.arma).seasonal

    def __repr__(self) -> str:
        if self.dimension > 1:
            order = len(self.ar), len(self.ma)
            return f"<FarimaProcess of order {order}, with d = {np.round(self.d, 6).tolist()}>"
        seasons = [(ar.tolist(), ma.tolist(), period) for ar, ma, period in self.seasonal]
        return (
            f"FarimaProcess(d={self.d!r}, ar={self.ar.tolist()}, ma={self.ma.tolist()}, "
            f"variance={self.variance!r}{f', seasonal={seasons}' if seasons else ''})"
        )

    def _solver(self, n: int, coordinates: str, part: int) -> Solver:
        if not isinstance(self._form, FractionalForm):
            return super()._solver(n, coordinates, part)
        refuse_coordinates(self, coordinates)
        return LongMemorySolver(self._form, n, backward=part == 1)


def farima_process(d: Array, arma: LagForm) -> FarimaProcess:
    """Return the process with one d for each series of a real, stationary form."""
    process = FarimaProcess.__new__(FarimaProcess)
    process._form = _long_memory_form(d, arma)
    return process


def _long_memory_form(d: Array, arma: LagForm) -> LongMemoryForm:
    values = d.tolist()
    if max(values) >= 0.5:
        raise NonStationaryError(
            f"d is {max(values):g}, and the process is stationary only for d < 1/2. Difference "
            "the series, and lower d by 1."
        )
    if min(values) <= -0.5:
        raise TheoremConditionError(
            f"d is {min(values):g}, and the process is minimal only for d > -1/2. Difference the "
            "series once less, and raise d by 1."
        )
    return FractionalForm(values[0], arma) if len(d) == 1 else LongMemoryForm(d.copy(), arma)
