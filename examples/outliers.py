"""Find the break in the Nile's flow, and a typing error planted in the airline passengers.

Run as `python examples/outliers.py [FOLDER]`. The plot is saved in the folder.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tsinv


def main(folder):
    passengers = tsinv.datasets.airline()
    passengers["1960-11-01"] = 930  # It was 390.
    models = {
        "The Nile": tsinv.ARIMA(tsinv.datasets.nile()),
        "Log passengers": tsinv.ARIMA(
            np.log(passengers), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)
        ),
    }
    figure = Figure(figsize=(11, 4), layout="constrained")
    for (name, model), ax in zip(models.items(), figure.subplots(1, 2), strict=True):
        results = model.fit()
        found = tsinv.find_outliers(results)
        before, after = results.forecast(1).iloc[0], found.results.forecast(1).iloc[0]
        print(f"{name}: {found}\nThe next forecast moves from {before:.2f} to {after:.2f}.\n")
        found.plot(ax=ax)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "outliers.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
