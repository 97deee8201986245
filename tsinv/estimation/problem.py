"""A family of models on one data set, and its parameters by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tsinv._checks import Array, finite_array
from tsinv._lazy import eager_state, lazy
from tsinv.data.dataset import Dataset, as_text
from tsinv.errors import InputError
from tsinv.estimation.family import Family
from tsinv.estimation.objective import Objective
from tsinv.model.design import too_few_rows


class Problem:
    """An estimation problem. Nothing changes it, so threads may share it.

    `given` holds the data as the user gave them, and `data` as the model sees them. Of the `size`
    parameters users see the first `shown`; the others are solved for.
    """

    def __init__(self, family: Family, given: Dataset) -> None:
        given = given.as_series() if family.single else given
        self.family, self.given, self.variables = family, given, given.variables
        self.size = family.size(self.variables)
        self.shown = self.size - family.hidden(self.variables)
        design = family.design
        if len(given.values) <= sum(design.differences):
            raise too_few_rows(family.title(), given, design, 1, "a likelihood needs")
        self.data = design.admit(given)

    @lazy
    def objective(self) -> Objective:
        """The likelihood as a function of all parameters."""
        return self.family.objective(self.data)

    @lazy
    def names(self) -> list[str]:
        """The names of the parameters that users see."""
        return self.family.parameter_names(self.data)[: self.shown]

    def complete(self, params: Array) -> Array:
        """Return all parameters, given those that users see."""
        if self.shown == self.size:
            return params
        # This names the cause if the parameters are outside the model's region.
        self.family.series_model(np.r_[params, np.ones(self.size - self.shown)], self.variables)
        return self.objective.complete(params)

    def carry_over(self, params: Array) -> Array:
        """Return all parameters of a fit to other data, with the first state solved for anew."""
        return self.complete(params[: self.shown]) if self.family.design.pulses else params

    def read_params(self, params: Any, what: str = "params") -> Array:
        """Return a user's array, dict or Series as a new vector."""
        if _is_named(params):
            return self._in_order(self.read_named(params, what), what)
        vector = finite_array(params, what)
        if vector.shape != (self.shown,) or vector.dtype.kind == "c":
            raise InputError(
                f"{what} has shape {vector.shape} and type {vector.dtype}, but the model has "
                f"{self.shown} real parameters. Pass {self._listed()}."
            )
        return vector.copy()

    def read_named(self, given: Any, what: str) -> dict[int, float]:
        """Return values that a user gave by name, by their positions."""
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

    def read_start(self, start: Any, fixed: dict[int, float]) -> Array:
        """Return all parameters, given starting values for all or for the free ones."""
        what, free = "start_params", [i for i in range(self.shown) if i not in fixed]
        if _is_named(start):
            given = self.read_named(start, what)
        elif (vector := finite_array(start, what)).shape == (len(free),):
            given = dict(zip(free, vector, strict=True))
        else:
            given = dict(enumerate(self.read_params(vector, what)))
        params = self.complete(self.read_params(self._in_order(given | fixed, what), what))
        self.valid_loglike(params)
        return params

    def valid_loglike(self, params: Array) -> float:
        """Return the likelihood, or raise the error that says why it is minus infinity."""
        llf = self.objective.loglike(params)
        if llf == -np.inf:
            self.objective.score(params)
        return llf

    def _in_order(self, named: dict[int, float], what: str) -> Array:
        lacking = [name for i, name in enumerate(self.names) if i not in named]
        if lacking:
            raise InputError(f"{what} lacks {lacking!s:.200}. Pass a value for every parameter.")
        return np.array([named[i] for i in range(self.shown)])

    def _listed(self) -> str:
        names = self.names
        return ", ".join(names if len(names) <= 12 else [*names[:10], "... (see param_names)"])

    @lazy
    def _positions(self) -> dict[str, int]:
        """The position of each name, or -1 if two parameters share it."""
        positions: dict[str, int] = {}
        for position, name in enumerate(self.names):
            positions[name] = -1 if name in positions else position
        return positions

    def __getstate__(self) -> dict[str, Any]:
        return eager_state(self)


def _is_named(params: Any) -> bool:
    if isinstance(params, pd.Series):
        return params.index.dtype.kind not in "iu"
    return isinstance(params, Mapping)
