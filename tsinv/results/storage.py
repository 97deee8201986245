"""One file for a model, its data and its parameters. docs/file-format.md defines the layout."""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
from pathlib import Path
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv.data.dataset import Dataset
from tsinv.data.label_format import read_label, write_label
from tsinv.data.labels import Labels
from tsinv.errors import FileFormatError, InputError
from tsinv.families.arima.model import ARIMA
from tsinv.families.base import Model
from tsinv.families.varmax.model import VARMAX
from tsinv.results.results import Results

VERSION = 1

_SIGNATURE = re.compile(rb"tsinv-results (\d{1,9})\n")
_MODELS: dict[str, type[Model]] = {"ARIMA": ARIMA, "VARMAX": VARMAX}
_DOUBLE = np.dtype("<f8")


def save(results: Results, path: str | os.PathLike[str]) -> None:
    model, data = results.model, results.model._data
    header = {
        "model": "ARIMA" if isinstance(model, ARIMA) else "VARMAX",
        "arguments": model._spec.arguments(),
        "rows": len(data.values),
        "series": data.values.shape[1],
        "regressors": data.exog.shape[1],
        "parameters": len(results._params),
        "labels": data.labels.to_json(),
        "exog_names": data.exog_names and [write_label(name) for name in data.exog_names],
        "fixed": sorted(results._fixed),
        "converged": results.converged,
        "fitted_rows": results._rows,
    }
    arrays = results._params, data.values, data.exog
    body = json.dumps(header, allow_nan=False).encode("ascii") + b"\n"
    body += b"".join(array.astype(_DOUBLE, copy=False).tobytes() for array in arrays)
    opening = f"tsinv-results {VERSION}\n{hashlib.sha256(body).hexdigest()}\n"
    _write_whole(_as_path(path), opening.encode("ascii") + body)


def load(path: str | os.PathLike[str]) -> Results:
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

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "walk.tsinv")
    ...     tsinv.ARIMA([1.0, 2.0, 3.0, 6.0], order=(0, 1, 0)).fit().save(path)
    ...     tsinv.load(path).forecast(2).round(3)
    array([6., 6.])
    """
    with _as_path(path).open("rb") as file:
        signature = _SIGNATURE.fullmatch(file.readline(32))
        if signature is None:
            raise FileFormatError(
                f"{path} does not start as tsinv's results do. Pass a file written by "
                "results.save(path)."
            )
        if int(signature[1]) > VERSION:
            raise FileFormatError(
                f"{path} has format version {int(signature[1])}, and this release reads up to "
                f"{VERSION}. Upgrade to a newer tsinv."
            )
        checksum, body = file.readline(65), file.read()
    try:
        if int(signature[1]) < 1 or checksum != f"{hashlib.sha256(body).hexdigest()}\n".encode():
            raise ValueError("its checksum does not match")
        text, _, numbers = body.partition(b"\n")
        return _rebuild(json.loads(text), np.frombuffer(numbers, _DOUBLE).astype(float))
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise FileFormatError(
            f"{path} is damaged ({error!s:.300}). Restore it from a copy, or fit and save again."
        ) from None


def _rebuild(header: dict[str, Any], numbers: Array) -> Results:
    counts = [header[key] for key in ("rows", "series", "regressors", "parameters", "fitted_rows")]
    rows, d, k, size, fitted_rows = counts
    _require(all(type(count) is int and count >= 0 for count in counts), "a size is no count")
    _require(d > 0 and 0 < fitted_rows <= rows, "its sizes disagree")
    # Every size is now bounded by the length of the file.
    _require(len(numbers) == size + rows * (d + k), "its sizes do not match its length")
    _require(not np.isinf(numbers).any(), "it holds infinity")
    params, values, exog = np.split(numbers, [size, size + rows * d])

    labels = Labels.from_json(header["labels"], rows)
    _require(len(labels.names or range(d)) == d and labels.ndim >= min(d, 2), "a name is lacking")
    names = header["exog_names"]
    names = None if names is None else tuple(read_label(name) for name in names)
    _require(names is None or len(names) == k, "a name of exog is lacking")
    data = Dataset(values.reshape(rows, d), labels, exog.reshape(rows, k), names)

    kind = _MODELS[header["model"]]
    model = kind._on(data, kind._specify(**header["arguments"]))
    fixed, converged = tuple(header["fixed"]), header["converged"]
    _require(size == model._size, "the number of parameters does not suit the model")
    _require(all(type(i) is int and 0 <= i < size for i in fixed), "a fixed position is not valid")
    _require(len(set(fixed)) == len(fixed) and type(converged) is bool, "a flag is not valid")
    return model._results(params, converged, fixed, fitted_rows)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r:.60}. Pass the name of a file, as text or a Path.")
    return Path(path)


def _write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that no reader sees half a file."""
    target = path.resolve()
    draft = target.with_name(f".tsinv-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
