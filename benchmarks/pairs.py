"""Tables in which each job is timed beside a yardstick."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable

from benchmarks import report
from benchmarks.isolation import Options, isolated
from benchmarks.timing import Measurement


def timed(prepare: Callable, *arguments) -> tuple:
    """Return the task, with its arguments, that times the call which `prepare` returns."""
    return _task, prepare, *arguments


def _task(stopwatch, prepare, *arguments):
    return stopwatch.measure(
        prepare(*arguments), lambda result: result if isinstance(result, int | float) else None
    )


def table(options: Options, rows: Iterable[tuple[str, tuple, str, tuple]]) -> str:
    """Measure rows of (job, task, yardstick, its task). A call that returns a number shows it."""
    known: dict[bytes, Measurement] = {}

    def measure(task: tuple) -> Measurement:
        if (key := pickle.dumps(task)) not in known:
            known[key] = isolated(options, *task)
        return known[key]

    lines = []
    for job, our_task, yardstick, its_task in rows:
        ours, its = measure(our_task), measure(its_task)
        values = "; ".join(f"{m.value:.7g}" for m in (ours, its) if m.value is not None)
        times = report.time_of(ours), yardstick, report.time_of(its)
        lines.append([job, *times, _multiple(ours, its), values])
    header = ["job", "tsinv", "beside", "its time", "tsinv's time over that", "values"]
    width = len(header) - (not any(line[-1] for line in lines))
    return report.table(header[:width], [line[:width] for line in lines])


def _multiple(ours: Measurement, its: Measurement) -> str | report.Ratio | None:
    if ours.seconds and its.at_least:
        return f"< {report.Ratio(ours.seconds / its.at_least)}"
    return report.ratio(ours, its)
