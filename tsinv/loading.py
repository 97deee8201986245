"""Private. Open a saved file, whichever model wrote it."""

from __future__ import annotations

import os

from tsinv.errors import FileFormatError
from tsinv.families.base import Model, families, results_of
from tsinv.results import storage
from tsinv.results.results import Results


def load(path: str | os.PathLike[str]) -> Results[Model]:
    """Read results that `Results.save` wrote.

    Nothing in the file is executed. The cost is that of one likelihood.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Results
        With the same data, index, names, parameters and convergence flag.

    Raises
    ------
    FileFormatError
        If the file is damaged, foreign, or written in a newer version of the format.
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
    if (kind := families().get(header["model"])) is None:
        raise FileFormatError(
            f"{path} is damaged, or holds a model of the unknown kind {header['model']!r:.60}. "
            "Import the module that defines it, or upgrade to a newer tsinv."
        )
    with storage.checking(path):
        fit = storage.read_fit(header, numbers, kind.from_arguments(**header["arguments"]))
        numbers.finish()
    return results_of(fit)
