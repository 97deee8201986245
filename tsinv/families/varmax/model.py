"""Vector ARMA models with a trend and regressors in their equations."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, read_dataset
from tsinv.errors import DataError, SizeLimitError
from tsinv.estimation.identification import first_dependent, refuse_collinear
from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.families.arguments import (
    MAX_VECTOR_PARAMETERS,
    VarmaxSpecification,
    varmax_specification,
)
from tsinv.families.base import Model
from tsinv.families.varmax.objective import VarmaxObjective
from tsinv.kernels.grouping import MAX_STATE, LagFactor
from tsinv.kernels.sample import difference
from tsinv.model.mean import equation_exog_rows, equation_mean, in_levels, varmax_forcing
from tsinv.processes.varma import VarmaProcess

_MAX_LEVEL = 1e8


class VARMAX(Model):
    """A vector ARMA model with a trend and regressors, fitted by the exact likelihood.

    The arguments and the parameters are those of statsmodels' ``VARMAX``: the trend, AR, MA, exog,
    and last the covariance. The trend and exog enter the equations, so an intercept is not a mean.
    A likelihood costs O(n). The model keeps a copy of the data.

    Parameters
    ----------
    endog : array_like
        Of shape (n, d). NaN in any cell, and a date absent from a regular index, is missing.
    exog : array_like, optional
        Of shape (n, k), matched to endog by its index. It is needed in the gaps of endog too.
    order : tuple of int
        (p, q), or (p, d, q) for a model of the d-th differences that forecasts in levels. Exog
        is not differenced.
    trend : {"n", "c", "t", "ct", "ctt"} or list of int
        Powers of time in the equations.
    error_cov_type : {"unstructured", "diagonal"}
        The parameters of the covariance are its lower Cholesky factor, or its variances.
    trend_offset : int
        The time of the first row that differencing leaves.
    **keywords
        Those of statsmodels that change nothing here, such as ``enforce_stationarity=True``.

    Raises
    ------
    DataError
        If the values or the index cannot be used. The message names the column or the date.
    SizeLimitError
        Past 16,384 parameters, or if d max(p, q) is past 2,048 for d series.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[[[0.5, 0.3], [0.1, 0.2]]], cov=np.eye(2)).simulate(9000, 0)
    >>> results = tsinv.VARMAX(y, order=(1, 0), trend="n").fit()
    >>> results.param_names[:2], results.params[:4].round(1)
    (['L1.y1.y1', 'L1.y2.y1'], array([0.5, 0.3, 0.1, 0.2]))
    """

    _specify = staticmethod(varmax_specification)
    _exog_in_equation = True
    _spec: VarmaxSpecification

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (1, 0),
        trend: Any = "c",
        error_cov_type: str = "unstructured",
        *,
        trend_offset: int = 1,
        **keywords: Any,
    ) -> None:
        check_keywords(keywords, MODEL)
        spec = varmax_specification(order, trend, error_cov_type, trend_offset)
        self._bind(read_dataset(endog, exog), spec)

    @property
    def error_cov_type(self) -> str:
        """Either "unstructured" or "diagonal"."""
        return self._spec.arguments()["error_cov_type"]

    def _bind(self, data: Dataset, spec: VarmaxSpecification) -> None:
        self._data, self._spec = data, spec
        (rows, d), k = data.values.shape, data.exog.shape[1]
        widths = len(spec.trend.powers), d * spec.p, d * spec.q, k
        self._ends = tuple(d * sum(widths[: i + 1]) for i in range(4))
        self._size = self._shown = self._ends[-1] + (d if spec.diagonal else d * (d + 1) // 2)
        if self._size > MAX_VECTOR_PARAMETERS or d * max(spec.p, spec.q) > MAX_STATE:
            raise SizeLimitError(
                f"{spec.title()} of {d:,} series has {self._size:,} parameters and a state of "
                f"{d * max(spec.p, spec.q):,}; the limits are {MAX_VECTOR_PARAMETERS:,} and "
                f"{MAX_STATE:,}. Lower the orders, or check that time runs down the rows."
            )
        if rows <= spec.d:
            self._refuse_short(1, "a likelihood needs")
        if k:
            needed = equation_exog_rows(data.observed[spec.d :])
            data.require_exog(np.r_[np.zeros(spec.d, bool), needed])

    def _make_names(self) -> list[str]:
        spec, series = self._spec, self._data.names
        blocks = (
            spec.trend.names("intercept"),
            [f"L{lag + 1}.{source}" for lag in range(spec.p) for source in series],
            [f"L{lag + 1}.e({source})" for lag in range(spec.q) for source in series],
            [f"beta.{name}" for name in self._data.regressor_names()],
        )
        names = [f"{term}.{equation}" for block in blocks for equation in series for term in block]
        if spec.diagonal:
            return names + [f"sigma2.{name}" for name in series]
        for i, name in enumerate(series):
            names += [*(f"sqrt.cov.{earlier}.{name}" for earlier in series[:i]), f"sqrt.var.{name}"]
        return names

    def _forcing(self, rows: int, exog: Array | None) -> Array:
        d = self._spec.d
        return varmax_forcing(*self._spec.trend, rows - d, None if exog is None else exog[d:])

    def _make_problem(self) -> VarmaxObjective:
        data, spec = self._data, self._spec
        forcing = self._forcing(len(data.values), data.finite_exog)
        return VarmaxObjective(
            data.values,
            forcing,
            len(spec.trend.powers),
            spec.p,
            spec.q,
            spec.differences,
            spec.diagonal,
        )

    def _blocks(self, params: Array) -> list[Array]:
        """Return the trend, AR, MA and exog parameters, each with one row an equation."""
        d = self._data.values.shape[1]
        return [block.reshape(d, len(block) // d) for block in np.split(params, self._ends)[:4]]

    def _refuse_unidentified(self, fixed: dict[int, float]) -> None:
        data, spec = self._data, self._spec
        (rows, d), free = data.values.shape, np.ones(self._size, bool)
        free[list(fixed)] = False
        trend, _, _, exog = blocks = self._blocks(free)
        terms = np.hstack(blocks).sum(axis=1)
        needed = int(terms.max()) + (1 if spec.diagonal else d) + 1
        if self._problem.nobs < needed:
            self._refuse_short(
                needed, f"equations of {terms.max()} terms and their covariance need"
            )
        counts = np.count_nonzero(~np.isnan(data.values), axis=0) - spec.d
        if (counts <= terms + 1).any():
            j = int(np.argmax(counts <= terms + 1))
            raise DataError(
                f"Too few values in {data.labels.describe(None, j)}: {counts[j] + spec.d}, for an "
                f"equation of {terms[j]} terms. Leave that series out, or choose a smaller model."
            )

        if not spec.d:
            self._refuse_vast_level()
        forcing = self._forcing(rows, data.finite_exog)
        if data.exog.size:
            names = spec.trend.names("intercept") + data.regressor_names()
            for chosen in np.unique(np.hstack([trend, exog]), axis=0):
                refuse_collinear(forcing[:, chosen], [names[j] for j in np.flatnonzero(chosen)], ())
        if not spec.diagonal and not fixed:
            self._refuse_dependent_series(forcing)

    def _refuse_vast_level(self) -> None:
        """Refuse a level that the intercept and the lags could only cancel with too few digits."""
        values = self._data.values
        ratios = np.abs(np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
        if ratios.max() > _MAX_LEVEL:
            raise DataError(
                f"The mean of endog ({self._data.labels.describe(None, int(ratios.argmax()))}) is "
                f"{ratios.max():.0e} times its standard deviation, past the limit of "
                f"{_MAX_LEVEL:.0e} for VARMAX. Subtract that level first."
            )

    def _refuse_dependent_series(self, forcing: Array) -> None:
        columns = np.hstack([forcing, difference(self._data.values, self._spec.differences)])[1:]
        if np.count_nonzero(~np.isnan(columns).any(axis=1)) <= 2 * columns.shape[1]:
            return
        culprit = first_dependent(columns)
        if culprit is not None and culprit >= forcing.shape[1]:
            series = self._data.labels.describe(None, culprit - forcing.shape[1])
            raise DataError(
                f"endog has a series ({series}) that the columns before it, the trend and exog "
                "determine exactly, so the covariance is singular. Leave that series out."
            )

    def _factors(self, params: Array) -> list[LagFactor]:
        ar, ma = (
            np.ascontiguousarray(b.reshape(len(b), b.shape[1] // len(b), len(b)).swapaxes(0, 1))
            for b in self._blocks(params)[1:3]
        )
        return [(ar, ma, 1)]

    def _process(self, params: Array) -> VarmaProcess:
        ((ar, ma, _),) = self._factors(params)
        d, last = ar.shape[1], params[self._ends[-1] :]
        if self._spec.diagonal:
            return VarmaProcess(ar, ma, np.diag(last))
        lower = np.zeros((d, d))
        lower[np.tril_indices(d)] = last
        return VarmaProcess(ar, ma, lower @ lower.T)

    def _mean(self, params: Array, rows: int, exog: Array | None) -> Array | None:
        trend, _, _, beta = self._blocks(params)
        if not trend.size + beta.size or rows <= self._spec.d:
            return None
        forcing = self._forcing(rows, exog) @ np.hstack([trend, beta]).T
        return in_levels(
            equation_mean(self._factors(params), forcing), self._spec.differences, rows
        )

    def _unknown_mean(self, exog: Array) -> Array:
        missing = np.isnan(exog.sum(axis=1))
        missing[: self._spec.d + 1] = False
        return np.logical_or.accumulate(missing)

    def _estimated_lags(self, free: Array) -> int:
        return self._spec.p + self._spec.q
