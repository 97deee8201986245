"""A pytest plugin that gives statsmodels' own tests our classes in place of theirs.

python -m pytest -p tests.compat.swap --pyargs statsmodels.tsa.statespace.tests.test_sarimax
"""

from types import SimpleNamespace

from statsmodels.tsa.statespace import sarimax, varmax

from tsinv import compat

SWAPS = {
    "ARIMA": compat.ARIMA,
    "sarimax": SimpleNamespace(**vars(sarimax) | {"SARIMAX": compat.SARIMAX}),
    "varmax": SimpleNamespace(**vars(varmax) | {"VARMAX": compat.VARMAX}),
}


def pytest_collection_modifyitems(items):
    """Only the test modules see the swap, so the estimators that they compare with stay as is."""
    for module in {item.module for item in items}:
        swapped = SWAPS.keys() & vars(module).keys()
        assert swapped, f"{module.__name__} uses none of the models."
        vars(module).update({name: SWAPS[name] for name in swapped})
