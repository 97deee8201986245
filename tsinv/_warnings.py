"""Issue a warning so that it points at the user's line."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

from tsinv.errors import TsinvWarning


def warn(warning: TsinvWarning | None) -> None:
    """Issue a warning, if there is one, from the first caller outside tsinv."""
    if warning is None:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tsinv."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
