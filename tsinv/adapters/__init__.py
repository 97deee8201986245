"""tsinv inside other libraries: `sktime`, `jax` and `pytensor`. Each loads only when it is used."""

import typing


def __getattr__(name: str) -> typing.Any:
    if name in ("jax", "pytensor", "sktime"):
        from importlib import import_module

        return import_module(f"tsinv.adapters.{name}")
    raise AttributeError(f"module 'tsinv.adapters' has no attribute {name!r}")
