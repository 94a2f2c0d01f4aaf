"""Results as CSV, JSON, Parquet and LaTeX.

Swept quantities are exported as SI numbers. In CSV, text that a spreadsheet would take for a
formula gets an apostrophe in front.

The table `parameters` has every key that has a value, defaults included, with its unit. A key that
varies over the sweep has its list or range of values. A name such as
`devices.cache.policy(coopa).rings` is a parameter of only one of the swept plugins.
"""

from __future__ import annotations

import io
import json
import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

from d2dsim.analysis.results import PARAMETERS, Findings, select_metrics
from d2dsim.errors import InputError, missing_extra
from d2dsim.reports.parameters import folded, parameter_table
from d2dsim.reports.tables import TextTable, comparison_table, summary_table

if TYPE_CHECKING:
    import pandas as pd

_NOISE = " (within noise)"
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "−": "$-$",
    "²": "$^2$",
    "\n": " ",
}


@attrs.frozen
class Selection:
    """What to export. By default, a row for each run with every metric."""

    metrics: Sequence[str] = ()
    summary: bool = False
    baseline: str | None = None
    table: str | None = None


def export(results: Findings, form: str, selection: Selection) -> bytes:
    """Return the contents of an export file."""
    if selection == Selection(selection.metrics, table=PARAMETERS) and form == "latex":
        return _latex(folded(parameter_table(results)), results)
    if selection.table and (selection.baseline or form == "latex"):
        way_out = "Leave out --baseline." if selection.baseline else "Use csv, json or parquet."
        raise InputError("a metric's table is exported as it is, or as a summary", hint=way_out)
    if form == "latex":
        if selection.baseline:
            table = comparison_table(results, selection.baseline, selection.metrics)
            return _latex(
                attrs.evolve(table, caption=" ".join([table.caption, *results.notes])), results
            )
        return _latex(summary_table(results, selection.metrics), results)
    if form == "json" and not (selection.summary or selection.baseline or selection.table):
        return _json(run_documents(results, selection.metrics, with_origin=True))
    frame = _frame(results, selection)
    if form == "json":
        return _json(frame.astype(object).where(frame.notna(), None).to_dict("records"))
    frame["description"] = results.description
    return _csv(frame) if form == "csv" else _parquet(frame)


def run_documents(
    results: Findings, patterns: Sequence[str] = (), with_origin: bool = False
) -> list[dict[str, Any]]:
    """Return an object for each run, as `--json` prints them."""
    names = set(select_metrics(results, patterns or ["*"]))
    return [
        {
            "point": run.point,
            "replication": run.replication,
            "metrics": {name: value for name, value in run.metrics.items() if name in names},
        }
        | ({"scenario": run.scenario, "provenance": run.provenance} if with_origin else {})
        for run in results.runs
    ]


def _frame(results: Findings, selection: Selection) -> pd.DataFrame:
    patterns = selection.metrics or ["*"]
    if selection.table:
        return results.table(selection.table, selection.summary)
    if selection.baseline:
        return results.compare(selection.baseline, patterns)
    if selection.summary:
        return results.summary(patterns)
    unwanted = set(select_metrics(results, ["*"])) - set(select_metrics(results, patterns))
    return results.to_dataframe().drop(columns=list(unwanted))


def _json(document: Any) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()


def _csv(frame: pd.DataFrame) -> bytes:
    def inert(cell: Any) -> Any:
        # A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
        return (
            f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell
        )

    safe = frame.map(inert).rename(columns=inert)
    return safe.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _parquet(frame: pd.DataFrame) -> bytes:
    # A swept path may mix numbers and names, and a Parquet column has one type.
    mixed = {name: "string" for name in frame if frame[name].dtype == object}
    buffer = io.BytesIO()
    try:
        frame.astype(mixed).to_parquet(buffer, engine="pyarrow", index=False)
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None
    return buffer.getvalue()


def _latex(table: TextTable, results: Findings) -> bytes:
    def row(cells: Sequence[str]) -> str:
        return "    " + " & ".join(map(_escaped, cells)) + r" \\"

    caption = " ".join(filter(None, [re.sub(r"(?<=\w)$", ".", results.description), table.caption]))
    noisy = any(cell.endswith(_NOISE) for cells in table.rows for cell in cells)
    footnote = r" $^\dagger$Within noise." if noisy else ""
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}.",
        r"\begin{table*}",
        r"  \centering\footnotesize",
        rf"  \caption{{{_escaped(caption)}{footnote}}}",
        r"  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"  \begin{{tabular}}{{{'l' * table.keys + 'r' * (len(table.names) - table.keys)}}}",
        r"    \toprule",
        row(table.names),
        *([row([f"({u})" if u else "" for u in table.units])] if any(table.units) else []),
        r"    \midrule",
        *map(row, table.rows),
        r"    \bottomrule",
        r"  \end{tabular}}",
        r"\end{table*}",
    ]
    return ("\n".join(lines) + "\n").encode(errors="replace")


def _greek(character: str) -> str:
    """Write a Greek letter as pdfLaTeX needs it, and leave any other character alone."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not match:
        return character
    name = match[2].lower().replace("lamda", "lambda")
    if match[1] == "SMALL":
        return "o" if name == "omicron" else rf"$\{name}$"
    return rf"$\{name.title()}$" if character in "ΓΔΘΛΞΠΣΥΦΨΩ" else character


def _escaped(text: str) -> str:
    escaped = "".join(_LATEX.get(character) or _greek(character) for character in text)
    return re.sub(r"(^|(?<=\{\[\})|(?<=, ))-(?=\d)", "$-$", escaped).replace(_NOISE, r"$^\dagger$")
