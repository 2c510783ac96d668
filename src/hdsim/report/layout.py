"""A table as rows of text, and its CSV, Markdown and LaTeX forms."""

import csv
import re
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import pandas as pd

from hdsim.report.text import Text, csv_text

__all__ = ["Entry", "Table", "Text", "write_csv", "write_table"]


@dataclass(frozen=True)
class Entry:
    text: str
    failures: int = 0
    # The rest shows on the HTML page only.
    shade: float = 0.0
    detail: str = ""
    flagged: bool = False


@dataclass(frozen=True)
class Table:
    """`header` has rows of (text, span) over the body's columns, and `stub` one title for each such row."""

    caption: str
    stub: list[Text]
    header: list[list[tuple[Text, int]]]
    rows: list[tuple[Text, list[Entry]]]

    def flat_header(self) -> list[str]:
        """One title for each column, for the formats that cannot span columns."""
        if len(self.header) == 1:
            return [self.stub[0].text, *(text.text for text, span in self.header[0] for _ in range(span))]
        levels = [
            [f"{stub.text}={text.text}" for text, span in row for _ in range(span)]
            for stub, row in zip(self.stub, self.header, strict=True)
        ]
        return ["alternative", *(", ".join(parts) for parts in zip(*levels, strict=True))]


def write_table(table: Table, stem: Path) -> None:
    """Write stem.csv, stem.md and stem.tex."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with Path(f"{stem}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_text, table.flat_header()))
        writer.writerows([csv_text(label.text), *map(_plain, entries)] for label, entries in table.rows)
    Path(f"{stem}.md").write_text(_markdown(table), encoding="utf-8")
    Path(f"{stem}.tex").write_text(_latex(table), encoding="utf-8")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    safe = frame.map(lambda value: csv_text(value) if isinstance(value, str) else value)
    safe.to_csv(path, index=False, lineterminator="\n")


def _plain(entry: Entry) -> str:
    return f"{entry.text} ({entry.failures} failed)" if entry.failures else entry.text


def _markdown(table: Table) -> str:
    header = [Text(title).markdown() for title in table.flat_header()]
    body = [[label.markdown(), *map(_plain, entries)] for label, entries in table.rows]
    rows = [header, [":--", *["--:"] * (len(header) - 1)], *body]
    return Text(table.caption).markdown() + "\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _latex(table: Table) -> str:
    lines = []
    for stub, row in zip(table.stub, table.header, strict=True):
        cells = [
            text.tex() if span == 1 else rf"\multicolumn{{{span}}}{{c}}{{{text.tex()}}}" for text, span in row
        ]
        lines.append(" & ".join([stub.tex(), *cells]) + r" \\")
        if any(span > 1 for _, span in row):
            edges = list(accumulate((span for _, span in row), initial=2))
            lines.append(
                "".join(
                    rf"\cmidrule(lr){{{a}-{a + span - 1}}}" for a, (_, span) in zip(edges, row, strict=False)
                )
            )
    lines.append(r"\midrule")
    for label, entries in table.rows:
        # After \\, LaTeX would read a leading [ or * as part of the line break.
        start = re.sub(r"^([\[*])", r"{\1}", label.tex())
        lines.append(" & ".join([start, *map(_plain, entries)]) + r" \\")
    width = sum(span for _, span in table.header[0])
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,graphicx}.",
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{Text(table.caption).tex()}}}",
            r"\setlength{\tabcolsep}{4pt}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * width}}}",
            r"\toprule",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
            "",
        ]
    )
