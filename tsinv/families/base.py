"""What ARIMA and VARMAX share: the likelihood as a function, parameters by name, and the fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsinv._checks import Array, finite_array
from tsinv._lazy import eager_state, lazy
from tsinv._warnings import warn
from tsinv.data.dataset import Dataset, as_text
from tsinv.errors import ConvergenceWarning, DataError, InputError
from tsinv.estimation.keywords import FIT, check_keywords
from tsinv.kernels.grouping import LagFactor
from tsinv.processes.varma import VarmaProcess
from tsinv.results.results import Results

M = TypeVar("M", bound="Model")


class Model(ABC):
    """A specification bound to data. Nothing changes it, so threads may share it.

    The private methods take the full parameter vector. The user's lacks the last entry when the
    scale is concentrated out.
    """

    _specify: ClassVar[Any]
    """Turns the constructor's arguments into a specification."""
    _exog_in_equation: ClassVar[bool]
    _data: Dataset
    _spec: Any
    _size: int
    """The length of the full parameter vector."""
    _shown: int
    """The length of the user's."""

    @classmethod
    def _on(cls: type[M], data: Dataset, spec: Any) -> M:
        """Build a model on data that are already read."""
        model = cls.__new__(cls)
        model._bind(data, spec)
        return model

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in statsmodels' order and spelling."""
        return list(self._names[: self._shown])

    @property
    def order(self) -> tuple[Any, ...]:
        """The non-seasonal orders."""
        return self._spec.arguments()["order"]

    @property
    def trend(self) -> str | list[int]:
        """The trend, with the default filled in."""
        return self._spec.trend.argument()

    def loglike(self, params: ArrayLike) -> float:
        """Return the exact Gaussian log-likelihood.

        With differencing it is the density of the observed values given the first d + sD.

        Parameters
        ----------
        params : array_like or dict
            In the order of `param_names`; a dict or a labelled Series is read by name.

        Returns
        -------
        float
            Minus infinity where the AR part is not stationary or the covariance is not positive
            definite. Any MA part is allowed. The cost is linear in the number of rows.

        Raises
        ------
        InputError
            If the number of parameters is wrong, or one is not finite.

        Examples
        --------
        >>> model = tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n")
        >>> round(model.loglike([0.5, 1.0]), 4), model.loglike([1.5, 1.0])
        (-3.3769, -inf)
        """
        if type(params) is np.ndarray and self._shown == self._size:
            return self._problem.loglike(params)
        return self._loglike(self._read_params(params))

    def score(self, params: ArrayLike) -> Array:
        """Return the exact gradient of `loglike`.

        Parameters
        ----------
        params : array_like or dict
            As for `loglike`.

        Returns
        -------
        ndarray
            One derivative for each parameter, at the cost of a few likelihoods.

        Raises
        ------
        NonStationaryError, NotPositiveDefiniteError
            Where `loglike` is minus infinity.

        Examples
        --------
        >>> tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n").score([0.5, 1.0]).round(4)
        array([-0.3917, -1.0238])
        """
        if type(params) is np.ndarray and self._shown == self._size:
            return self._problem.score(params)
        return self._problem.score(self._complete(self._read_params(params)))[: self._shown]

    def filter(self, params: ArrayLike) -> Results:
        """Return the results at given parameters, with no fit.

        Parameters
        ----------
        params : array_like or dict
            As for `loglike`.

        Returns
        -------
        Results
            With `converged` false. The cost is that of one likelihood.

        Raises
        ------
        NonStationaryError, NotPositiveDefiniteError
            Where `loglike` is minus infinity.

        Examples
        --------
        >>> model = tsinv.ARIMA([1.0, 0.5, -0.2], order=(1, 0, 0), trend="n")
        >>> model.filter([0.5, 1.0]).forecast(2).round(4)
        array([-0.1 , -0.05])
        """
        return self._results(self._complete(self._read_params(params)))

    def fit(
        self,
        start_params: ArrayLike | None = None,
        fixed_params: Mapping[str, float] | None = None,
        **keywords: Any,
    ) -> Results:
        """Maximise the exact likelihood.

        Parameters
        ----------
        start_params : array_like or dict, optional
            Where to start: all parameters, or only those that are not fixed.
        fixed_params : dict, optional
            Values to hold, by the names in `param_names`.
        **keywords
            Those that steer statsmodels' optimiser, such as `disp` and `maxiter`, have no effect.

        Returns
        -------
        Results
            The AR part is stationary, and a free MA part has no root inside the unit circle.
            The cost is that of some tens of likelihoods.

        Raises
        ------
        DataError
            For a constant series, collinear regressors, too few rows for the model, or a column
            whose largest value is outside 1e-70 to 1e70.

        Warns
        -----
        ConvergenceWarning
            If the gradient test fails at the best point found.

        Examples
        --------
        >>> y = tsinv.VarmaProcess(ar=[0.6]).simulate(5000, 0)
        >>> tsinv.ARIMA(y, order=(1, 0, 0)).fit(fixed_params={"const": 0}).params.round(1)
        array([0. , 0.6, 1. ])
        """
        check_keywords(keywords, FIT)
        fixed = {} if fixed_params is None else self._read_named(fixed_params, "fixed_params")
        start = None if start_params is None else self._read_start(start_params, fixed)
        results = self._estimate(start, fixed)
        if not results.converged:
            warn(ConvergenceWarning(f"The fit of {self._spec.title()} {NOT_CONVERGED}"))
        return results

    def _estimate(
        self, start: Array | None = None, fixed: dict[int, float] | None = None
    ) -> Results:
        """Fit, with no warning."""
        fixed = fixed or {}
        self._data.refuse_unfit()
        self._refuse_unidentified(fixed)
        optimum = self._problem.maximise(start, fixed)
        return Results(self, optimum.params, optimum.llf, optimum.converged, tuple(fixed))

    def _results(
        self,
        params: Array,
        converged: bool = False,
        fixed: tuple[int, ...] = (),
        rows: int | None = None,
    ) -> Results:
        """Return results at given parameters, which were estimated on the first `rows`."""
        llf = self._problem.loglike(params)
        if llf == -np.inf:
            self._problem.score(params)  # Raises the error that names the cause.
        return Results(self, params, llf, converged, fixed, rows)

    def _refuse_short(self, needed: int, purpose: str) -> None:
        data, lost = self._data, sum(self._spec.differences)
        usable = max(int(np.count_nonzero(data.observed)) - lost, 0)
        after = f" after differencing takes {lost:,}" if lost else ""
        raise DataError(
            f"Too few rows for {self._spec.title()}: {usable:,} observed{after}, but {purpose} at "
            f"least {needed:,}. Pass a longer series, or choose a smaller model."
        )

    def _read_params(self, params: Any, what: str = "params") -> Array:
        if _is_named(params):
            return self._in_order(self._read_named(params, what), what)
        vector = finite_array(params, what)
        if vector.shape != (self._shown,) or vector.dtype.kind == "c":
            raise InputError(
                f"{what} has shape {vector.shape} and type {vector.dtype}, but the model has "
                f"{self._shown} real parameters. Pass {self._listed()}."
            )
        return vector.copy()

    def _read_named(self, given: Any, what: str) -> dict[int, float]:
        if not isinstance(given, Mapping | pd.Series):
            raise InputError(f"{what} is no dict. Pass values by name, out of {self._listed()}.")
        named = {}
        for name, value in given.items():
            position = self._positions.get(as_text(name))
            if position is None:
                raise InputError(f"{what} has the unknown name {name!r}. Use {self._listed()}.")
            if position < 0:
                raise InputError(f"Two parameters are named {name!r}. Rename that column.")
            number = finite_array(value, f"{what}[{name!r}]")
            if number.ndim or number.dtype.kind == "c":
                raise InputError(f"{what}[{name!r}] is {value!r}. Pass one real number.")
            named[position] = float(number)
        return named

    def _read_start(self, start: Any, fixed: dict[int, float]) -> Array:
        what, free = "start_params", [i for i in range(self._shown) if i not in fixed]
        if _is_named(start):
            given = self._read_named(start, what)
        elif (vector := finite_array(start, what)).shape == (len(free),):
            given = dict(zip(free, vector, strict=True))
        else:
            given = dict(enumerate(self._read_params(vector, what)))
        params = self._complete(self._read_params(self._in_order(given | fixed, what), what))
        return self._results(params)._params

    def _in_order(self, named: dict[int, float], what: str) -> Array:
        lacking = [self._names[i] for i in range(self._shown) if i not in named]
        if lacking:
            raise InputError(f"{what} lacks {lacking!s:.200}. Pass a value for every parameter.")
        return np.array([named[i] for i in range(self._shown)])

    def _listed(self) -> str:
        names = self.param_names
        return ", ".join(names if len(names) <= 12 else [*names[:10], "... (see param_names)"])

    @lazy
    def _positions(self) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, name in enumerate(self.param_names):
            positions[name] = -1 if name in positions else position
        return positions

    @lazy
    def _names(self) -> list[str]:
        return self._make_names()

    @lazy
    def _problem(self) -> Any:
        return self._make_problem()

    def _complete(self, params: Array) -> Array:
        """Return the full parameter vector, given the user's."""
        return params

    def _loglike(self, params: Array) -> float:
        return self._problem.loglike(params)

    def __getstate__(self) -> dict[str, Any]:
        return eager_state(self)

    def __repr__(self) -> str:
        rows, d = self._data.values.shape
        series = f" of {d} series" * (d > 1)
        return f"<{self._spec.title()}, trend={self.trend!r}, on {rows:,} rows{series}>"

    @abstractmethod
    def _bind(self, data: Dataset, spec: Any) -> None:
        """Check that the data suit the specification, and keep both."""

    @abstractmethod
    def _make_names(self) -> list[str]: ...

    @abstractmethod
    def _make_problem(self) -> Any: ...

    @abstractmethod
    def _refuse_unidentified(self, fixed: dict[int, float]) -> None:
        """Refuse data that cannot determine the free parameters."""

    @abstractmethod
    def _factors(self, params: Array) -> list[LagFactor]: ...

    @abstractmethod
    def _process(self, params: Array) -> VarmaProcess:
        """Return the process of the differenced, centred series."""

    @abstractmethod
    def _mean(self, params: Array, rows: int, exog: Array | None) -> Array | None:
        """Return the (rows, d) mean in levels, or None for zero, given finite exog."""

    @abstractmethod
    def _unknown_mean(self, exog: Array) -> Array:
        """Mark the rows whose mean depends on a missing cell of exog."""

    @abstractmethod
    def _estimated_lags(self, free: Array) -> int:
        """Return the degrees of freedom that a test of one residual series loses."""


NOT_CONVERGED = (
    "stopped where the gradient is not zero, so the estimates may not maximise the likelihood. "
    "Try lower orders (AR and MA factors that nearly cancel are the usual cause), a further "
    "difference if an AR root is near 1, or other start_params."
)


def _is_named(params: Any) -> bool:
    if isinstance(params, pd.Series):
        return params.index.dtype.kind not in "iu"
    return isinstance(params, Mapping)
