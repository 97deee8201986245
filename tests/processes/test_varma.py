import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import oracles
from tests.oracles import Model, random_model
from tsinv import VarmaProcess
from tsinv.algebra.blocks import embed, unembed
from tsinv.errors import (
    InputError,
    NonStationaryError,
    NotPositiveDefiniteError,
    SizeLimitError,
    TheoremConditionError,
)
from tsinv.processes.base import form_of
from tsinv.processes.noise import add_noise

MODELS = {
    "white noise": Model(cov=2.0),
    "vector white noise": Model(cov=[[2.0, 0.5], [0.5, 1.0]]),
    "arma": random_model(0, 1, 2, 3),
    "complex arma": random_model(1, 1, 2, 1, complex_=True),
    "varma": random_model(2, 3, 2, 1),
    "vma": random_model(3, 2, 0, 2),
    "var": random_model(4, 2, 3, 0),
    "complex varma": random_model(5, 2, 1, 2, complex_=True),
    "outside": random_model(6, 1, 1, 3, ma_radius=1.6),
    "complex outside": random_model(7, 1, 1, 2, complex_=True, ma_radius=1.6),
    "vector outside": random_model(8, 3, 1, 2, ma_radius=1.6),
    "complex vector outside": random_model(9, 2, 2, 1, complex_=True, ma_radius=1.6),
    "seasonal": Model([0.7], [0.3, -0.2], 1.5, [([0.6], [-0.4, 0.1], 4)]),
    "seasonal outside": Model([0.7], [2.0], 1.5, [([0.6], [-1.5], 3)]),
    "two seasons": Model([-0.5], [], 0.5, [([0.6], [], 2), ([0.3], [0.4], 3)]),
    "complex seasonal": Model([0.5j], [0.3], 2.0, [([0.4 + 0.3j], [0.5j], 3)]),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def correlate(c, lags):
    return np.array([np.einsum("kab,kcb->ac", c[k:], c[: len(c) - k].conj()) for k in range(lags)])


def test_embedding_is_an_algebra_that_acts_on_views():
    rng = np.random.default_rng(0)
    a, y = oracles.random_array(rng, (2, 3), True), oracles.random_array(rng, 3, True)
    assert_allclose((embed(a) @ y.view(float)).view(complex), a @ y)
    assert_allclose(unembed(embed(a) @ embed(a).T), a @ a.conj().T, atol=1e-14)


@each_model
def test_autocovariance(model):
    process = VarmaProcess(*model)
    expected = oracles.autocovariance(model, 30)
    assert_allclose(form_of(process).autocovariance(30), expected, atol=1e-11)
    assert_allclose(form_of(process).autocovariance(1), expected[:1], atol=1e-11)
    assert process.autocovariance(2).dtype == expected.dtype


@each_model
def test_spectral_density_has_the_autocovariances_as_its_fourier_coefficients(model):
    density = form_of(VarmaProcess(*model)).spectral_density(2 * np.pi * np.arange(512) / 512)
    gamma = np.fft.fft(density, axis=0)[:6] / 512
    assert_allclose(gamma, oracles.autocovariance(model, 6), atol=1e-11)


@each_model
def test_expansion_factors_the_process_and_its_reverse(model):
    process = VarmaProcess(*model)
    gamma = oracles.autocovariance(model, 5)
    a, c, a_tilde, c_tilde = expansion = form_of(process).expansion(2500)
    assert_allclose(correlate(c, 5), gamma, atol=1e-10)
    assert_allclose(correlate(c_tilde, 5), gamma.conj().swapaxes(1, 2), atol=1e-10)
    for inverse, factor in [(a, c), (a_tilde, c_tilde)]:
        assert np.abs(inverse[-1]).max() < 1e-6
        for k in range(6):
            product = sum(inverse[j] @ factor[k - j] for j in range(k + 1))
            assert_allclose(product, -np.eye(len(product)) * (k == 0), atol=1e-11)
    for mine, theirs in zip(expansion, form_of(process).realisation.expansion(40), strict=True):
        assert_allclose(mine[:40], theirs, atol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_reflection_keeps_the_autocovariances(seed, d, q, complex_):
    model = random_model(seed, d, 1, q, complex_, ma_radius=1.7)
    form = form_of(VarmaProcess(*model)).invertible
    gamma = oracles.autocovariance(model, 6)
    assert form.pole_radius <= 1
    assert form.is_complex == complex_
    assert_allclose(form.autocovariance(6), gamma, atol=1e-10 * np.abs(gamma).max())


@pytest.mark.parametrize(
    "model",
    [
        Model(ma=[-1.0]),
        Model(ma=[-2.0, 1.0]),
        Model(ma=[1j]),
        Model(ma=[[[-1.0, 0.7], [0.0, -1.0]]]),
        Model(seasonal=[([], [-1.0], 8760)]),
    ],
)
def test_roots_on_the_circle_stay_where_they_are(model):
    process = VarmaProcess(*model)
    assert form_of(process).invertible is form_of(process)
    assert form_of(process).pole_radius == 1.0


def test_several_series_with_a_unit_root_have_no_backward_expansion():
    with pytest.raises(TheoremConditionError, match="unit circle"):
        form_of(VarmaProcess(ma=-np.eye(2))).expansion(3)


def test_a_root_just_inside_the_circle_is_accepted():
    phi = 1 - 1e-6
    assert_allclose(VarmaProcess([phi]).autocovariance(2), np.array([1, phi]) / (1 - phi**2), 1e-9)


class UnitDraws(np.random.Generator):
    """Draws that are all zero but one, so that a simulation shows one column of its linear map."""

    def __init__(self, index):
        super().__init__(np.random.PCG64(0))
        self.index, self.used = index, 0

    def standard_normal(self, shape):
        start, self.used = self.used, self.used + int(np.prod(shape))
        return (np.arange(start, self.used) == self.index).reshape(shape).astype(float)


@each_model
@pytest.mark.parametrize("n", [1, 9])
def test_simulation_has_exactly_the_stationary_covariance(model, n):
    process, counter = VarmaProcess(*model), UnitDraws(-1)
    process.simulate(n, counter)
    paths = np.array([process.simulate(n, UnitDraws(i)).ravel() for i in range(counter.used)])
    assert_allclose(paths.T @ paths.conj(), oracles.toeplitz(model, n), atol=1e-10)
    if form_of(process).is_complex:
        assert_allclose(paths.T @ paths, 0, atol=1e-10)


def test_simulation_of_a_long_period_is_seeded():
    process = VarmaProcess([0.5], seasonal=[([0.6], [], 8760)])
    path = process.simulate(20_000, rng=1)
    assert np.array_equal(path, process.simulate(20_000, np.random.default_rng(1)))
    assert path[:8760].var() == pytest.approx(process.autocovariance(1)[0], rel=0.1)


@each_model
def test_measurement_error_adds_to_lag_zero_only(model):
    process = VarmaProcess(*model)
    noise = np.diag(np.linspace(0.7, 0, process.dimension))
    gamma = oracles.autocovariance(model, 20)
    gamma[0] += noise
    assert_allclose(form_of(add_noise(process, noise)).autocovariance(20), gamma, atol=1e-10)


@pytest.mark.parametrize("noise", [1e-20, 1e-10, 1.0, 1e8])
@pytest.mark.parametrize("ma", [[-1.0], [-2.0, 1.0]])
def test_measurement_error_on_unit_roots(ma, noise):
    gamma = oracles.autocovariance(Model([0.5], ma), 5)[:, 0, 0] + noise * np.eye(5)[0]
    noisy = add_noise(VarmaProcess([0.5], ma), np.array([[noise]]))
    assert_allclose(noisy.autocovariance(5), gamma, atol=1e-10 * gamma[0])


def test_the_process_keeps_its_own_numbers():
    ar = np.array([0.5])
    process = VarmaProcess(ar)
    ar[0] = 0.9
    assert process.ar[0] == pickle.loads(pickle.dumps(process)).ar[0] == 0.5
    with pytest.raises(ValueError, match="read-only"):
        process.ar[0] = 0.1


def test_repr():
    assert repr(VarmaProcess([0.5], [0.25j], 2)) == "VarmaProcess(ar=[0.5], ma=[0+0.25j], cov=2.0)"
    assert repr(VarmaProcess(*MODELS["varma"])) == "<VarmaProcess of order (2, 1), 3 real series>"


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"ar": [1.0]}, NonStationaryError, "modulus 1,"),
        ({"ar": [0.5, 0.5]}, NonStationaryError, "Difference"),
        ({"ar": [2.0, -1.0]}, NonStationaryError, "modulus 1,"),
        ({"ar": [3.0, -3.0, 1.0]}, NonStationaryError, "modulus 1,"),
        ({"ar": [1.2j]}, NonStationaryError, "1.2"),
        ({"ar": [[0.5, 2.0], [2.0, 0.5]]}, NonStationaryError, "2.5"),
        ({"seasonal": [([-1.0], [], 12)]}, NonStationaryError, "period 12"),
        ({"cov": 0.0}, NotPositiveDefiniteError, "positive"),
        ({"cov": 1j}, NotPositiveDefiniteError, "positive"),
        ({"cov": [[1.0, 2.0], [2.0, 1.0]]}, NotPositiveDefiniteError, "eigenvalue is -1"),
        ({"cov": [[0.1, 0.1], [0.1, 0.1]]}, NotPositiveDefiniteError, "eigenvalue"),
        ({"cov": [[1.0, 0.0], [0.5, 1.0]]}, NotPositiveDefiniteError, "symmetric"),
        ({"ar": [0.5], "cov": np.eye(2)}, InputError, "shape"),
        ({"ar": np.zeros((2, 3))}, InputError, "square"),
        ({"ar": np.zeros((2, 2)), "ma": [0.5]}, InputError, "one size"),
        ({"ma": [np.inf]}, InputError, "finite"),
        ({"ma": "0.5"}, InputError, "numbers"),
        ({"seasonal": ([0.5], [], 12)}, InputError, "list of"),
        ({"seasonal": [([0.5], [], 0)]}, InputError, "period"),
        ({"cov": np.eye(2), "seasonal": [([0.5], [], 4)]}, InputError, "one series"),
        ({"ma": np.ones(5000)}, SizeLimitError, "seasonal factor"),
        ({"ar": np.zeros(5000)}, SizeLimitError, "seasonal factor"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        VarmaProcess(**arguments)
