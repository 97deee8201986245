"""Private. Open a saved file, whichever model wrote it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from typing import Any

from tsinv.errors import FileFormatError, InputError
from tsinv.families.base import Model, families, results_of
from tsinv.processes.base import Process
from tsinv.results import storage
from tsinv.results.results import Results
from tsinv.selection.automatic import AutoResults
from tsinv.selection.pool import NAME, read_pool


def load(
    path: str | os.PathLike[str], process: Callable[[Any], Process] | None = None
) -> Results[Model] | AutoResults:
    """Read results that the `save` of any model's results wrote.

    Nothing in the file is executed. The cost is that of one likelihood for each fit.

    Parameters
    ----------
    path : str or path-like
    process : callable, optional
        For a `ProcessModel`, the function that it was fitted with, since a file holds no code.

    Returns
    -------
    Results or AutoResults
        With the same data, index, names, parameters and convergence flag.

    Raises
    ------
    FileFormatError
        If the file is damaged, foreign, or written in a newer version of the format.
    InputError
        If `process` is lacking, is not needed, or does not give the saved likelihood.
    PathError
        If the file cannot be read. It is also the OSError of that cause, such as FileNotFoundError.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "walk.tsinv")
    ...     tsinv.ARIMA([1.0, 2.0, 3.0, 6.0], order=(0, 1, 0)).fit().save(path)
    ...     tsinv.load(path).forecast(2).round(3)
    array([6., 6.])
    """
    header, numbers = storage.read(path)
    if header["model"] == NAME:
        with storage.checking(path):
            return AutoResults(read_pool(header, numbers))
    if (kind := families().get(header["model"])) is None:
        raise FileFormatError(
            f"{path} is damaged, or holds a model of the unknown kind {header['model']!r:.60}. "
            "Import the module that defines it, or upgrade to a newer tsinv."
        )
    if kind.has_code != (process is not None):
        remedy = "Pass its function as process=." if kind.has_code else "Leave out process=."
        raise InputError(f"{path} holds a fit of {kind.name}, and never any code. {remedy}")
    code = {"process": process} if kind.has_code else {}
    with storage.checking(
        path, "does not suit this process, or is damaged" if code else "is damaged"
    ):
        fit = storage.read_fit(header, numbers, kind.from_arguments(**header["arguments"] | code))
        numbers.finish()
        differs = code and not math.isclose(fit.llf, header["llf"], rel_tol=1e-7, abs_tol=1e-6)
    if differs:
        raise InputError(
            f"This process gives the log-likelihood {fit.llf:.6f}, but {path} was saved with "
            f"{header['llf']:.6f}. Pass the function that it was fitted with."
        )
    return results_of(fit)
