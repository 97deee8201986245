"""The objects that a release saved and pickled, and what is read from each.

`python -m tests.release.samples` writes the files. It was run once, at commit 4bf5537. The files
stand for what users have on their disks, so they are never written again: a later format gets
files of its own.
"""

import inspect
import json
import pickle
import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd

import tsinv

FILES = Path(__file__).with_name("files")
ROWS = 48


def future_exog(results):
    if not any("price" in name for name in results.param_names):
        return None
    return np.array([[5.0, 1.0], [4.0, 0.0], [6.0, 0.0]])


def read_results(results):
    forecast = results.get_forecast(3, future_exog(results))
    return {
        "names": results.param_names,
        "fixed": results.fixed_params,
        "converged": results.converged,
        "model": repr(results.model),
        "index": [str(label) for label in forecast.summary_frame().index],
        "numbers": flat(
            results.params,
            [results.llf, results.aic, results.scale, results.nobs, results.nobs_effective],
            results.resid,
            forecast.predicted_mean,
            forecast.se_mean,
        ),
        "errors": flat(results.bse),
    }


def read_process(process):
    return {"numbers": flat(process.autocovariance(5), tsinv.predictor(process, 4).coefficients)}


READERS = {
    "Results": read_results,
    "ARIMA": lambda x: {"names": x.param_names, "numbers": flat(x.loglike([10, 0.5, 1]))},
    "VARMAX": lambda x: {"names": x.param_names, "numbers": flat(x.fit().llf)},
    "Forecast": lambda x: {"numbers": flat(x.summary_frame(), x.conf_int())},
    "OrderSearch": lambda x: (
        read_results(x.best)
        | {"status": list(x.table.status), "tests": list(x.differencing.test), "text": repr(x)}
    ),
    "PanelResults": lambda x: {
        "failed": list(x.errors),
        "orders": [str(order) for order in x.table.order],
        "numbers": flat(x.table.aic, x.forecast(2).select_dtypes(float), x.results["a"].resid),
    },
    "Interpolation": lambda x: {"numbers": flat(x.mean, x.se)},
    "LeaveOneOut": lambda x: {"numbers": flat(x.mean, x.se, x.zscore)},
    "Predictor": lambda x: {"numbers": flat(x.coefficients, x.error_cov, x.limits)},
    "Convergence": lambda x: {
        "numbers": flat(x.table[["error", "tail"]], x.rate, x.required_length(1e-3))
    },
    "ToeplitzInverse": lambda x: {"numbers": flat(x.toarray(), x.logdet())},
    "VarmaProcess": read_process,
    "PoleResidue": read_process,
    "FarimaProcess": read_process,
    "SpectralProcess": read_process,
}


def read(thing):
    return READERS[type(thing).__name__](thing)


def flat(*parts):
    return np.concatenate([np.ravel(np.asarray(part, float)) for part in parts]).tolist()


def build():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    rng = np.random.default_rng(0)
    months = pd.date_range("2001-01-01", periods=ROWS, freq="MS", name="month")
    hours = pd.date_range("2021-03-27", periods=ROWS, freq="60min", tz="Europe/Paris")
    arma = tsinv.VarmaProcess([0.6], [0.3])
    var = tsinv.VarmaProcess([[[0.5, 0.3], [-0.2, 0.4]]], cov=[[1, 0.4], [0.4, 2]])
    y = pd.Series(10 + arma.simulate(ROWS, 1), months, name="sales")
    gappy = y.mask(rng.random(ROWS) < 0.1)
    x = pd.DataFrame({"price": rng.normal(5, 1, ROWS), "promo": rng.random(ROWS) < 0.3}, months)
    pair = pd.DataFrame(var.simulate(ROWS, 2), months, ["a", "b"])
    long = pair.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    seasons = [(1, 0, 0, 3), (0, 1, 1, 7)]
    fits = {
        "array": tsinv.ARIMA(y.to_numpy(), order=([2], 0, 1)).fit(),
        "filtered": tsinv.ARIMA(y.set_axis(hours), order=(1, 0, 0)).filter([10, 0.5, 1]),
        "seasons": tsinv.ARIMA(y.to_period(), None, (1, 0, 0), seasons).fit(),
        "exog": tsinv.ARIMA(gappy, x, (1, 1, 0), trend="t").fit(fixed_params={"promo": 0.5}),
        "appended": tsinv.ARIMA(y[:40], order=(1, 0, 0)).fit().append(y[40:]),
        "sarimax": tsinv.fit(SARIMAX(y, order=(1, 1, 0), trend="ct", concentrate_scale=True)),
        "differences": tsinv.fit(SARIMAX(y.cumsum(), x, (1, 1, 0), simple_differencing=True)),
        "varma": tsinv.VARMAX(pair.to_numpy(), order=(0, 1)).fit(),
        "varmax": tsinv.VARMAX(pair.cumsum(), x, (1, 1, 0), "t", "diagonal").fit(),
    }
    others = {
        "arima-model": tsinv.ARIMA(y, order=(1, 0, 0)),
        "varmax-model": tsinv.VARMAX(pair),
        "forecast": fits["appended"].get_forecast(3),
        "vector-forecast": fits["varma"].get_forecast(3),
        "search": tsinv.select_order(y, max_p=1, max_q=1),
        "wide-panel": tsinv.fit_many(pair.assign(c=1.0), order=(1, 0, 0)),
        "long-panel": tsinv.fit_many(long, order=(1, 0, 0)),
        "interpolation": tsinv.interpolate(fits["exog"]),
        "leave-one-out": tsinv.leave_one_out(fits["exog"]),
        "predictor": tsinv.predictor(fits["varma"], 4, steps=2),
        "convergence": tsinv.convergence(arma, [2, 4, 8]),
        "inverse": tsinv.inverse(fits["varma"], 3),
        "varma-process": tsinv.VarmaProcess([0.5], [2.0], seasonal=[([], [-0.6], 4)]),
        "poles": tsinv.pole_residue(arma),
        "farima": tsinv.FarimaProcess(0.3, [0.4]),
        "spectral": tsinv.SpectralProcess.from_autocovariance([2.0, 0.8, 0.1]),
    }
    return fits, others


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def interface():
    """Return the parameters of each documented name and of its members; None for an attribute."""
    page = (FILES.parents[2] / "docs/api.md").read_text(encoding="utf-8")
    paths = re.findall(r"^   ~?(tsinv\.[\w.]+)$", page, re.MULTILINE)
    found = {f"tsinv.errors.{name}": None for name in tsinv.errors.__all__}
    found |= {"tsinv.TsinvError": None, "tsinv.TsinvWarning": None}
    for path in paths:
        public = pkgutil.resolve_name(path)
        is_only_returned = path.rpartition(".")[0] not in ("tsinv", "tsinv.theory")
        found[path] = None if is_only_returned else signature(public)
        bases = public.__mro__ if inspect.isclass(public) else ()
        ours = {
            name for base in bases if base.__module__.startswith("tsinv") for name in vars(base)
        }
        for name in sorted(name for name in ours if not name.startswith("_")):
            member = getattr(public, name)
            found[f"{path}.{name}"] = (
                signature(member) if inspect.isroutine(member) and callable(member) else None
            )
    return found


def write_lines(name, mapping):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items()]
    (FILES / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    fits, others = build()
    write_lines("interface.json", interface())
    # Reading first fills the caches, which a user's pickle holds too.
    write_lines("values.json", {name: read(x) for name, x in (fits | others).items()})
    for name, thing in (fits | others).items():
        (FILES / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    for name, results in fits.items():
        results.save(FILES / f"{name}.tsinv")
