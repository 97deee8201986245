import math
import pickle

import mpmath
import numpy as np
import pytest
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import tsinv
from tests import oracles, symbols
from tests.analysis.recursions import norm_sum, precise_autocovariance, precise_table, whittle
from tests.oracles import Model, random_array, random_model
from tsinv.errors import InputError, PrecisionError, SizeLimitError, TheoremConditionError


def left_factor(seed):
    """Return a VARMA(2, 2) whose AR and MA parts share a slow left factor, exactly."""
    rng = np.random.default_rng(seed)
    common = np.array([[0.75, 0.25], [0.125, 0.5]])
    ar, ma = rng.integers(-4, 5, (2, 2, 2)) / np.array([16, 64])[:, None, None]
    return Model([common + ar, -common @ ar], [ma - common, -common @ ma], np.eye(2) + 0.5)


# Each with a length at which the error is below 1e-40, and a margin that stands for infinity.
TINY_ERRORS = {
    "arma": (Model([0.6, -0.3], [0.3], 2.0), 82, 16),
    "ma outside": (Model([0.5], [5.0]), 64, 14),
    "double pole": (Model([0.5], [-0.5, 0.0625]), 76, 16),
    "close poles": (Model(ma=[-0.50001, 0.25 * 0.25001]), 76, 16),
    "ar near one": (Model([2 * 0.999, -(0.999**2)], [0.2]), 66, 14),
    "seasonal": (Model([0.7], [0.3], seasonal=[([0.5], [-0.01], 4)]), 90, 20),
    "long polynomial": (Model([0.5], [0.1], seasonal=[([0.6], [], 12)]), 60, 14),
    "cancelling": (Model([0.875], [-0.75, -0.109375]), 50, 12),
    "cancelling season": (Model([0.5], [0.125], seasonal=[([0.75], [-0.75], 4)]), 50, 12),
    "complex": (random_model(1, 1, 2, 2, complex_=True, ma_radius=0.1), 46, 12),
    "vector": (random_model(2, 2, 2, 1, ma_radius=0.05), 38, 10),
    "complex vector": (random_model(3, 2, 1, 2, complex_=True, ma_radius=0.02), 30, 8),
    "cancelling vector": (left_factor(0), 42, 10),
    "singular ma": (Model([[0.5, 0.3], [-0.2, 0.4]], np.outer([1, 2], [0.03, 0.01])), 38, 10),
}


@pytest.mark.parametrize("name", TINY_ERRORS)
def test_tiny_predictor_errors_keep_their_digits(name):
    model, n, margin = TINY_ERRORS[name]
    sizes = [1, 2, 5, n // 2, n]
    error, tail = precise_table(model, sizes, margin)
    table = tsinv.convergence(tsinv.VarmaProcess(*model), sizes).table
    assert error[-1] < 1e-40
    assert_allclose(table["error"], error, 1e-7)
    assert_allclose(table["tail"], tail, 1e-7)
    assert_allclose(table["baxter_ratio"], error / tail, 1e-7)
    assert (table["error"] <= table["bound"]).all()


@pytest.mark.parametrize("name", TINY_ERRORS)
def test_tiny_errors_of_a_finite_right_hand_side_keep_their_digits(name):
    model, n, margin = TINY_ERRORS[name]
    process = tsinv.VarmaProcess(*model)
    rhs = random_array(np.random.default_rng(0), (4, process.dimension, 1), "complex" in name)
    sizes = [1, 3, 4, 5, n // 2, n + 4]
    error, _ = precise_table(model, sizes, margin, rhs)
    table = tsinv.convergence(process, sizes, rhs).table
    assert error[-1] < 1e-40
    assert list(table.columns) == ["error", "bound"]
    assert_allclose(table["error"], error, 1e-7)
    assert (table["error"] <= table["bound"]).all()


@pytest.mark.parametrize(
    ("ar", "ma", "seasonal"),
    [
        ([5 / 512], [3 / 1024], [([], [-0.75], 40)]),
        ([5 / 512, 2**-16], [], [([0.75], [], 36)]),
        ([], [3 / 1024], [([0.75], [0.25], 32), ([], [2**-52], 5)]),
    ],
)
def test_a_past_within_one_season_keeps_its_digits(ar, ma, seasonal):
    # The coefficients are dyadic, so that the oracle multiplies the factors out exactly.
    model, sizes = Model(ar, ma, 2.0, seasonal), [1, 6, 16, 22, 30]
    with mpmath.workdps(90):
        psi, theta, _ = (mpmath.matrix(np.r_[0, x.ravel()]) for x in oracles.lag_matrices(model))
        limit = [-1]
        for k in range(1, 31):
            earlier = mpmath.fsum(theta[j] * limit[k - j] for j in range(1, min(k + 1, theta.rows)))
            limit.append((psi[k] if k < psi.rows else 0) - earlier)
        steps = list(whittle(precise_autocovariance(model, 31)))
        error = [
            norm_sum(steps[n - 1].phi - np.reshape(limit[1 : n + 1], (n, 1, 1))) for n in sizes
        ]
    assert min(error) < 1e-30
    assert_allclose(
        tsinv.convergence(tsinv.VarmaProcess(*model), sizes).table["error"], error, 1e-7
    )


@pytest.mark.parametrize("rhs", [None, np.arange(5.0)])
def test_a_long_season(rhs):
    model, sizes = Model([0.7], [0.3], seasonal=[([0.5], [-0.1], 52)]), [40, 52, 53, 130]
    y = np.r_[np.arange(5.0), np.zeros(800)][:, None, None]
    steps = whittle(oracles.autocovariance(model, 801), y)
    solutions = [step.phi if rhs is None else step.z for step in steps]
    error = [norm_sum(solutions[n - 1] - solutions[-1][:n]) for n in sizes]
    table = tsinv.convergence(tsinv.VarmaProcess(*model), sizes, rhs).table
    assert_allclose(table["error"], error, 1e-9)


def test_a_geometric_function_keeps_its_digits():
    model, sizes = Model([0.6], [0.2]), [3, 40, 90]
    error, _ = precise_table(model, sizes, 25, 0.3 ** np.arange(1, 140)[:, None, None])
    table = tsinv.convergence(tsinv.VarmaProcess(*model), sizes, lambda k: 0.3**k).table
    assert_allclose(table["error"], error, 1e-9)


@pytest.mark.parametrize("theta", [0.9, 0.99999])
def test_ma1_against_its_closed_form(theta):
    def exact(n):
        k, log = np.arange(1, n + 1), math.log(theta)
        return np.sum(np.exp((2 * n + 2 - k) * log) * np.expm1(2 * k * log)) / math.expm1(
            (2 * n + 2) * log
        )

    sizes = np.array([1, 100, 4000])
    result = tsinv.convergence(tsinv.VarmaProcess(ma=[-theta]), sizes)
    assert_allclose(result.table["error"], [exact(n) for n in sizes], 1e-8)
    assert_allclose(result.table["tail"], theta ** (sizes + 1) / (1 - theta), 1e-8)
    assert result.rate == pytest.approx(theta)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 2), st.integers(0, 2), st.data())
def test_the_error_is_never_above_the_bound(seed, d, p, q, data):
    radius = data.draw(st.sampled_from([1e-6, 0.1, 0.6, 0.9]))
    model = random_model(seed, d, p, q, data.draw(st.booleans()), radius)
    values = random_array(np.random.default_rng(seed), (7, d, data.draw(st.integers(1, 3))))
    rhs = data.draw(st.sampled_from([None, values, lambda k: values[k % 7] * 0.7**k]))
    table = tsinv.convergence(tsinv.VarmaProcess(*model), [1, 2, 6, 25, 150, 900], rhs).table
    assert (table["error"] <= table["bound"]).all()
    assert table.loc[900, "bound"] < 1e-20


@pytest.mark.parametrize("d", [1, 3])
def test_an_autoregression_is_exact_from_its_order(d):
    result = tsinv.convergence(tsinv.VarmaProcess(*random_model(0, d, 3, 0)), range(1, 7))
    table = result.table
    assert (table.loc[:2, "error"] > 1e-3).all()
    assert (table.loc[3:, ["error", "tail", "baxter_ratio"]] == 0).all(axis=None)
    assert (result.rate, result.required_length(1e-200)) == (0, 3)


def test_white_noise_and_complete_cancellation():
    for process in (tsinv.VarmaProcess(), tsinv.VarmaProcess([0.9], [-0.9])):
        result = tsinv.convergence(process, [1, 5])
        assert (result.table[["error", "tail"]] == 0).all(axis=None)
        assert (result.rate, result.required_length(1e-9)) == (0, 1)


@pytest.mark.parametrize("name", ["bloomfield", "complex", "complex matrix"])
def test_general_densities(name):
    density, gamma = symbols.SYMBOLS[name]
    process, sizes = tsinv.SpectralProcess(density), [1, 3, 6]
    rhs = random_array(np.random.default_rng(1), (60, process.dimension, 2))
    rhs[4:] = 0
    steps = list(whittle(gamma(61), rhs))
    for field, result in [
        ("phi", tsinv.convergence(process, [*sizes, 500])),
        ("z", tsinv.convergence(process, [*sizes, 500], rhs[:4])),
    ]:
        solutions = [getattr(step, field) for step in steps]
        error = [norm_sum(solutions[n - 1] - solutions[-1][:n]) for n in range(1, 50)]
        assert_allclose(result.table["error"], [*np.take(error, np.subtract(sizes, 1)), 0], 1e-7)
        assert (result.table["error"] <= result.table["bound"]).all()
        assert result.rate is None
        assert result.required_length(1e-7) == np.flatnonzero(np.greater(error, 1e-7))[-1] + 2
        with pytest.raises(PrecisionError, match="not resolved"):
            result.required_length(1e-30)


def test_a_slowly_summable_function():
    model, sizes = Model([0.5], [0.6]), [5, 40, 200]
    y = 1 / np.arange(1, 401) ** 2
    limit = np.linalg.solve(oracles.toeplitz(model, 400), y)
    error = [
        np.abs(np.linalg.solve(oracles.toeplitz(model, n), y[:n]) - limit[:n]).sum() for n in sizes
    ]
    table = tsinv.convergence(tsinv.VarmaProcess(*model), sizes, lambda k: 1 / k**2).table
    assert_allclose(table["error"], error, 1e-8)
    assert (table["error"] <= table["bound"]).all()


@pytest.mark.parametrize("power", [1.1, 1.5, 2, 4])
def test_the_tail_of_a_function_is_not_cut_short(power):
    # For white noise the bound is the tail of the right-hand side alone.
    bound = tsinv.convergence(tsinv.VarmaProcess(), [30], lambda k: k**-power).table.loc[
        30, "bound"
    ]
    assert 1 <= bound / scipy.special.zeta(power, 31) < 1.03


@pytest.mark.parametrize(
    "rhs",
    [
        lambda k: 1.0,
        lambda k: 1 / k,
        lambda k: (-1) ** k / k,
        lambda k: 1 / (k * math.log(k + 1)),
        lambda k: k,
        lambda k: 2**k,
        lambda k: (k % 2) / k,
        math.sin,
    ],
)
def test_a_function_that_is_not_summable_is_named(rhs):
    with pytest.raises(TheoremConditionError, match="summable"):
        tsinv.convergence(tsinv.VarmaProcess(ma=[0.5]), [10], rhs)


@pytest.mark.parametrize(
    ("model", "rhs", "tol"),
    [
        (Model([0.6], [0.8]), None, 1e-6),
        (Model([0.3], [-1.7, 0.81]), None, 1e-3),
        (Model(ma=[-0.95]), None, 1.0),
        (Model(ma=[0.4], seasonal=[([], [-0.3], 12)]), None, 1e-4),
        (Model(seasonal=[([0.5, 0.3], [], 12)]), None, 1e-4),
        (random_model(7, 2, 1, 1), None, 1e-8),
        (Model([0.6], [0.5]), np.eye(60)[-1], 1e-5),
        (Model([0.6], [0.5]), lambda k: k**-3.0, 1e-5),
    ],
)
def test_required_length_is_where_the_error_stays_small(model, rhs, tol):
    result = tsinv.convergence(tsinv.VarmaProcess(*model), range(1, 200), rhs)
    error = result.table["error"]
    assert result.required_length(tol) == error.index[error > tol][-1] + 1 < 190


@pytest.mark.parametrize("rhs", [None, [1.0, 2.0]])
def test_required_length_finds_the_last_narrow_peak_of_a_long_season(rhs):
    process = tsinv.VarmaProcess(ma=[-0.6], seasonal=[([], [-0.7], 100)])
    result = tsinv.convergence(process, [*range(890, 910), *range(990, 1010)], rhs)
    error = result.table["error"]
    tol = 0.99 * error.loc[890:909].max()
    assert result.required_length(tol) == error.index[error > tol][-1] + 1


def test_required_length_far_beyond_the_table():
    process = tsinv.VarmaProcess(ma=[-0.999])
    n = tsinv.convergence(process, [10]).required_length(1e-6)
    before, at = tsinv.convergence(process, [n - 1, n]).table["error"]
    assert at <= 1e-6 < before


def test_a_fitted_integrated_model_stands_for_its_differences():
    y = np.random.default_rng(0).standard_normal(40).cumsum()
    fitted = ARIMA(y, order=(1, 1, 1)).filter([0.3, -0.6, 2.0])
    expected = tsinv.convergence(tsinv.VarmaProcess([0.3], [-0.6]), [4, 30]).table
    assert_allclose(tsinv.convergence(fitted, [4, 30]).table, expected, 1e-10)
    short = tsinv.FarimaProcess(0, [0.3], [-0.6])
    assert_allclose(tsinv.convergence(short, [4, 30]).table, expected, 1e-10)


@pytest.mark.parametrize(
    ("process", "error", "cause"),
    [
        (tsinv.VarmaProcess(ma=[-1.0]), TheoremConditionError, "unit circle"),
        (tsinv.VarmaProcess(ma=[-2.0, 1.0]), TheoremConditionError, "unit circle"),
        (tsinv.VarmaProcess(seasonal=[([], [1.0], 12)]), TheoremConditionError, "unit circle"),
        (tsinv.VarmaProcess(ma=[[0.0, 1.0], [-1.0, 0.0]]), TheoremConditionError, "unit circle"),
        (tsinv.FarimaProcess(0.2, ma=[-1.0]), TheoremConditionError, "unit circle"),
        (tsinv.FarimaProcess(0.2, ma=[1e-7 - 1]), SizeLimitError, "near the unit circle"),
        (tsinv.VarmaProcess(seasonal=[([], [1e-9 - 1], 8760)]), TheoremConditionError, "circle"),
        (tsinv.VarmaProcess(seasonal=[([], [-0.9999], 8760)]), SizeLimitError, "period"),
    ],
)
def test_models_outside_the_theorem_are_named(process, error, cause):
    with pytest.raises(error, match=cause):
        tsinv.convergence(process, [10])


@pytest.mark.parametrize(
    ("sizes", "rhs", "cause"),
    [
        ([], None, "empty"),
        ([0], None, "integer"),
        ([2.5], None, "integer"),
        (None, None, "integer"),
        ([10**9], None, "limit"),
        (range(1, 10**12), None, "limit"),
        ([3], [], "shape"),
        ([3], 1.0, "shape"),
        ([3], np.ones((4, 2)), "shape"),
        ([3], [1, np.nan], "NaN"),
        ([3], "text", "numbers"),
        ([3], lambda k: [0.5**k] * (1 + (k > 1)), "one shape"),
        ([3], lambda k: 1 / (k - 5), r"rhs\(5\) raised"),
    ],
)
def test_bad_arguments_are_named(sizes, rhs, cause):
    with pytest.raises(InputError, match=cause):
        tsinv.convergence(tsinv.VarmaProcess(ma=[0.5]), sizes, rhs)


@pytest.mark.parametrize("tol", [0, -1, np.nan, np.inf, "small"])
def test_a_bad_tolerance_is_named(tol):
    with pytest.raises(InputError, match="positive"):
        tsinv.convergence(tsinv.VarmaProcess(ma=[0.5]), 3).required_length(tol)


def test_results_are_their_own_copies():
    rhs = np.ones(3)
    result = tsinv.convergence(tsinv.VarmaProcess(ma=[0.5]), [9, 2, 9], rhs)
    length, table = result.required_length(1e-6), result.table
    rhs[:] = 0
    table.iloc[:] = 0
    twin = pickle.loads(pickle.dumps(result))
    assert twin.required_length(1e-6) == length
    assert (twin.table["error"] > 0).all()
    assert (table.index.name, list(table.index)) == ("n", [9, 2])
    assert "solution, rate 0.5" in repr(result)
    assert "<table" in result._repr_html_()


def test_plot_shows_error_and_bound_on_a_log_scale():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = tsinv.convergence(tsinv.VarmaProcess(ma=[0.8]), [40, 1, 2, 20])
    ax = pyplot.subplots()[1]
    assert result.plot(ax=ax) is ax
    assert ax.get_yscale() == "log"
    assert_allclose(ax.lines[0].get_ydata(), result.table["error"].sort_index())
    assert ax.lines[1].get_label() == "bound (infinite at n from 1 to 2)"


@pytest.mark.filterwarnings("error")
def test_plot_of_zeros_says_so():
    pytest.importorskip("matplotlib")
    ax = tsinv.convergence(tsinv.VarmaProcess(), [1, 2]).plot()
    ax.figure.canvas.draw()
    assert "error (zero at n from 1 to 2)" in ax.get_legend().get_title().get_text()


def test_the_legend_lists_only_what_is_drawn():
    pytest.importorskip("matplotlib")
    legend = tsinv.convergence(tsinv.VarmaProcess(ma=[0.99]), range(1, 40)).plot().get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["error", "tail"]
    assert "bound (infinite at n from 1 to 39)" in legend.get_title().get_text()


@pytest.mark.parametrize(
    "process",
    [
        tsinv.VarmaProcess([0.5, -0.3], [0.6], 3.0),
        tsinv.VarmaProcess([0.999], [-0.9999]),
        tsinv.VarmaProcess([0.3], [-1.98, 0.9801]),
        tsinv.VarmaProcess([0.4j], [0.2 + 0.1j, 0.02]),
        tsinv.VarmaProcess([0.5, 0.2, 0.1]),
        tsinv.VarmaProcess(ma=[-0.4], seasonal=[([], [-0.6], 12)]),
        tsinv.VarmaProcess([[0.5, 0.1], [0, 0.3]], [[0.4, -0.3j], [0.2, 0.5]], [[2, 1], [1, 3]]),
    ],
)
def test_many_sizes_together_equal_each_alone(process):
    table = tsinv.convergence(process, [5000, *range(300, 0, -1)]).table
    for n in (1, 2, 3, 10, 13, 64, 65, 200, 300, 5000):
        assert_allclose(table.loc[n], tsinv.convergence(process, n).table.loc[n], 1e-7)
