"""From fitted models to poles, exact likelihoods, predictors and their convergence.

Run as `python examples/demo.py [FOLDER]`. The plots are saved in the folder.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from matplotlib.figure import Figure
from statsmodels.tools.sm_exceptions import EstimationWarning

import tsinv


def show(title, table, number="{:.4g}"):
    print(f"\n{title}\n{table.to_string(float_format=number.format)}")


def study(results, past, sizes):
    """Print what a fitted model says of prediction from a finite past, and return its plots."""
    poles = tsinv.pole_residue(results)
    predictor = tsinv.predictor(results, past)
    convergence = tsinv.convergence(results, sizes)

    frame = poles.to_frame()
    frame["pole"] = frame["pole"].round(12)
    show(f"Poles and residues ({min(len(frame), 8)} of {len(frame)} rows)", frame.head(8))
    show(f"The predictor from {past} past values (first rows)", predictor.to_frame().head(4))
    show("Its distance from the predictor with an infinite past", convergence.table)
    print(
        f"\nThe distance falls like {convergence.rate:.3f}^n, "
        f"and is below 1e-6 from n = {convergence.required_length(1e-6)}."
    )

    figure = Figure(figsize=(14, 4.4), layout="constrained")
    for part, ax in zip((poles, predictor, convergence), figure.subplots(1, 3), strict=True):
        part.plot(ax=ax)
    return figure


def macro():
    print("=== US growth of GDP and consumption: a VARMAX(1, 1) fitted by statsmodels ===\n")
    growth = 100 * np.log(tsinv.datasets.macro()[["realgdp", "realcons"]]).diff().dropna()
    # statsmodels warns of identification whenever a VARMAX has both parts.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)
        results = sm.tsa.VARMAX(growth, order=(1, 1)).fit(disp=False, maxiter=1000)
    print(f"Exact log-likelihood {tsinv.loglike(results):.6f}; statsmodels has {results.llf:.6f}.")

    inverse = tsinv.inverse(results, 1_000_000)
    ones = np.ones(inverse.shape[1])
    print(f"\n{inverse}\n1' inv 1 = {ones @ (inverse @ ones):,.1f}, with no matrix formed.")
    return study(results, past=12, sizes=[2, 5, 10, 20, 50, 100])


def airline():
    print("\n=== Airline passengers: an ARIMA(0,1,1)(0,1,1,12) fitted by statsmodels ===\n")
    passengers = np.log(tsinv.datasets.airline())
    results = sm.tsa.ARIMA(passengers, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    print(f"Exact log-likelihood {tsinv.loglike(results):.6f}; statsmodels has {results.llf:.6f}.")
    return study(results, past=40, sizes=[12, 24, 48, 96, 192, 384])


def co2():
    print("\n=== Weekly CO2 at Mauna Loa, with gaps: an ARIMA(1,1,1)(0,1,1,52) fitted by tsinv ===")
    series = tsinv.datasets.co2()
    results = tsinv.ARIMA(series, order=(1, 1, 1), seasonal_order=(0, 1, 1, 52)).fit()
    print(f"\nExact log-likelihood {results.llf:.6f}; {series.isna().sum()} weeks are missing.")
    show("Estimates", pd.DataFrame({"value": results.params, "se": results.bse}))
    show("The next weeks", results.get_forecast(4).summary_frame(), "{:.2f}")

    figure = Figure(figsize=(9, 4.4), layout="constrained")
    results.plot_forecast(104, ax=figure.subplots())
    return figure


def main(folder):
    figures = {folder / f"{part.__name__}.png": part() for part in (macro, airline, co2)}
    folder.mkdir(parents=True, exist_ok=True)
    print()
    for path, figure in figures.items():
        figure.savefig(path, dpi=110)
        print(f"Saved {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo"))
