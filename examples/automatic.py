"""Forecast without choosing orders, test that choice on the past, and do it for a whole frame.

The series are monthly airline passengers and quarterly figures of the US economy. Run as
`python examples/automatic.py [FOLDER]`.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import tsinv


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    passengers = tsinv.datasets.airline()
    results = tsinv.AutoARIMA(passengers).fit()
    print(results.summary(), end="\n\n")

    models = {
        "AutoARIMA": results.model,
        "airline model": tsinv.ARIMA(passengers, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)),
        "seasonal naive": tsinv.ARIMA(passengers, seasonal_order=(0, 1, 0, 12)),
    }
    tests = {name: tsinv.backtest(model, 12, "1954-12", step=6) for name, model in models.items()}
    scores = {name: test.scores[["mae", "mase", "coverage"]].mean() for name, test in tests.items()}
    print("Up to 12 months ahead, from every sixth month since 1954:")
    print(pd.DataFrame(scores).T.round(2), end="\n\n")

    economy = tsinv.datasets.macro()[["realgdp", "cpi", "unemp"]]
    print(tsinv.fit_many(economy, model=tsinv.AutoARIMA).forecast(4).round(1))

    figure = Figure(figsize=(8, 7), layout="constrained")
    above, below = figure.subplots(2)
    results.plot_forecast(24, history=72, ax=above)
    tests["AutoARIMA"].plot(ax=below)
    figure.savefig(folder / "automatic.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
