"""Half-hourly electricity demand has a daily and a weekly season. One exact model holds both.

Eight weeks fit the models and four weeks test them: here by a forecast of the
next day from each midnight. Run as `python examples/two_seasons.py [FOLDER]`.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tsinv

DAY, WEEK = 48, 336
SEASONS = {
    "daily season": (1, 1, 1, DAY),
    "weekly season": (0, 1, 1, WEEK),
    "both seasons": [(1, 0, 1, DAY), (0, 1, 1, WEEK)],
}


def day_ahead(results, later):
    """Forecast each day of `later` from the midnight before it, without estimating again."""
    forecasts = []
    for _, day in later.groupby(later.index.date):
        forecasts.append(results.forecast(DAY))
        results = results.append(day)
    return pd.concat(forecasts)


def main(folder):
    demand = tsinv.datasets.taylor()
    logs = np.log(demand)
    past, later = logs.iloc[: 8 * WEEK], logs.iloc[8 * WEEK :]

    forecasts = {"same time last week": demand.shift(WEEK)[later.index]}
    for name, seasonal_order in SEASONS.items():
        start = time.perf_counter()
        results = tsinv.ARIMA(past, order=(1, 0, 0), seasonal_order=seasonal_order).fit()
        print(f"{name}: {seasonal_order}, fitted in {time.perf_counter() - start:.3f} s")
        forecasts[name] = np.exp(day_ahead(results, later))
    print(f"\n{pd.DataFrame({'coef': results.params, 'std err': results.bse})}\n")

    errors = 100 * (pd.DataFrame(forecasts).div(demand[later.index], axis=0) - 1).abs()
    print("Mean absolute error of the held-out days, in per cent")
    print(errors.mean().round(2).to_string())

    figure = Figure(figsize=(11, 4), layout="constrained")
    week, horizons = figure.subplots(1, 2, width_ratios=[3, 2])
    days = np.arange(WEEK) / DAY
    week.plot(days, demand.iloc[-WEEK:] / 1000, color="0.6", lw=3, label="demand")
    week.plot(days, forecasts["both seasons"].iloc[-WEEK:] / 1000, "C3", lw=1, label="both seasons")
    week.set(xlabel="days from Monday", ylabel="GW", title="The last week, forecast a day ahead")
    week.legend(loc="upper right")
    by_horizon = errors.groupby(np.arange(len(errors)) % DAY / 2 + 0.5).mean()
    horizons.plot(by_horizon, label=list(by_horizon))
    horizons.set(xlabel="hours ahead", ylabel="mean absolute error (%)", title="Held-out error")
    horizons.set_ylim(0, 12)
    horizons.legend(ncols=2, loc="upper center")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "two_seasons.png", dpi=120)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples"))
