"""Attributes that are computed on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """`functools.cached_property` without its lock, which before Python 3.12 all instances share.

    Two threads may both compute the value. They get equal ones, as the owners are immutable.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


def eager_state(instance: object) -> dict[str, Any]:
    """Return the attributes to pickle: all but those that `lazy` can compute again."""
    kind = type(instance)
    return {k: v for k, v in vars(instance).items() if not isinstance(getattr(kind, k, None), lazy)}
