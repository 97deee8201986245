"""A pandas forecasting workflow: choose a model, check it, test it on later data, and keep it.

The series is monthly airline passengers, 1949 to 1960, with its last two years held out. Run as
`python examples/forecasting.py [FOLDER]`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tsinv


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    passengers = tsinv.datasets.airline()
    logs = np.log(passengers).rename("log passengers")
    past, held_out = logs[:"1958"], logs["1959":]

    search = tsinv.select_order(past, period=12)
    print(search.differencing.round(3).to_string(index=False), end="\n\n")
    print(search.table.head(5)[["order", "seasonal_order", "aicc"]].round(2), end="\n\n")
    results = search.best
    print(results.summary(), end="\n\n")

    forecast = results.get_forecast(len(held_out)).summary_frame()
    covered = held_out.between(forecast["mean_ci_lower"], forecast["mean_ci_upper"])
    error = (np.exp(forecast["mean"] - held_out) - 1).abs().mean()
    print(f"Up to 24 months ahead: error {error:.1%}, {covered.sum()} of 24 inside the interval")

    # Appending keeps the parameters, so its fitted values are true one-step forecasts.
    updated = results.append(held_out)
    error = (np.exp(-updated.resid[held_out.index]) - 1).abs().mean()
    print(f"One month ahead: error {error:.1%}\n")

    updated.save(folder / "airline.tsinv")
    later = tsinv.load(folder / "airline.tsinv").get_forecast(3).summary_frame()
    print(np.exp(later.drop(columns="mean_se")).round())

    figure = Figure(figsize=(8, 4), layout="constrained")
    ax = results.plot_forecast(len(held_out), history=60, ax=figure.subplots())
    ax.plot(held_out, ".", color="C3", label="held out")
    ax.legend()
    figure.savefig(folder / "forecasting.png", dpi=120)

    figure = Figure(figsize=(9, 6), layout="constrained")
    results.plot_diagnostics(ax=figure.subplots(2, 2))
    figure.savefig(folder / "forecasting_diagnostics.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
