"""The parameters of a fit: their values, their errors, and the information criteria."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsinv._checks import Array
from tsinv._lazy import eager_state, lazy
from tsinv._warnings import warn
from tsinv.errors import PrecisionWarning
from tsinv.results.forecast import normal_quantile

if TYPE_CHECKING:
    from tsinv.families.base import Model


class Estimates:
    """The part of `Results` that speaks of the parameters."""

    def __init__(
        self,
        model: Model,
        params: Array,
        llf: float,
        converged: bool,
        fixed: tuple[int, ...] = (),
        rows: int | None = None,
    ) -> None:
        self._model = model
        self._params = params
        self._llf = llf
        self._converged = converged
        self._fixed = fixed
        # The parameters and their errors come from these first rows; any others were appended.
        self._rows = rows or len(model._data.values)

    @property
    def model(self) -> Model:
        """The `ARIMA` or `VARMAX` model, with its data."""
        return self._model

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters."""
        return self._model.param_names

    @property
    def params(self) -> Any:
        """The parameters, fixed ones included: a Series for pandas data, else an array."""
        return self._by_name(self._params)

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that were held fixed."""
        return [self._model._names[i] for i in sorted(self._fixed)]

    @property
    def scale(self) -> float:
        """The variance where `concentrate_scale` leaves it out of `params`, and otherwise 1."""
        return float(self._params[-1]) if self._model._shown < self._model._size else 1.0

    @property
    def llf(self) -> float:
        """The exact log-likelihood at `params`."""
        return float(self._llf)

    @property
    def converged(self) -> bool:
        """Whether `params` come from a fit whose gradient test held."""
        return bool(self._converged)

    @property
    def nobs(self) -> int:
        """The number of rows, missing ones included."""
        return len(self._model._data.values)

    @property
    def nobs_effective(self) -> int:
        """The rows with an observed value, less the d + sD that differencing takes."""
        return int(self._model._problem.nobs)

    @property
    def df_model(self) -> int:
        """The number of parameters that were not fixed, the variance included."""
        return self._model._size - len(self._fixed)

    @property
    def aic(self) -> float:
        """2k - 2 llf, for k = `df_model`."""
        return 2 * self.df_model - 2 * self.llf

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1) / (n - k - 1); infinite unless n > k + 1.

        For one series n is `nobs_effective`. For several it is the sum of that count over them.
        """
        k, n, values = self.df_model, self.nobs_effective, self._model._data.values
        if values.shape[1] > 1:
            lost = values.shape[1] * sum(self._model._spec.differences)
            n = int(np.count_nonzero(~np.isnan(values))) - lost
        spare = n - k - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """k log n - 2 llf, for k = `df_model` and n = `nobs_effective`."""
        return self.df_model * math.log(max(self.nobs_effective, 1)) - 2 * self.llf

    @property
    def bse(self) -> Any:
        """Standard errors from the observed information; 0 for a fixed parameter.

        If the information is not positive definite they are NaN, with a `PrecisionWarning`.
        """
        return self._by_name(self._errors)

    @property
    def pvalues(self) -> Any:
        """Two-sided normal p-values of the hypothesis that a parameter is 0; 1 for a fixed one."""
        return self._by_name(self._pvalues(self._errors))

    def cov_params(self) -> Any:
        """Return the covariance of the estimates: the inverse of the observed information.

        Returns
        -------
        DataFrame or ndarray
            Of shape (k, k), with zeros in the row and the column of a fixed parameter. The first
            use costs a few scores for each parameter.

        Warns
        -----
        PrecisionWarning
            If the information is not positive definite. The free entries are then NaN.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().cov_params().diagonal().round(3)
        array([0.875, 6.125])
        """
        model = self._model
        full = np.zeros((model._size, model._size))
        full[np.ix_(self._free, self._free)] = self._free_covariance()
        full = full[: model._shown, : model._shown]
        if model._data.labels.index is None:
            return full
        return pd.DataFrame(full, self.param_names, self.param_names)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal confidence intervals of the parameters.

        Parameters
        ----------
        alpha : float
            The chance that an interval misses.

        Returns
        -------
        DataFrame or ndarray
            Of shape (k, 2): the lower and the upper limit. Both equal a fixed parameter.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 2.0, 3.0, 6.0]).fit().conf_int()[0].round(2)
        array([1.17, 4.83])
        """
        return self._by_name(self._limits(self._errors, alpha))

    def _limits(self, errors: Array, alpha: float) -> Array:
        width = normal_quantile(alpha) * errors
        return np.column_stack([self._params - width, self._params + width])

    def _pvalues(self, errors: Array) -> Array:
        from scipy.special import ndtr

        z = np.divide(self._params, errors, out=np.zeros(len(errors)), where=errors != 0)
        return 2 * ndtr(-np.abs(z))

    @property
    def _errors(self) -> Array:
        errors = np.sqrt(self._free_covariance().diagonal())
        if not self._fixed:
            return errors
        full = np.zeros(len(self._params))
        full[self._free] = errors
        return full

    def _free_covariance(self) -> Array:
        matrix = self._covariance[0]
        if matrix is not None:
            return matrix
        warn(
            PrecisionWarning(
                "The observed information is not positive definite, so the standard errors are "
                "NaN. The parameters are not at a maximum, or the data do not determine them: "
                "AR and MA factors may cancel, or a gap may be too long for the differences. Fit "
                "lower orders, or fix some parameters."
            )
        )
        return np.full((self.df_model, self.df_model), np.nan)

    @lazy
    def _covariance(self) -> tuple[Array | None, str]:
        model = self._model
        if not self.df_model:
            return np.empty((0, 0)), "none, as every parameter is fixed"
        if self._rows < len(model._data.values):
            model = model._on(model._data.head(self._rows), model._spec)
        return model._problem.covariance(self._params, self._free)

    @lazy
    def _free(self) -> Array:
        free = np.ones(len(self._params), bool)
        if self._fixed:
            free[list(self._fixed)] = False
        return free

    def _by_name(self, values: Array) -> Any:
        values = values[: self._model._shown].copy()
        if self._model._data.labels.index is None:
            return values
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, self.param_names)

    def __getstate__(self) -> dict[str, Any]:
        return eager_state(self)
