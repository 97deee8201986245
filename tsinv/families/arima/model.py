"""Regression with seasonal ARIMA errors."""

from __future__ import annotations

from typing import Any

from tsinv.estimation.keywords import MODEL, check_keywords
from tsinv.families.arima.family import ArimaFamily, arima_family
from tsinv.families.base import Model


class ARIMA(Model, family=ArimaFamily):
    """A regression with seasonal ARIMA errors, fitted by the exact likelihood.

    The arguments and the parameters are those of statsmodels' ``ARIMA``: the trend and exog give
    the mean, and then come AR, MA, seasonal AR, seasonal MA and ``sigma2``. A likelihood costs
    O(n), whatever the seasonal period. The model keeps a copy of the data.

    Parameters
    ----------
    endog : array_like
        Of shape (n,). NaN, and a date absent from a regular index, is a missing value.
    exog : array_like, optional
        Of shape (n, k), matched to endog by its index. It is needed only where endog is observed.
    order : tuple
        (p, d, q). Either of p and q may be a list of lags, or of zeros and ones that mark them.
    seasonal_order : tuple or list of tuple
        (P, D, Q, s), or a list of those for several periods. Their parameters follow in the
        order of the list, named like ``ar.S24.L24``.
    trend : {"n", "c", "t", "ct", "ctt"} or list of int, optional
        Powers of time in the mean, none of them below d + D. The default is "c" without
        differencing and "n" with it.
    trend_offset : int
        The time of the first row.
    concentrate_scale : bool
        Leave ``sigma2`` out of the parameters, and always take its best value.
    **keywords
        Those of statsmodels that change nothing here, such as ``enforce_stationarity=True``.

    Raises
    ------
    DataError
        If the values or the index cannot be used. The message names the column or the date.
    SizeLimitError
        Past 500 coefficients, lag 2,048 within a factor, 8 differences in a factor, 6 periods,
        or a period of 1,000,000.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ma=[-0.4], seasonal=[([], [-0.6], 12)]).simulate(5000, 0).cumsum()
    >>> results = tsinv.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 0, 1, 12)).fit()
    >>> results.param_names, results.params.round(1)
    (['ma.L1', 'ma.S.L12', 'sigma2'], array([-0.4, -0.6,  1. ]))
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        trend: Any = None,
        *,
        trend_offset: int = 1,
        concentrate_scale: bool = False,
        **keywords: Any,
    ) -> None:
        check_keywords(keywords, MODEL)
        family = arima_family(order, seasonal_order, trend, trend_offset, concentrate_scale)
        super().__init__(family, endog, exog)

    @property
    def order(self) -> tuple[Any, ...]:
        """The orders (p, d, q)."""
        return self._argument("order")

    @property
    def seasonal_order(self) -> tuple[Any, ...] | list[tuple[Any, ...]]:
        """The orders (P, D, Q, s), or a list of those for several periods."""
        return self._argument("seasonal_order")
