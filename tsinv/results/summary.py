"""The table that `Results.summary` prints, in statsmodels' layout."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params
from statsmodels.stats.stattools import jarque_bera

from tsinv.estimation.fit import Fit
from tsinv.results.diagnostics import is_testable, ljung_box
from tsinv.results.estimates import wald

_CLOSE = 2.0
"""Another maximum within this of the best is one that a likelihood ratio test would not reject."""


class ResultsSummary(Summary):
    """statsmodels' Summary, whose HTML shows the user's labels as text."""

    def __init__(self, fit: Fit, alpha: float) -> None:
        super().__init__()
        self._title = f"{fit.problem.family.title().partition('(')[0]} Results"
        self._rows = _overview(fit), _coefficients(fit, alpha), _diagnostics(fit)
        self._notes = _notes(fit)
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


def _overview(fit: Fit) -> list[list[str]]:
    data = fit.data
    names = ", ".join(data.names) if len(data.names) <= 3 else f"{len(data.names)} series"
    first, last = data.span()
    missing = np.count_nonzero(np.isnan(data.values))
    return [
        ["Dep. Variable:", names, "No. Observations:", str(len(data.values))],
        ["Model:", fit.problem.family.title(), "Log Likelihood", f"{fit.llf:.3f}"],
        ["Sample:", first, "AIC", f"{fit.aic:.3f}"],
        ["", f"- {last}", "AICc", f"{fit.aicc:.3f}"],
        ["Missing Values:", str(missing), "BIC", f"{fit.bic:.3f}"],
        ["Converged:", str(fit.converged), "Rows in Likelihood:", str(fit.nobs_effective)],
    ]


def _coefficients(fit: Fit, alpha: float) -> list[list[str]]:
    errors, _, p_values, limits = wald(fit, alpha)
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    columns = fit.problem.names, fit.params, errors, p_values, *limits.T, fit.free
    for name, value, error, p, lower, upper, free in zip(*columns, strict=False):
        if not free:
            rows.append([f"{name} (fixed)", _number(value), *[""] * 5])
        elif np.isnan(error):
            rows.append([name, _number(value), *["-"] * 5])
        else:
            test = [f"{value / error:.3f}", f"{p:.3f}"]
            rows.append([name, *map(_number, (value, error)), *test, *map(_number, (lower, upper))])
    return rows


def _diagnostics(fit: Fit) -> list[list[str]]:
    rows = [["", "Ljung-Box", "lags", "Prob(Q)", "Jarque-Bera", "Prob(JB)", "Kurtosis"]]
    for column, name in enumerate(fit.data.names):
        z = fit.standardised_residuals()[:, column]
        seen = z[~np.isnan(z)]
        if not is_testable(z):
            rows.append([name, *["-"] * 6])
            continue
        statistic, lags, p = ljung_box(fit, column)
        normality, normality_p, _, kurtosis = jarque_bera(seen)
        rest = [f"{x:.2f}" for x in (normality, normality_p, kurtosis)]
        rows.append([name, f"{statistic:.2f}", str(lags), "-" if p is None else f"{p:.2f}", *rest])
    return rows


def _notes(fit: Fit) -> list[str]:
    matrix, method = fit.information
    notes = [f"Exact likelihood. Standard errors: {method}."]
    if matrix is None:
        notes.append("The information is not positive definite: there are no standard errors.")
    if not fit.converged:
        notes.append("These parameters are not known to maximise the likelihood.")
    if fit.sample is not None:
        rows = f"the first {fit.fitted_rows} rows" if fit.fitted_rows else "other data"
        notes.append(f"Parameters and standard errors come from {rows}.")
    if len(fit.maxima) > 1 and (distance := fit.maxima[0][1] - fit.maxima[1][1]) < _CLOSE:
        notes.append(
            f"Another maximum of the likelihood is only {distance:.2f} lower: see .maxima."
        )
    if (arma := fit.series_model.arma) is not None and arma.has_unit_ma_root:
        notes.append("An MA root lies on the unit circle, where the standard errors do not hold.")
    notes += fit.problem.family.notes(fit.params, fit.problem.variables)
    return [f"[{number}] {note}" for number, note in enumerate(notes, 1)]


def _number(value: Any) -> str:
    return f"{value:.4f}" if value == 0 or 1e-2 <= abs(value) < 1e4 else f"{value:.3e}"
