"""The model whose parameters are the poles and residues of (5.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tsinv._checks import Array, integer
from tsinv.data.dataset import Dataset, Variables
from tsinv.errors import InputError, TsinvWarning
from tsinv.families.arguments import at_most, regression_trend
from tsinv.families.base import Model
from tsinv.families.poles.objective import PoleObjective, form_of_realisation
from tsinv.families.poles.parameters import PoleParameters
from tsinv.families.poles.realisation import Realisation
from tsinv.families.regression import RegressionFamily
from tsinv.families.varmax.orders import unit_root_doubts
from tsinv.model.design import Design
from tsinv.processes.poles.pole_residue import with_lag_form
from tsinv.processes.rational import RationalProcess
from tsinv.processes.varma import varma_process

MAX_POLES, MAX_LAGS, MAX_SERIES, MAX_PARAMETERS = 32, 100, 50, 4000

_parameters = lru_cache(maxsize=64)(PoleParameters)


@dataclass(frozen=True)
class PoleFamily(RegressionFamily):
    """After the means come the parameters that `PoleParameters` describes."""

    name = "PoleModel"

    poles: int
    lags: int

    def title(self) -> str:
        return f"PoleModel(poles={self.poles},lags={self.lags})"

    def arguments(self) -> dict[str, Any]:
        return {"poles": self.poles, "lags": self.lags, "trend": self.design.trend.argument()}

    @classmethod
    def from_arguments(cls, **arguments: Any) -> PoleFamily:
        poles = at_most(integer(arguments["poles"], "poles", 1), MAX_POLES, "poles")
        lags = at_most(integer(arguments["lags"], "lags", 0), MAX_LAGS, "lags")
        return cls(Design((), regression_trend(arguments["trend"], 1, ())), poles, lags)

    def process_size(self, dimension: int) -> int:
        return dimension * (2 * self.poles + dimension * self.lags) + math.comb(dimension + 1, 2)

    def size(self, variables: Variables) -> int:
        at_most(variables.dimension, MAX_SERIES, "The number of series")
        return at_most(super().size(variables), MAX_PARAMETERS, "The number of parameters")

    def process_names(self, series: Sequence[str]) -> list[str]:
        return _parameters(len(series), self.poles, self.lags).names(series)

    def process(self, theta: Array, dimension: int) -> RationalProcess:
        at = self._realisation(theta, dimension)
        form = form_of_realisation(at)
        poles, vectors = np.linalg.eig(at.F)
        whitener = np.linalg.inv(form.cholesky)
        try:
            left, right = whitener @ at.C @ vectors, np.linalg.solve(vectors, at.B)
            residues = [np.outer(*pair)[None] for pair in zip(left.T, right, strict=True)]
            head = whitener @ np.concatenate([-np.eye(dimension)[None], at.A])
            return with_lag_form(poles.conj(), residues, head, form)
        except (InputError, np.linalg.LinAlgError):  # A pole is zero, double or outside the circle.
            return varma_process(form)

    def objective(self, data: Dataset) -> PoleObjective:
        parameters = _parameters(data.values.shape[1], self.poles, self.lags)
        return PoleObjective(data.values, self.terms(data).regressors, parameters)

    def doubts(self, params: Array, free: Array, data: Dataset) -> Iterator[TsinvWarning]:
        at = self._realisation(params[self.mean_size(data.variables) :], len(data.names))
        yield from unit_root_doubts(self.title(), form_of_realisation(at))

    def notes(self, params: Array, variables: Variables) -> list[str]:
        F = self._realisation(params[self.mean_size(variables) :], variables.dimension).F
        sections = (np.linalg.eigvals(F[i : i + 2, i : i + 2]) for i in range(0, len(F), 2))
        poles = [pole for pair in sections for pole in sorted(pair, key=abs, reverse=True)]
        return [_describe(number, complex(pole)) for number, pole in enumerate(poles, 1)]

    def _realisation(self, theta: Array, dimension: int) -> Realisation:
        return _parameters(dimension, self.poles, self.lags).realisation(theta)


def _describe(number: int, pole: complex) -> str:
    modulus, angle = abs(pole), abs(np.angle(pole))
    period = f"{2 * math.pi / angle:.4g}" if angle else "none"
    life = (
        f"{-math.log(2) / math.log(modulus):.3g}" if 0 < modulus < 1 else "inf" if modulus else "0"
    )
    value = f"{pole:.4f}" if pole.imag else f"{pole.real:.4f}"
    return f"Pole {number} is {value}: modulus {modulus:.4f}, period {period}, half-life {life}."


class PoleModel(Model, family=PoleFamily):
    """A regression whose errors are described by a few poles, with residues of rank one.

    Each error is predicted from `lags` free lags, and from all earlier ones through a few poles. A
    pole keeps one exponentially weighted sum of the series, and each series loads on it. So a pole
    costs 2d parameters, where an MA lag costs d², and all the parameters are identified. The fit
    decides which poles are real and which are conjugate, and the summary lists them. This is
    formula (5.1) of Inoue's paper, which `PoleResidue` describes.

    Parameters
    ----------
    endog : array_like
        Of shape (n,) or (n, d). NaN is a missing value.
    exog : array_like, optional
        Of shape (n, k). Each series has its own weights.
    poles : int
        The number of poles. A conjugate pair counts as two.
    lags : int
        The degree m0 of the polynomial part.
    trend : {"n", "c", "t", "ct", "ctt"} or list of int
        Powers of time in the mean.

    Raises
    ------
    DataError
        If the values or the index cannot be used.
    SizeLimitError
        Past 32 poles, 100 lags, 50 series or 4,000 parameters.

    Examples
    --------
    >>> y = tsinv.VarmaProcess(ar=[0.8], ma=[-0.4]).simulate(20_000, 0)
    >>> results = tsinv.PoleModel(y, trend="n").fit()
    >>> results.param_names, results.process.poles.real.round(1)
    (['pole1', 'pole1.weight.y', 'sqrt.var.y'], array([0.4]))
    """

    def __init__(
        self, endog: Any, exog: Any = None, poles: int = 1, lags: int = 0, trend: Any = "c"
    ) -> None:
        super().__init__(
            PoleFamily.from_arguments(poles=poles, lags=lags, trend=trend), endog, exog
        )

    @property
    def poles(self) -> int:
        """The number of poles."""
        return self._argument("poles")

    @property
    def lags(self) -> int:
        """The degree of the polynomial part."""
        return self._argument("lags")
