"""Section 4: the infinite solution, and the parts of the bound of Theorem 4.1."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from tsinv._checks import Array
from tsinv.analysis.convergence import majorants as bounds
from tsinv.analysis.convergence.conditions import symbol_of
from tsinv.analysis.convergence.systems import GeneralSystem, YuleWalker, system_of
from tsinv.interop.reading import read_model
from tsinv.theory._series import read_count


def phase_majorant(model: Any, sizes: Iterable[int] | int) -> pd.Series:
    """Return F(n) = Σ_j ‖c̃_j‖ Σ_{l≥n} ‖a_l‖, which bounds Σ_{l≥n} ‖beta_l‖.

    Parameters
    ----------
    model : fitted model or process
        Within the conditions of `tsinv.convergence`.
    sizes : iterable of int
        The values of n, from 0 on. The cost is linear in the largest.

    Returns
    -------
    pandas.Series
        Indexed by n.

    Raises
    ------
    TheoremConditionError, SizeLimitError, InputError
        As for `tsinv.convergence`.

    Examples
    --------
    >>> tsinv.theory.phase_majorant(tsinv.VarmaProcess(ma=[0.5]), range(4)).round(4).tolist()
    [3.0, 1.5, 0.75, 0.375]
    """
    symbol = symbol_of(read_model(model).model.process)
    lengths = YuleWalker(symbol).read_sizes(sizes, minimum=0)
    values = bounds.phase_majorant(symbol, max(lengths) + 1)[lengths]
    return pd.Series(values, pd.Index(lengths, name="n"), name="F")


def majorants(
    model: Any, sizes: Iterable[int] | int, rhs: ArrayLike | Callable[[int], Any] | None = None
) -> pd.DataFrame:
    """Return the majorants of S₁ to S₄ in the proof of Theorem 4.1.

    Their sum is the ``bound`` of `tsinv.convergence`, whose arguments, cost and errors they share.

    Parameters
    ----------
    model : fitted model or process
    sizes : iterable of int
    rhs : array_like or callable, optional
        By default the Yule-Walker system. It belongs to the time-reversed symbol, so a_k and c̃_k
        change places with ã_k and c_k, also in F(n).

    Returns
    -------
    pandas.DataFrame
        Indexed by n, with the columns ``S1`` to ``S4``. The last two are infinite until F(n+1) < 1.

    Examples
    --------
    >>> table = tsinv.theory.majorants(tsinv.VarmaProcess(ma=[0.5]), [5], rhs=[1.0])
    >>> table.loc[5].round(4).tolist()
    [0.0, 0.0938, 0.0066, 0.2819]
    """
    system = system_of(read_model(model).model.process, rhs)
    lengths = system.read_sizes(sizes)
    index = pd.Index(lengths, name="n")
    return pd.DataFrame(system.majorants(lengths), index, ["S1", "S2", "S3", "S4"])


def infinite_solution(model: Any, rhs: ArrayLike | Callable[[int], Any], count: int) -> Array:
    """Return z_1, ..., z_count of the infinite system T_∞ Z = Y.

    Parameters
    ----------
    model : fitted model or process
        Within the conditions of `tsinv.convergence`.
    rhs : array_like or callable
        y_1, ..., y_m with zeros after, or a function that gives y_k for k = 1, 2, ....
    count : int
        The cost is linear in it.

    Returns
    -------
    ndarray
        Time first, with each z_k shaped like a y_k.

    Raises
    ------
    TheoremConditionError, SizeLimitError, InputError
        As for `tsinv.convergence`.

    Examples
    --------
    >>> tsinv.theory.infinite_solution(tsinv.VarmaProcess(ma=[0.5]), [1.0], 3)
    array([ 1.  , -0.5 ,  0.25])
    """
    symbol = symbol_of(read_model(model).model.process)
    system = GeneralSystem(symbol, rhs)
    side = system.rhs
    count = read_count(count, 8 * side.head(1).size)
    side.norms(2, 0)  # Refuses a sequence that is not summable.
    return system.infinite_solution(count).reshape(count, *side.shape)
