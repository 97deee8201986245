"""The JAX and PyTensor functions against statsmodels' likelihood and its complex-step score."""

import pickle
import runpy
from pathlib import Path

import jax
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa import api

import tsinv
from tests.test_docs import run_page
from tsinv.errors import InputError, UnsupportedModelError

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")

ROOT = Path(__file__).parents[2]
Y = np.random.default_rng(0).standard_normal((60, 2))
Y[7, 0] = np.nan
CASES = {
    "ARIMA": (
        Y[:, 0],
        {"order": (1, 0, 1), "seasonal_order": (0, 0, 1, 4)},
        [1, 0.5, 0.2, -0.4, 2],
    ),
    "VARMAX": (Y, {"order": (1, 0), "trend": "n"}, [0.2, 0.5, 0.1, 0.3, 1, 0.2, 1.5]),
}


def with_jax(model):
    function = tsinv.adapters.jax.loglike(model)
    one = jax.jit(jax.value_and_grad(lambda params: 2 * function(params)))
    return one, jax.jit(jax.vmap(one))


def with_pytensor(model):
    function, batch, params = tsinv.adapters.pytensor.loglike(model), pt.dmatrix(), pt.dvector()
    value = 2 * pickle.loads(pickle.dumps(function))(params)
    outputs = [value, pt.grad(value, params)]
    batched = pytensor.graph.vectorize_graph(outputs, {params: batch})
    return pytensor.function([params], outputs), pytensor.function([batch], batched)


@pytest.mark.parametrize("compile_with", [with_jax, with_pytensor])
@pytest.mark.parametrize("name", CASES)
def test_values_and_gradients(name, compile_with):
    y, arguments, params = CASES[name]
    one, many = compile_with(getattr(tsinv, name)(y, **arguments))
    oracle = getattr(api, name)(y, **arguments)
    oracle.ssm.tolerance = 0
    batch = np.outer([1, 0.9, 9, np.nan], params)
    values, gradients = many(batch)
    for row in (0, 1):
        for value, gradient in (one(batch[row]), (values[row], gradients[row])):
            assert_allclose(value, 2 * oracle.loglike(batch[row]), 1e-10)
            assert_allclose(gradient, 2 * oracle.score(batch[row]), 1e-6)
    assert_array_equal(values[2:], -np.inf)
    assert_array_equal(gradients[2:], 0)


def test_other_uses_in_jax():
    model, params = api.SARIMAX(Y[:, 1]), np.array([0.5, 1.0])
    function = tsinv.adapters.jax.loglike(model)
    assert_allclose(jax.jacfwd(function)(params), model.score(params), 1e-6)
    assert_allclose(function([0, 1]), model.loglike([0, 1]))
    assert jax.grad(function)(params.astype("float32")).dtype == "float32"
    nested = jax.vmap(jax.vmap(function))(np.tile(params, (2, 3, 1)))
    assert_allclose(nested, np.full((2, 3), model.loglike(params)))
    with pytest.raises(ValueError, match="JVP"):
        jax.hessian(function)(params)


def test_pytensor_stacks_scalars_and_has_no_second_derivative():
    model, phi = api.SARIMAX(Y[:, 1]), pt.dscalar()
    slope = pt.grad(tsinv.adapters.pytensor.loglike(model)([phi, 1.0]), phi)
    assert_allclose(slope.eval({phi: 0.5}), model.score([0.5, 1.0])[0], 1e-6)
    with pytest.raises(pytensor.gradient.NullTypeGradError):
        pt.grad(slope, phi)


@pytest.mark.parametrize("library", ["jax", "pytensor"])
def test_bad_input_is_named(library):
    loglike, model = getattr(tsinv.adapters, library).loglike, tsinv.ARIMA(Y[:, 1])
    with pytest.raises(UnsupportedModelError, match=r"results\.model"):
        loglike(model.fit())
    for params in (np.ones(3), np.ones((2, 2)), np.ones(2, complex)):
        with pytest.raises(InputError, match="params"):
            loglike(model)(params)


def test_the_posterior_of_the_example_surrounds_the_estimates(capsys):
    table = runpy.run_path(str(ROOT / "examples/adapters/weekly_nuts.py"))["main"]()
    assert capsys.readouterr().out.strip()
    assert (abs(table["posterior mean"] - table["estimate"]) < 0.5 * table["standard error"]).all()
    assert_allclose(table["posterior sd"], table["standard error"], 0.25)


def test_the_page_runs():
    text = (ROOT / "docs/adapters.md").read_text(encoding="utf-8")
    assert "```{code-block} python" in text
    run_page(text.replace("```{code-block} python", "```python"), "adapters.md")
