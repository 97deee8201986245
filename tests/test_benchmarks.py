"""The harness names what goes wrong, and its workloads are the models that it says they are."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("resource", reason="the benchmarks need Linux or macOS")

from benchmarks import calls, families, growth, pairs, peers, report
from benchmarks.__main__ import SUITES
from benchmarks.isolation import OVER_MEMORY, ROOT, Options, isolated
from benchmarks.publish import publish
from benchmarks.timing import Measurement
from benchmarks.workloads import WORKLOADS

QUICK = Options(budget=0.01, peers_python=Path(sys.executable))


def sleeps(stopwatch):
    return stopwatch.measure(lambda: time.sleep(60))


def allocates(stopwatch, size):
    return stopwatch.measure(lambda: np.ones(size // 8))


def imports(stopwatch, name):
    __import__(name)


def test_a_slow_call_gives_a_lower_bound():
    slow = isolated(QUICK, sleeps, cap=0.1)
    reached = report.ratio(slow, Measurement(0.001))
    assert (slow.problem, str(reached)) == ("over the cap of 0.1 s", "> 100×")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the address space")
def test_memory_is_measured_and_capped():
    assert isolated(QUICK, allocates, 80_000_000).added == pytest.approx(80e6, rel=0.1)
    assert isolated(QUICK, allocates, 5 * 2**30).problem == OVER_MEMORY


def test_absent_and_failed_peers_are_named(tmp_path):
    assert isolated(QUICK, imports, "no_such_peer").problem == "absent: no_such_peer"
    assert isolated(QUICK, imports, "").problem == "failed: ValueError: Empty module name"
    assert isolated(Options(peers_python=tmp_path / "none"), sleeps, peer=True).problem == "absent"


def test_a_wrong_peer_sets_no_ratio():
    ours = peers.judge("tsinv", Measurement(1.0, -10.0), None, None)
    wrong = peers.judge("quick", Measurement(0.5, -10.002), None, ours)
    right = peers.judge("slow", Measurement(3.0, -10.0001), None, ours)
    assert wrong.remark == "wrong by 0.002"
    assert peers.Contest("short", "likelihood", ours, [wrong, right]).fastest() is right


@pytest.mark.parametrize("name", ["short", "monthly", "small-vector"])
def test_tsinv_and_statsmodels_are_given_the_same_model(name):
    workload = WORKLOADS[name]
    y = workload.simulate()
    theirs = workload.statsmodels_model(workload.difference(y)).loglike(workload.params)
    ours = isolated(QUICK, calls.tsinv_likelihood, workload, y)
    assert ours.value == pytest.approx(theirs, rel=1e-8)
    # The data come from the model: each value has a log-density of about -1.42.
    assert theirs / workload.difference(y).size == pytest.approx(-1.42, abs=0.1)


def test_publishing_replaces_only_the_slots_of_the_run(tmp_path):
    (tmp_path / "a.md").write_text("new ![plot](a.png)\n")
    (tmp_path / "a.png").write_bytes(b"picture")
    page = tmp_path / "page.md"
    kept = "<!-- end a -->\nprose\n<!-- begin b -->\nkept\n<!-- end b -->\n"
    page.write_text(f"<!-- begin a -->\nold\n{kept}")
    assert publish(tmp_path, page, ["b"]) == []
    assert publish(tmp_path, page) == ["a"]
    assert page.read_text() == f"<!-- begin a -->\n\nnew ![plot](images/a.png)\n\n{kept}"
    assert (tmp_path / "images/a.png").read_bytes() == b"picture"


def test_the_manual_has_a_slot_for_every_suite():
    page = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    assert [suite for suite in SUITES if f"<!-- begin {suite} -->" not in page] == []


def test_both_sides_of_a_pair_compute_the_same_likelihood():
    ours, dense = (
        isolated(QUICK, *pairs.timed(prepare, 40))
        for prepare in (families.vector_likelihood, families.dense_cholesky)
    )
    assert ours.value == pytest.approx(dense.value, rel=1e-8)


@pytest.mark.parametrize("operation", growth.OPERATIONS)
def test_every_operation_of_the_growth_sweep_runs(operation, tmp_path):
    case = growth.Case.simulated(200, gaps=True, regressors=True, folder=tmp_path)
    growth.OPERATIONS[operation](case)
    assert case.results().nobs_effective == 190
