"""`select_order` beside statsforecast's AutoARIMA and pmdarima's auto_arima, on real series."""

from __future__ import annotations

import shutil
import subprocess
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.timing import Measurement, Stopwatch

_HORIZONS = {1: 6, 4: 8, 12: 18}
"""Held-out values for each period, as in the M3 and M4 competitions."""
_SHORTEST, _LONGEST = 14, 200
_R_SERIES = (
    "AirPassengers BJsales JohnsonJohnson LakeHuron Nile UKDriverDeaths UKgas USAccDeaths WWWusage "
    "airmiles discoveries fdeaths lh lynx mdeaths nhtemp nottem treering"
)
_MACRO_SERIES = "realgdp realcons realinv realgovt realdpi cpi m1 tbilrate unemp pop infl realint"
_PMDARIMA_SERIES = {"wineind": 12, "woolyrnq": 4, "ausbeer": 4, "austres": 4, "heartrate": 1}


class Case(NamedTuple):
    name: str
    period: int
    origin: int
    """How many times the end of the series was moved back."""
    past: list[float]
    future: list[float]


def run(options: Options) -> str:
    cases = _cases(options)
    cap = 3 * options.cap * len(cases)
    tools = {"tsinv": isolated(options, search_all, "tsinv", cases, cap=cap)}
    for peer in filter(options.wants_peer, ("statsforecast", "pmdarima")):
        tools[peer] = isolated(options, search_all, peer, cases, peer=True, cap=cap)

    ours = tools["tsinv"]
    errors = {
        tool: np.array([_mase(c, forecast) for c, forecast in zip(cases, run.value, strict=True)])
        for tool, run in tools.items()
        if run.seconds is not None
    }
    rows = [
        [
            tool,
            report.time_of(run),
            None if run is ours else report.ratio(run, ours),
            *(f"{f(errors[tool]):.3f}" if tool in errors else None for f in (np.mean, np.median)),
        ]
        for tool, run in tools.items()
    ]
    text = (
        f"{len({c.name for c in cases})} real series, yearly, quarterly and monthly, of at most "
        f"{_LONGEST} values. Each tool searches with its defaults and forecasts 6, 8 or 18 "
        f"values, from up to {options.origins} origins a series: {len(cases)} searches in all.\n\n"
    ) + report.table(["tool", "time for all", "ratio", "mean MASE", "median MASE"], rows)

    peers = [tool for tool in errors if tool != "tsinv"]
    if peers and "tsinv" in errors:
        speed = min(report.ratio(tools[peer], ours) for peer in peers)
        better = errors[min(peers, key=lambda peer: errors[peer].mean())]
        error, origins = errors["tsinv"].mean() / better.mean(), np.array([c.origin for c in cases])
        each = [
            errors["tsinv"][origins == k].sum() / better[origins == k].sum()
            for k in np.unique(origins)
        ]
        text += (
            f"\nBeside the faster peer: {speed}. "
            f"Mean MASE over that of the better peer: {error:.3f}. "
            f"By origin, the latest first: {', '.join(f'{x:.3f}' for x in each)}.\n"
        )
    by_series = [
        [case.name, case.period, len(case.past), *(f"{e[i]:.3f}" for e in errors.values())]
        for i, case in enumerate(cases)
    ]
    (options.output / "order_search_by_series.md").write_text(
        report.table(["series", "period", "n", *errors], by_series), encoding="utf-8"
    )
    return text


def search_all(stopwatch: Stopwatch, tool: str, cases: list[Case]) -> Measurement:
    warnings.simplefilter("ignore")
    forecast = _forecaster(tool)

    def each(chosen: list[Case]) -> list[list[float]]:
        return [forecast(np.array(c.past), c.period, len(c.future)).tolist() for c in chosen]

    each([min((c for c in cases if c.period == 4), key=lambda c: len(c.past))])  # Load the code.
    return stopwatch.measure(lambda: each(cases), read=lambda forecasts: forecasts)


def pmdarima_series(stopwatch: Stopwatch) -> Measurement:
    from pmdarima import datasets

    load = {name: getattr(datasets, f"load_{name}") for name in _PMDARIMA_SERIES}
    return Measurement(value=[(n, s, load[n]().tolist()) for n, s in _PMDARIMA_SERIES.items()])


def _forecaster(tool: str) -> Callable[[Any, int, int], Any]:
    if tool == "statsforecast":
        from statsforecast.models import AutoARIMA

        return lambda y, period, steps: AutoARIMA(season_length=period).forecast(y, steps)["mean"]
    if tool == "pmdarima":
        from pmdarima import auto_arima

        return lambda y, period, steps: auto_arima(y, m=period, error_action="ignore").predict(
            steps
        )
    import tsinv

    return lambda y, period, steps: tsinv.select_order(y, period=period).best.forecast(steps)


def _cases(options: Options) -> list[Case]:
    from_peer = isolated(options, pmdarima_series, peer=True).value or []
    cases = []
    for name, period, values in [*_statsmodels_series(), *from_peer, *_r_series()]:
        y = np.asarray(values, dtype=float)
        y, steps = y[~np.isnan(y)][-_LONGEST:].tolist(), _HORIZONS[period]
        for origin in range(options.origins):
            end = len(y) - steps - origin * max(steps // 2, 4)
            if end >= max(_SHORTEST, 3 * period):
                cases.append(Case(name, period, origin, y[:end], y[end : end + steps]))
    return cases


def _statsmodels_series() -> list[tuple[str, int, Any]]:
    from statsmodels import datasets
    from statsmodels.datasets import elec_equip

    macro = datasets.macrodata.load_pandas().data
    germany = datasets.interest_inflation.load_pandas().data
    return [
        *((f"US {name}", 4, macro[name]) for name in _MACRO_SERIES.split()),
        ("German inflation", 4, germany["Dp"]),
        ("German interest", 4, germany["R"]),
        ("CO2", 12, datasets.co2.load_pandas().data["co2"].resample("MS").mean()),
        ("El Niño", 12, datasets.elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel()),
        ("electrical equipment", 12, elec_equip.load_pandas().data.iloc[:, 0]),
        ("sunspots", 1, datasets.sunspots.load_pandas().data["SUNACTIVITY"]),
    ]


def _r_series() -> list[tuple[str, int, Any]]:
    if shutil.which("Rscript") is None:
        return []
    script = "for (n in commandArgs(TRUE)) cat(n, frequency(get(n)), get(n), '\\n')"
    command = ["Rscript", "-e", script, *_R_SERIES.split()]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [(name, int(period), values) for name, period, *values in map(str.split, lines)]


def _mase(case: Case, forecast: list[float]) -> float:
    """Return the mean absolute error over that of the seasonal naive forecast in the sample."""
    past = np.array(case.past)
    scale = np.abs(past[case.period :] - past[: -case.period]).mean()
    return float(np.abs(np.subtract(case.future, forecast)).mean() / scale)
