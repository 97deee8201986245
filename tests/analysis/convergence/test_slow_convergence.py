"""Models whose predictor dies out slowly: long seasons, and MA roots very near the circle."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from numpy.testing import assert_allclose

import tsinv
from tests import oracles
from tests.analysis.recursions import norm_sum, whittle
from tests.oracles import Model
from tsinv.errors import SizeLimitError

SEASONS = {
    "arma": Model([0.7], [0.3], 2.0, [([0.2], [-0.05], 150)]),
    "ar": Model([0.5], [-0.4], 2.0, [([0.6], [], 140)]),
    "two periods": Model([0.5], [0.2], 0.5, [([], [0.1], 24), ([], [-0.05], 168)]),
    "complex": Model([0.5j], [0.2 + 0.1j], 2.0, [([0.1j], [0.03 - 0.04j], 130)]),
}


@pytest.mark.parametrize("rhs", [None, np.array([1.0, 2j, 3.0])])
@pytest.mark.parametrize("name", SEASONS)
def test_long_seasons_against_levinson(name, rhs):
    model, sizes, far = SEASONS[name], np.array([1, 135, 150, 151, 330]), 2000
    gamma = oracles.autocovariance(model, far + 1)[:, 0, 0]
    y = gamma[1:] if rhs is None else np.r_[rhs, np.zeros(far - 3)]
    limit = scipy.linalg.solve_toeplitz(gamma[:far], y)
    error = [abs(scipy.linalg.solve_toeplitz(gamma[:n], y[:n]) - limit[:n]).sum() for n in sizes]
    table = tsinv.convergence(tsinv.VarmaProcess(*model), sizes, rhs).table
    assert_allclose(table["error"], error, 1e-9, 1e-13)
    assert (table["error"] <= table["bound"]).all()
    if rhs is None:
        assert_allclose(table["tail"], [abs(limit[n:]).sum() for n in sizes], 1e-9, 1e-12)


@pytest.mark.parametrize("ar", [0.6, 0.99999])
def test_the_bound_of_a_long_season_covers_that_of_its_product(ar):
    apart = tsinv.VarmaProcess([0.5], [0.3], seasonal=[([ar], [0.2], 130)])
    product = tsinv.VarmaProcess(
        np.r_[0.5, np.zeros(128), ar, -0.5 * ar], np.r_[0.3, np.zeros(128), 0.2, 0.06]
    )
    bounds = [tsinv.convergence(p, [2000, 3000]).table["bound"] for p in (apart, product)]
    assert_allclose(*bounds, 1e-7 if ar < 0.9 else 0.99)
    beta = [tsinv.theory.phase_coefficients(p, 300) for p in (apart, product)]
    assert_allclose(*beta, atol=1e-10)


def test_a_yearly_season_of_hours_is_that_of_one_phase():
    hourly = tsinv.convergence(tsinv.VarmaProcess(seasonal=[([], [-0.3], 8760)]), [8760, 9 * 8760])
    yearly = tsinv.convergence(tsinv.VarmaProcess(ma=[-0.3]), [1, 9])
    assert_allclose(hourly.table[["error", "tail"]], yearly.table[["error", "tail"]], 1e-10)
    assert hourly.required_length(1e-4) == 8760 * yearly.required_length(1e-4)


@pytest.mark.parametrize("period", [1, 12, 200])
@pytest.mark.parametrize("theta", [1e-7 - 1, 1 - 1e-6])
def test_an_ma_root_near_the_circle_is_inside_the_theorem(theta, period):
    process = tsinv.VarmaProcess(seasonal=[([], [theta], period)])
    table = tsinv.convergence(process, [10 * period]).table.iloc[0]
    phi = list(whittle(oracles.autocovariance(Model(ma=[theta]), 11)))[-1].phi[:, 0, 0]
    assert table["error"] == pytest.approx(abs(phi + (-theta) ** np.arange(1, 11)).sum(), 1e-9)
    rounded_poles = 1e-14 * period / (1 - abs(theta))
    tail = abs(theta) ** 11 / (1 - abs(theta))
    assert table["tail"] == pytest.approx(tail, 1e-7 + rounded_poles)
    assert table["bound"] == np.inf


def test_the_slow_tail_of_a_cycle():
    ma = [-2 * (1 - 5e-6) * np.cos(0.7), (1 - 5e-6) ** 2]
    phi = scipy.signal.lfilter([1.0], [1.0, *ma], np.eye(1, 4_000_000)[0])
    table = tsinv.convergence(tsinv.VarmaProcess(ma=ma), [50]).table
    assert_allclose(table["tail"], abs(phi[51:]).sum(), 1e-5)


def test_several_series_with_a_root_near_the_circle():
    theta = np.array([[1e-7 - 1, 0.2], [0.0, 0.3]])
    model = Model(ma=theta[None], cov=[[1.0, 0.3], [0.3, 2.0]])
    limit = -np.array([np.linalg.matrix_power(-theta, k) for k in range(1, 41)])
    phi = list(whittle(oracles.autocovariance(model, 41)))[-1].phi
    result = tsinv.convergence(tsinv.VarmaProcess(*model), [40])
    assert_allclose(result.table["error"], norm_sum(phi - limit), 1e-8)
    assert_allclose(result.table["tail"], norm_sum(limit[-1:]) / 1e-7, 1e-6)
    assert "rate 1 - 1e-07" in repr(result)


def test_a_root_near_the_circle_takes_an_array_but_no_function():
    process = tsinv.VarmaProcess(ma=[1e-8 - 1])
    # At the circle z_k = 1 and z_{n,k} = 1 - k / (n + 1).
    assert_allclose(tsinv.convergence(process, [20], [1.0]).table["error"], 10, 1e-6)
    with pytest.raises(SizeLimitError, match="pass an array"):
        tsinv.convergence(process, [20], lambda k: 0.5**k)


@pytest.mark.parametrize(("distance", "skew"), [(1e-4, 3), (1e-6, 3), (1e-8, 3), (1e-4, 1.05)])
def test_a_right_hand_side_of_several_series_near_the_circle(distance, skew):
    basis, n = np.array([[1.0, 1.0], [1.0, skew]]), 20
    theta = basis @ np.diag([distance - 1, 0.4]) @ np.linalg.inv(basis)
    model = Model([[0.2, -0.1], [0.3, 0.1]], theta)
    process, y = tsinv.VarmaProcess(*model), np.ones((1, 2))
    # Single blocks come from long decimals, and need no backward factor.
    far = tsinv.inverse(process, 10**12)
    z = np.array([far.block(k, 0) @ y[0] for k in range(n)])
    z_n = np.linalg.inv(oracles.toeplitz(model, n))[:, :2].sum(axis=1).reshape(n, 2)
    table = tsinv.convergence(process, [n], y).table
    assert_allclose(table["error"], np.linalg.norm(z_n - z, axis=1).sum(), 1e-6)
    assert (table["bound"] == np.inf).all()


def test_a_fourfold_root_near_the_circle():
    root = 1 - 2.0**-10  # Dyadic, so that the coefficients are exact.
    table = tsinv.convergence(tsinv.VarmaProcess(ma=np.poly([root] * 4)[1:]), [1]).table
    assert_allclose(table["tail"], 2.0**40 - 1 - 4 * root, 1e-6)


@pytest.mark.parametrize("complex_", [False, True])
def test_a_long_tail_of_several_series_is_summed_in_the_spectral_norm(complex_):
    model = oracles.random_model(4, 3, 0, 1, complex_, ma_radius=0.99)
    step, power, norms = -np.asarray(model.ma)[0], np.eye(3), []
    for _ in range(4000):
        power = power @ step
        norms.append(np.linalg.norm(power, 2))
    table = tsinv.convergence(tsinv.VarmaProcess(*model), [1, 500]).table
    assert_allclose(table["tail"], [sum(norms[1:]), sum(norms[500:])], 1e-10)
