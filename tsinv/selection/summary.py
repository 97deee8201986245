"""The table that `AutoResults.summary` prints, in statsmodels' layout."""

from __future__ import annotations

import html
from collections.abc import Callable

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

from tsinv.selection.pool import NAME, Pool


class PoolSummary(Summary):
    """statsmodels' Summary, whose HTML shows the user's labels as text."""

    def __init__(self, pool: Pool) -> None:
        super().__init__()
        self._pool = pool
        _fill(self, pool, str)

    def as_html(self) -> str:
        return _fill(Summary(), self._pool, html.escape).as_html()


def _fill(summary: Summary, pool: Pool, text: Callable[[str], str]) -> Summary:
    data, periods = pool.data, ", ".join(map(str, pool.periods)) or "none"
    overview = {
        "Dep. Variable:": data.names[0],
        "Sample:": " - ".join(data.span()),
        "No. Observations:": str(len(data.values)),
        "Missing Values:": str(np.count_nonzero(~data.observed)),
        "Regressors:": ", ".join(data.regressor_names()) or "none",
        "Periods:": periods + " (inferred)" * (pool.rule.periods is None),
    }
    cells = [[text(value)] for value in overview.values()]
    titles, rows = [], []
    for fit, log, aicc, weight in pool.members:
        family = fit.problem.family
        trend = {"n": "", "c": "mean", "t": "drift"}[str(family.design.trend.argument())]
        titles.append(family.title())
        rows.append([trend, "log" if log else "levels", f"{aicc:.2f}", f"{weight:.3f}"])
    summary.tables = [
        SimpleTable(cells, stubs=list(overview), title=f"{NAME} Results", txt_fmt=fmt_2cols),
        SimpleTable(rows, ["trend", "scale", "AICc", "weight"], titles, txt_fmt=fmt_params),
    ]
    if pool.members[0].fit.df_model:
        note = "Each AICc is of the rows that all members predict, in the units of the series."
    else:
        note = "The series has no noise, so it is continued exactly."
    summary.add_extra_txt([note])
    return summary
