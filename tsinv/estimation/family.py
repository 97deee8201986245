"""What the optimiser, the results and the plots know of a kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from tsinv._checks import Array
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import TsinvWarning, UnsupportedModelError
from tsinv.estimation.objective import Objective
from tsinv.model.design import Design
from tsinv.model.series_model import SeriesModel


@dataclass(frozen=True)
class Family(ABC):
    """A choice of orders and terms, and the map from its parameters to a `SeriesModel`.

    It holds no data, so one family serves any number of series. Most new families need less than
    this: see `RegressionFamily`.
    """

    name: ClassVar[str]
    """The name of the model's class, under which it is saved."""
    single: ClassVar[bool] = False
    """Whether the family takes one series alone, which its answers then show as a flat one."""
    has_code: ClassVar[bool] = False
    """Whether `from_arguments` also needs a user's function, `process`, which no file holds."""

    design: Design

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods."""
        return ()

    def title(self) -> str:
        """Return the name of the model with its orders, for tables, plots and messages."""
        return self.name

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Return the keywords of `from_arguments`, in types that JSON can hold."""

    @classmethod
    @abstractmethod
    def from_arguments(cls, **arguments: Any) -> Family:
        """Check a user's or a file's arguments, and build the family."""

    @abstractmethod
    def parameter_names(self, data: Dataset) -> list[str]:
        """Return the names of all parameters, with the hidden ones last."""

    @abstractmethod
    def size(self, variables: Variables) -> int:
        """Return the number of all parameters, or refuse data of the wrong shape."""

    def hidden(self, variables: Variables) -> int:
        """Return the number of parameters that are solved for, and that users do not pass."""
        return 0

    def scale(self, params: Array) -> float:
        """Return the variance if it is among the hidden parameters, and otherwise 1."""
        return 1.0

    @abstractmethod
    def series_model(self, params: Array, variables: Variables) -> SeriesModel:
        """Return the model at the given values of all parameters."""

    @abstractmethod
    def objective(self, data: Dataset) -> Objective:
        """Return the likelihood of the data as a function of the parameters, with its starts."""

    @abstractmethod
    def require_identified(self, data: Dataset, free: Array, nobs: int) -> None:
        """Refuse data with `nobs` usable rows that cannot determine the parameters in `free`."""

    @abstractmethod
    def fitted_lags(self, free: Array, variables: Variables) -> int:
        """Return the degrees of freedom that a portmanteau test of one residual series loses."""

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        """Yield what a user should know about a fit that ended at these parameters."""
        return iter(())

    def notes(self, params: Array, variables: Variables) -> list[str]:
        """Return what the summary should say of these parameters, besides their table."""
        return []

    def statsmodels_arguments(self) -> tuple[str, dict[str, Any]]:
        """Return the name of the same model in statsmodels, and its keywords."""
        raise UnsupportedModelError(
            f"statsmodels has no {self.name} model. Use these results as they are."
        )
