"""Keep the path of a module alive after its contents have moved, and open the pickles of old."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

State = dict[str, Any]


def keep(path: str, **contents: object) -> None:
    """Let `import path` and pickle find `contents`, whether or not that module still exists."""
    parent, _, name = path.rpartition(".")
    try:
        importlib.import_module(path)
    except ModuleNotFoundError:
        sys.modules[path] = ModuleType(path, "The contents of this module have moved.")
        setattr(sys.modules[parent], name, sys.modules[path])
    vars(sys.modules[path]).update(contents)


def upgrade(kind: type, marker: str, convert: Callable[[State], State]) -> None:
    """Let pickle open instances of `kind` whose attributes are old, as the name `marker` shows."""
    restore = getattr(kind, "__setstate__", lambda self, state: self.__dict__.update(state))

    def set_state(instance: object, state: State) -> None:
        restore(instance, convert(state) if marker in state else state)

    kind.__setstate__ = set_state  # type: ignore[attr-defined]
