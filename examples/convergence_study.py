"""How much past does a forecast need? Theorem 4.1 and Baxter's inequality, on real and set models.

Run as `python examples/convergence_study.py [FOLDER]`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from statsmodels.tsa.arima.model import ARIMA

import tsinv


def fit_airline():
    passengers = tsinv.datasets.airline()
    return ARIMA(np.log(passengers), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()


def study_airline(fitted, coefficients_ax, error_ax):
    """The seasonal MA root sets the pace: each further year of past gains one power of it."""
    result = tsinv.convergence(fitted, [12, 24, 60, 120, 240, 1200])
    print(f"The airline model\n{result}\n")
    for tol in (1e-2, 1e-4, 1e-8):
        print(f"The error stays within {tol:.0e} from {result.required_length(tol)} months on.")
    print("\nThe parts of the bound")
    print(tsinv.theory.majorants(fitted, [60, 120, 240]).to_string(float_format="{:.3g}".format))
    tsinv.predictor(fitted, 26).plot(ax=coefficients_ax)
    tsinv.convergence(fitted, range(1, 241)).plot(ax=error_ax)


def study_baxter_ratio(ax):
    """Baxter's inequality says that error / tail is bounded. Here is the bound, for ARMA(1, 1)."""
    rows = {}
    for ma in (-0.3, -0.6, -0.9, -0.97):
        result = tsinv.convergence(tsinv.VarmaProcess(ar=[0.5], ma=[ma]), range(1, 151))
        ratio = result.table["baxter_ratio"]
        ax.plot(ratio, label=f"ma = {ma}")
        rows[ma] = {"largest ratio": ratio.max(), "length for 1e-6": result.required_length(1e-6)}
    ax.set(xlabel="n", ylabel="error / tail", title="Baxter's ratio for ARMA(1, 1), ar = 0.5")
    ax.legend()
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("ma")
    print(f"\nARMA(1, 1) with ar = 0.5\n{table.round(3)}")


def study_right_hand_sides(ax):
    """Beyond predictors, the error follows the slower of the pole and the right-hand side."""
    process = tsinv.VarmaProcess(ar=[0.5], ma=[0.7])
    sides = {"one impulse": [1.0], "0.9^k": lambda k: 0.9**k, "1 / k²": lambda k: 1 / k**2}
    for name, rhs in sides.items():
        table = tsinv.convergence(process, range(1, 121), rhs).table
        (line,) = ax.semilogy(table["error"], label=name)
        ax.semilogy(table["bound"], "--", color=line.get_color(), linewidth=1)
    ax.set(xlabel="n", ylabel="error (solid) and bound (dashed)", title="Other right-hand sides")
    ax.legend()


def main(folder):
    figure = Figure(figsize=(11, 8), layout="constrained")
    top, bottom = figure.subplots(2, 2)
    study_airline(fit_airline(), *top)
    study_baxter_ratio(bottom[0])
    study_right_hand_sides(bottom[1])
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "convergence_study.png", dpi=120)
    print(f"\nThe plots are in {folder / 'convergence_study.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
