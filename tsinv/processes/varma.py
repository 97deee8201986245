"""The VARMA process, given by its lag polynomials."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from tsinv._checks import Array, integer
from tsinv.algebra.reflection import companion_radius, is_stable
from tsinv.errors import InputError, NonStationaryError
from tsinv.forms.base import drop_axes
from tsinv.forms.lags import LagForm
from tsinv.kernels import grouping
from tsinv.processes.arguments import read_blocks, read_covariance, read_numbers, read_only
from tsinv.processes.rational import RationalProcess

_NO_LAGS = (0, 1, 1)


class VarmaProcess(RationalProcess):
    """The stationary process X_t = Σ ar[i-1] X_{t-i} + e_t + Σ ma[j-1] e_{t-j}.

    The signs are those of statsmodels' fitted parameters. The object is immutable.

    Parameters
    ----------
    ar, ma : array_like, optional
        Real or complex, from lag 1 on: numbers for one series, or shape (lags, d, d) for d series.
        One (d, d) matrix stands for one lag. MA roots may lie anywhere, also on the unit circle.
    cov : float or array_like, default 1.0
        The covariance of e_t, of shape (d, d). A number multiplies the identity.
    seasonal : sequence of (ar, ma, period), optional
        Further factors in B**period, for one series. They are kept apart, so a long period costs
        no more than a short one.

    Attributes
    ----------
    ar, ma, cov, seasonal
        The arguments, as read-only arrays.
    dimension : int
        The number of series, d.

    Raises
    ------
    NonStationaryError
        If an AR root lies on or outside the unit circle.
    NotPositiveDefiniteError
        If `cov` is not Hermitian and positive definite.
    InputError
        If the shapes disagree, a number is not finite, or d times an order exceeds 2,048.

    Examples
    --------
    >>> process = tsinv.VarmaProcess(ar=[0.5], seasonal=[([], [-0.6], 12)])
    >>> process
    VarmaProcess(ar=[0.5], cov=1.0, seasonal=[([], [-0.6], 12)])
    >>> process.autocovariance(13)[[0, 1, 12]].round(3)
    array([ 1.813,  0.906, -0.8  ])
    """

    def __init__(
        self,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        cov: ArrayLike = 1.0,
        seasonal: Iterable[tuple[ArrayLike, ArrayLike, int]] = (),
    ) -> None:
        ar, ma, cov = read_blocks(ar, "ar"), read_blocks(ma, "ma"), read_numbers(cov, "cov")
        if ar.shape[1] != ma.shape[1] and _NO_LAGS not in (ar.shape, ma.shape):
            raise InputError(
                f"ar describes {ar.shape[1]} series and ma {ma.shape[1]}. "
                "Pass matrices of one size."
            )
        d = max(ar.shape[1], ma.shape[1])
        if ar.shape == ma.shape == _NO_LAGS and cov.ndim == 2:
            d = max(len(cov), 1)
        cov, cholesky = read_covariance(cov, d)
        if d > 1:
            ar, ma = ar.reshape(-1, d, d), ma.reshape(-1, d, d)
        factors = [(ar, ma, 1), *_read_seasonal(seasonal, d)]
        self._form = stationary_form(factors, cholesky, cov)

    @property
    def ar(self) -> Array:
        """The AR coefficients of the first factor, of shape (p, d, d), or (p,) for one series."""
        return read_only(drop_axes(self._form.factors[0][0]))

    @property
    def ma(self) -> Array:
        """The MA coefficients of the first factor, of shape (q, d, d), or (q,) for one series."""
        return read_only(drop_axes(self._form.factors[0][1]))

    @property
    def cov(self) -> Array | float:
        """The covariance of e_t, of shape (d, d), or a float for one series."""
        return read_only(self._form.cov) if self.dimension > 1 else float(self._form.cov[0, 0])

    @property
    def seasonal(self) -> tuple[tuple[Array, Array, int], ...]:
        """The seasonal factors, each as (ar, ma, period)."""
        return tuple(
            (read_only(ar[:, 0, 0]), read_only(ma[:, 0, 0]), period)
            for ar, ma, period in self._form.factors[1:]
        )

    def __repr__(self) -> str:
        ar, ma, _ = self._form.factors[0]
        if self.dimension > 1 or len(ar) + len(ma) > 12:
            seasons = "".join(f"({len(a)}, {len(m)})[{s}]" for a, m, s in self._form.factors[1:])
            kind = "complex" if self._form.is_complex else "real"
            return (
                f"<VarmaProcess of order ({len(ar)}, {len(ma)}){seasons}, "
                f"{self.dimension} {kind} series>"
            )
        parts = [f"{name}={_listed(x)}" for name, x in (("ar", ar), ("ma", ma)) if len(x)]
        parts.append(f"cov={float(f'{self.cov:.6g}')}")
        if factors := [f"({_listed(a)}, {_listed(m)}, {s})" for a, m, s in self._form.factors[1:]]:
            parts.append(f"seasonal=[{', '.join(factors)}]")
        return f"VarmaProcess({', '.join(parts)})"


def stationary_form(
    factors: list[grouping.LagFactor], cholesky: Array, cov: Array | None = None
) -> LagForm:
    """Return the form of factors that are in shape, or say which of them is not stationary."""
    for ar, ma, period in factors:
        grouping.require_state(len(cholesky) * max(len(ar), len(ma)))
        _require_stationary(ar, period)
    return LagForm(factors, cholesky, cov)


def varma_process(form: LagForm) -> VarmaProcess:
    """Return the process of a form that is known to be stationary."""
    process = VarmaProcess.__new__(VarmaProcess)
    process._form = form
    return process


def _read_seasonal(seasonal: Any, d: int) -> list[grouping.LagFactor]:
    try:
        triples = [(ar, ma, period) for ar, ma, period in seasonal]
    except (TypeError, ValueError):
        raise InputError(
            "seasonal is not a list of (ar, ma, period). Pass, say, seasonal=[([0.5], [], 12)]."
        ) from None
    factors = []
    for ar, ma, period in triples:
        ar, ma = read_blocks(ar, "A seasonal ar"), read_blocks(ma, "A seasonal ma")
        factors.append((ar, ma, integer(period, "A period")))
        if max(d, ar.shape[1], ma.shape[1]) > 1:
            raise InputError(
                "Seasonal factors are for one series. For several, multiply them out into ar and "
                "ma."
            )
    return factors


def _require_stationary(ar: Array, period: int) -> None:
    if is_stable(ar):
        return
    part = "AR part" if period == 1 else f"seasonal AR part of period {period}"
    raise NonStationaryError(
        f"The {part} is not stationary: its companion matrix has an eigenvalue of modulus "
        f"{companion_radius(ar):.6g}, and all must be below 1. "
        "Difference the series, or fit with enforce_stationarity=True."
    )


def _listed(coefficients: Array) -> str:
    return f"[{', '.join(f'{value:.6g}' for value in coefficients.ravel())}]"
