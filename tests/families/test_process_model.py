"""A model of the user's own process."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize

import tsinv
from tests import oracles
from tsinv.errors import BoundaryWarning, InputError, UnsupportedModelError

NILE = tsinv.datasets.nile()


class FractionalGaussianNoise(tsinv.Process):
    def __init__(self, hurst, variance):
        self.hurst, self.variance = hurst, variance

    def autocovariance(self, n):
        k, power = np.arange(n), 2 * self.hurst
        return self.variance / 2 * ((k + 1) ** power - 2 * k**power + abs(k - 1) ** power)


def noise(params):
    return FractionalGaussianNoise(**params)


def bloomfield(params):
    return tsinv.SpectralProcess(lambda angle: np.exp(params[0] + 2 * params[1] * np.cos(angle)))


@pytest.mark.parametrize("bounds", [None, {"hurst": (0, 1)}, [(0, 1), (0, None)]])
def test_the_hurst_exponent_is_that_of_the_dense_likelihood(bounds):
    def loss(x):
        matrix = toeplitz(FractionalGaussianNoise(x[1], 1e4 * x[2]).autocovariance(100))
        return -oracles.gaussian_loglike(matrix, NILE.to_numpy() - 100 * x[0])

    best = minimize(loss, [9, 0.7, 3], bounds=[(5, 15), (0.5, 0.99), (1, 9)], tol=1e-12)
    results = tsinv.ProcessModel(NILE, noise, {"hurst": 0.6, "variance": 1}, bounds).fit()
    np.testing.assert_allclose(results.params, best.x * [100, 1, 1e4], rtol=1e-4)
    assert isinstance(results.process, FractionalGaussianNoise)


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_a_start_of_the_wrong_size_does_no_harm(unit):
    plain, scaled = (tsinv.ProcessModel(NILE * k, bloomfield, [0, 0]).fit() for k in (1, unit))
    assert scaled.llf + 100 * np.log(unit) == pytest.approx(plain.llf, abs=1e-6)
    assert plain.bse["theta2"] == pytest.approx(scaled.bse["theta2"], rel=1e-3)


def test_harveys_information_stays_inside_the_bounds():
    model = tsinv.ProcessModel(NILE, noise, {"hurst": 0.6, "variance": 1e4}, {"hurst": (0, 1)})
    free = model.fit(cov_type="oim")
    bounds = {"hurst": (0, free.params["hurst"] + 3e-4)}
    model = tsinv.ProcessModel(NILE, noise, {"hurst": 0.6, "variance": 1e4}, bounds)
    np.testing.assert_allclose(model.fit(cov_type="oim").bse, free.bse, rtol=1e-2)


def test_poles_and_residues_reach_the_fit_of_arima():
    def process(params):
        pole, weight, root = params
        return tsinv.PoleResidue.from_delayed([pole], [[weight / root]], [-1 / root])

    model = tsinv.ProcessModel(NILE, process, [0.3, 0.3, 100], [(-1, 1), None, (0, None)])
    assert model.fit().llf == pytest.approx(tsinv.ARIMA(NILE, order=(1, 0, 1)).fit().llf, abs=1e-6)


def test_a_parameter_at_its_bound_is_named():
    with pytest.warns(BoundaryWarning, match="hurst at its bound 0.7"):
        tsinv.ProcessModel(NILE, noise, {"hurst": 0.6, "variance": 1}, {"hurst": (0, 0.7)}).fit()


def test_loading_needs_the_same_function(tmp_path):
    results, path = tsinv.ProcessModel(NILE, bloomfield, [10, 0]).fit(), tmp_path / "fit.tsinv"
    results.save(path)
    assert tsinv.load(path, process=bloomfield).forecast(3).equals(results.forecast(3))
    with pytest.raises(InputError, match="process="):
        tsinv.load(path)
    with pytest.raises(InputError, match="fitted with"):
        tsinv.load(path, process=lambda params: bloomfield(params / 2))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((tsinv.VarmaProcess(), [1]), InputError, "function"),
        ((lambda params: 1.0, [1]), InputError, "returned float"),
        ((lambda params: tsinv.VarmaProcess(cov=np.eye(2)), [1]), UnsupportedModelError, "2 real"),
        ((lambda params: params[1], [0]), InputError, "IndexError.*start_params"),
        ((lambda params: params["H"], {"h": 0.5}), InputError, "KeyError.*'h'"),
        ((bloomfield, []), InputError, "start_params"),
        ((bloomfield, [0, 0], [(0, 1)]), InputError, "pair"),
        ((bloomfield, [2, 0], {"theta1": (0, 1)}), InputError, "theta1 starts"),
        ((bloomfield, [0, 0], {"H": (0, 1)}), InputError, "unknown name"),
    ],
)
def test_bad_input_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        tsinv.ProcessModel(NILE, *arguments)
