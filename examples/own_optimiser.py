"""The likelihood and its exact score inside scipy's optimiser, with a penalty of our own.

An AR(8) for the growth of US GDP is shrunk towards zero, the more the longer the lag, which
`fit` does not offer. Run as `python examples/own_optimiser.py [FOLDER]`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize

import tsinv

LAGS = np.arange(1, 9)


def penalised_fit(model, strength, start):
    """Maximise the likelihood less strength / 2 times the sum of (lag × coefficient)²."""
    weights = strength * np.r_[0, LAGS**2, 0]  # const, ar.L1 ... ar.L8, sigma2

    def objective(params):
        value = model.loglike(params)
        if value == -np.inf:  # Not stationary, or no positive variance: the line search backs off.
            return np.inf, np.zeros_like(params)
        return weights @ params**2 / 2 - value, weights * params - model.score(params)

    return minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-4})


def main(folder):
    gdp = tsinv.datasets.macro()["realgdp"]
    growth = 100 * np.log(gdp).diff().dropna()
    model = tsinv.ARIMA(growth, order=(len(LAGS), 0, 0))
    start = np.r_[growth.mean(), np.zeros(len(LAGS)), growth.var()]

    free, shrunk, own = penalised_fit(model, 0, start), penalised_fit(model, 20, start), model.fit()
    table = {"fit()": own.params, "scipy": free.x, "scipy, penalised": shrunk.x}
    print(pd.DataFrame(table).round(4))
    print(f"\nLog-likelihood: fit() {own.llf:.6f}, scipy {-free.fun:.6f} in {free.nfev} calls\n")
    # `filter` turns any parameters into results, with forecasts and residuals.
    print(model.filter(shrunk.x).get_forecast(4).summary_frame().round(2))

    strengths = np.geomspace(0.1, 1000, 25)
    path = np.array([penalised_fit(model, strength, start).x[1:-1] for strength in strengths])
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    ax.semilogx(strengths, path, label=model.param_names[1:-1])
    ax.set(xlabel="strength of the penalty", ylabel="coefficient", title="US GDP growth as AR(8)")
    figure.legend(loc="outside right upper")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "own_optimiser.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
