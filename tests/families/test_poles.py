"""The model of poles and residues."""

import numpy as np
import pytest
from statsmodels.tools.numdiff import approx_fprime

import tsinv
from tests import oracles
from tsinv.families.poles.starts import Moments

pytestmark = pytest.mark.filterwarnings("ignore::tsinv.errors.BoundaryWarning")

GROWTH = 100 * np.log(tsinv.datasets.macro()[["realgdp", "realcons", "realinv"]]).diff().dropna()


def from_the_filter(x, d, poles, lags, n):
    """Return T_n from the spectral density of the filter that the parameters' names describe."""
    z, x = np.exp(2j * np.pi * np.arange(512) / 512)[:, None, None], list(x)

    def take(*shape):
        return np.reshape([x.pop(0) for _ in range(int(np.prod(shape)))], shape)

    free = take(d, lags, d)
    inverse = np.eye(d) - sum(free[:, j] * z ** (j + 1) for j in range(lags))
    for size in [2] * (poles // 2) + [1] * (poles % 2):
        F = np.eye(size, k=1)
        F[:, 0] = take(size) * [1, -1][:size]
        B, C = take(size, d), np.vstack([np.eye(1, size), take(size, d - 1).T])
        inverse = inverse - z ** (lags + 1) * (C @ np.linalg.inv(np.eye(size) - F * z) @ B)
    root = np.zeros((d, d))
    root[np.tril_indices(d)] = x
    h = np.linalg.inv(inverse) @ root
    return oracles.block_toeplitz(np.fft.fft(h @ h.conj().swapaxes(1, 2), axis=0).real[:n] / 512)


@pytest.mark.parametrize(
    ("d", "poles", "lags"), [(1, 1, 0), (1, 3, 1), (3, 1, 2), (3, 2, 0), (2, 3, 1), (2, 5, 0)]
)
@pytest.mark.parametrize("loaded", [1, 0])
def test_the_likelihood_and_the_score(d, poles, lags, loaded):
    rng = np.random.default_rng(poles)
    y = rng.standard_normal((25, d))
    y[4, 0] = np.nan
    model = tsinv.PoleModel(y, poles=poles, lags=lags)
    x = rng.uniform(-0.15, 0.15, len(model.param_names))
    for i, name in enumerate(model.param_names):
        x[i] *= loaded if "loading" in name else 4 if name.endswith(("sum", "product")) else 1
        x[i] += name.startswith("sqrt.var")

    def loglike(x):
        return oracles.gaussian_loglike(from_the_filter(x[d:], d, poles, lags, 25), y - x[:d])

    assert model.loglike(x) == pytest.approx(loglike(x), rel=1e-9)
    np.testing.assert_allclose(model.score(x), approx_fprime(x, loglike, centered=True), atol=2e-5)
    matrix = oracles.block_toeplitz(model.filter(x).process.autocovariance(4).reshape(4, d, d))
    np.testing.assert_allclose(matrix, from_the_filter(x[d:], d, poles, lags, 4), atol=1e-9)


@pytest.mark.parametrize(
    "y", [tsinv.datasets.nile(), GROWTH["realinv"], np.log(tsinv.datasets.airline()).diff()]
)
def test_one_pole_and_one_lag_are_arma_2_1(y):
    results = tsinv.PoleModel(y, poles=1, lags=1).fit()
    assert results.llf > tsinv.ARIMA(y, order=(2, 0, 1)).fit().llf - 1e-4
    assert abs(results.params["pole1"]) < 1 + 1e-6


def test_as_many_poles_as_series_are_varma_1_1():
    y = GROWTH[["realcons", "realinv"]]
    assert tsinv.PoleModel(y, poles=2).fit().llf > tsinv.VARMAX(y, order=(1, 1)).fit().llf - 1e-4


@pytest.mark.parametrize("unit", [1, 1e20])
def test_one_start_is_the_varma_fit_itself(unit):
    y = unit * tsinv.datasets.macro()[["infl", "tbilrate"]][1:].to_numpy()
    varma = tsinv.VARMAX(y - y.mean(axis=0), order=(1, 1)).fit()
    starts = Moments(y - y.mean(axis=0), 2, 0).starts()
    poles = np.sort(np.linalg.eigvals(list(starts)[1].F))
    np.testing.assert_allclose(poles, np.sort(np.linalg.eigvals(-varma.process.ma[0])), atol=1e-6)
    assert tsinv.PoleModel(y, poles=2).fit().llf > varma.llf - 1e-4


def test_a_conjugate_pair_is_found_whatever_the_units():
    pole, residue = 0.7 * np.exp(1j), np.outer([1, 0.5j, -0.5], [0.2, 0.1, -0.1j])
    process = tsinv.PoleResidue.from_delayed(
        [pole, pole.conj()], [[residue], [residue.conj()]], [-np.eye(3)]
    )
    y, units = process.simulate(4000, 0).real, np.array([1e-4, 1, 1e5])
    results, scaled = (tsinv.PoleModel(values, poles=2).fit() for values in (y, y * units))
    assert scaled.llf + 4000 * np.log(units).sum() == pytest.approx(results.llf, abs=1e-4)
    np.testing.assert_allclose(
        np.sort_complex(results.process.poles), [pole.conj(), pole], atol=0.05
    )
    assert [np.linalg.matrix_rank(each[0], 1e-9) for each in results.process.residues] == [1, 1]
    assert "modulus 0.7" in str(results.summary()) or "modulus 0.6" in str(results.summary())


def test_the_poles_and_residues_describe_the_fitted_process():
    fitted = tsinv.PoleModel(GROWTH, poles=2).fit().process
    rebuilt = tsinv.PoleResidue(fitted.poles, fitted.residues, fitted.polynomial)
    np.testing.assert_allclose(rebuilt.autocovariance(5), fitted.autocovariance(5), atol=1e-8)


def test_a_fixed_pole_stays():
    results = tsinv.PoleModel(GROWTH).fit(fixed_params={"pole1": 0.5})
    assert results.process.poles == pytest.approx([0.5])
    assert np.abs(results.model.score(results.params) * results.bse).max() < 0.01
    assert "modulus 0.5000, period none, half-life 1." in str(results.summary())


@pytest.mark.parametrize(
    "arguments", [{"poles": 0}, {"poles": 1.5}, {"lags": -1}, {"poles": 10**6}]
)
def test_bad_orders_are_named(arguments):
    with pytest.raises(tsinv.TsinvError, match=next(iter(arguments))):
        tsinv.PoleModel(GROWTH, **arguments)
