"""The caption above a table and the notes below it, which say all that a reader needs to use its numbers.

A caption reads, for example, "Power. Rejection rates in percent at level 5%, for n = 50, from 1,000
replications." It gives the constant factors, which are those with one value in the whole table.
"""

import math
from itertools import product
from typing import Any

from hdsim.config.display.grid import Grid
from hdsim.config.display.table_kinds.base import MethodAtSize, Phrase, TableKind, VariableName
from hdsim.config.display.table_kinds.marks import FOOTNOTE_SYMBOLS
from hdsim.config.study.entries import METHOD, ROLES
from hdsim.report.labels import FactorLabels, label
from hdsim.report.tables.entries import MOST_FAILURES, TableEntries
from hdsim.report.text import Text, join, symbol, with_mathematics


def caption(table: TableKind[Any], grid: Grid, labels: FactorLabels) -> Text:
    """Give the title, and say what the numbers are, what they all share and where they come from."""
    title = with_mathematics(table.spec.caption.strip()) or Text(table.study.title)
    if not title.text.endswith((".", "?", "!")):
        title += "."

    constant = dict(grid.constant)
    subject = _as_text(table.subject(constant))  # This removes from `constant` any factor that it words.
    if "alpha" in constant:
        subject += f" at level {100 * constant.pop('alpha'):g}%"
    facts = [_fact(factor, value, labels) for factor, value in constant.items()]
    facts += [_as_text(fact) for fact in table.facts()]
    shared = Text("for ") + join(facts) if facts else Text()
    return title + " " + join([subject, shared, Text(table.basis())]) + "."


def _fact(factor: str, value: Any, labels: FactorLabels) -> Text:
    """Word the value of a constant factor, as in "n = 50" or "the test Rayleigh"."""
    if factor in (*ROLES, METHOD, "output", "side") and labels.needs_no_title(factor):
        return Text(f"the {factor} ") + labels.phrase(factor, value)
    return labels.phrase(factor, value)


def _as_text(phrase: Phrase) -> Text:
    """Join the pieces of a phrase, with its variables set as mathematics."""
    text = Text()
    for piece in phrase:
        text += symbol(piece.name) if isinstance(piece, VariableName) else piece
    return text


def notes(table: TableKind[Any], entries: TableEntries[Any], prints_errors: bool) -> list[Text]:
    """List the notes on errors, bold entries, marks, failures, null rows and warnings that apply."""
    sentences = [table.error_note()] if prints_errors else _largest_error_notes(table, entries)
    if entries.any_bold:
        sentences.append(table.bold_note())
    sentences += _mark_notes(table)
    sentences += _failure_notes(table)
    sentences += table.notes(entries.any_bold)
    return [Text(sentence) for sentence in sentences] + _null_row_notes(table) + _warning_notes(table)


def _largest_error_notes(table: TableKind[Any], entries: TableEntries[Any]) -> list[str]:
    """Bound the errors that are not printed. One bound serves only for percentages, which share a scale."""
    rows = [row for row in table.rows if not math.isnan(table.number(row).mc_se)]
    if not table.in_percent or not rows:
        return []
    decimals = max(1, *(entries.decimals(row) for row in rows))
    largest = max(table.number(row).mc_se for row in rows)
    # The bound is rounded up to the last decimal of a percentage: 0.0123 gives 1.3 at one decimal. The 1e-9
    # keeps floating-point error from raising a bound that is already exact.
    units = math.ceil(largest * 10 ** (decimals + 2) - 1e-9)
    return [f"Monte Carlo standard errors are at most {units / 10**decimals:.{decimals}f}."]


def _mark_notes(table: TableKind[Any]) -> list[str]:
    """Explain each mark that occurs: first the symbols, such as †, and then the letters."""
    marks = {mark.character: mark for row in table.rows for mark in table.marks(row)}
    symbols = [character for character in FOOTNOTE_SYMBOLS if character in marks]
    letters = sorted(marks.keys() - symbols)
    sentences = []
    for character in symbols + letters:
        mark = marks[character]
        sentence = f"{character}: {mark.meaning}" if character.isalpha() else f"{character} {mark.meaning}"
        if mark.unfair and table.spec.bold == "best":
            sentence += " It is left out of the comparison."
        sentences.append(sentence)
    return sentences


def _failure_notes(table: TableKind[Any]) -> list[str]:
    """Explain the counts of failures, if an entry has one."""
    if not any(table.number(row).failures for row in table.rows):
        return []
    sentences = ["Failed replications are counted in brackets and left out of the number."]
    if table.spec.bold == "best":
        sentences.append(f"With over {MOST_FAILURES:.0%} of them, it is left out of the comparison.")
    return sentences


def _null_row_notes(table: TableKind[Any]) -> list[Text]:
    """Name the null row of each alternative for which several would have fitted.

    A null row is an alternative that the config marks `under_null`. A test's size is judged or corrected by
    it. Its `rival` is another null row that fits as well, where the config does not choose between them.
    """
    tests_of: dict[tuple[str, str], list[str]] = {}  # by alternative and null row
    for row in table.rows:
        null_row = table.null_row(row)
        if null_row and null_row.rival:
            tests_of.setdefault((row.alternative, null_row.name), []).append(row.test)
    if not tests_of:
        return []

    study = table.study
    test_labels = {test.name: label(test) for test in study.tests}
    all_tests = {row.test for row in table.rows}
    judged: dict[str, list[Text]] = {}  # the alternatives, by null row
    for (alternative, null_name), tests in tests_of.items():
        text = label(study.rows[alternative])
        if set(tests) != all_tests:
            text += Text(" (with ") + join((test_labels[test] for test in dict.fromkeys(tests)), "; ") + ")"
        judged.setdefault(null_name, []).append(text)

    sentences = []
    for null_name, alternatives in judged.items():
        start = Text("Of several null rows that fit, ") + label(study.rows[null_name])
        sentences.append(start + " was taken for " + join(alternatives, "; ") + ".")
    return sentences


def _warning_notes(table: TableKind[Any]) -> list[Text]:
    """Name the tests or the estimators that have a warning which bears on the numbers shown."""
    shown = {source for row in table.rows for source in table.sources(row)}
    warned = set()
    for warning in table.analysis.rows.warnings:
        # If `solve` searches for n or for d, a row has None there, and a warning at any value concerns it.
        sizes = product((warning.n, None), (warning.d, None))
        concerned = {MethodAtSize(warning.test, n, d) for n, d in sizes}
        if warning.kind in table.warning_kinds and concerned & shown:
            warned.add(warning.test)
    if not warned:
        return []
    names = [label(method) for method in table.study.entries(table.role) if method.name in warned]
    return [Text("Some cells have a warning on ") + join(names, "; ") + ": see warnings.csv."]
