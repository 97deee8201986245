"""What the package promises as a whole: its public names, their documentation, a light import."""

import configparser
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tsinv

ROOT = Path(__file__).parent.parent
API_PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
DOCUMENTED = re.findall(r"^   ~?(tsinv\.[\w.]+)$", API_PAGE, re.MULTILINE)

# Each of these names must keep working for good, so a new one is added here on purpose.
MODULES = {
    "tsinv": """ARFIMA PoleModel ProcessModel VARFIMA find_outliers
        ARIMA FarimaProcess PoleResidue Process SpectralProcess TsinvError TsinvWarning
        VARMAX VarmaProcess convergence datasets errors fit fit_many interpolate inverse
        leave_one_out load loglike
        AutoARIMA backtest
        pole_residue predictor select_order theory""",
    "tsinv.theory": """ClosedForm Coefficients coefficients dual_gram dual_process infinite_inverse
        infinite_solution majorants partial_sum phase_coefficients phase_majorant""",
    "tsinv.compat": "ARIMA SARIMAX VARMAX",
    "tsinv.errors": """BoundaryWarning PathError
        ConvergenceWarning DataError FileFormatError InputError IrregularIndexWarning
        MissingDatesWarning MissingExtraError NonStationaryError NotPositiveDefiniteError
        PrecisionError PrecisionWarning SizeLimitError TheoremConditionError TsinvError TsinvWarning
        UnsupportedModelError""",
}
CLASSES = {
    "ARFIMA": "differences filter fit loglike order param_names score seasonal_order trend",
    "Outliers": "adjusted critical plot results table",
    "PoleModel": "filter fit lags loglike param_names poles score trend",
    "ProcessModel": "filter fit loglike param_names score trend",
    "VARFIMA": "common_d filter fit loglike order param_names score trend",
    "ARIMA": "filter fit loglike order param_names score seasonal_order trend",
    "AutoARIMA": "fit",
    "AutoResults": "append best forecast get_forecast model periods plot_forecast save summary "
    "table",
    "Backtest": "forecasts plot scores",
    "ClosedForm": "G Lambda Pi Theta block ell m0 max_n p r",
    "Coefficients": "a a_tilde c c_tilde",
    "Convergence": "plot rate required_length resolution table",
    "FarimaProcess": "ar autocovariance d dimension ma seasonal simulate spectral_density variance",
    "Forecast": "conf_int predicted_mean se_mean summary_frame",
    "Interpolation": "mean se",
    "LeaveOneOut": "mean plot se zscore",
    "OrderSearch": "best differencing table",
    "PanelResults": "errors forecast results table",
    "PoleResidue": """autocovariance backward delayed_residues dimension from_delayed head
        multiplicities plot poles polynomial residues simulate spectral_density
        to_frame to_varma""",
    "Predictor": "coefficients error_cov limits n plot predict steps to_frame",
    "Process": "autocovariance dimension simulate spectral_density",
    "Results": """apply arparams arroots hqic impulse_responses maparams maroots maxima mse
        plot_impulse_responses plot_variance_decomposition process simulate test_normality
        test_serial_correlation tvalues variance_decomposition
        aic aicc append bic bse conf_int converged cov_params df_model fittedvalues
        fixed_params forecast get_forecast get_prediction llf model nobs nobs_effective param_names
        params plot_diagnostics plot_forecast predict pvalues resid save scale standardized_resid
        summary to_statsmodels""",
    "SpectralProcess": """autocovariance dimension from_autocovariance grid_size simulate
        spectral_density tol""",
    "ToeplitzInverse": """apply block coordinates diagonal_blocks dimension error_estimate logdet n
        terms toarray""",
    "VARMAX": "error_cov_type filter fit initial_mean loglike order param_names score trend",
    "VarmaProcess": "ar autocovariance cov dimension ma seasonal simulate spectral_density",
}


def own_members(cls):
    """Return the public attributes that tsinv gives a class, beyond those of foreign bases."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("tsinv")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    foreign = {name for base in cls.__mro__ if base not in ours for name in vars(base)}
    return {name: getattr(cls, name) for name in sorted(names - foreign)}


@pytest.mark.parametrize("name", MODULES)
def test_public_names(name):
    module = pkgutil.resolve_name(name)
    assert sorted(module.__all__) == sorted(MODULES[name].split())
    visible = {
        attribute
        for attribute, value in vars(module).items()
        if not attribute.startswith("_") and not inspect.ismodule(value)
    }
    assert visible <= set(module.__all__) <= set(vars(module))


def test_public_attributes():
    classes = filter(inspect.isclass, map(pkgutil.resolve_name, DOCUMENTED))
    found = {cls.__name__: list(own_members(cls)) for cls in classes}
    assert found == {name: sorted(members.split()) for name, members in CLASSES.items()}


def test_the_api_page_lists_every_public_name():
    modules = tsinv, tsinv.datasets, tsinv.theory
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    listed_otherwise = {
        "tsinv.TsinvError",
        "tsinv.TsinvWarning",
        "tsinv.errors",
        "tsinv.theory",
        "tsinv.datasets",
    }
    assert public - set(DOCUMENTED) == listed_otherwise


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstrings_have_examples(name):
    public = pkgutil.resolve_name(name)
    members = own_members(public) if inspect.isclass(public) else {}
    texts = {key: inspect.getdoc(value) or "" for key, value in members.items()}
    assert [key for key, text in texts.items() if not text] == []

    methods = [
        key for key in members if inspect.isfunction(members[key]) or inspect.ismethod(members[key])
    ]
    assert [key for key in methods if ">>>" not in texts[key]] == []
    is_only_returned = name.rpartition(".")[0] not in MODULES  # Its function has the example.
    assert public.__doc__
    assert is_only_returned or ">>>" in public.__doc__


@pytest.mark.parametrize("name", tsinv.errors.__all__)
def test_errors_have_a_common_base(name):
    error = getattr(tsinv.errors, name)
    assert error.__doc__
    assert issubclass(error, tsinv.TsinvWarning if "Warning" in name else tsinv.TsinvError)


def test_import_is_light_and_leaves_the_process_alone():
    script = """
import os, sys, warnings
import numpy, pandas, scipy.fft, scipy.linalg, scipy.sparse.linalg, scipy.special
before = set(sys.modules), list(warnings.filters), dict(os.environ)
import tsinv
assert (list(warnings.filters), dict(os.environ)) == before[1:]
print(*set(sys.modules) - before[0])
"""
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert child.returncode == 0, child.stderr
    heavy = "matplotlib statsmodels tqdm distributed scipy.optimize scipy.signal scipy.stats"
    assert "tsinv" in child.stdout.split()
    assert set(child.stdout.split()) & set(heavy.split()) == set()


def test_the_packages_for_other_libraries_load_on_first_use():
    script = """
import sys, tsinv
assert "tsinv.compat" not in sys.modules
tsinv.adapters
assert not {"statsmodels", "sktime", "jax", "pytensor"} & set(sys.modules)
tsinv.compat.SARIMAX
assert not hasattr(tsinv, "compatible") and not hasattr(tsinv.adapters, "torch")
for name in ("sktime", "jax", "pytensor"):
    sys.modules[name] = None
    try:
        getattr(tsinv.adapters, name)
    except tsinv.errors.MissingExtraError as error:
        print(f".[{name}]" in str(error))
"""
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert child.stdout.split() == ["True"] * 3, child.stderr


def test_the_oldest_versions_tested_are_the_stated_bounds():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    stated = setup["options"]["install_requires"].split()
    for extra in ("plot", "dask", "progress"):
        stated += setup["options.extras_require"][extra].split()
    pinned = [line.removesuffix(".0") for line in (ROOT / ".ci/oldest.txt").read_text().split()]
    assert {bound.replace(">=", "==") for bound in stated} <= set(pinned)


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(Path(tsinv.__file__).parent, tmp_path / "tsinv", ignore=compiled)
    # An editable install would find the kernels of the real checkout.
    script = "import sys; sys.meta_path = [f for f in sys.meta_path if 'editable' not in repr(f)]"
    run = subprocess.run(
        [sys.executable, "-c", f"{script}; import tsinv"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.stderr.splitlines()[-1].startswith(
        "ImportError: This checkout of tsinv is not built"
    )
