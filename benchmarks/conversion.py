"""`tsinv.loglike(results)`, conversion included, beside statsmodels' own likelihood."""

from __future__ import annotations

import tsinv
from benchmarks import calls, report
from benchmarks.isolation import Options, isolated
from benchmarks.workloads import WORKLOADS


def converted_likelihood(stopwatch, workload, z):
    model = workload.statsmodels_model(z)
    model.ssm.filter_chandrasekhar = True  # Only to shorten the wait for the results.
    results = model.filter(workload.params, low_memory=True, cov_type="none")
    return stopwatch.measure(lambda: tsinv.loglike(results), float)


def run(options: Options) -> str:
    rows = []
    for name in filter(options.wants_workload, WORKLOADS):
        workload = WORKLOADS[name]
        z = workload.difference(workload.simulate())
        ours = isolated(options, converted_likelihood, workload, z)
        theirs = isolated(options, calls.statsmodels_likelihood, workload, z)
        both = not (ours.problem or theirs.problem)
        gap = f"{abs(ours.value / theirs.value - 1):.0e}" if both else None
        rows.append([name, *report.comparison(ours, theirs), gap])
    header = ["workload", "`tsinv.loglike(res)`", "`res.model.loglike(res.params)`"]
    return report.table([*header, "ratio", "relative difference"], rows)
