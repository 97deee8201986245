"""The keywords of statsmodels that tsinv lacks: which change nothing, and why others fail."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from tsinv.errors import InputError


class Keyword(NamedTuple):
    harmless: tuple[Any, ...] | None
    """The values that ask for what tsinv does anyway; None for every value."""
    reason: str = ""
    """Why another value cannot be followed."""


_REMEDY = "Leave it out, or use tsinv.compat, whose models take all arguments of statsmodels."
_ANY = Keyword(None)
_SOLVERS = ("lbfgs", "bfgs", "newton", "nm", "powell", "cg", "ncg", "basinhopping")
_STATE = "regression coefficients are constant parameters, and there is no measurement error"
_CONSTRAINED = Keyword((True,), "params are always the model's own, as param_names lists them")

MODEL = {
    "enforce_stationarity": Keyword((True,), "every estimate is stationary"),
    "enforce_invertibility": Keyword(
        (True,), "MA roots may reach the unit circle, and are reported in invertible form"
    ),
    "missing": Keyword(("none",), "NaN is always a missing value"),
    "freq": Keyword((None,), "the frequency is read from the index, which .asfreq() sets"),
    "dates": Keyword((None,), "the dates are read from the index"),
    "simple_differencing": Keyword((False,), "tsinv.fit(SARIMAX(...)) follows it"),
    "measurement_error": Keyword((False,), _STATE),
    "time_varying_regression": Keyword((False,), _STATE),
    "mle_regression": Keyword((True,), _STATE),
    "hamilton_representation": _ANY,
    "use_exact_diffuse": Keyword((True,), "the start of an integrated model is always exact"),
    "validate_specification": _ANY,
}
FIT = {
    "method": Keyword(
        (None, "statespace", "innovations_mle", *_SOLVERS),
        "there is one estimator, exact maximum likelihood",
    ),
    "cov_type": Keyword(
        (None, "approx", "oim", "none"),
        'standard errors come from the observed information, or with "oim" from that of Harvey',
    ),
    "maxiter": _ANY,
    "disp": _ANY,
    "full_output": _ANY,
    "low_memory": _ANY,
    "warn_convergence": _ANY,
    "transformed": _CONSTRAINED,
    "return_params": Keyword((False,), "the results have them as .params"),
}
PREDICTION = {
    "typ": Keyword(("levels",), "predictions are always in levels"),
    "information_set": Keyword(("predicted",), "tsinv.interpolate uses the later rows too"),
    "signal_only": Keyword((False,), "predictions are of endog"),
}


def check_keywords(given: Mapping[str, Any], known: Mapping[str, Keyword]) -> None:
    """Pass over the keywords that cannot change the answer, and refuse the others by name."""
    for name, value in given.items():
        if known is FIT and name == "method_kwargs" and isinstance(value, Mapping | None):
            check_keywords(value or {}, FIT)
            continue
        if name not in known:
            raise InputError(f"tsinv has no argument {name!r} here. {_REMEDY}")
        harmless, reason = known[name]
        plain = value is None or isinstance(value, str | int)
        if harmless is not None and not (plain and value in harmless):
            raise InputError(f"tsinv cannot follow {name}={value!r:.60}: {reason}. {_REMEDY}")
