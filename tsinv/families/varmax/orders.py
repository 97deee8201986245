"""The AR, MA and covariance parameters of several series, in statsmodels' order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tsinv._checks import Array, integer
from tsinv.errors import BoundaryWarning, SizeLimitError
from tsinv.families.arguments import MAX_VECTOR_PARAMETERS, at_most
from tsinv.forms.lags import LagForm
from tsinv.kernels.grouping import MAX_STATE
from tsinv.processes.arguments import read_covariance
from tsinv.processes.varma import stationary_form


class VectorOrders(NamedTuple):
    """The AR and the MA part have a row for each equation, and the covariance is a Cholesky factor.

    If it is `diagonal`, its parameters are the variances instead.
    """

    p: int
    q: int
    diagonal: bool = False

    @classmethod
    def read(cls, p: Any, q: Any, diagonal: bool = False) -> VectorOrders:
        """Check a user's orders."""
        p, q = (at_most(integer(x, name, 0), MAX_STATE, name) for x, name in ((p, "p"), (q, "q")))
        return cls(p, q, diagonal)

    def lag_size(self, d: int) -> int:
        """Return the number of AR and MA parameters of d series."""
        return d * d * (self.p + self.q)

    def covariance_size(self, d: int) -> int:
        """Return the number of parameters of their covariance."""
        return d if self.diagonal else d * (d + 1) // 2

    def lag_names(self, series: Sequence[str]) -> list[str]:
        """Return the names of the AR and then of the MA parameters."""
        ar = [f"L{lag + 1}.{source}" for lag in range(self.p) for source in series]
        ma = [f"L{lag + 1}.e({source})" for lag in range(self.q) for source in series]
        return by_equation(ar, series) + by_equation(ma, series)

    def covariance_names(self, series: Sequence[str]) -> list[str]:
        """Return the names of the parameters of the covariance."""
        if self.diagonal:
            return [f"sigma2.{name}" for name in series]
        names = []
        for i, name in enumerate(series):
            names += [*(f"sqrt.cov.{earlier}.{name}" for earlier in series[:i]), f"sqrt.var.{name}"]
        return names

    def form(self, lags: Array, covariance: Array, d: int) -> LagForm:
        """Return the process of these parameters, or say why they describe none."""
        ar, ma = (
            np.ascontiguousarray(block.reshape(d, order, d).swapaxes(0, 1))
            for block, order in ((lags[: d * d * self.p], self.p), (lags[d * d * self.p :], self.q))
        )
        cov, cholesky = read_covariance(self.covariance(covariance, d), d)
        return stationary_form([(ar, ma, 1)], cholesky, cov)

    def parameters(self, ar: Array, ma: Array, cholesky: Array) -> Array:
        """Return the parameters of these blocks, and of a covariance that is not diagonal."""
        lower = cholesky[np.tril_indices(len(cholesky))]
        return np.concatenate([ar.swapaxes(0, 1), ma.swapaxes(0, 1), lower], axis=None)

    def covariance(self, parameters: Array, d: int) -> Array:
        """Return the covariance matrix of the innovations."""
        if self.diagonal:
            return np.diag(parameters)
        lower = np.zeros((d, d))
        lower[np.tri(d, dtype=bool)] = parameters
        return lower @ lower.T

    def require_size(self, title: str, d: int, size: int) -> int:
        """Return the number of parameters, or refuse a model past the limits."""
        state = d * max(self.p, self.q)
        if size > MAX_VECTOR_PARAMETERS or state > MAX_STATE:
            raise SizeLimitError(
                f"{title} of {d:,} series has {size:,} parameters and a state of {state:,}; the "
                f"limits are {MAX_VECTOR_PARAMETERS:,} and {MAX_STATE:,}. Lower the orders, or "
                "check that time runs down the rows."
            )
        return size


def cholesky_metric(cholesky: Array, nobs: int) -> Array:
    """Invert Fisher's information. For dL = L E it is n times 2 Σ E_ii² + Σ_{i>j} E_ij²."""
    rows, columns = np.nonzero(np.tri(len(cholesky), dtype=bool))
    jacobian = cholesky[rows[:, None], rows] * (columns[:, None] == columns)
    return (jacobian / (nobs * (1.0 + (rows == columns)))) @ jacobian.T


def by_equation(terms: Sequence[str], series: Sequence[str]) -> list[str]:
    """Name the weight of each term in the equation of each series."""
    return [f"{term}.{equation}" for equation in series for term in terms]


def unit_root_doubts(title: str, form: LagForm) -> Iterator[BoundaryWarning]:
    """Yield a warning if a fit has ended with an MA root on the unit circle."""
    if form.has_unit_ma_root:
        yield BoundaryWarning(
            f"The fit of {title} has an MA root on the unit circle, where the standard errors do "
            "not hold. The series may be differenced too often, or the orders may be too high."
        )
