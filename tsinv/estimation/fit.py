"""An estimation problem at its parameters, in plain arrays. `Results` shows it to users."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv._lazy import eager_state, lazy
from tsinv._warnings import silenced, warn
from tsinv.data.dataset import Dataset
from tsinv.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    InputError,
    NotPositiveDefiniteError,
    PrecisionError,
    PrecisionWarning,
    TsinvError,
    TsinvWarning,
)
from tsinv.estimation.information import Innovations, harvey_information
from tsinv.estimation.objective import UNBOUNDED
from tsinv.estimation.problem import Problem
from tsinv.estimation.work import Work, alone
from tsinv.inference import innovations
from tsinv.kernels import schur
from tsinv.kernels.curvature import covariance_along
from tsinv.kernels.sample import difference
from tsinv.model.series_model import SeriesModel
from tsinv.processes.base import form_of

NOT_CONVERGED = (
    "stopped where the gradient is not zero, so the estimates may not maximise the likelihood. "
    "Try lower orders (AR and MA factors that nearly cancel are the usual cause), a further "
    "difference if an AR root is near 1, or other start_params."
)
_EXACT = 1e-11
"""The share of a series' variance below which a search that stalled has met an exact fit."""


@dataclass(eq=False)
class Fit:
    """Nothing changes a fit once it is built, so threads may share it."""

    problem: Problem
    params: Array
    """All parameters, the hidden ones included."""
    llf: float
    converged: bool = False
    fixed: tuple[int, ...] = ()
    """The positions of the parameters that were held."""
    maxima: tuple[tuple[Array, float], ...] = ()
    """The parameters and the likelihood of each distinct maximum that was met, the best first."""
    cov_type: str = "approx"
    sample: Dataset | None = None
    """The data on which the parameters were estimated, if they are not those of `problem`."""
    unbounded: bool = False
    """Whether the search saw the likelihood grow without bound elsewhere."""
    precise: bool = False
    """Whether the search saw that nothing costs the likelihood digits at `params`."""

    @property
    def data(self) -> Dataset:
        return self.problem.data

    @lazy
    def series_model(self) -> SeriesModel:
        return self.problem.family.series_model(self.params, self.problem.variables)

    @lazy
    def free(self) -> Array:
        """Marks the parameters that were estimated."""
        return _free_marks(self.problem.size, self.fixed)

    @property
    def df_model(self) -> int:
        return self.problem.size - len(self.fixed)

    @property
    def nobs_effective(self) -> int:
        return int(self.problem.objective.nobs)

    @property
    def criteria(self) -> tuple[float, float, float]:
        """The AIC, the AICc and the BIC."""
        k, n, values = self.df_model, self.nobs_effective, self.problem.data.values
        aic, bic = 2 * k - 2 * self.llf, k * math.log(max(n, 1)) - 2 * self.llf
        if values.shape[1] > 1:
            lost = values.shape[1] * sum(self.problem.family.design.differences)
            n = int(np.count_nonzero(~np.isnan(values))) - lost
        return aic, aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf, bic

    @property
    def aic(self) -> float:
        return self.criteria[0]

    @property
    def aicc(self) -> float:
        return self.criteria[1]

    @property
    def bic(self) -> float:
        return self.criteria[2]

    @property
    def hqic(self) -> float:
        return 2 * self.df_model * math.log(math.log(max(self.nobs_effective, 2))) - 2 * self.llf

    @lazy
    def fitted_rows(self) -> int | None:
        """The number of first rows from which the parameters come, or None if from other data."""
        given = self.problem.given
        if self.sample is None:
            return len(given.values)
        head = given.head(len(self.sample.values))
        pairs = (head.values, self.sample.values), (head.exog, self.sample.exog)
        same = all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
        return len(head.values) if same else None

    @lazy
    def information(self) -> tuple[Array | None, str]:
        """The covariance of the free parameters, if there is one, and how it was found."""
        if not self.df_model:
            return np.empty((0, 0)), "none, as every parameter is fixed"
        problem, params = self.problem, self.params
        if self.sample is not None:
            with silenced():
                problem = Problem(problem.family, self.sample)
            params = problem.carry_over(params)
        if self.cov_type != "oim":
            return problem.objective.covariance(params, self.free)
        steps = problem.objective.steps(params, self.free)
        information = harvey_information(partial(_innovations, problem), params, steps)
        return covariance_along(information, steps[:, self.free]), "Harvey's information"

    def covariance(self) -> Array:
        """Return the covariance of the parameters that users see, with 0 for a fixed one."""
        matrix, shown = self.information[0], self.problem.shown
        if matrix is None:
            warn(_no_standard_errors())
            matrix = np.full((self.df_model, self.df_model), np.nan)
        if not self.fixed:
            return matrix[:shown, :shown]
        full = np.zeros((self.problem.size, self.problem.size))
        full[np.ix_(self.free, self.free)] = matrix
        return full[:shown, :shown]

    def standard_errors(self) -> Array:
        return np.sqrt(self.covariance().diagonal())

    @lazy
    def one_step(self) -> tuple[Array, Array]:
        """The prediction of each row from the earlier ones, and its variance; each is (n, d)."""
        model, values = self.series_model, self.data.values
        mean = model.mean(self.data)
        centred = values if mean is None else values - mean
        predicted, variance = innovations.one_step(model.process, model.differences, centred)
        return predicted if mean is None else predicted + mean, variance

    def standardised_residuals(self) -> Array:
        predicted, variance = self.one_step
        return (self.data.values - predicted) / np.sqrt(variance)

    def forecast(self, later_exog: Array, known: int | None = None) -> tuple[Array, Array]:
        """Return the means and the variances of all rows from `known` on, given those before it.

        They run to the last row of `later_exog`, which holds the regressors of the rows after the
        data, as the user gave them. By default all the data are known.
        """
        model, (centred, mean) = self.series_model, self._around(later_exog, known)
        steps = len(self.data.values) + len(later_exog) - len(centred)
        ahead, variance = innovations.forecast(model.process, model.differences, centred, steps)
        return ahead if mean is None else ahead + mean, variance

    def simulate(self, later_exog: Array, paths: int, rng: np.random.Generator) -> Array:
        """Return (steps, d, paths) continuations of the data, on the rows of `later_exog`."""
        model, missing, steps = self.series_model, np.isnan(self.data.values), len(later_exog)
        mean = self.forecast(later_exog)[0][:, :, None]
        arguments = model.process, model.differences, missing, (steps, paths), rng
        return mean + innovations.forecast_errors(*arguments)

    def _around(self, later_exog: Array, known: int | None = None) -> tuple[Array, Array | None]:
        """Return the first `known` rows less their mean, and the mean of all later rows."""
        model, data = self.series_model, self.data
        if later_exog.size:
            if lags := model.design.simple_differences:
                earlier = self.problem.given.exog[-sum(lags) :]
                later_exog = difference(np.concatenate([earlier, later_exog]), lags)
            unknown = model.design.unknown_mean(data, later_exog)
            if known is None and unknown is not None and unknown[len(data.values)]:
                data.require_exog(unknown[: len(data.values)])
        past, mean = data.values[:known], model.mean(data, later_exog)
        return (past, None) if mean is None else (past - mean[: len(past)], mean[len(past) :])

    def on(self, given: Dataset) -> Fit:
        """Return the same parameters, with the same errors, on other data."""
        problem = Problem(self.problem.family, given)
        params = problem.carry_over(self.params)
        sample = self.problem.given if self.sample is None else self.sample
        llf = problem.valid_loglike(params)
        return replace(self, problem=problem, params=params, llf=llf, sample=sample, precise=False)

    def refitted(self, given: Dataset) -> Fit:
        """Estimate the free parameters on other data, starting from the present ones."""
        problem = Problem(self.problem.family, given)
        fixed = {i: float(self.params[i]) for i in self.fixed}
        return estimate(
            problem, problem.complete(self.params[: problem.shown]), fixed, self.cov_type
        )

    def doubts(self) -> Iterator[TsinvWarning]:
        """Yield the warnings that a user should get about a new fit."""
        family = self.problem.family
        if not self.converged and _is_exact(self):
            yield ConvergenceWarning(
                f"{family.title()} fits the data exactly as an AR root nears the unit circle, so "
                "the likelihood has no maximum, and the errors and the criteria mean nothing. The "
                "series may be a line, a wave or a repeated season, with no noise to model."
            )
        elif not self.converged:
            yield ConvergenceWarning(f"The fit of {family.title()} {NOT_CONVERGED}")
        if self.unbounded:
            yield BoundaryWarning(
                f"The fit of {family.title()} is a local maximum only. {UNBOUNDED}"
            )
        if not self.precise:  # The search kept quiet about lost digits.
            with silenced() as held:
                try:
                    self.problem.objective.loglike(self.params)
                except PrecisionError as error:
                    warn(PrecisionWarning(str(error)))
            yield from held
        if self.df_model > self.problem.size - self.problem.shown:
            yield from family.doubts(self.params, self.free, self.data)

    def __getstate__(self) -> dict[str, Any]:
        return eager_state(self)


def estimate(
    problem: Problem,
    start: Array | None = None,
    fixed: dict[int, float] | None = None,
    cov_type: str = "approx",
    further: bool = True,
) -> Fit:
    """Maximise the likelihood. This issues no warning; `Fit.doubts` has them.

    Without `further`, the first maximum that is reached is kept, as suits a search over orders.
    """
    return alone(estimating(problem, start, fixed, cov_type, further))


def estimating(
    problem: Problem,
    start: Array | None = None,
    fixed: dict[int, float] | None = None,
    cov_type: str = "approx",
    further: bool = True,
) -> Work[Fit]:
    """Do as `estimate`, as work that can take turns with that of other series."""
    fixed = fixed or {}
    problem.data.refuse_unfit()
    if (
        cov_type == "oim"
        and problem.variables.dimension > 1
        and np.isnan(problem.data.values).any()
    ):
        raise InputError(
            'cov_type="oim" is not computed for several series with gaps. Leave it out for the '
            "observed information, or use tsinv.compat."
        )
    free = _free_marks(problem.size, tuple(fixed))
    problem.family.require_identified(problem.data, free, problem.objective.nobs)
    best = yield from problem.objective.maximising(start, fixed, further)
    fit = Fit(
        problem,
        best.params,
        best.llf,
        best.converged,
        tuple(fixed),
        best.maxima,
        cov_type,
        unbounded=best.unbounded,
        precise=best.precise,
    )
    if not fit.converged and problem.variables.dimension > 1 and _is_exact(fit):
        raise DataError(
            f"{problem.family.title()} fits a series, or a combination of them, exactly, so the "
            "covariance is singular and the likelihood has no maximum. Leave out a series that "
            "repeats another or its lags. If there are few rows, choose a smaller model."
        )
    return fit


def _is_exact(fit: Fit) -> bool:
    """Tell whether the innovations of some combination of the series have vanished."""
    try:
        arma = fit.series_model.arma
        if arma is None:
            return False
        variances = arma.autocovariance(1)[0].diagonal()
    except NotPositiveDefiniteError:
        return True
    except TsinvError:
        return False
    # Either measure alone is too large: the one near a unit root, the other beside a regression.
    steps = np.ma.masked_invalid(np.diff(fit.data.values, axis=0))
    squares = (steps**2).mean(axis=0).filled(0)
    units = np.sqrt(np.where(squares > 0, np.minimum(variances, squares), variances))
    return bool(np.linalg.eigvalsh(arma.cov / np.outer(units, units))[0] < _EXACT)


def _innovations(problem: Problem, params: Array) -> Innovations:
    """Return the one-step errors of one series, or of several that have no gap."""
    model = problem.family.series_model(params, problem.variables)
    centred = model.centred(problem.data)
    if centred.shape[1] == 1:
        predicted, variance = innovations.one_step(model.process, model.differences, centred)
        return Innovations(centred - predicted, variance[:, :, None])
    y = difference(centred, model.differences)[:, :, None]
    _, predicted, moments, _ = schur.innovations(*form_of(model.process).exponential_sum(len(y)), y)
    return Innovations((y - predicted)[:, :, 0], moments[:, 0])


@lru_cache(maxsize=256)
def _free_marks(size: int, fixed: tuple[int, ...]) -> Array:
    free = np.ones(size, bool)
    free[list(fixed)] = False
    free.flags.writeable = False
    return free


def at_parameters(problem: Problem, shown: Array) -> Fit:
    """Return the fit that has the given values of the parameters that users see."""
    params = problem.complete(shown)
    return Fit(problem, params, problem.valid_loglike(params))


def _no_standard_errors() -> PrecisionWarning:
    return PrecisionWarning(
        "The observed information is not positive definite, so the standard errors are NaN. The "
        "parameters are not at a maximum, or the data do not determine them: AR and MA factors "
        "may cancel, or a gap may be too long for the differences. Fit lower orders, or fix some "
        "parameters."
    )
