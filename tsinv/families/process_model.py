"""The model of whatever process a user's function returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, finite_array
from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset, Variables, as_text
from tsinv.errors import (
    BoundaryWarning,
    InputError,
    TsinvError,
    TsinvWarning,
    UnsupportedModelError,
)
from tsinv.estimation.bounds import strictly_inside
from tsinv.families.arguments import at_most, regression_trend
from tsinv.families.base import Model
from tsinv.families.regression import RegressionFamily
from tsinv.model.design import Design
from tsinv.processes.base import Process, form_of

MAX_PARAMETERS = 500
"""Each costs two likelihoods in every step of the search."""
_AT_BOUND = 1e-4
"""The share of the distance from its start to a bound that is left of a parameter at that bound."""


class NamedArray(np.ndarray):
    """The parameters as a user's function gets them: an array that can also be read by name."""

    names: tuple[str, ...] = ()

    def keys(self) -> tuple[str, ...]:
        return self.names

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return dict(zip(self.names, self.tolist(), strict=True))[key]
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]


@dataclass(frozen=True)
class ProcessFamily(RegressionFamily):
    """After the trend and exog come the arguments of the function."""

    name = "ProcessModel"
    has_code = True

    function: Callable[[Any], Process]
    names: tuple[str, ...]
    start: tuple[float, ...]
    limits: tuple[tuple[float, float], ...]

    def arguments(self) -> dict[str, Any]:
        return {
            "start_params": dict(zip(self.names, self.start, strict=True)),
            "bounds": [[x if np.isfinite(x) else None for x in pair] for pair in self.limits],
            "trend": self.design.trend.argument(),
        }

    @classmethod
    def from_arguments(cls, **arguments: Any) -> ProcessFamily:
        if not callable(function := arguments["process"]):
            raise InputError(
                f"process is {function!r:.60}. Pass a function that takes the parameters and "
                "returns a tsinv process."
            )
        names, start = _read_start(arguments["start_params"])
        limits = _read_bounds(arguments["bounds"], names, start)
        design = Design((), regression_trend(arguments["trend"], 1, ()))
        return cls(design, function, names, tuple(start.tolist()), limits)

    def size(self, variables: Variables) -> int:
        start = strictly_inside(np.array(self.start), np.array(self.limits))
        try:
            self.process(start, variables.dimension)  # A fault of the function is named at once.
        except LookupError as error:
            raise InputError(
                f"The function raised {error!r}, given the parameters {self.names}. Pass a start "
                "in start_params for each parameter that it reads."
            ) from error
        return super().size(variables)

    def process_names(self, series: Sequence[str]) -> list[str]:
        return list(self.names)

    def process(self, theta: Array, dimension: int) -> Process:
        for name, value, (low, high) in zip(self.names, theta, self.limits, strict=True):
            if not low <= value <= high:
                raise InputError(f"{name} is {value:g}. Pass a value from {low:g} to {high:g}.")
        named = theta.copy().view(NamedArray)
        named.names = self.names
        process = self.function(named)
        if not isinstance(process, Process):
            raise InputError(
                f"The function returned {type(process).__name__}. Return a tsinv process, such as "
                "SpectralProcess(density) or a subclass of Process."
            )
        if process.dimension != dimension or form_of(process).is_complex:
            kind = "complex" if form_of(process).is_complex else "real"
            raise UnsupportedModelError(
                f"The function returned a process of {process.dimension} {kind} series, but endog "
                f"has {dimension} real series. Return a process like the data."
            )
        return process

    def bounds(self, dimension: int) -> Sequence[tuple[float, float]]:
        return self.limits

    def scale_position(self, dimension: int) -> int | None:
        """Look for a parameter that multiplies the covariance, which is then solved for."""
        start = strictly_inside(np.array(self.start), np.array(self.limits))
        # The second point guards against a coincidence of the start, such as a zero.
        other = strictly_inside(0.97 * start + 0.013, np.array(self.limits))
        for i, (low, high) in enumerate(self.limits):
            if (
                start[i] > 0
                and low < 1 < high
                and all(self._scales(point, i, dimension) for point in (start, other))
            ):
                return i
        return None

    def _scales(self, theta: Array, position: int, dimension: int) -> bool:
        unit = theta.copy()
        unit[position] = 1.0 if theta[position] != 1 else min(2.0, self.limits[position][1])
        try:
            with silenced():
                first, second = (
                    self.process(x, dimension).autocovariance(16) / x[position]
                    for x in (theta, unit)
                )
        except (ValueError, ArithmeticError, TsinvError):
            return False
        return bool(np.abs(first - second).max() <= 1e-11 * np.abs(first).max())

    def starts(self, residuals: Array) -> Iterator[Array]:
        yield np.array(self.start)

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        first, objective = self.mean_size(data.variables), self.objective(data)
        for i, (name, start, limits) in enumerate(
            zip(self.names, self.start, self.limits, strict=True), first
        ):
            bound = min(limits, key=lambda limit: abs(params[i] - limit))
            near = abs(params[i] - bound) <= _AT_BOUND * max(abs(start - bound), abs(bound))
            if not (free[i] and np.isfinite(bound) and near):
                continue
            # A small variance is near zero too, but there the likelihood falls towards the bound.
            closer = params.copy()
            closer[i] = (params[i] + bound) / 2
            if objective.loglike(closer) > objective.loglike(params) - 1e-3:
                yield BoundaryWarning(
                    f"The fit has {name} at its bound {bound:g}, where the standard errors do not "
                    "hold. Widen the bounds, or fix that parameter."
                )


def _read_start(given: Any) -> tuple[tuple[str, ...], Array]:
    is_named = isinstance(given, Mapping) or (
        isinstance(given, pd.Series) and given.index.dtype.kind not in "iu"
    )
    start = finite_array(list(dict(given).values()) if is_named else given, "start_params")
    start = np.atleast_1d(start)
    if start.ndim > 1 or not start.size or start.dtype.kind == "c":
        raise InputError(f"start_params is {given!r:.60}. Pass a list or a dict of real numbers.")
    at_most(len(start), MAX_PARAMETERS, "The number of parameters")
    names = map(as_text, dict(given)) if is_named else (f"theta{i + 1}" for i in range(len(start)))
    return tuple(names), start


def _read_bounds(
    given: Any, names: tuple[str, ...], start: Array
) -> tuple[tuple[float, float], ...]:
    if given is None or isinstance(given, Mapping):
        by_name = {as_text(name): pair for name, pair in (given or {}).items()}
        if unknown := set(by_name) - set(names):
            raise InputError(f"bounds has the unknown name {min(unknown)!r}. Use those of {names}.")
        given = [by_name.get(name) for name in names]
    try:
        pairs = np.array([(None, None) if pair is None else pair for pair in given], float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape != (len(names), 2):
        raise InputError(
            f"bounds is {given!r:.60}. Pass a pair (low, high) for each of the {len(names)} "
            "parameters, or a dict of pairs. None stands for no bound."
        )
    pairs = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)
    for name, value, (low, high) in zip(names, start, pairs, strict=True):
        if not (low <= value <= high and low < high):
            raise InputError(
                f"{name} starts at {value:g}, with the bounds ({low:g}, {high:g}). Pass a start "
                "between two different bounds, and use fixed_params to hold a parameter."
            )
    return tuple((low, high) for low, high in pairs.tolist())


class ProcessModel(Model, family=ProcessFamily):
    """A regression whose errors follow the process that your function returns.

    The parameters are the trend, exog, and then those of the function. Its derivatives are
    numerical, so a step of the search costs two likelihoods for each. A saved fit holds no code:
    open it with ``tsinv.load(path, process=function)``.

    Parameters
    ----------
    endog : array_like
        Of shape (n,) or (n, d). NaN is a missing value.
    process : callable
        Takes the parameters to any real tsinv process. It gets an array, which can also be read by
        name. Where it raises a `TsinvError`, the likelihood is minus infinity.
    start_params : array_like or dict
        Where the search starts. The keys of a dict name the parameters, which are otherwise
        ``theta1``, ``theta2`` and so on.
    bounds : sequence or dict, optional
        A pair (low, high) for each parameter, or for some by name. None stands for no bound.
    exog : array_like, optional
        Of shape (n, k).
    trend : {"n", "c", "t", "ct", "ctt"} or list of int
        Powers of time in the mean.

    Raises
    ------
    InputError, UnsupportedModelError
        If the function does not return a real process with as many series as endog.
    SizeLimitError
        Past 500 parameters.

    See Also
    --------
    Process : Subclass it to give a process by its autocovariances.
    SpectralProcess : A process given by its spectral density.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[0.6]).simulate(5000, 0)
    >>> def autoregression(params):
    ...     return tsinv.VarmaProcess(ar=[params["phi"]], cov=params["variance"])
    >>> model = tsinv.ProcessModel(y, autoregression, {"phi": 0, "variance": 2}, trend="n")
    >>> model.fit().params.round(1)
    array([0.6, 1. ])
    """

    def __init__(
        self,
        endog: Any,
        process: Callable[[Any], Process],
        start_params: Any,
        bounds: Any = None,
        exog: Any = None,
        trend: Any = "c",
    ) -> None:
        family = ProcessFamily.from_arguments(
            process=process, start_params=start_params, bounds=bounds, trend=trend
        )
        super().__init__(family, endog, exog)
