"""Check an installed copy of tsinv that has no extras. `make packages` runs this as a script."""

import re
import sys
from pathlib import Path

import numpy as np
from scipy.linalg import toeplitz
from statsmodels.tsa.arima.model import ARIMA

import tsinv


def main():
    package = Path(tsinv.__file__).resolve().parent
    assert package.is_relative_to(Path(sys.prefix).resolve()), f"{package} is not installed"
    source = Path(__file__).resolve().parent.parent / "tsinv"
    for typing_file in [source / "py.typed", *source.rglob("*.pyi")]:
        assert (package / typing_file.relative_to(source)).exists(), f"{typing_file} is not shipped"

    y = tsinv.VarmaProcess(ar=[0.6], ma=[0.3]).simulate(200, np.random.default_rng(0))
    results = ARIMA(y, order=(1, 0, 1), trend="n").fit()
    poles = tsinv.pole_residue(results)
    covariance = toeplitz(poles.autocovariance(200))
    np.testing.assert_allclose(covariance @ (tsinv.inverse(results, 200) @ y), y, atol=1e-9)
    np.testing.assert_allclose(tsinv.loglike(results), results.llf, rtol=1e-8)
    assert tsinv.predictor(results, 50).coefficients.shape == (50,)
    table = tsinv.convergence(results, [10, 20]).table
    assert (table["error"] <= table["bound"]).all()
    assert tsinv.ARIMA(y, order=(1, 0, 1), trend="n").fit().llf > results.llf - 1e-3

    assert tsinv.datasets.airline().sum() == 40363
    root = source.parent
    for page in ("README.md", "docs/getting-started.md"):
        blocks = re.findall(
            r"```(?:python|\{code-cell\}.*?)\n(.*?)```", (root / page).read_text("utf-8"), re.DOTALL
        )
        assert blocks, f"{page} has no code"
        exec("\n".join(block for block in blocks if ".plot" not in block), {})

    try:
        poles.plot()
    except tsinv.errors.MissingExtraError as error:
        message = str(error)
    else:
        message = "matplotlib came with the required dependencies"
    assert "pip install matplotlib" in message, message
    print(f"tsinv {tsinv.__version__} works from {package}")


if __name__ == "__main__":
    main()
