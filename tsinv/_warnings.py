"""Issue a warning so that it points at the user's line."""

from __future__ import annotations

import sys
import warnings
from contextvars import ContextVar
from types import FrameType

from tsinv.errors import TsinvWarning

_HELD: ContextVar[list[TsinvWarning] | None] = ContextVar("held", default=None)


def warn(warning: TsinvWarning | None) -> None:
    """Issue a warning, if there is one, from the first caller outside tsinv."""
    if warning is None:
        return
    if (held := _HELD.get()) is not None:
        held.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tsinv."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


class silenced:
    """Hold back our own warnings on this thread, as at the trial points of a search.

    They gather in the list that `with` gives, for a caller that reports them in its own way.
    """

    def __enter__(self) -> list[TsinvWarning]:
        held: list[TsinvWarning] = []
        self._token = _HELD.set(held)
        return held

    def __exit__(self, *_: object) -> None:
        _HELD.reset(self._token)
