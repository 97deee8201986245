"""SpectralProcess: its factors, its grid and its refusals."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import oracles
from tests.symbols import SYMBOLS
from tsinv import SpectralProcess
from tsinv.algebra import densities, factorisation
from tsinv.errors import InputError, NotPositiveDefiniteError, SizeLimitError
from tsinv.processes.base import form_of


def series_at(coefficients, theta):
    waves = np.exp(1j * np.outer(theta, np.arange(len(coefficients))))
    return np.einsum("jk,kab->jab", waves, coefficients)


def star(blocks):
    return blocks.conj().swapaxes(-1, -2)


@pytest.mark.parametrize("name", SYMBOLS)
def test_autocovariances_and_density(name):
    density, gamma = SYMBOLS[name]
    process = SpectralProcess(density)
    lags = process.autocovariance(40)
    assert np.iscomplexobj(lags) == ("complex" in name)
    assert lags.ndim == (3 if "matrix" in name else 1)
    assert_allclose(lags, gamma(40).squeeze(), rtol=0, atol=1e-13)
    theta = np.array([-3.0, 0.0, 0.4, 7.0])
    assert_allclose(process.spectral_density(theta), density(theta), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("name", SYMBOLS)
def test_outer_factors_and_phase_meet_their_definitions(name):
    process = SpectralProcess(SYMBOLS[name][0])
    d, theta = process.dimension, np.linspace(-np.pi, np.pi, 200, endpoint=False)
    w = SYMBOLS[name][0](theta).reshape(-1, d, d)
    a, c, a_tilde, c_tilde = form_of(process).expansion(50)
    h, h_sharp = series_at(c, theta), star(series_at(c_tilde, -theta))
    assert_allclose(h @ star(h), w, atol=1e-11)
    assert_allclose(star(h_sharp) @ h_sharp, w, atol=1e-11)
    assert_allclose(-series_at(a, theta), np.linalg.inv(h), atol=1e-11)
    assert_allclose(-star(series_at(a_tilde, -theta)), np.linalg.inv(h_sharp), atol=1e-11)
    assert_allclose(c[0], np.linalg.cholesky(c[0] @ star(c[0])), atol=1e-13)
    phase = star(h) @ np.linalg.inv(h_sharp)
    assert_allclose(form_of(process).phase(30), -fourier(phase, theta), atol=1e-12)
    assert (
        not form_of(process)
        .expansion(form_of(process).memory + 5)
        .a[form_of(process).memory :]
        .any()
    )


def fourier(values, theta):
    waves = np.exp(-1j * np.outer(np.arange(30), theta)) / len(theta)
    return np.einsum("kj,jab->kab", waves, values)


@pytest.mark.parametrize(
    "gamma",
    [
        0.6 ** np.arange(90),
        lambda k: 0.6**k,
        lambda k: math.pow(0.6, k),
        lambda k: 1 if k == 0 else 0.6**k,
    ],
    ids=["array", "vectorised", "scalar", "branching"],
)
def test_from_autocovariance_recovers_an_autoregression(gamma):
    a = form_of(SpectralProcess.from_autocovariance(gamma)).expansion(4).a
    assert_allclose(a.ravel(), np.array([-1, 0.6, 0, 0]) / 0.8, atol=1e-14)


def test_matrix_autocovariances_as_an_array_or_one_lag_at_a_time():
    lags = oracles.autocovariance(oracles.random_model(3, d=2, p=0, q=2, complex_=True), 6)
    for gamma in (lags, lambda k: lags[k] if k < 6 else np.zeros((2, 2))):
        assert_allclose(
            SpectralProcess.from_autocovariance(gamma).autocovariance(6), lags, atol=1e-13
        )


def test_polynomial_decay_is_resolved():
    process = SpectralProcess.from_autocovariance(lambda k: 1 / (1 + k) ** 4)
    assert_allclose(process.autocovariance(500), 1 / np.arange(1.0, 501) ** 4, rtol=0, atol=1e-15)


def test_the_grid_refines_itself_for_a_sharp_peak():
    process = SpectralProcess(lambda theta: np.abs(1 - 0.998 * np.exp(1j * theta)) ** -2)
    assert process.grid_size > SpectralProcess(lambda theta: 2.0).grid_size
    assert_allclose(process.autocovariance(99), 0.998 ** np.arange(99) / (1 - 0.998**2), rtol=1e-11)


def test_a_lag_that_the_first_grid_cannot_see_is_found():
    gamma = SpectralProcess(lambda theta: 20 + np.cos(2048 * theta)).autocovariance(2049)
    assert_allclose(gamma[[0, 1, 2048]], [20, 0, 0.5], atol=1e-11)


def test_rounding_in_a_deep_trough_does_not_stop_the_refinement():
    process = SpectralProcess.from_autocovariance([1 + 0.999**2, 0.999])
    assert_allclose(form_of(process).expansion(3).c.ravel(), [1, 0.999, 0], atol=1e-9)


def test_units_do_not_matter():
    density, gamma = SYMBOLS["matrix"]
    units = np.outer([1e-9, 1, 1e12], [1e-9, 1, 1e12])
    process = SpectralProcess(lambda theta: units * density(theta))
    assert_allclose(process.autocovariance(9) / units, gamma(9), atol=1e-14)


def test_nothing_of_the_caller_is_kept():
    lags = np.array([2.0, 0.5])
    processes = [
        SpectralProcess.from_autocovariance(lags),
        SpectralProcess(lambda theta: lags[0] + 2 * lags[1] * np.cos(theta)),
    ]
    assert_array_equal(lags, [2.0, 0.5])
    lags[:] = 0
    for process in processes:
        process.autocovariance(2)[:] = 0
        copy = pickle.loads(pickle.dumps(process))
        assert_allclose(copy.autocovariance(2), [2.0, 0.5])
        assert_allclose(copy.spectral_density(0.0), 3.0)


def constant(matrix):
    return lambda theta: np.broadcast_to(matrix, (len(theta), *np.shape(matrix)))


@pytest.mark.parametrize(
    ("density", "error", "message"),
    [
        ([1.0, 0.5], InputError, "from_autocovariance"),
        (math.cos, InputError, "numpy"),
        (lambda theta: np.ones(3), InputError, "shape"),
        (constant(np.ones((2, 3))), InputError, "shape"),
        (lambda theta: np.eye(2), InputError, "shape"),
        (lambda theta: "flat", InputError, "numbers"),
        (np.sqrt, InputError, "NaN"),
        (lambda theta: np.abs(theta) ** -0.4, InputError, "infinity"),
        (constant([[2.0, 1.0], [0.0, 2.0]]), NotPositiveDefiniteError, "Hermitian"),
        (lambda theta: 2 + np.exp(1j * theta), NotPositiveDefiniteError, "Hermitian"),
        (np.cos, NotPositiveDefiniteError, "not positive"),
        (lambda theta: 1 + np.cos(theta), NotPositiveDefiniteError, "theta = -3.14159"),
        (lambda theta: 0 * theta, NotPositiveDefiniteError, "not positive"),
        (constant(np.ones((2, 2))), NotPositiveDefiniteError, "not positive"),
        (constant([[1.0, 2.0], [2.0, 1.0]]), NotPositiveDefiniteError, "not positive"),
    ],
)
def test_bad_densities_are_named(density, error, message):
    with pytest.raises(error, match=message):
        SpectralProcess(density)


@pytest.mark.parametrize(
    ("gamma", "error"),
    [
        ([], InputError),
        (1.0, InputError),
        (np.eye(2), InputError),
        ([1.0, np.nan], InputError),
        (lambda k: 2.0**k, InputError),
        ([0.0], NotPositiveDefiniteError),
        ([1.0, 0.9], NotPositiveDefiniteError),
        ([1 + 1j], NotPositiveDefiniteError),
        (lambda k: (1 + k) ** -0.5, SizeLimitError),
    ],
)
def test_bad_autocovariances_are_named(gamma, error):
    with pytest.raises(error):
        SpectralProcess.from_autocovariance(gamma)


@pytest.mark.parametrize("tol", [0, -1e-9, 0.1, np.nan, "small", None])
def test_bad_tolerances_are_named(tol):
    with pytest.raises(InputError, match="tol"):
        SpectralProcess(lambda theta: 1.0, tol)


def test_a_jump_is_not_resolved_within_the_limit():
    with pytest.raises(SizeLimitError, match="not resolved on 4,194,304 angles"):
        SpectralProcess(lambda theta: 1.0 + (np.abs(theta) < 1))


def test_a_zero_between_the_angles_is_not_resolved(monkeypatch):
    monkeypatch.setattr(factorisation, "MAX_GRID_ENTRIES", 8 * densities.FIRST_GRID)
    with pytest.raises(SizeLimitError, match="not resolved"):
        SpectralProcess(lambda theta: 1 - np.cos(theta - 1))


def test_a_corner_is_resolved_to_a_looser_tolerance():
    process = SpectralProcess(lambda theta: 1 + np.abs(theta), tol=1e-8)
    expected = [1 + np.pi / 2, -2 / np.pi, 0, -2 / (9 * np.pi)]
    assert_allclose(process.autocovariance(4), expected, atol=1e-8)
