"""Keep the path of a module alive after its contents have moved."""

from __future__ import annotations

import sys
from types import ModuleType


def keep(path: str, **contents: object) -> None:
    """Let `import path` and pickle find `contents`, whether or not that module still exists."""
    if path not in sys.modules:
        parent, _, name = path.rpartition(".")
        sys.modules[path] = ModuleType(path, "The contents of this module have moved.")
        keep(parent, **{name: sys.modules[path]})
    vars(sys.modules[path]).update(contents)
