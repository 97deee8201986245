"""The table that `Results.summary` prints, in statsmodels' layout."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params
from statsmodels.stats.stattools import jarque_bera

from tsinv.results.diagnostics import ljung_box

if TYPE_CHECKING:
    from tsinv.results.results import Results


class ResultsSummary(Summary):
    """statsmodels' Summary, whose HTML shows the user's labels as text."""

    def __init__(self, results: Results, alpha: float) -> None:
        super().__init__()
        self._title = f"{results.model._spec.title().partition('(')[0]} Results"
        self._rows = _overview(results), _coefficients(results, alpha), _diagnostics(results)
        self._notes = _notes(results)
        self._fill(self, str)

    def as_html(self) -> str:
        return self._fill(Summary(), html.escape).as_html()

    def _fill(self, summary: Summary, text: Callable[[str], str]) -> Summary:
        overview, coefficients, diagnostics = (
            [[text(cell) for cell in row] for row in rows] for rows in self._rows
        )
        summary.tables = [
            _side_by_side(overview, self._title),
            _with_headers(coefficients),
            _with_headers(diagnostics),
        ]
        summary.add_extra_txt(["Notes:", *map(text, self._notes)])
        return summary


def _side_by_side(rows: list[list[str]], title: str) -> SimpleTable:
    left, right = (
        SimpleTable(
            [[row[i + 1]] for row in rows],
            stubs=[gap + row[i] for row in rows],
            title=title,
            txt_fmt=fmt_2cols,
        )
        for i, gap in ((0, ""), (2, "  "))
    )
    left.extend_right(right)
    return left


def _with_headers(rows: list[list[str]]) -> SimpleTable:
    (_, *headers), *body = rows
    return SimpleTable(
        [row[1:] for row in body], headers, [row[0] for row in body], txt_fmt=fmt_params
    )


def _overview(results: Results) -> list[list[str]]:
    data = results.model._data
    names = ", ".join(data.names) if len(data.names) <= 3 else f"{len(data.names)} series"
    first, last = data.span()
    missing = np.count_nonzero(np.isnan(data.values))
    return [
        ["Dep. Variable:", names, "No. Observations:", str(results.nobs)],
        ["Model:", results.model._spec.title(), "Log Likelihood", f"{results.llf:.3f}"],
        ["Sample:", first, "AIC", f"{results.aic:.3f}"],
        ["", f"- {last}", "AICc", f"{results.aicc:.3f}"],
        ["Missing Values:", str(missing), "BIC", f"{results.bic:.3f}"],
        ["Converged:", str(results.converged), "Rows in Likelihood:", str(results.nobs_effective)],
    ]


def _coefficients(results: Results, alpha: float) -> list[list[str]]:
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    errors = results._errors
    columns = results._params, errors, results._pvalues(errors), *results._limits(errors, alpha).T
    for name, value, error, p, lower, upper, free in zip(
        results.param_names, *columns, results._free, strict=False
    ):
        if not free:
            rows.append([f"{name} (fixed)", _number(value), *[""] * 5])
        elif np.isnan(error):
            rows.append([name, _number(value), *["-"] * 5])
        else:
            test = [f"{value / error:.3f}", f"{p:.3f}"]
            rows.append([name, *map(_number, (value, error)), *test, *map(_number, (lower, upper))])
    return rows


def _diagnostics(results: Results) -> list[list[str]]:
    rows = [["", "Ljung-Box", "lags", "Prob(Q)", "Jarque-Bera", "Prob(JB)", "Kurtosis"]]
    for column, name in enumerate(results.model._data.names):
        z = results._standardised[:, column]
        seen = z[~np.isnan(z)]
        if len(seen) < 4 or not np.ptp(seen):
            rows.append([name, *["-"] * 6])
            continue
        statistic, lags, p = ljung_box(results, column)
        normality, normality_p, _, kurtosis = jarque_bera(seen)
        rest = [f"{x:.2f}" for x in (normality, normality_p, kurtosis)]
        rows.append([name, f"{statistic:.2f}", str(lags), "-" if p is None else f"{p:.2f}", *rest])
    return rows


def _notes(results: Results) -> list[str]:
    matrix, method = results._covariance
    notes = [f"Exact likelihood. Standard errors: {method}."]
    if matrix is None:
        notes.append("The information is not positive definite: there are no standard errors.")
    if not results.converged:
        notes.append("These parameters are not known to maximise the likelihood.")
    if results._rows < results.nobs:
        notes.append(f"Parameters and standard errors come from the first {results._rows} rows.")
    return [f"[{number}] {note}" for number, note in enumerate(notes, 1)]


def _number(value: Any) -> str:
    return f"{value:.4f}" if value == 0 or 1e-2 <= abs(value) < 1e4 else f"{value:.3e}"
