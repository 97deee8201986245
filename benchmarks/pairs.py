"""Tables in which each job is timed beside a yardstick."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from functools import partial

from benchmarks import report
from benchmarks.isolation import Options, in_turns, isolated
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
    rows = list(rows)
    tasks = {pickle.dumps(task): task for row in rows for task in row[1::2]}
    measures = [partial(isolated, options, *task) for task in tasks.values()]
    known = dict(zip(tasks, in_turns(options, measures), strict=True))
    lines = []
    for job, our_task, yardstick, its_task in rows:
        ours, its = known[pickle.dumps(our_task)], known[pickle.dumps(its_task)]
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
