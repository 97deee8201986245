"""A user's process, known only by its autocovariances, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import tsinv
from tests import oracles
from tsinv import errors


class Table(tsinv.Process):
    def __init__(self, function):
        self.function = function

    def autocovariance(self, n):
        return self.function(n)


def fractional_gaussian_noise(n, hurst=0.85):
    k = np.arange(n, dtype=float)
    return (np.abs(k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + np.abs(k - 1) ** (2 * hurst)) / 2


def toeplitz(process, n):
    gamma = process.function(n)
    gamma = gamma.reshape(n, process.dimension, -1)
    return np.block(
        [[gamma[s - t] if s >= t else gamma[t - s].conj().T for t in range(n)] for s in range(n)]
    )


def varma(*arguments, **keywords):
    model = oracles.random_model(*arguments, **keywords)
    return tsinv.VarmaProcess(model.ar, model.ma, model.cov).autocovariance


TABLES = {
    "long memory": fractional_gaussian_noise,
    "vector": varma(1, 3, 2, 1),
    "complex": lambda n: (0.7 * np.exp(0.9j)) ** np.arange(n),
}


@pytest.mark.parametrize("n", [1, 2, 3, 40])
@pytest.mark.parametrize("name", TABLES)
def test_inverse_and_predictor(name, n):
    process = Table(TABLES[name])
    T, d = toeplitz(process, n + 1), process.dimension
    inverse = tsinv.inverse(process, n)
    assert_allclose(inverse.toarray(), np.linalg.inv(T[d:, d:]), atol=1e-10)
    assert_allclose(-inverse.logdet(), np.linalg.slogdet(T[d:, d:])[1], atol=1e-10)
    weights = np.linalg.solve(T[:-d, :-d], T[:-d, -d:]).conj().T.reshape(d, n, d).swapaxes(0, 1)
    assert_allclose(
        tsinv.predictor(process, n).coefficients.reshape(n, d, d), weights[::-1], atol=1e-10
    )


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("name", ["long memory", "vector"])
def test_likelihood_with_gaps(name, share):
    process, rng = Table(TABLES[name]), np.random.default_rng(0)
    y = process.simulate(150, rng)
    y[rng.random(y.shape) < share] = np.nan
    seen = ~np.isnan(y.ravel())
    T = toeplitz(process, 150)[np.ix_(seen, seen)]
    assert_allclose(
        tsinv.loglike(process, y), multivariate_normal(cov=T).logpdf(y.ravel()[seen]), rtol=1e-10
    )


def test_short_memory_has_a_density_and_converges():
    arma = tsinv.VarmaProcess([0.5], [0.4])
    process = Table(arma.autocovariance)
    assert_allclose(process.spectral_density([0.0, 1.0]), arma.spectral_density([0.0, 1.0]))
    ours, theirs = (tsinv.convergence(p, [3, 9]).table["error"] for p in (process, arma))
    assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize(
    ("process", "error"),
    [
        (tsinv.Process(), errors.UnsupportedModelError),
        (Table(lambda n: np.r_[1.0, np.full(n - 1, -0.9)]), errors.NotPositiveDefiniteError),
        (Table(lambda n: np.ones(n)), errors.NotPositiveDefiniteError),
        (Table(lambda n: np.ones(2)), errors.InputError),
        (Table(lambda n: np.full(n, np.nan)), errors.InputError),
    ],
)
def test_what_is_no_covariance_is_named(process, error):
    with pytest.raises(error):
        tsinv.loglike(process, np.arange(5.0))
