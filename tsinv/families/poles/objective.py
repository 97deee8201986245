"""Maximum likelihood over poles and residues.

The search moves every entry of F, B and C, so that two real poles can meet and become a conjugate
pair. It takes turns with generalised least squares for the mean.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from tsinv._checks import Array
from tsinv.algebra.reflection import reflect
from tsinv.errors import TsinvError
from tsinv.estimation.objective import Fixed
from tsinv.estimation.optimiser import Optimum, Run, highest
from tsinv.estimation.profile import RegressionObjective
from tsinv.families.poles.parameters import PoleParameters
from tsinv.families.poles.realisation import LagPolynomials, Realisation, autoregression_of, realise
from tsinv.families.poles.starts import Moments
from tsinv.families.varmax.orders import cholesky_metric
from tsinv.forms.lags import LagForm
from tsinv.kernels import ascent
from tsinv.kernels.layout import plain_layout
from tsinv.kernels.likelihood import Likelihood
from tsinv.kernels.sample import Differenced, interpolated, prepare
from tsinv.processes.arguments import read_covariance
from tsinv.processes.varma import stationary_form, varma_process

_TOLERANCE, _ITERATIONS, _TURNS = 1e-7, 400, 40
_RIDGE = 1e-6
"""Added to the scaled information, which is singular along a change of the states."""
_DAMPING = (1, 0.98, 0.9, 0.7, 0.4, 0.1)


def form_of_realisation(at: Realisation) -> LagForm:
    """Return the process of a realisation, or say why it has none."""
    cov, cholesky = read_covariance(at.cholesky @ at.cholesky.T, len(at.cholesky))
    polynomials = LagPolynomials(at)
    return stationary_form([(polynomials.ar, polynomials.ma, 1)], cholesky, cov)


class PoleObjective(RegressionObjective):
    """The gradient is the compiled one of the VARMA coefficients, by the chain rule."""

    def __init__(self, values: Array, regressors: Array, parameters: PoleParameters) -> None:
        self._parameters = parameters
        super().__init__(
            values,
            (),
            regressors,
            lambda theta: varma_process(form_of_realisation(parameters.realisation(theta))),
            lambda residuals: (),
            [(None, None)] * len(parameters.positions),
            gradient=lambda theta, centred: parameters.theta(
                _Point(parameters.realisation(theta), prepare(centred, ())).gradient()
            ),
        )

    def _moments(self, params: Array) -> Moments:
        residuals = interpolated(self.centred(params), self.missing)
        return Moments(residuals, self._parameters.poles, self._parameters.lags)

    def _starts(self, fixed: Fixed, found: list[Optimum], further: bool) -> Iterator[Array]:
        weights = self._least_squares_start(fixed)[0]
        moments = self._moments(weights)
        for start in moments.starts():
            for factor in _DAMPING:
                params = np.r_[weights, self._in_sections(start.damped(factor))]
                params[list(fixed)] = list(fixed.values())
                if self._loglike_or_nothing(params) > -math.inf:
                    yield params
                    break
            if found and (best := highest(found)).converged:
                at = self._parameters.realisation(best.params[self.linear :])
                if moments.leave_nothing_to(at):
                    return

    def _in_sections(self, at: Realisation) -> Array:
        try:
            with np.errstate(all="ignore"):
                return self._parameters.theta(at.in_sections())
        except np.linalg.LinAlgError:
            return np.full(len(self._parameters.positions), np.nan)

    def _ascend(self, params: Array, may_stop: bool, fixed: Fixed) -> Run:
        parameters, basis = self._parameters, self._basis(fixed)
        held = parameters.positions[[i - self.linear for i in fixed if i >= self.linear]]
        whole = not np.isin(held, parameters.of_poles).any()
        moving = np.setdiff1d(
            np.r_[parameters.positions, parameters.of_poles if whole else held], held
        )
        run, llf = Run(-math.inf, 0.0, 0, False), self._loglike_or_nothing(params)
        if llf == -math.inf or not len(moving):
            return run._replace(llf=self._profile(params, basis, fixed))
        moments = self._moments(params)
        for _ in range(_TURNS):
            trial = params.copy()
            at, latest = self._climb(params, moving, moments)
            trial[self.linear :] = self._in_sections(at) if whole else parameters.theta(at)
            reached = self._profile(trial, basis, fixed) if np.isfinite(trial).all() else -math.inf
            if reached < llf - 1e-6:
                return run._replace(llf=llf, slope=max(latest.slope, 1.0))
            params[:], llf = trial, reached
            slope = latest.slope + 2 * abs(llf - latest.llf)
            run = Run(llf, slope, run.iterations + latest.iterations, False)
            if llf - latest.llf < 1e-6 or latest.iterations >= _ITERATIONS:
                break
        return run

    def _climb(self, params: Array, moving: Array, moments: Moments) -> tuple[Realisation, Run]:
        """Run BFGS over some entries of the realisation, with the mean held."""
        start, sample = (
            self._parameters.realisation(params[self.linear :]),
            prepare(self.centred(params), ()),
        )
        entries, noise = start.flat(), self._parameters.noise
        lags, spread = moving[moving < noise[0]], np.isin(noise, moving)
        information = self.nobs * moments.information(start)[np.ix_(lags, lags)]
        units = np.sqrt(information.diagonal()) + (information.diagonal() == 0)
        metric = scipy.linalg.block_diag(
            np.linalg.inv(information / units / units[:, None] + _RIDGE * np.eye(len(lags)))
            / units
            / units[:, None],
            cholesky_metric(start.cholesky, self.nobs)[np.ix_(spread, spread)],
        )
        # BFGS limits the length of a step, so it works in units that are free of those of the data.
        scales = np.sqrt(self.nobs * metric.diagonal())
        metric /= scales * scales[:, None]

        def evaluate(x: Array, gradient: Array, least: float) -> float:
            entries[moving] = x * scales
            try:
                point = _Point(start.with_flat(entries), sample)
                if (llf := point.loglike()) > -math.inf and llf >= least:
                    gradient[:] = point.gradient().flat()[moving] * scales
            except (TsinvError, np.linalg.LinAlgError):
                return -math.inf
            return llf

        x = entries[moving] / scales
        run = Run(
            *ascent.ascend_function(evaluate, x, metric, self._observed, _TOLERANCE, _ITERATIONS)
        )
        entries[moving] = x * scales
        return start.with_flat(entries), run

    def _invertible(self, theta: Array) -> Array:
        """Reflect the poles that have left the circle, which leaves the process as it is."""
        parameters = self._parameters
        at = parameters.realisation(theta)
        form = form_of_realisation(at)
        ar, ma, _ = form.factors[0]
        if (
            np.abs(np.linalg.eigvals(at.F)).max() <= 1
            or (inside := reflect(ma, form.cholesky)) is None
        ):
            return parameters.theta(
                at._replace(cholesky=at.cholesky * np.sign(at.cholesky.diagonal()))
            )
        lags = autoregression_of(ar, inside[0], parameters.lags + 2 * parameters.poles + 4)
        return self._in_sections(realise(lags, inside[1], parameters.lags, parameters.poles))


class _Point:
    """The likelihood of a centred sample at one realisation."""

    def __init__(self, at: Realisation, sample: Differenced) -> None:
        self._polynomials = LagPolynomials(at)
        ar, ma = self._polynomials.ar, self._polynomials.ma
        self._coefficients = np.concatenate([ar, ma, at.cholesky[None]])
        self._likelihood = Likelihood(plain_layout([(ar, ma, 1)]), sample, None, 0, None)

    def loglike(self) -> float:
        return self._likelihood.loglike(self._coefficients.ravel())

    def gradient(self) -> Realisation:
        score = self._likelihood.score(self._coefficients.ravel()).reshape(self._coefficients.shape)
        p = len(self._polynomials.ar)
        return self._polynomials.pull_back(score[:p], score[p:-1], score[-1])
