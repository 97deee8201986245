"""FarimaProcess: exact autocovariances, the paper's coefficients, and refusals."""

import pickle

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.signal
import scipy.special
from numpy.testing import assert_allclose

from tests import oracles
from tests.symbols import farima_autocovariance
from tsinv import FarimaProcess, errors
from tsinv.processes.base import form_of


@pytest.mark.parametrize("d", [-0.49, -0.3, 1e-9, 0.1, 0.45, 0.49])
@pytest.mark.parametrize(
    ("ar", "ma"),
    [([], []), ([0.5], [0.3]), ([0.99], []), ([-0.99], [2.0, 0.4]), ([], [-1.0]), ([0.9999], [])],
)
def test_autocovariances_match_hypergeometric_sums(d, ar, ma):
    expected = 2.5 * farima_autocovariance(d, ar, ma, 300)
    process = FarimaProcess(d, ar, ma, variance=2.5)
    tolerance = 1e-14 / (1 - np.abs(ar).sum()) * expected[0] * 10
    for n in (1, 2, 300):
        assert_allclose(process.autocovariance(n), expected[:n], rtol=0, atol=tolerance)


@pytest.mark.parametrize("d", [-0.4, 0.3])
def test_autocovariances_integrate_the_density_for_complex_and_repeated_roots(d):
    ar = -np.convolve([1, -1.2, 0.72], [1, -1.4, 0.49])[1:]
    process = FarimaProcess(d, ar, [0.4], variance=0.5)

    def density(theta):
        z = np.exp(1j * theta)
        gain = (1 + 0.4 * z) / ((1 - 1.2 * z + 0.72 * z**2) * (1 - 0.7 * z) ** 2)
        return 0.5 * np.abs(gain) ** 2 * np.abs(1 - z) ** (-2 * d)

    def integrand(u):
        return density(u**5) * np.cos(np.arange(8) * u**5) * 5 * u**4 / np.pi

    expected = scipy.integrate.quad_vec(integrand, 0, np.pi**0.2, epsrel=1e-13)[0]
    assert_allclose(process.autocovariance(8), expected, rtol=0, atol=1e-11 * expected[0])
    theta = np.array([-2.0, 0.01, 1.0])
    assert_allclose(process.spectral_density(theta), density(theta), rtol=1e-12)


def test_no_memory_is_the_arma_process():
    model = oracles.random_model(0, p=3, q=2)
    expected = oracles.autocovariance(model, 20).ravel()
    process = FarimaProcess(0, *model[:3])
    assert_allclose(process.autocovariance(20), expected, atol=1e-13)
    assert_allclose(form_of(process).arma.autocovariance(20).ravel(), expected, atol=1e-13)


def test_the_density_at_frequency_zero():
    assert FarimaProcess(0.3).spectral_density(0.0) == np.inf
    assert FarimaProcess(-0.3).spectral_density(0.0) == 0
    assert FarimaProcess(0.0, variance=3).spectral_density(0.0) == pytest.approx(3)
    assert FarimaProcess(0.3, ma=[-1]).spectral_density(0.0) == 0


def test_expansion_is_that_of_the_invertible_form():
    a, c, a_tilde, c_tilde = (
        x.ravel() for x in form_of(FarimaProcess(0.3, [0.5], [2.0], 9)).expansion(30)
    )
    k = np.arange(30)
    noise = scipy.special.binom(-0.3, k) * (-1) ** k
    assert_allclose(c, 6 * scipy.signal.lfilter([1, 0.5], [1, -0.5], noise), rtol=1e-13)
    assert_allclose(np.convolve(a, c)[:30], -1.0 * (k == 0), atol=1e-14)
    assert_allclose([a_tilde, c_tilde], [a, c], rtol=0)


@pytest.mark.parametrize("d", [-0.3, 0.0, 0.4])
def test_phase_coefficients_integrate_the_phase_function(d):
    def beta(k):
        def integrand(theta):
            z = mpmath.expj(theta)
            h = (1 + 0.3 * z) / (1 - 0.6 * z) * (1 - z) ** -d
            return (h.conjugate() / h / z**k).real

        return -float(mpmath.quad(integrand, [0, 1, mpmath.pi]) / mpmath.pi)

    phase = form_of(FarimaProcess(d, [0.6], [0.3], 4.0)).phase(4).ravel()
    assert_allclose(phase, [beta(k) for k in range(4)], atol=1e-13)


def test_phase_coefficients_refuse_a_unit_root():
    with pytest.raises(errors.TheoremConditionError, match="unit circle"):
        form_of(FarimaProcess(0.2, ma=[1.0])).phase(3)


def test_nothing_of_the_caller_is_kept():
    ar = np.array([0.5])
    process = FarimaProcess(0.2, ar, 0.3)
    before = process.autocovariance(3)
    ar[0] = process.ar[0] = process.ma[0] = 0.9
    assert_allclose(pickle.loads(pickle.dumps(process)).autocovariance(3), before, rtol=0)
    assert repr(process) == "FarimaProcess(d=0.2, ar=[0.5], ma=[0.3], variance=1.0)"
    with pytest.raises(AttributeError):
        process.d = 0.1


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"d": 0.5}, errors.NonStationaryError),
        ({"d": -0.5}, errors.TheoremConditionError),
        ({"d": np.nan}, errors.InputError),
        ({"d": [[0.1, 0.2]]}, errors.InputError),
        ({"d": [0.1, 0.2], "ar": [0.5]}, errors.InputError),
        ({"d": "long"}, errors.InputError),
        ({"d": 0.1, "ar": [1.0]}, errors.NonStationaryError),
        ({"d": 0.1, "ar": [np.eye(2) / 2]}, errors.UnsupportedModelError),
        ({"d": 0.1, "ma": [0.5j]}, errors.UnsupportedModelError),
        ({"d": 0.1, "ma": [np.inf]}, errors.InputError),
        ({"d": 0.1, "variance": 0}, errors.NotPositiveDefiniteError),
    ],
)
def test_bad_arguments_are_named(arguments, error):
    with pytest.raises(error):
        FarimaProcess(**arguments)
