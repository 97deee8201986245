"""Run one measurement in a process of its own, on one thread, under caps on time and memory."""

from __future__ import annotations

import contextlib
import os
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.timing import WORTH_REPEATING, Measurement, Stopwatch

ROOT = Path(__file__).resolve().parent.parent
OVER_MEMORY = "over the memory cap"

_SETUP_SECONDS = 300
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMBA", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


@dataclass(frozen=True)
class Options:
    """What the command line chose. Empty `workloads` or `peers` mean all of them."""

    cap: float = 10.0
    memory: float = 4.0
    budget: float = 0.25
    rounds: int = 5
    workloads: tuple[str, ...] = ()
    peers: tuple[str, ...] = ()
    models: int = 500
    origins: int = 6
    arima_fits: int = 600
    varma_fits: int = 40
    peers_python: Path = ROOT / ".venv-peers/bin/python"
    output: Path = ROOT / "build/benchmarks"

    def wants_workload(self, name: str) -> bool:
        return not self.workloads or name in self.workloads

    def wants_peer(self, name: str) -> bool:
        return not self.peers or name in self.peers


def isolated(
    options: Options,
    task: Callable[..., Measurement],
    *arguments: Any,
    peer: bool = False,
    cap: float | None = None,
) -> Measurement:
    """Return `task(stopwatch, *arguments)` from a new process, or the reason why it gave nothing.

    With `peer`, the process is the peers' Python, where the task's module must import without
    tsinv. `cap` replaces the default time cap.
    """
    python = options.peers_python if peer else Path(sys.executable)
    if not python.exists():
        return Measurement(problem="absent")
    stopwatch = Stopwatch(cap or options.cap, options.budget)
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((task, (stopwatch, *arguments))))
        command = [python, "-m", "benchmarks.isolation", exchange, str(int(options.memory * 2**30))]
        try:
            child = subprocess.run(
                command,
                cwd=ROOT,
                env=os.environ | _ONE_THREAD,
                capture_output=True,
                timeout=stopwatch.cap + _SETUP_SECONDS,
            )
        except subprocess.TimeoutExpired:
            return Measurement(problem="failed: its setup did not end")
        if child.returncode == -signal.SIGALRM:
            return stopwatch.over_cap
        if child.returncode != 0:
            return failure(child.stderr.decode(errors="replace"), child.returncode)
        return pickle.loads(exchange.read_bytes())


def in_turns(
    options: Options,
    measures: Sequence[Callable[[], Measurement]],
    longest: float = WORTH_REPEATING,
) -> list[Measurement]:
    """Take measurements in turns, and keep the best time of each that takes under `longest`.

    A shared machine can run at half speed for seconds on end, which would tilt a ratio of two
    times that were each taken once.
    """
    best = [measure() for measure in measures]
    for _ in range(options.rounds - 1):
        for i, measure in enumerate(measures):
            if (seconds := best[i].seconds) and seconds < longest:
                best[i] = replace(best[i], seconds=min(seconds, measure().seconds or seconds))
    return best


def failure(message: str, status: int) -> Measurement:
    """Name what ended a process, from what it wrote."""
    signs = ("memoryerror", "memory allocation", "bad_alloc", "cannot allocate", "out of memory")
    if any(sign in message.lower() for sign in signs):
        return Measurement(problem=OVER_MEMORY)
    last_line = message.strip().rpartition("\n")[2].strip() or f"exit status {status}"
    return Measurement(problem=f"failed: {last_line[:80]}")


def _serve(exchange: Path, memory: int) -> None:
    with contextlib.suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        task, arguments = pickle.loads(exchange.read_bytes())
        measurement = task(*arguments)
    except ModuleNotFoundError as error:
        measurement = Measurement(problem=f"absent: {error.name}")
    exchange.write_bytes(pickle.dumps(measurement))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
