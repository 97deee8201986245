"""The file that holds a fit: a header of JSON and an array of doubles, under one checksum.

docs/file-format.md defines the layout.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tsinv._checks import Array
from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset
from tsinv.data.label_format import read_label, write_label
from tsinv.data.labels import Labels
from tsinv.errors import FileFormatError, InputError, PathError
from tsinv.estimation.family import Family
from tsinv.estimation.fit import Fit
from tsinv.estimation.problem import Problem
from tsinv.model.design import Effect

VERSION = 2
_SIGNATURE = re.compile(rb"tsinv-results (\d{1,9})\n")
_DOUBLE = np.dtype("<f8")


class Numbers:
    """The doubles of a file, which are taken in the order in which they were written."""

    def __init__(self, content: bytes) -> None:
        self._left = np.frombuffer(content, _DOUBLE).astype(float)
        require(not np.isinf(self._left).any(), "it holds infinity")

    def take(self, rows: Any, columns: Any) -> Array:
        """Return the next matrix. No size can pass the length of the file."""
        require(all(type(x) is int and x >= 0 for x in (rows, columns)), "a size is no count")
        require(rows * columns <= len(self._left), "its sizes do not match its length")
        taken, self._left = np.split(self._left, [rows * columns])
        return taken.reshape(rows, columns)

    def finish(self) -> None:
        """Check that nothing is left."""
        require(not len(self._left), "its sizes do not match its length")


def data_contents(data: Dataset) -> tuple[dict[str, Any], list[Array]]:
    """Return the header and the arrays of a data set."""
    header = {
        "rows": len(data.values),
        "series": data.values.shape[1],
        "regressors": data.exog.shape[1],
        "labels": data.labels.to_json(),
        "exog_names": data.exog_names and [write_label(name) for name in data.exog_names],
    }
    return header, [data.values, data.exog]


def read_data(header: dict[str, Any], numbers: Numbers) -> Dataset:
    """Undo `data_contents`."""
    rows, d, k = header["rows"], header["series"], header["regressors"]
    values, exog = numbers.take(rows, d), numbers.take(rows, k)
    require(values.size > 0, "its sizes disagree")
    labels = Labels.from_json(header["labels"], rows)
    require(len(labels.names or range(d)) == d and labels.ndim >= min(d, 2), "a name is lacking")
    names = header["exog_names"]
    names = None if names is None else tuple(read_label(name) for name in names)
    require(names is None or len(names) == k, "a name of exog is lacking")
    return Dataset(values, labels, exog, names)


def fit_contents(fit: Fit) -> tuple[dict[str, Any], list[Array]]:
    """Return the header and the arrays of a fit."""
    family, (header, arrays) = fit.problem.family, data_contents(fit.problem.given)
    other = fit.sample if fit.fitted_rows is None else None
    header |= {
        "model": family.name,
        "arguments": family.arguments(),
        **({"llf": fit.llf} if family.has_code else {}),
        "effects": family.design.effects,
        "parameters": len(fit.params),
        "fixed": sorted(fit.fixed),
        "converged": bool(fit.converged),
        "cov_type": fit.cov_type,
        "maxima": len(fit.maxima),
        "fitted_rows": fit.fitted_rows if other is None else len(other.values),
        "other_sample": other is not None,
    }
    maxima = [np.r_[llf, params] for params, llf in fit.maxima]
    return header, [
        fit.params,
        *arrays,
        *maxima,
        *(() if other is None else (other.values, other.exog)),
    ]


def read_fit(header: dict[str, Any], numbers: Numbers, family: Family) -> Fit:
    """Undo `fit_contents`, given the family that the header names. Version 1 lacks some keys."""
    size, rows = header["parameters"], header["fitted_rows"]
    params, data = numbers.take(1, size)[0], read_data(header, numbers)
    maxima = tuple(
        (row[1:], float(row[0])) for row in numbers.take(header.get("maxima", 0), size + 1)
    )
    require(type(rows) is int and rows > 0, "a size is no count")
    sample: Dataset | None
    if header.get("other_sample"):
        values, exog = (numbers.take(rows, part.shape[1]) for part in (data.values, data.exog))
        sample = Dataset(values, Labels(rows), exog, data.exog_names)
    else:
        require(rows <= len(data.values), "its sizes disagree")
        sample = data.head(rows) if rows < len(data.values) else None
    effects = tuple(Effect(str(a), int(b), float(c)) for a, b, c in header.get("effects", ()))
    require(
        all(0 <= x.row < len(data.values) and 0 <= x.decay <= 1 for x in effects),
        "an effect is not valid",
    )
    with silenced():
        problem = Problem(replace(family, design=family.design._replace(effects=effects)), data)
    fixed, converged, cov_type = (
        tuple(header["fixed"]),
        header["converged"],
        header.get("cov_type", "approx"),
    )
    require(size == problem.size, "the number of parameters does not suit the model")
    require(
        all(type(i) is int and 0 <= i < problem.shown for i in fixed),
        "a fixed position is not valid",
    )
    require(len(set(fixed)) == len(fixed) and type(converged) is bool, "a flag is not valid")
    require(cov_type in ("approx", "oim"), "a flag is not valid")
    return Fit(
        problem, params, problem.valid_loglike(params), converged, fixed, maxima, cov_type, sample
    )


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: Sequence[Array]) -> None:
    """Write beside the target and rename, so that no reader sees half a file."""
    body = json.dumps(header, allow_nan=False).encode("ascii") + b"\n"
    body += b"".join(array.astype(_DOUBLE, copy=False).tobytes() for array in arrays)
    opening = f"tsinv-results {VERSION}\n{hashlib.sha256(body).hexdigest()}\n"
    with _using(path, "written") as target:
        target = target.resolve()
        draft = target.parent / f".tsinv-{secrets.token_hex(8)}.part"
        file = draft.open("xb")
        try:
            with file:
                if target.is_file():
                    draft.chmod(target.stat().st_mode)
                file.write(opening.encode("ascii") + body)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Numbers]:
    """Return the header and the numbers of a file whose checksum holds."""
    with _using(path, "read") as source, source.open("rb") as file:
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
    with checking(path):
        digest = f"{hashlib.sha256(body).hexdigest()}\n".encode()
        require(int(signature[1]) >= 1 and checksum == digest, "its checksum does not match")
        text, _, numbers = body.partition(b"\n")
        header = json.loads(text)
        require(isinstance(header["model"], str), "it names no model")
        return header, Numbers(numbers)


@contextmanager
def checking(path: str | os.PathLike[str], fault: str = "is damaged") -> Iterator[None]:
    """Turn whatever a damaged file causes into one named error."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise FileFormatError(
            f"{path} {fault} ({error!s:.300}). Restore it from a copy, or fit and save again."
        ) from None


def require(holds: bool, fault: str) -> None:
    """Name a fault of a file, inside `checking`."""
    if not holds:
        raise ValueError(fault)


@contextmanager
def _using(path: Any, action: str) -> Iterator[Path]:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path is {path!r:.60}. Pass the name of a file, as text or a Path.")
    try:
        yield Path(path)
    except OSError as error:
        advice = f"The file cannot be {action}. Check its path and its permissions"
        message = f"{error.strerror or error}. {advice}"
        raise _path_error(type(error), error.errno, message, str(path)) from None


def _path_error(cause: type[OSError], *arguments: Any) -> PathError:
    return _path_error_class(cause)(*arguments)  # type: ignore[arg-type]


@cache
def _path_error_class(cause: type[OSError]) -> type[PathError]:
    """Return a PathError that is also the subclass of OSError which callers catch."""

    def reduce(error: OSError) -> tuple[Any, ...]:
        return _path_error, (cause, error.errno, error.strerror, error.filename)

    bases = (PathError,) if cause is OSError else (PathError, cause)
    return type("PathError", bases, {"__module__": PathError.__module__, "__reduce__": reduce})
