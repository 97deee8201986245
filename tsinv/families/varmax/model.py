"""Vector ARMA models with a trend and regressors in their equations."""

from __future__ import annotations

from typing import Any

from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.families.base import Model
from tsinv.families.varmax.family import VarmaxFamily, varmax_family


class VARMAX(Model, family=VarmaxFamily):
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
    initial_mean : {"steady", "estimated"}
        The mean of the first rows depends on exog before the sample, which is not known. "steady"
        takes exog to have stood at its second row for ever, as statsmodels does. "estimated" leaves
        the mean of the first max(p, 1) rows free and solves for it, which a strong regressor
        needs. Those means count in `df_model`, but are not among the parameters.
    **keywords
        Those of statsmodels that change nothing here, such as ``enforce_stationarity=True``.

    Raises
    ------
    DataError
        If the values or the index cannot be used. The message names the column or the date.
    SizeLimitError
        Past 16,384 parameters, or if d max(p, q) is past 2,048 for d series.

    See Also
    --------
    PoleModel : Several series with fewer parameters.
    VARFIMA : Several series with long memory.
    select_order : Choose the orders.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[[[0.5, 0.3], [0.1, 0.2]]], cov=np.eye(2)).simulate(9000, 0)
    >>> results = tsinv.VARMAX(y, order=(1, 0), trend="n").fit()
    >>> results.param_names[:2], results.params[:4].round(1)
    (['L1.y1.y1', 'L1.y2.y1'], array([0.5, 0.3, 0.1, 0.2]))
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (1, 0),
        trend: Any = "c",
        error_cov_type: str = "unstructured",
        *,
        trend_offset: int = 1,
        initial_mean: str = "steady",
        **keywords: Any,
    ) -> None:
        check_keywords(keywords, MODEL)
        family = varmax_family(order, trend, error_cov_type, trend_offset, initial_mean)
        super().__init__(family, endog, exog)

    @property
    def order(self) -> tuple[Any, ...]:
        """The orders (p, q), or (p, d, q) for a model of the differences."""
        return self._argument("order")

    @property
    def error_cov_type(self) -> str:
        """Either "unstructured" or "diagonal"."""
        return self._argument("error_cov_type")

    @property
    def initial_mean(self) -> str:
        """Either "steady" or "estimated"."""
        return self._argument("initial_mean")
