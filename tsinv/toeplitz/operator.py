"""T_n⁻¹ as a scipy LinearOperator."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from tsinv._checks import Array, finite_array, integer, refuse_dense
from tsinv._warnings import warn
from tsinv.errors import InputError, PrecisionError, PrecisionWarning
from tsinv.forms.base import Form, drop_axes
from tsinv.kernels.scans import surely_finite
from tsinv.toeplitz import columns
from tsinv.toeplitz.solver import Solver

_COLUMNS_AT_ONCE = 256
_WARN_ABOVE = 1e-7
_CHECKED_SHAPE = np.intp(1), np.intp(1)
_OPERANDS = (LinearOperator, int, float, complex, np.number)
"""What scipy combines with an operator into another one."""


class InverseOperator(LinearOperator):
    """The Hermitian matrix T_n⁻¹, time-major, which is never formed. Threads may share it."""

    # Makes `array @ self` come here, as it does by itself only in later releases of scipy.
    __array_ufunc__ = None

    def __init__(self, solver: Solver, process: Form) -> None:
        self._solver, self._d = solver, process.dimension
        size = solver.n * self._d
        # scipy's check of a shape takes as long as a short solve, unless it holds numpy integers.
        super().__init__(complex if process.is_complex else float, _CHECKED_SHAPE)
        self.shape = size, size

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Let scipy set its own attributes anew, since they differ between its releases."""
        self.__dict__.update(state)
        LinearOperator.__init__(self, state["dtype"], state["shape"])

    @property
    def n(self) -> int:
        """The number of time points."""
        return self._solver.n

    @property
    def dimension(self) -> int:
        """The number of series, d."""
        return self._d

    @property
    def coordinates(self) -> str:
        """Either "poles" or "lags" (the closed form), "series" (Theorem 2.1) or "innovations"."""
        return self._solver.coordinates

    @property
    def terms(self) -> int | None:
        """How many terms of Theorem 2.1 reach the tolerance; None for other solvers."""
        return self._solver.terms

    @property
    def error_estimate(self) -> float | None:
        """The estimated error of that series, relative to its norm; None for other solvers."""
        return self._solver.error_estimate

    def block(self, s: int, t: int) -> Any:
        """Return one block, in O(log n) for a rational process.

        Parameters
        ----------
        s, t : int
            The block row and column, from 0 to n - 1.

        Returns
        -------
        ndarray or scalar
            Of shape (d, d), or a number for one series.

        Raises
        ------
        InputError
            If s or t is out of range.
        PrecisionError
            If an MA root lies on the circle, the multiplied-out model has more than 64 lags,
            and n exceeds 2**25.

        Examples
        --------
        >>> inv = tsinv.inverse(tsinv.VarmaProcess(ma=[-1.0]), 10**12 - 1)
        >>> print(inv.block(1, 2).round(6))
        2.0
        """
        s, t = integer(s, "s", 0), integer(t, "t", 0)
        if max(s, t) >= self.n:
            raise InputError(
                f"There is no block ({s:,}, {t:,}). Pass indices from 0 to {self.n - 1:,}."
            )
        block = self._solver.block(s, t)
        return drop_axes((block + block.conj().T) / 2 if s == t else block)[()]

    def diagonal_blocks(self) -> Array:
        """Return all the diagonal blocks, in O(n).

        Block t is the inverse of the covariance of X_t given the other n - 1 values.

        Returns
        -------
        ndarray
            Of shape (n, d, d), or (n,) for one series.

        Raises
        ------
        SizeLimitError
            If they hold more than 2**28 numbers.

        Examples
        --------
        >>> tsinv.inverse(tsinv.VarmaProcess(ar=[0.5]), 4).diagonal_blocks().round(6)
        array([1.  , 1.25, 1.25, 1.  ])
        """
        refuse_dense(self.n * self._d**2, "The diagonal blocks", "Use .block(t, t) for a few.")
        blocks = columns.diagonal_blocks(self._solver, self._d)
        if self._d == 1 and self._solver.solve_error > _WARN_ABOVE:
            middle = self.n // 2
            _warn_of(abs(blocks[middle] / self._solver.block(middle, middle) - 1).item())
        return drop_axes(blocks)

    def toarray(self) -> Array:
        """Return the dense (d n, d n) matrix, in O(n²).

        Raises
        ------
        SizeLimitError
            If d n exceeds 16,384.

        Examples
        --------
        >>> tsinv.inverse(tsinv.VarmaProcess(ar=[0.5]), 2).toarray().round(6)
        array([[ 1. , -0.5],
               [-0.5,  1. ]])
        """
        size = self.shape[0]
        refuse_dense(
            size**2, "The dense inverse", "Use `inv @ y` or .block(s, t), which need none."
        )
        dense = np.empty(self.shape, self.dtype)
        for start in range(0, size, _COLUMNS_AT_ONCE):
            stop = min(start + _COLUMNS_AT_ONCE, size)
            dense[:, start:stop] = self._solve(np.eye(size, stop - start, -start))
            upper = (dense[:stop, start:stop] + dense[start:stop, :stop].conj().T) / 2
            dense[:stop, start:stop], dense[start:stop, :stop] = upper, upper.conj().T
        return dense

    def logdet(self) -> float:
        """Return log det T_n⁻¹, which is -log det T_n, in O(log n) for a rational process.

        Raises
        ------
        PrecisionError
            If an MA root lies on the circle, the multiplied-out model has more than 64 lags,
            n exceeds 2**25, and fewer than nine digits would be left.

        Examples
        --------
        >>> round(tsinv.inverse(tsinv.VarmaProcess(ma=[-1.0]), 10**12).logdet(), 6)
        -27.631021
        """
        return 0.0 - float(self._solver.logdet())

    def dot(self, x: Any) -> Any:
        """Return T_n⁻¹ x, as ``self @ x`` does, for x of shape (d n,) or (d n, columns)."""
        if isinstance(x, _OPERANDS):
            return super().dot(x)
        return self._solve(self._read(x))

    def matvec(self, x: Any) -> Array:
        """Return T_n⁻¹ x. The matrix is Hermitian, so this serves its adjoint too."""
        return self._solve(self._read(x))

    matmat = rmatvec = rmatmat = _matvec = _matmat = _rmatvec = _rmatmat = matvec

    def __matmul__(self, x: Any) -> Any:
        return self.matvec(x) if type(x) is np.ndarray or np.isscalar(x) else self.dot(x)

    def __rmatmul__(self, x: Any) -> Any:
        rows = self._read(x, transposed=True)
        if self.dtype.kind == "c":
            return self._solve(rows.conj()).conj().T
        return self._solve(rows).T

    def _adjoint(self) -> InverseOperator:
        return self

    def _transpose(self) -> LinearOperator:
        return _Conjugate(self) if self.dtype.kind == "c" else self

    def __repr__(self) -> str:
        return (
            f"<Toeplitz inverse, {self.shape[0]:,} x {self.shape[0]:,}: n={self.n:,}, "
            f"d={self._d}, {self.dtype}, coordinates={self.coordinates!r}>"
        )

    def _read(self, x: Any, transposed: bool = False) -> Array:
        if type(x) is not np.ndarray and scipy.sparse.issparse(x):
            refuse_dense(x.shape[0] * x.shape[1], "The product", "Pass fewer columns at a time.")
            x = x.toarray()
        given = x if surely_finite(x) else finite_array(x, "y")
        y, size = given.T if transposed else given, self.shape[0]
        if y.ndim not in (1, 2) or len(y) != size:
            many = f"(k, {size})" if transposed else f"({size}, k)"
            hint = f", or use .apply(y) for shape ({self.n}, {self._d})" if self._d > 1 else ""
            raise InputError(
                f"y has shape {given.shape}, but the inverse is {size} x {size}. "
                f"Pass shape ({size},) or {many}{hint}."
            )
        return y

    def _solve(self, y: Array) -> Array:
        """Return T_n⁻¹ y in y's shape, whose leading axes hold the d n rows."""
        if y.size == 0:
            return np.empty(y.shape, np.result_type(y, self.dtype))
        _warn_of(self._solver.solve_error)
        with np.errstate(over="ignore", invalid="ignore"):
            z = self._solver.solve(y.reshape(self.n, self._d, -1)).reshape(y.shape)
        if not (surely_finite(z) or np.isfinite(z).all()):
            raise PrecisionError("The product overflows. Rescale y, or the series of the model.")
        return z


def _warn_of(error: float) -> None:
    if not error <= _WARN_ABOVE:
        warn(
            PrecisionWarning(
                "T_n is nearly singular, as when several MA roots crowd the unit circle. The "
                "relative "
                f"error may be {min(error, 1):.1g} or more. Difference the series less, or use "
                ".block(s, t) and .logdet(), which keep their digits."
            )
        )


class _Conjugate(LinearOperator):
    """The transpose of a complex inverse, which is its conjugate."""

    def __init__(self, inverse: InverseOperator) -> None:
        super().__init__(inverse.dtype, inverse.shape)
        self._inverse = inverse

    def _matmat(self, x: Array) -> Array:
        return self._inverse.matvec(x.conj()).conj()

    def _adjoint(self) -> _Conjugate:
        return self

    def _transpose(self) -> InverseOperator:
        return self._inverse
