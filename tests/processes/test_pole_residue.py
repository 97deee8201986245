import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from tests import oracles
from tests.oracles import Model, random_model
from tsinv import FarimaProcess, PoleResidue, VarmaProcess, pole_residue
from tsinv.errors import (
    InputError,
    NonStationaryError,
    PrecisionError,
    PrecisionWarning,
    SizeLimitError,
    UnsupportedModelError,
)
from tsinv.processes.base import form_of

BASIS = np.array([[1.0, 0.4, -0.3], [0.2, 1.0, 0.5], [-0.6, 0.1, 1.0]])
COV = np.array([[2.0, 0.3, -0.4], [0.3, 1.0, 0.2], [-0.4, 0.2, 1.5]])
AR = random_model(1, 3).ar
POINTS = np.array([0, 0.3, -0.5 + 0.4j, 0.9j])


def similar(*rows):
    return BASIS @ np.array(rows, float) @ np.linalg.inv(BASIS)


def ma_with(*roots):
    return np.poly(roots)[1:]


# name: (model, {pole: multiplicity}, m0)
CASES = {
    "white noise": (Model(cov=4.0), {}, 0),
    "ar": (Model([0.5, -0.2]), {}, 2),
    "padded with zeros": (Model([0.5, 0, 0], [0.4, 0]), {-0.4: 1}, 0),
    "long ar": (Model([0.5, -0.2, 0.1], [0.4]), {-0.4: 1}, 2),
    "pair": (Model([0.3], [-0.6, 0.25]), {0.3 + 0.4j: 1, 0.3 - 0.4j: 1}, 0),
    "complex": (Model([0.3], [-0.5j]), {-0.5j: 1}, 0),
    "double": (Model([0.3], ma_with(0.7, 0.7)), {0.7: 2}, 0),
    "triple and simple": (Model([0.3], ma_with(0.7, 0.7, 0.7, -0.2)), {0.7: 3, -0.2: 1}, 0),
    "fivefold": (Model([0.1] * 7, ma_with(*[0.6] * 5)), {0.6: 5}, 2),
    "double pair": (
        Model([], ma_with(*[0.3 + 0.4j, 0.3 - 0.4j] * 2)),
        {0.3 + 0.4j: 2, 0.3 - 0.4j: 2},
        0,
    ),
    "1e-5 apart": (Model([0.3], ma_with(0.5, 0.50001)), {0.5: 1, 0.50001: 1}, 0),
    "small": (Model([0.3, 0.2], [-0.01]), {0.01: 1}, 1),
    "double on the circle": (Model([0.3], [-2.0, 1.0]), {1: 2}, 0),
    "reflected": (Model([0.3], [2.0]), {-0.5: 1}, 0),
    "reflected onto another": (Model([], ma_with(2, 0.5)), {0.5: 2}, 0),
    "cancelled": (Model([0.5], [-0.5]), {}, 0),
    "partly cancelled": (Model(-ma_with(0.7, 0.2), ma_with(0.7, 0.7, -0.3)), {0.7: 1, -0.3: 1}, 0),
    "ar root near one": (Model([1 - 1e-6], [0.5]), {-0.5: 1}, 0),
    "seasonal": (
        Model([0.2], [0.3], 2.0, [([0.5], [-0.0625], 4)]),
        {-0.3: 1, 0.5: 1, -0.5: 1, 0.5j: 1, -0.5j: 1},
        0,
    ),
    "shared with the season": (Model([], [-1.0], 1.0, [([], [-1.0], 2)]), {1: 2, -1: 1}, 0),
    "cancelled by the season": (Model([0.5], [], 1.0, [([], [-0.25], 2)]), {-0.5: 1}, 0),
    "multiple of the identity": (Model(AR, 0.5 * np.eye(3), COV), {-0.5: 1}, 0),
    "jordan block": (
        Model(AR, -similar([0.5, 1, 0], [0, 0.5, 0], [0, 0, 0.2]), COV),
        {0.5: 2, 0.2: 1},
        0,
    ),
    "jordan block and twin": (
        Model(AR, -similar([0.5, 1, 0], [0, 0.5, 0], [0, 0, 0.5]), COV),
        {0.5: 2},
        0,
    ),
    "singular ma": (Model(AR, -similar([0.5, 0, 0], [0, 0, 0], [0, 0, 0]), COV), {0.5: 1}, 1),
    "singular ma alone": (Model([], -similar([0.5, 0, 0], [0, 0, 0], [0, 0, 0]), COV), {0.5: 1}, 0),
    "nilpotent ma": (Model(AR, similar([0, 1, 0], [0, 0, 1], [0, 0, 0]), COV), {}, 3),
    "vector cancelled": (Model(AR, -AR, COV), {}, 0),
    "vector partly cancelled": (
        Model(
            similar([0.5, 0, 0], [0, 0.1, 0], [0, 0, 0.3]),
            -similar([0.5, 0, 0], [0, -0.4, 0], [0, 0, 0.6]),
            COV,
        ),
        {-0.4: 1, 0.6: 1},
        0,
    ),
    "var": (random_model(2, 2, 3, 0), {}, 3),
}
each_case = pytest.mark.parametrize(("model", "poles", "m0"), CASES.values(), ids=CASES)


def formula(pr, z):
    """(5.1), term by term."""
    value = -sum(rho * z**j for j, rho in enumerate(pr.polynomial))
    for p, chain in zip(pr.poles, pr.residues, strict=True):
        value = value - sum(rho / (1 - p.conj() * z) ** j for j, rho in enumerate(chain, 1))
    return value


def density(model, theta):
    ar, ma, cov = oracles.lag_matrices(model)
    z, identity = np.exp(1j * theta), np.eye(len(cov))
    h = np.linalg.solve(
        identity - sum(x * z**k for k, x in enumerate(ar, 1)),
        identity + sum(x * z**k for k, x in enumerate(ma, 1)),
    )
    return h @ cov @ h.conj().T


def assert_factors(model, pr):
    for theta in (0.4, 2.0, -1.1):
        z, expected = np.exp(1j * theta), np.linalg.inv(density(model, theta))
        forward, backward = np.atleast_2d(pr(z), pr.backward(z))
        tolerance = 1e-9 * np.abs(expected).max()
        assert_allclose(forward.conj().T @ forward, expected, atol=tolerance)
        assert_allclose(backward @ backward.conj().T, expected, atol=tolerance)


def assert_round_trip(model, rebuilt):
    gamma = oracles.autocovariance(model, 12)
    assert form_of(rebuilt).is_complex == np.iscomplexobj(gamma)
    assert_allclose(
        form_of(rebuilt.to_varma()).autocovariance(12), gamma, atol=1e-8 * np.abs(gamma).max()
    )


@each_case
def test_structure(model, poles, m0):
    pr = pole_residue(VarmaProcess(*model))
    for form in (pr, pr.backward):
        assert len(form.poles) == len(poles)
        assert len(form.polynomial) == len(form.head) == m0 + 1
        for pole, multiplicity in poles.items():
            (mu,) = np.flatnonzero(np.abs(form.poles - pole) < 1e-9)
            assert form.multiplicities[mu] == len(form.residues[mu]) == multiplicity


@each_case
def test_the_read_outs_are_the_papers_formula(model, poles, m0):
    pr = pole_residue(VarmaProcess(*model))
    assert_factors(model, pr)
    assert_allclose([formula(pr, z) for z in POINTS], pr(POINTS), atol=1e-9)


@each_case
def test_round_trips_from_the_numbers_alone(model, poles, m0):
    pr = pole_residue(VarmaProcess(*model))
    assert_round_trip(model, PoleResidue(pr.poles, pr.residues, pr.polynomial))
    assert_round_trip(model, PoleResidue.from_delayed(pr.poles, pr.delayed_residues, pr.head))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 3), st.integers(0, 3), st.booleans()
)
def test_random_models(seed, d, p, q, complex_):
    model = random_model(seed, d, p, q, complex_ and p + q > 0)
    pr = pole_residue(VarmaProcess(*model))
    assert len(pr.poles) == d * q
    assert_allclose(pr.backward.poles, pr.poles, atol=1e-9)
    assert_factors(model, pr)
    assert_round_trip(model, PoleResidue.from_delayed(pr.poles, pr.delayed_residues, pr.head))


def test_delayed_residues_give_the_coefficients():
    pr = pole_residue(VarmaProcess([0.2, 0.1, 0.3], ma_with(0.5j, 0.5j), 4.0))
    a = np.convolve([-0.5, 0.1, 0.05, 0.15], [(k + 1) * 0.5j**k for k in range(9)])
    ((first, second),) = pr.delayed_residues
    assert_allclose(pr.head, a[:2])
    assert_allclose([(first + second * math.comb(k + 1, 1)) * 0.5j**k for k in range(6)], a[2:8])


def test_the_backward_factor_differs_for_several_series():
    pr = pole_residue(VarmaProcess(*random_model(3, 2)))
    assert np.abs(pr.backward(0.5) - pr(0.5)).max() > 0.01
    assert pr.backward.to_varma().dimension == 2


def test_the_backward_factor_near_the_circle():
    model = random_model(1, 3, 1, 2, ma_radius=1 - 1e-5)
    assert_factors(model, pole_residue(VarmaProcess(*model)))
    with pytest.warns(PrecisionWarning, match="backward factor"):
        _ = pole_residue(VarmaProcess(*random_model(1, 3, 1, 2, ma_radius=1 - 1e-11))).backward


def test_series_on_very_different_scales():
    units = np.array([1e-7, 1.0, 1e8])
    ar, ma, cov, _ = model = random_model(4, 3, 2, 1)
    ratios = units[:, None] / units
    pr = pole_residue(VarmaProcess(ar * ratios, ma * ratios, cov * np.outer(units, units)))
    plain = pole_residue(VarmaProcess(*model))
    assert_allclose(pr.poles, plain.poles, atol=1e-12)
    assert_allclose(pr.backward(0.5) * units[:, None], plain.backward(0.5), atol=1e-11)
    rebuilt = PoleResidue.from_delayed(pr.poles, pr.delayed_residues, pr.head)
    gamma = rebuilt.autocovariance(4) / np.outer(units, units)
    assert_allclose(gamma, oracles.autocovariance(model, 4), atol=1e-9)


def test_a_unitary_factor_of_h_drops_out():
    model = random_model(5, 2, 2, 1)
    pr = pole_residue(VarmaProcess(*model))
    unitary = np.linalg.qr(oracles.random_array(np.random.default_rng(0), (2, 2), True))[0]
    rotated = PoleResidue(pr.poles, [unitary @ x for x in pr.residues], unitary @ pr.polynomial)
    assert_round_trip(model, rotated)
    assert_allclose(rotated(0.3), unitary @ pr(0.3))


@pytest.mark.parametrize(
    "seasonal",
    [
        [([0.5], [-0.6], 12)],
        [([0.5], [], 52)],
        [([], [-0.6], 365)],
        [([0.4, 0.2], [-0.6], 365)],
        [([0.3], [-0.5], 24), ([], [0.4], 168)],
        [([0.5], [-0.6], 2190)],
    ],
)
def test_seasonal_round_trip(seasonal):
    process = VarmaProcess([0.5], [0.3], 2.0, seasonal)
    pr = pole_residue(process)
    assert len(pr.poles) == 1 + sum(len(ma) * period for _, ma, period in seasonal)
    rebuilt = PoleResidue.from_delayed(pr.poles, pr.delayed_residues, pr.head)
    gamma = process.autocovariance(5000)
    assert_allclose(pr.to_varma().autocovariance(5000), gamma, atol=1e-13)
    assert_allclose(rebuilt.autocovariance(5000), gamma, atol=1e-9)


def test_the_poles_of_a_yearly_factor_of_hours():
    pr = pole_residue(VarmaProcess([0.5], [0.3], 1.0, [([0.2], [-0.6], 8760)]))
    assert_allclose(pr.poles[:-1] ** 8760, 0.6, atol=1e-10)
    assert pr.poles[-1] == -0.3
    z = np.exp(0.7j)
    expected = (1 - 0.5 * z) * (1 - 0.2 * z**8760) / (1 + 0.3 * z) / (1 - 0.6 * z**8760)
    assert pr(z) == pytest.approx(expected, abs=1e-10)


def test_the_papers_residues_warn_where_they_cancel_and_fail_where_they_overflow():
    pr = pole_residue(VarmaProcess([0.5], [0.3], 1.0, [([0.6], [], 52)]))
    assert abs(pr.delayed_residues[0][0]) == pytest.approx(0.48)
    with pytest.warns(PrecisionWarning, match="delayed_residues"):
        residues, polynomial = pr.residues, pr.polynomial
    assert abs(residues[0][0]) == pytest.approx(2.5e27, rel=0.02)
    with pytest.raises(PrecisionError, match="from_delayed"):
        PoleResidue(pr.poles, residues, polynomial)
    with pytest.raises(PrecisionError, match="overflow"):
        _ = pole_residue(VarmaProcess([0.5], [0.1], 1.0, [([0.6], [], 365)])).residues


def test_crowded_poles_warn_and_keep_the_process():
    process = VarmaProcess(ma=[-(1 - 1e-11)], seasonal=[([], [-1.0], 2)])
    with pytest.warns(PrecisionWarning, match="close"):
        pr = pole_residue(process)
    assert_allclose(pr.autocovariance(5), process.autocovariance(5), atol=1e-15)


def test_frame_text_and_plot():
    pr = pickle.loads(pickle.dumps(pole_residue(VarmaProcess(ma=ma_with(0.7, 0.7, 0.5j, -0.5j)))))
    table = pr.to_frame()
    assert_allclose(table["modulus"], [0.7, 0.5, 0.5])
    assert_allclose(table["period"], [np.inf, 4, 4])
    assert table["multiplicity"].tolist() == [2, 1, 1]
    assert repr(pr).startswith("PoleResidue: 1 series, 3 poles")
    ax = Figure().subplots()
    assert pr.plot(ax=ax) is ax
    assert_allclose(ax.collections[0].get_offsets(), [[0.7, 0], [0, 0.5], [0, -0.5]], atol=1e-12)
    assert [text.get_text() for text in ax.texts] == ["×2"]
    none = pole_residue(VarmaProcess([0.5]))
    assert none.to_frame().empty
    assert none.plot(Figure().subplots()).get_title() == "Poles: none (pure AR)"


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1.5], [[1.0]], [0.0]), InputError, "outside"),
        (([0.0], [[1.0]], [0.0]), InputError, "zero"),
        (([0.5, 0.5], [[1.0], [1.0]], [0.0]), InputError, "twice"),
        (([0.5, 0.2], [[1.0]], [0.0]), InputError, "each pole"),
        (([0.5], [[]], [1.0]), InputError, "each pole"),
        (([0.5], [np.eye(2)], [1.0]), InputError, "one size"),
        (([0.5], [[np.nan]], [1.0]), InputError, "finite"),
        (([0.5], [[1.0]], []), InputError, "constant"),
        (([], [], [0.0, 1.0]), InputError, "singular"),
        (([], [], [-1.0, 2.0]), NonStationaryError, "unit disc"),
    ],
)
def test_bad_terms(arguments, error, words):
    with pytest.raises(error, match=words):
        PoleResidue(*arguments)


def test_bad_models_and_points():
    with pytest.raises(UnsupportedModelError, match="not rational"):
        pole_residue(FarimaProcess(0.3))
    with pytest.raises(SizeLimitError, match="period"):
        pole_residue(VarmaProcess(seasonal=[([], [0.5], 10**9)]))
    with pytest.raises(InputError, match="infinite"):
        pole_residue(VarmaProcess(ma=[-0.5]))(2.0)


@pytest.mark.parametrize("d", [2, 3])
def test_the_backward_factor_lists_a_pole_of_full_rank_once(d):
    rho = 0.1 * oracles.random_array(np.random.default_rng(0), (3, 1, d, d), complex_=True)
    forward = PoleResidue([0.6, -0.3 + 0.4j, 0.2j], rho, [-np.eye(d)])
    assert_allclose(forward.backward.poles, forward.poles, atol=1e-12)
    assert forward.backward.multiplicities.tolist() == [1, 1, 1]


def test_the_text_shows_an_imaginary_pole_without_its_rounding():
    text = repr(pole_residue(VarmaProcess(seasonal=[([], [-0.0625], 4)])))
    assert " 0+0.5j" in text
    assert " 0-0.5j" in text
