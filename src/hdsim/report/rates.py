"""A study's rejection rates in the paper's layout: a row for each alternative, columns by n, test and d."""

import math
from itertools import groupby
from typing import Any

from hdsim.config import study as design
from hdsim.report.layout import Entry, Table, Text
from hdsim.results.file import Results
from hdsim.results.flags import size_is_off


def label(entry: design.Entry) -> Text:
    latex = entry.latex and entry.latex + (Text(entry.suffix).tex())
    return Text(entry.label + entry.suffix, latex)


def rate_table(results: Results, kind: str = "summary") -> Table:
    study = results.study
    if not results.tables[kind]:
        raise ValueError(f"set 'size_corrected: true' in the study {study.name} to get this table")
    rows = {
        tuple(row[key] for key in ("alternative", "alpha", "n", "test", "d")): row
        for row in results.tables[kind]
    }
    sizes = list(dict.fromkeys((cell.n, cell.d) for cell in study.cells))
    columns = [
        (alpha, n, test.name, d)
        for alpha in study.alpha
        for n in dict.fromkeys(n for n, _ in sizes)
        for test in study.tests
        for m, d in sizes
        if m == n
    ]
    tests = {test.name: label(test) for test in study.tests}
    stub, header = [], []
    for depth, title in enumerate(
        [Text("alpha", r"$\alpha$"), Text("n", "$n$"), Text("test", "Test"), Text("d", "$d$")]
    ):
        if (depth == 0 and len(study.alpha) == 1) or (depth == 2 and len(tests) == 1):
            continue
        groups = groupby(column[: depth + 1] for column in columns)
        stub.append(title)
        header.append(
            [
                (tests[str(key[-1])] if depth == 2 else Text(str(key[-1])), len(list(run)))
                for key, run in groups
            ]
        )

    body = [
        (
            label(entry),
            [
                _entry(rows[entry.name, *key], kind == "summary" and key[2] in entry.null_for)
                for key in columns
            ],
        )
        for entry in study.alternatives
    ]
    what = "Rejection rates" if kind == "summary" else "Size-corrected rejection rates"
    level = f" at level {100 * study.alpha[0]:g}%" if len(study.alpha) == 1 else ""
    caption = (
        f"{study.title.rstrip('.')}. {what} in percent{level}, from {study.replications:,} replications."
    )
    if results.tables["failures"]:
        caption += " Failed replications are counted in brackets and left out of the rate."
    doubted = {row["test"]: None for row in results.tables["warnings"] if row["kind"] == "level"}
    if doubted and kind == "summary":
        names = "; ".join(tests[name].text for name in doubted)
        caption += f" Some cells have a warning on the p-value of {names}: see warnings.csv."
    return Table(caption, stub, header, body)


def _entry(row: dict[str, Any], is_null: bool) -> Entry:
    rate, alpha = row["rate"], row["alpha"]
    if math.isnan(rate):
        return Entry("NA", row["failures"])
    flagged = is_null and size_is_off(row)
    digits = 1 + (alpha < 0.01) + (alpha < 0.001)
    return Entry(
        f"{100 * rate:.{digits}f}", row["failures"], rate, f"±{100 * row['mc_se']:.{digits}f}", flagged
    )
