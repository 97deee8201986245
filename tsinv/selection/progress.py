"""A progress bar for people, and silence for logs."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tsinv._checks import flag
from tsinv._extras import require
from tsinv.errors import InputError

_DELAY = 0.5
"""Seconds of work before a bar that nobody asked for appears."""


@contextmanager
def progress_bar(
    progress: bool | None, total: int | None, unit: str
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work. None means: a bar if somebody is watching."""
    if progress is not None and flag(progress, "progress") != progress:
        raise InputError(f"progress is {progress!r}. Pass True, False or None.")
    shown = progress
    if progress is None:
        shown = _is_interactive() and importlib.util.find_spec("tqdm") is not None
    if not shown:
        yield lambda count: None
        return
    tqdm = require("tqdm.auto", "progress").tqdm
    with tqdm(total=total, unit=f" {unit}", delay=0 if progress else _DELAY) as bar:
        yield bar.update


def _is_interactive() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
