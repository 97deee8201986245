"""The default objective of a new family, beside dense algebra and the compiled families."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

import tsinv
from tsinv.errors import DataError, NonStationaryError
from tsinv.estimation.profile import RegressionObjective

ARMA_BOUNDS = [(-1, 1), (-1, 1), (0, None)]


def arma(theta):
    return tsinv.VarmaProcess([theta[0]], [theta[1]], theta[2])


def arma_starts(residuals):
    yield [0.0, 0.1, residuals.var()]


def sample(differences=0, gaps=()):
    x = np.random.default_rng(0).normal(size=(150, 2))
    y = tsinv.VarmaProcess([0.6], [0.3], 2.0).simulate(150, 1)
    y = (y.cumsum() if differences else y) + x @ [1.0, -2.0]
    y[list(gaps)] = np.nan
    return y, x


def objective(y, x, differences=0, scale=2, process=arma):
    return RegressionObjective(
        y[:, None], (1,) * differences, x, process, arma_starts, ARMA_BOUNDS, scale
    )


@pytest.mark.parametrize("scale", [2, None])
@pytest.mark.parametrize("fixed", [{}, {"x2": -1.5, "ma.L1": 0.2}, {"sigma2": 3.0}])
@pytest.mark.parametrize(("differences", "gaps"), [(0, ()), (0, (0, 7, 8)), (1, (1, 40, 149))])
def test_it_agrees_with_the_compiled_family(differences, gaps, fixed, scale):
    y, x = sample(differences, gaps)
    model = tsinv.ARIMA(y, x, order=(1, differences, 1), trend="n")
    expected = model.fit(fixed_params=fixed)
    held = {model.param_names.index(name): value for name, value in fixed.items()}
    free = np.array([i not in held for i in range(5)])
    ours = objective(y, x, differences, scale)
    optimum = ours.maximise(None, held)
    assert optimum.converged
    assert ours.nobs == expected.nobs_effective
    assert optimum.maxima == ((optimum.params, optimum.llf),)
    assert_allclose(optimum.llf, expected.llf, atol=1e-7)
    assert_allclose(optimum.params, expected.params, atol=1e-4)
    errors = np.sqrt(ours.covariance(optimum.params, free)[0].diagonal())
    assert_allclose(errors, expected.bse[free], rtol=1e-3)
    point = np.array([0.5, -1.0, 0.3, 0.5, 1.5])
    assert_allclose(ours.score(point), model.score(point), rtol=1e-5)


@pytest.mark.parametrize(("unit", "level"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
@pytest.mark.parametrize("scale", [2, None])
def test_it_sees_neither_units_nor_levels(unit, level, scale):
    y, x = sample()
    x = np.c_[np.ones(150), x]
    fits = []
    for values, regressors in ((y, x), (unit * y + level, x + np.array([0, level / 1e3, 0]))):
        ours = objective(values, regressors, scale=scale)
        params = ours.maximise(None, {}).params
        fits.append([params, np.sqrt(ours.covariance(params, np.ones(6, bool))[0].diagonal())])
    plain, changed = np.array(fits)[:, :, 1:]
    assert_allclose(changed / [unit, unit, 1, 1, unit**2], plain, rtol=2e-3)


def test_each_series_has_its_own_weights():
    truth = tsinv.VarmaProcess([[[0.5, 0.2], [0.0, 0.5]]], cov=np.eye(2))
    x = np.c_[np.ones(60), np.arange(60.0)]
    y = truth.simulate(60, 0) + x @ [[1.0, 5.0], [0.1, -0.2]]
    y[[3, 20], [0, 1]] = np.nan

    def process(theta):
        return tsinv.VarmaProcess([[[theta[0], theta[1]], [0, theta[0]]]], cov=np.eye(2))

    ours = RegressionObjective(y, (), x, process, lambda _: [[0.0, 0.0]], [(None, None)] * 2)
    optimum = ours.maximise(None, {})
    gamma, seen = process(optimum.params[4:]).autocovariance(60), ~np.isnan(y.ravel())
    blocks = [[gamma[s - t] if s >= t else gamma[t - s].T for t in range(60)] for s in range(60)]
    cov = np.block(blocks)[np.ix_(seen, seen)]
    design = np.einsum("ij,tk->tijk", np.eye(2), x).reshape(120, 4)[seen]
    solved = np.linalg.solve(cov, design)
    weights = np.linalg.solve(design.T @ solved, solved.T @ y.ravel()[seen])
    assert_allclose(optimum.params[:4], weights)
    assert_allclose(optimum.llf, multivariate_normal(design @ weights, cov).logpdf(y.ravel()[seen]))
    assert_allclose(ours.score(optimum.params), 0, atol=1e-2)


def test_long_memory_reaches_the_dense_maximum():
    y = tsinv.FarimaProcess(0.3).simulate(80, 0) + 10

    def process(theta):
        return tsinv.FarimaProcess(theta[0], variance=theta[1])

    bounds = [(-0.5, 0.5), (0, None)]
    ours = RegressionObjective(
        y[:, None], (), np.ones((80, 1)), process, lambda _: [[0.0, 1.0]], bounds, 1
    )
    optimum = ours.maximise(None, {})

    def dense(params):
        cov = toeplitz(process(params[1:]).autocovariance(80))
        return multivariate_normal(np.full(80, params[0]), cov).logpdf(y)

    assert_allclose(optimum.llf, dense(optimum.params))
    for step in 1e-3 * np.r_[np.eye(3), -np.eye(3)]:
        assert dense(optimum.params + step) < optimum.llf


def test_a_family_supplies_its_own_gradient():
    y, x = sample()
    model, calls = tsinv.ARIMA(y, x, order=(1, 0, 1), trend="n"), []

    def gradient(theta, centred):
        calls.append(theta)
        return tsinv.ARIMA(centred, order=(1, 0, 1), trend="n").score(theta)

    ours = RegressionObjective(y[:, None], (), x, arma, arma_starts, ARMA_BOUNDS, 2, gradient)
    optimum = ours.maximise(None, {})
    assert len(calls) > optimum.iterations > 0
    errors = np.sqrt(ours.covariance(optimum.params, np.ones(5, bool))[0].diagonal())
    assert_allclose(errors, model.fit().bse, rtol=1e-3)


def test_a_maximum_on_a_bound_converges_and_has_no_standard_errors():
    y, x = sample()
    bounds = [(-0.2, 0.2), *ARMA_BOUNDS[1:]]
    ours = RegressionObjective(y[:, None], (), x, arma, arma_starts, bounds, 2)
    optimum = ours.maximise(None, {})
    expected = tsinv.ARIMA(y, x, order=(1, 0, 1), trend="n").fit(fixed_params={"ar.L1": 0.2})
    assert optimum.converged
    assert_allclose(optimum.params, expected.params, atol=1e-3)
    assert ours.covariance(optimum.params, np.ones(5, bool))[0] is None


def test_what_the_process_raises_reaches_the_caller():
    def process(theta):
        if theta[0] > 0.3:
            raise ZeroDivisionError
        return arma(theta)

    with pytest.raises(ZeroDivisionError):
        objective(*sample(), process=process).maximise(None, {})


def test_faults_are_named():
    y, x = sample()
    with pytest.raises(DataError, match="exactly"):
        objective(x @ [1.0, 2.0], x).maximise(None, {})
    with pytest.raises(DataError, match="collinear"):
        objective(y, x[:, [0, 0]]).maximise(None, {})
    with pytest.raises(NonStationaryError):
        objective(y, x).maximise(None, {2: 1.5})
    assert objective(y, x).loglike([0, 0, 1.5, 0, 1]) == -np.inf
