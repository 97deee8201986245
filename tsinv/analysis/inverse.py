"""From a model to its pole-residue representation and to the inverse of its covariance matrix."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import finite_array, integer
from tsinv.data.cells import as_pandas
from tsinv.data.labels import Labels
from tsinv.data.tables import read_rows
from tsinv.errors import DataError, InputError, UnsupportedModelError
from tsinv.interop.reading import read_model
from tsinv.processes.base import Process, form_of, solver_of
from tsinv.processes.poles.pole_residue import PoleResidue, pole_residue_of
from tsinv.processes.rational import RationalProcess, lag_form
from tsinv.toeplitz.operator import InverseOperator
from tsinv.toeplitz.solver import Solver

_PANDAS = (pd.Series, pd.DataFrame)


def pole_residue(model: Any) -> PoleResidue:
    """Return the poles and residues of an ARMA or VARMA model.

    MA roots outside the circle are reflected inside, factors common to the AR and MA parts are
    cancelled, and roots that only rounding tells apart become one multiple pole. The cost is cubic
    in the order of each factor and linear in its period.

    Parameters
    ----------
    model : object
        Results of statsmodels or tsinv, an ``ArmaProcess``, or a rational process. An integrated
        model stands for its differenced series.

    Returns
    -------
    PoleResidue

    Raises
    ------
    UnsupportedModelError
        If the model is unfitted, foreign or not rational.
    NonStationaryError
        If an AR root lies on or outside the unit circle.

    Warns
    -----
    PrecisionWarning
        If poles are so close that their residues keep fewer than eight digits of the a_k.

    See Also
    --------
    convergence : Its rate is the largest modulus of a pole.
    PoleModel : Fit poles and residues directly.

    Notes
    -----
    The weight that a forecast from the infinite past puts on lag k is a sum of terms that shrink
    like p^k. The numbers p are the poles, and the residue of each sets the size of its term. The
    poles come from the MA part, so a pure autoregression has none.

    References
    ----------
    Inoue, A., "Explicit formulas for the inverses of Toeplitz matrices, with applications" (2022),
    doi:10.1007/s00440-022-01162-9, formula (5.1).

    Examples
    --------
    >>> tsinv.pole_residue(tsinv.VarmaProcess(ar=[0.3], ma=[-1.0, 0.25]))
    PoleResidue: 1 series, 1 pole, polynomial of degree 0
                      pole    modulus  multiplicity
                       0.5        0.5             2
    """
    process = read_model(model).model.process
    if isinstance(process, PoleResidue):
        return process
    if not isinstance(process, RationalProcess):
        raise UnsupportedModelError(
            f"A {type(process).__name__} is not rational, so it has no finite list of poles. "
            "Pass an ARMA model, or use tsinv.inverse, which needs no poles."
        )
    return pole_residue_of(lag_form(process))


def inverse(model: Any, n: int, coordinates: str = "auto", form: int = 2) -> ToeplitzInverse:
    """Return the inverse of the covariance matrix T_n of n consecutive values, as an operator.

    For a rational model this is the closed form of Theorems 5.1 and 5.2. Building it costs
    O(log n), and ``inv @ y`` takes O(n) time and memory, whatever the seasonal period. A spectral
    density and one series with long memory go through the series of Theorem 2.1, and any other
    process through the recursion that finds its innovations.

    Parameters
    ----------
    model : object
        Results of statsmodels or tsinv, an ``ArmaProcess``, or a process. An integrated model
        stands for its differenced series.
    n : int
        The number of time points, at least 1.
    coordinates : {"auto", "poles", "lags"}, default "auto"
        The state of the closed form: the poles and residues, as in the paper, or the lag
        coefficients. "auto" takes the lags, which need no roots and keep their digits where poles
        are close. The two agree to rounding where the poles are well apart.
    form : {1, 2}, default 2
        Part (i) or (ii) of Theorem 2.1, which give the same matrix. The closed form ignores it.

    Returns
    -------
    ToeplitzInverse
        A ``scipy.sparse.linalg.LinearOperator`` of shape (d n, d n), time-major, with
        ``apply(y)``, ``block(s, t)``, ``diagonal_blocks()``, ``toarray()``, ``logdet()`` and
        ``coordinates``.

    Raises
    ------
    InputError
        If n < 1, or the model is unfitted, foreign or not stationary.
    PrecisionError
        If "poles" would keep fewer than five digits. Below ten it warns.

    Warns
    -----
    PrecisionWarning
        From a product, if repeated MA roots near the circle may leave fewer than seven digits.

    See Also
    --------
    loglike : The likelihood, which needs this inverse and its determinant.
    predictor : The weights that its last row holds.

    Notes
    -----
    For a rational model, that is an ARMA or VARMA process, the product filters y forward into its
    innovations, corrects for the unknown values before the sample, and filters backward. For an
    integrated model, T_n is the covariance matrix of n differences.

    References
    ----------
    Inoue, A., "Explicit formulas for the inverses of Toeplitz matrices, with applications" (2022),
    doi:10.1007/s00440-022-01162-9, Theorems 2.1, 5.1 and 5.2.

    Examples
    --------
    >>> inv = tsinv.inverse(tsinv.VarmaProcess(ma=[0.5]), 3)
    >>> inv
    <Toeplitz inverse, 3 x 3: n=3, d=1, float64, coordinates='lags'>
    >>> (inv @ [1.75, 2.25, 1.75]).round(6)
    array([1., 1., 1.])
    """
    n = integer(n, "n")
    process, variables = read_model(model).model[:2]
    if not isinstance(process, RationalProcess) and integer(form, "form") > 2:
        raise InputError(f"form is {form}. Pass 1 or 2, for part (i) or (ii) of Theorem 2.1.")
    return ToeplitzInverse(solver_of(process, n, coordinates, form), process, variables.names)


class ToeplitzInverse(InverseOperator):
    """T_n⁻¹ of a model, as `tsinv.inverse` returns it. pandas in gives pandas out."""

    def __init__(
        self, solver: Solver, process: Process, names: tuple[Hashable, ...] | None
    ) -> None:
        super().__init__(solver, form_of(process))
        self._names = names

    def apply(self, y: Any) -> Any:
        """Return T_n⁻¹ y for time-first data, in the form of y, in O(n).

        Parameters
        ----------
        y : array_like, Series or DataFrame
            Of shape (n, d), or (n, d, k) for k right-hand sides; (n,) or (n, k) for one series.
            Rows count as they stand. Columns named as in the model are matched by name.

        Raises
        ------
        InputError
            If the shape is wrong or a value is not finite.

        Examples
        --------
        >>> inv = tsinv.inverse(tsinv.VarmaProcess(ar=[0.5]), 2)
        >>> inv.apply(pd.Series([2.0, 4.0], index=["May", "June"])).round(6).abs().to_dict()
        {'May': 0.0, 'June': 3.0}
        """
        n, d, y = self.n, self.dimension, as_pandas(y)
        if isinstance(y, pd.Series | pd.DataFrame):
            values, labels = read_rows(y)
        else:
            values, labels = finite_array(y, "y"), None
        fits = values.shape[:2] == (n, d) or (
            d == 1 and values.ndim < 3 and values.shape[:1] == (n,)
        )
        if not fits or values.ndim > 3:
            raise DataError(
                f"y has shape {np.shape(y)}, but the inverse is for {n} time points of {d} series. "
                f"Pass shape {(n, d) if d > 1 else (n,)}, or build the inverse for another n."
            )
        if labels is None:
            return self._solve(values)
        order = self._model_order(labels)
        if order is None:
            return labels.wrap(self._solve(values))
        return labels.wrap(self._solve(values[:, order])[:, np.argsort(order)])

    def dot(self, x: Any) -> Any:
        """Return T_n⁻¹ x, as ``self @ x`` does, for x of shape (d n,) or (d n, columns)."""
        product = super().dot(x)
        return Labels.of(x).wrap(product) if isinstance(x, _PANDAS) else product

    def _model_order(self, labels: Labels) -> list[int] | None:
        """Return where each series of the model is in a frame, or None to go by position."""
        names, given = self._names, labels.column_names
        if self.dimension == 1 or not names or not given or given == names:
            return None
        if set(given).isdisjoint(names):
            return None
        if set(given) != set(names) or len(set(names)) < len(names):
            raise DataError(
                f"y has the columns {list(given)}, and the model {list(names)}. "
                "Rename them, or pass y.to_numpy() to go by position."
            )
        return [given.index(name) for name in names]
