"""One likelihood and one whole fit on each workload, beside every peer."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from benchmarks import calls, programs, report
from benchmarks.isolation import Options, in_turns, isolated
from benchmarks.timing import WORTH_REPEATING, Measurement
from benchmarks.workloads import WORKLOADS, Varma, Workload

JOBS = ("likelihood", "fit")
PATIENCE = 5
"""Where no peer ends a job within the cap, each gets this many times the cap."""
TOLERANCE = 1e-3
"""On a log-likelihood: a value further off is wrong, and an optimum further below is lower."""
STOPPED_SHORT = 1.0
"""A peer's fit that ends this far below ours has not done the job, so its time sets no ratio."""


class Peer(NamedTuple):
    likelihood: Callable | None
    fit: Callable | None
    vectors: bool = False
    seasonal_fits: bool = True

    def task(self, job: str, workload: Workload) -> Callable | None:
        """Return the task for a job, or None if the peer does not offer it."""
        if isinstance(workload, Varma):
            return getattr(self, job) if self.vectors else None
        if job == "fit" and workload.period and not self.seasonal_fits:
            return None
        return getattr(self, job)


PEERS = {
    "statsmodels": Peer(calls.statsmodels_likelihood, calls.statsmodels_fit, vectors=True),
    "statsmodels-chandrasekhar": Peer(calls.chandrasekhar_likelihood, None, vectors=True),
    "statsmodels-innovations": Peer(calls.innovations_likelihood, None),
    "pmdarima-rs": Peer(calls.pmdarima_rs_likelihood, calls.pmdarima_rs_fit),
    "rustima": Peer(calls.rustima_likelihood, calls.rustima_fit),
    "drvarma": Peer(calls.drvarma_likelihood, calls.drvarma_fit, vectors=True, seasonal_fits=False),
    "statsforecast": Peer(calls.statsforecast_likelihood, calls.statsforecast_fit),
    "gretl": Peer(None, programs.gretl_fit),
    "R": Peer(programs.r_likelihood, programs.r_fit),
}


class Entry(NamedTuple):
    """One program on one job. `exact` is the exact likelihood at its parameters."""

    program: str
    timed: Measurement
    reported: float | None = None
    exact: float | None = None
    remark: str = ""
    counts: bool = True


@dataclass
class Contest:
    workload: str
    job: str
    ours: Entry
    theirs: list[Entry]

    def fastest(self) -> Entry | None:
        """Return the fastest peer that was right, or that ran past the cap."""
        timed = [e for e in self.theirs if e.counts and (e.timed.seconds or e.timed.at_least)]
        return min(timed, key=lambda e: e.timed.seconds or e.timed.at_least, default=None)

    def optimum(self) -> str:
        """Say how our fit compares with the best of the peers' optima."""
        optima = [e.exact for e in self.theirs if e.exact is not None]
        if self.job != "fit" or self.ours.exact is None or not optima:
            return ""
        lead = self.ours.exact - max(optima)
        if abs(lead) <= TOLERANCE:
            return "the same"
        return f"{'higher' if lead > 0 else 'lower'} by {report.figure(abs(lead))}"


def run(options: Options) -> str:
    contests = [
        c for name in WORKLOADS if options.wants_workload(name) for c in _hold(options, name)
    ]
    contests.sort(key=lambda contest: JOBS.index(contest.job))
    _plot(contests, options.output / "peers.png")
    summary = ["job", "workload", "tsinv", "fastest right peer", "its time", "ratio"]
    detail = ["job", "workload", "program", "time", "ratio", "peak memory", "its likelihood"]
    return "\n".join(
        [
            report.table([*summary, "our optimum"], map(_summary_row, contests)),
            "![The time of every program on every workload](peers.png)\n",
            report.table(
                [*detail, "exact at its estimates", "remark"],
                [row for contest in contests for row in _detail_rows(contest)],
            ),
        ]
    )


def _hold(options: Options, name: str) -> Iterator[Contest]:
    workload = WORKLOADS[name]
    y = workload.simulate()
    z, exact = workload.difference(y), workload.tsinv_model(y).loglike
    too_slow: dict[str, Measurement] = {}
    our_tasks = calls.tsinv_likelihood, calls.tsinv_fit
    for job, our_task in zip(JOBS, our_tasks, strict=True):
        print(f"{name}: {job}", file=sys.stderr, flush=True)
        measures = {"tsinv": partial(isolated, options, our_task, workload, y)}
        ours = judge("tsinv", measures["tsinv"](), exact, None)
        theirs = []
        for program, peer in PEERS.items():
            task = peer.task(job, workload)
            if task is None or not options.wants_peer(program):
                continue
            python = task.__module__ == calls.__name__
            measures[program] = partial(isolated, options, task, workload, z, peer=python)
            timed = too_slow.get(program) or measures[program]()  # No fit beats one likelihood.
            if timed.at_least:
                too_slow[program] = timed
            theirs.append(judge(program, timed, exact, ours))
        if not any(entry.counts and entry.timed.seconds for entry in theirs):
            for i, (program, timed, *_) in enumerate(theirs):
                if timed.at_least:
                    timed = measures[program](cap=PATIENCE * options.cap)
                    theirs[i] = judge(program, timed, exact, ours)
        yield _replayed(options, Contest(name, job, ours, theirs), measures)


def _replayed(options: Options, contest: Contest, measures: dict[str, Callable]) -> Contest:
    """Time tsinv and its fastest rival again, in turns, and keep the best time of each."""
    rival = contest.fastest()
    if not (contest.ours.timed.seconds and rival and rival.timed.seconds):
        return contest
    if rival.timed.seconds >= WORTH_REPEATING:
        return contest
    pair = contest.ours, rival
    contest.ours, contest.theirs[contest.theirs.index(rival)] = (
        entry._replace(timed=min(entry.timed, again, key=lambda m: m.seconds or math.inf))
        for entry, again in zip(
            pair, in_turns(options, [measures[entry.program] for entry in pair]), strict=True
        )
    )
    return contest


def judge(program: str, timed: Measurement, exact: Callable, ours: Entry | None) -> Entry:
    if timed.problem:
        return Entry(program, timed)
    if isinstance(timed.value, calls.Fit):
        entry = Entry(program, timed, timed.value.loglike, exact(timed.value.params))
        if ours is None or ours.exact is None or entry.exact >= ours.exact - TOLERANCE:
            return entry
        below = ours.exact - entry.exact
        counts = below < STOPPED_SHORT
        remark = f"{'lower' if counts else 'stopped short'} by {report.figure(below)}"
        return entry._replace(remark=remark, counts=counts)
    entry = Entry(program, timed, timed.value)
    if ours is None or ours.reported is None or abs(timed.value - ours.reported) <= TOLERANCE:
        return entry
    remark = f"wrong by {report.figure(abs(timed.value - ours.reported))}"
    return entry._replace(remark=remark, counts=False)


def _summary_row(contest: Contest) -> list:
    rival, ours = contest.fastest(), contest.ours.timed
    reached = report.ratio(rival.timed, ours) if rival else None
    peer = [rival.program, report.time_of(rival.timed)] if rival else [None, None]
    outcome = [reached, contest.optimum()]
    return [contest.job, contest.workload, report.time_of(ours), *peer, *outcome]


def _detail_rows(contest: Contest) -> Iterator[list]:
    for entry in (contest.ours, *contest.theirs):
        is_ours = entry is contest.ours
        yield [
            *((contest.job, contest.workload) if is_ours else (None, None)),
            f"**{entry.program}**" if is_ours else entry.program,
            report.time_of(entry.timed),
            None if is_ours else report.ratio(entry.timed, contest.ours.timed),
            report.megabytes(entry.timed.peak),
            *(None if value is None else f"{value:.4f}" for value in (entry.reported, entry.exact)),
            entry.remark,
        ]


def _plot(contests: list[Contest], path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(11, 5.5), layout="constrained")
    colours = {"tsinv": "black"} | {program: f"C{i}" for i, program in enumerate(PEERS)}
    for job, ax in zip(JOBS, figure.subplots(1, 2, sharey=True), strict=True):
        rows = [contest for contest in contests if contest.job == job]
        for row, contest in enumerate(rows):
            for entry in (contest.ours, *contest.theirs):
                seconds, marker = entry.timed.seconds, "o" if entry.counts else "x"
                height = row + 0.06 * (list(colours).index(entry.program) - 5)
                if entry is contest.ours:
                    height, marker = row, "D"
                elif seconds is None:
                    seconds, marker = entry.timed.at_least, ">"
                if seconds is not None:
                    ax.plot(seconds, height, marker, color=colours[entry.program])
            if row % 2:
                ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
        ax.set_yticks(range(len(rows)), [contest.workload for contest in rows])
        ax.set(xscale="log", xlabel="seconds", title=f"One {job}", ylim=(len(rows) - 0.5, -0.5))
        ax.grid(axis="x", color="0.85")
        ax.minorticks_off()
    keys = [(name, "D" if name == "tsinv" else "o", colour) for name, colour in colours.items()]
    keys += [("over the cap", ">", "0.4"), ("wrong, or stopped short", "x", "0.4")]
    handles = [Line2D([], [], ls="", marker=m, color=c, label=name) for name, m, c in keys]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=110)
