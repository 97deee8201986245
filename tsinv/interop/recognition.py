"""Tell statsmodels' objects apart by the names of their classes, without importing statsmodels."""

from __future__ import annotations

from functools import lru_cache

_CLASSES = {
    "statsmodels.tsa.arima.model.ARIMA": "ARIMA",
    "statsmodels.tsa.statespace.sarimax.SARIMAX": "SARIMAX",
    "statsmodels.tsa.statespace.varmax.VARMAX": "VARMAX",
    "statsmodels.tsa.ar_model.AutoReg": "AutoReg",
    "statsmodels.tsa.vector_ar.var_model.VAR": "VAR",
    "statsmodels.tsa.arima_process.ArmaProcess": "ArmaProcess",
}
_DEFINING_METHODS = frozenset({"update", "_setup_regressors", "_estimate_var"})


@lru_cache(maxsize=64)
def statsmodels_kind(cls: type) -> str | None:
    """Return "ARIMA", "SARIMAX", "VARMAX", "AutoReg", "VAR", "ArmaProcess" or None.

    A user's subclass counts as its parent unless it gives the parameters another meaning.
    statsmodels' own subclasses, such as ARDL of AutoReg, all do that.
    """
    for base in cls.__mro__:
        if base.__module__.startswith("statsmodels."):
            return _CLASSES.get(f"{base.__module__}.{base.__name__}")
        is_ours = base.__module__.startswith("tsinv.")
        if not is_ours and not _DEFINING_METHODS.isdisjoint(vars(base)):
            return None
    return None
