"""How fast finite solutions reach the infinite one: Theorem 4.1 and Baxter's inequality."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsinv._extras import axes
from tsinv.analysis.convergence.long_memory import LongMemoryPredictors
from tsinv.analysis.convergence.systems import (
    GeneralSystem,
    Predictors,
    System,
    YuleWalker,
    system_of,
)
from tsinv.errors import InputError, PrecisionError
from tsinv.forms.long_memory import LongMemoryForm
from tsinv.interop.reading import read_model
from tsinv.processes.base import form_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_BOUND = "There is no bound, because Theorem 4.1 assumes short memory."
_NOT_SUMMABLE = "With d < 0 the coefficients are not summable: the tail is inf and the error grows."


def convergence(
    model: Any, sizes: Iterable[int] | int, rhs: ArrayLike | Callable[[int], Any] | None = None
) -> Convergence:
    """Measure how fast the predictor from n values approaches that from the infinite past.

    This tells how much past a model needs. With `rhs`, the solutions of T_n Z_n = Y_n are compared
    instead. For an ARMA model the error is never found by subtraction: 1e-40 keeps its digits.

    Parameters
    ----------
    model : fitted model or process
        With short memory and a spectral density that has no zero, or a `FarimaProcess` or a fit of
        one. Theorem 4.1 assumes short memory, so long memory gets no bound. An integrated model
        stands for its differenced, centred series.
    sizes : iterable of int
        Up to 10,000 lengths n, each from 1 to 10**7 / d**2. Each costs O(n + r³ log n), where r is
        d times the longest lag of the model, at most 2,048. Long seasonal factors do not count.
        Under long memory n is at most 10**6 / d**2, and each size costs one `predictor`.
    rhs : array_like or callable, optional
        Another right-hand side: y_1, ..., y_m with zeros after, of shape (m,), (m, d) or
        (m, d, columns), or a function that gives y_k for each integer k = 1, 2, ....

    Returns
    -------
    Convergence

    Raises
    ------
    TheoremConditionError
        If an MA root lies on the unit circle, or `rhs` is not summable or comes with long memory.
    SizeLimitError
        If a size or the state is past its limit, or an MA root lies within 6e-6 d² of the circle
        while `rhs` is a function or the memory is long.
    InputError
        If a size is no positive integer, or `rhs` has the wrong shape or is not finite.

    See Also
    --------
    predictor : The weights themselves, for one n.
    pole_residue : The poles, which set the rate.

    Notes
    -----
    The error is the sum over k <= n of the distances between the weight of lag k from n values and
    from the infinite past. The tail is the sum of the sizes of the latter for k > n. The bound is
    the upper limit of the error that the proof of Theorem 4.1 gives. The error need not fall
    steadily: a seasonal model has a peak in every season.

    References
    ----------
    Inoue, A., "Explicit formulas for the inverses of Toeplitz matrices, with applications" (2022),
    doi:10.1007/s00440-022-01162-9, Theorem 4.1.

    Examples
    --------
    >>> result = tsinv.convergence(tsinv.VarmaProcess(ar=[0.6], ma=[0.5]), [5, 20, 130])
    >>> [f"{error:.3g}" for error in result.table["error"]]
    ['0.0549', '1.78e-06', '1.37e-39']
    >>> print(tsinv.convergence(tsinv.FarimaProcess(0.3), [1000]).table.round(4))
           error   tail  baxter_ratio
    n
    1000  0.0233  0.097        0.2403
    """
    process = read_model(model).model.process
    system: LongMemoryPredictors | YuleWalker | GeneralSystem
    if rhs is None and isinstance(form := form_of(process), LongMemoryForm) and np.any(form.d):
        system = LongMemoryPredictors(process, form)
    else:
        system = system_of(process, rhs)
    lengths = system.read_sizes(sizes)
    columns = {"error": (error := system.errors(lengths))}
    if not isinstance(system, LongMemoryPredictors):
        columns["bound"] = system.majorants(lengths).sum(axis=1)
    if isinstance(system, Predictors):
        tail = system.tails(lengths)
        error[tail == 0] = 0
        columns["tail"] = np.where(tail < system.resolution, 0.0, tail)
        columns["baxter_ratio"] = error / np.where(error == 0, 1.0, tail)
    return Convergence(system, pd.DataFrame(columns, pd.Index(lengths, name="n")))


class Convergence:
    """The result of `convergence`.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each n. ``error`` is Σ_{k≤n} ‖z_{n,k} - z_k‖ in the spectral norm. ``bound`` is
        the sum of the four majorants in the proof of Theorem 4.1, infinite until F(n+1) < 1. The
        predictor also has ``tail`` = Σ_{k>n} ‖φ_k‖ and ``baxter_ratio`` = error / tail, which
        Baxter's inequality says is bounded; it is 0 where the error vanishes. Under long memory
        there is no ``bound``, and a negative d makes the tail infinite and the ratio 0.
    rate : float or None
        max |p| over the poles of an ARMA model: the factor by which the predictor's error falls
        with each further value, in the long run. None for a `SpectralProcess` and long memory.
    resolution : float
        Errors and tails below this are given as 0. It is 1e-280 for an ARMA model, and follows
        from the tolerance of a `SpectralProcess`, whose errors are right to within it. Under long
        memory it is 1e-13 of the size of the coefficients.

    Examples
    --------
    >>> tsinv.convergence(tsinv.VarmaProcess(ma=[-0.8]), [10, 100]).rate
    0.8
    """

    def __init__(self, system: System, table: pd.DataFrame) -> None:
        self._system = system
        self._table = table

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the errors and bounds, indexed by n."""
        return self._table.copy()

    @property
    def rate(self) -> float | None:
        """The largest modulus of a pole: 0 for an autoregression, None unless the model is ARMA."""
        return self._system.rate

    @property
    def resolution(self) -> float:
        """The smallest error that is told from zero."""
        return self._system.resolution

    def required_length(self, tol: float) -> int:
        """Return the length n from which the error stays at or below `tol`.

        The error need not be monotone: it rises at first for a pole near the circle, and it
        oscillates for complex poles. So the search comes down from lengths where the error has
        died out, and returns the n after the last one above `tol`. It does not depend on `sizes`.

        For a small model, every length up to several hundred is tried. Otherwise the search narrows
        a grid, and then tries the lengths at which the next large z_k are left out, where the
        error peaks. Always the error is within `tol` at n, and above it at n - 1.

        Parameters
        ----------
        tol : float
            Positive. The search costs from 20 to a few thousand rows of the table.

        Returns
        -------
        int

        Raises
        ------
        PrecisionError
            If `tol` is below `resolution`.
        SizeLimitError
            If the error is above `tol` at the largest size that `convergence` takes.
        TheoremConditionError
            If a memory parameter d is negative, as the error then grows with n.

        Examples
        --------
        >>> tsinv.convergence(tsinv.VarmaProcess(ma=[-0.8]), [10]).required_length(1e-6)
        68
        """
        if isinstance(tol, bool) or not isinstance(tol, numbers.Real) or not 0 < tol < math.inf:
            raise InputError(f"tol is {tol!r}. Pass a positive number, such as 1e-6.")
        if tol < self.resolution:
            raise PrecisionError(
                f"tol is {tol:g}, and errors below {self.resolution:.1e} are not resolved for this "
                "model. Raise tol, or lower that of a SpectralProcess."
            )
        return self._system.required_length(float(tol))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the error against its bound, and the predictor's tail, on a logarithmic scale.

        Zeros and infinite bounds have no place on that scale. The legend lists only the lines that
        are drawn, and says what is left out. Under long memory n is logarithmic too.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure. The cost is linear in the number of sizes.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        MissingExtraError
            If matplotlib is not installed.

        Examples
        --------
        >>> tsinv.convergence(tsinv.VarmaProcess(ma=[0.5]), range(1, 40)).plot().get_yscale()
        'log'
        """
        ax = axes(ax)
        table = self._table.sort_index()
        styles = {"error": "C0o-", "bound": "C1s--", "tail": "C2^:"}
        absent, size = [], 4 if len(table) <= 40 else 1.5
        for name in (names := table.columns.intersection(list(styles))):
            values = table[name]
            shown, label = values.where((values > 0) & (values < math.inf)), _label(name, values)
            if shown.notna().any():
                ax.plot(table.index, shown, styles[name], markersize=size, label=label)
            else:
                absent.append(f"Not drawn: {label}.")
        if len(absent) == len(names):
            ax.set_ylim(1e-16, 1)
        ax.set_yscale("log")
        if "bound" in table:
            ax.locator_params(axis="x", integer=True)
        else:
            ax.set_xscale("log")
            absent.insert(0, _NO_BOUND.replace(", ", ",\n"))
        ax.update_datalim([(table.index[0], 1), (table.index[-1], 1)], updatey=False)
        ax.autoscale_view()
        ax.set(xlabel="n", ylabel="sum of norms", title=self._title())
        notes = "\n".join(absent)
        ax.legend(*ax.get_legend_handles_labels(), title=notes, title_fontsize="small")
        return ax

    def __repr__(self) -> str:
        table = self._table.to_string(float_format=_number, max_rows=30)
        return "\n".join([self._title(), table, *self._notes()])

    def _repr_html_(self) -> str:
        table = self._table.to_html(float_format=_number, max_rows=30)
        return f"<p>{self._title()}</p>{table}" + "".join(f"<p>{x}</p>" for x in self._notes())

    def _notes(self) -> list[str]:
        if "bound" not in self._table:
            return [_NO_BOUND] + [_NOT_SUMMABLE] * bool((self._table["tail"] == math.inf).any())
        unbounded = (self._table["bound"] == math.inf).any()
        return ["The bound is inf where n is too small for the proof to apply."] * bool(unbounded)

    def _title(self) -> str:
        subject = "predictor" if isinstance(self._system, Predictors) else "solution"
        if isinstance(self._system, LongMemoryPredictors):
            memory = ", ".join(f"{d:.4g}" for d in self._system.d)
            return f"Convergence of the predictor, long memory with d = {memory}"
        if self.rate is None:
            return f"Convergence of the {subject}, resolved to {self.resolution:.0e}"
        rate = f"{self.rate:.6g}" if self.rate < 0.99999 else f"1 - {1 - self.rate:.2g}"
        return f"Convergence of the {subject}, rate {rate}"


def _label(name: str, values: pd.Series) -> str:
    """Name a line, and the sizes at which it cannot be drawn."""
    notes = []
    for word, missing in (("infinite", values == math.inf), ("zero", values == 0)):
        if missing.any():
            first, last = values.index[missing][[0, -1]]
            where = f"n = {first}" if first == last else f"n from {first} to {last}"
            notes.append(f"{word} at {'' if missing.loc[first:last].all() else 'some '}{where}")
    return f"{name} ({'; '.join(notes)})" if notes else name


def _number(value: float) -> str:
    return f"{value:.4g}"
