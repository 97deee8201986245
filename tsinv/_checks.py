"""Argument checks that every layer shares."""

from __future__ import annotations

import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsinv.errors import InputError, SizeLimitError

Array: TypeAlias = NDArray[Any]

MAX_DENSE_ENTRIES = 2**28
"""The most numbers in one array that tsinv builds from a size alone: 2 GiB of doubles."""


def integer(value: Any, name: str, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`. Whole floats, such as 1e6, pass."""
    if type(value) is int and value >= minimum:
        return value
    try:
        whole = isinstance(value, float | np.floating) and float(value).is_integer()
        number = int(value) if whole else operator.index(value)
    except TypeError:
        number = None
    if number is None or number < minimum or isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Pass an integer of at least {minimum}.")
    return number


def flag(value: Any, name: str) -> bool:
    """Return the truth of `value`, which an array or pandas' NA lacks."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r:.60}. Pass True or False.") from None


def finite_array(value: Any, name: str) -> Array:
    """Return `value` as a real or complex array of finite numbers, copied only if need be."""
    try:
        array = np.asarray(value)
        if (kind := array.dtype.kind) not in "biufcO":
            raise TypeError(f"its dtype is {array.dtype}")
        array = np.asarray(array, complex if kind == "c" else float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not an array of numbers ({error}). Pass numbers in a rectangular shape."
        ) from None
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise InputError(f"{name} holds NaN or infinity. Pass finite numbers.")
    return array


def refuse_dense(entries: int, what: str, remedy: str) -> None:
    """Refuse to build an array of more than `MAX_DENSE_ENTRIES` numbers."""
    if entries > MAX_DENSE_ENTRIES:
        raise SizeLimitError(
            f"{what} would hold {entries:,} numbers, past the limit of {MAX_DENSE_ENTRIES:,}. "
            f"{remedy}"
        )


def generator(rng: Any) -> np.random.Generator:
    """Return the source of randomness that a user's generator, seed or None stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng is {rng!r}. Pass a numpy Generator or a non-negative integer seed."
        ) from None
