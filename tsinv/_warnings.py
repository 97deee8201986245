"""Issue a warning so that it points at the user's line."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from tsinv.errors import TsinvWarning

_SILENT = ContextVar("silent", default=False)


def warn(warning: TsinvWarning | None) -> None:
    """Issue a warning, if there is one, from the first caller outside tsinv."""
    if warning is None or _SILENT.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tsinv."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back our own warnings on this thread, as at the trial points of a search."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
