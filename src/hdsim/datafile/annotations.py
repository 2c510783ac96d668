"""Stop at numbers that may describe the observations, as identifiers and positions do, and not measure them.

The first rows decide it, before any other fault is looked for. The choice of columns that a later refusal
suggests therefore never takes in such a column unasked.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hdsim.datafile.columns import LONG_RUN, without
from hdsim.datafile.data import Data, Options, as_spans, column_name, listed
from hdsim.datafile.errors import DataFileError, Fix

FEATURE = "gene|entrez(gene)?|ncbi|probe(set)?|feature|transcript|protein|otu|asv|tax(on)?"
UNIT = "sample|subj(ect)?|patient|participant|person|user|station"
# These names settle that whole numbers are identifiers. GeneID and geneid are among them, and Lipid is not.
IDENTIFIER = re.compile(rf"(.*[._ #-])?id|(?-i:.*[a-z\d]I[Dd])|({FEATURE}|{UNIT}|cell|case|pat|[fi])id", re.I)
# These only raise the doubt.
LIKE_IDENTIFIER = re.compile(rf"id[._ ].*|(gene|entrez|probe|{UNIT})([._ ]?(no\.?|nr\.?|number|code))?", re.I)
FEATURE_NAME = re.compile(rf"#?({FEATURE})[._ ]?(id|name|symbol)?|id_ref", re.I)
CHROMOSOME = re.compile(r"#?(chr|chrom|chromosome|seqnames?|strand)", re.I)
# These name measurements too, except in a table of genes or among observations.
POSITION = re.compile(
    r"((gene|transcript|tx|exon|chrom|eff|effective)[._ ]?)?(start|end|stop|pos|position|length|width)", re.I
)
GROUP = re.compile(r"class|label|target|group|batch|cluster|sex|year|month|day|date|timestamp", re.I)
# The digit in log2FoldChange numbers nothing.
NUMBERED = re.compile(r"\d(?![a-zA-Z]{2})")
# HTSeq and STAR count the reads that belong to no gene in rows with these labels.
UNASSIGNED = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
# So many columns at each side of a table are looked at, in so many rows.
EDGE_COLUMNS = 20
TOP_ROWS = 200


@dataclass(frozen=True)
class Column:
    """A column's number in the file, its name, and the finite numbers in its first rows."""

    number: int
    name: str
    values: np.ndarray

    def is_whole(self) -> bool:
        return bool((self.values == np.round(self.values)).all())

    def has_equal_steps(self) -> bool:
        steps = np.diff(self.values)
        return len(self.values) >= LONG_RUN and steps[0] > 0 and np.allclose(steps, steps[0], 1e-6, 0)


@np.errstate(all="ignore")
def refuse_annotations(
    names: Sequence[str], columns: Sequence[int], top: Callable[[int], np.ndarray], options: Options
) -> None:
    """Stop at the columns that are in doubt, unless the user has chosen the columns.

    `names` has a name for each column of the file, and `columns` the positions to be read, from 0.
    `top` gives the first values of a column, with NaN for what is not a number.
    """
    if options.columns:
        return
    edges = sorted({*columns[:EDGE_COLUMNS], *columns[-EDGE_COLUMNS:]})
    tops = np.array([top(j) for j in edges], float)
    if tops.shape[1] < 3:
        return
    numeric = [
        Column(j + 1, names[j], values[np.isfinite(values)])
        for j, values in zip(edges, tops, strict=True)
        if np.isfinite(values).mean() > 0.5
    ]
    of_genes = any(
        CHROMOSOME.fullmatch(name) or FEATURE_NAME.fullmatch(name) for name in names[:EDGE_COLUMNS]
    )
    doubts = {}
    for column in numeric:
        stated = column.number == 1 and options.row_names is False
        others = [other for other in numeric if other is not column]
        if others and not stated and (reason := _doubt(column, others, of_genes, options.transpose)):
            doubts[column.number] = reason
    if doubts:
        raise _refusal(doubts, names, [j + 1 for j in columns])


def _doubt(column: Column, others: list[Column], of_genes: bool, transpose: bool) -> str | None:
    """Say why the column may not be data, or return None."""
    name = column.name
    if column.is_whole() and any(kind.fullmatch(name) for kind in (IDENTIFIER, LIKE_IDENTIFIER, CHROMOSOME)):
        return "is named like an identifier"
    if POSITION.fullmatch(name) and (of_genes or transpose):
        return "is named like a position or a length"
    if _is_axis(column, others):
        return "rises in equal steps"
    unlike_by_name = _is_named_apart(column, others) or not name
    if (transpose or (column.number == 1 and unlike_by_name)) and _dwarfs(column, others):
        return "holds whole numbers far larger than those of the other columns"
    if not transpose:
        return None
    # Columns that are observations should be alike, so any that stands out is in doubt.
    if GROUP.fullmatch(name) and column.is_whole():
        return "is named like a group or a date"
    if (
        column.is_whole()
        and column.values.max() > 1
        and np.mean([other.is_whole() for other in others]) < 0.5
    ):
        return "holds only whole numbers, unlike most columns"
    if _is_named_apart(column, others):
        return "is not numbered as the other columns are"
    return None


def _is_axis(column: Column, others: list[Column]) -> bool:
    """Whether the column alone rises in equal steps, as an index does anywhere and a time does in front."""
    # A table of two columns may hold the longitudes and latitudes of a grid.
    if len(others) < 2 or not column.has_equal_steps() or any(other.has_equal_steps() for other in others):
        return False
    return column.number < others[0].number or (
        column.is_whole() and column.values[1] - column.values[0] == 1
    )


def _dwarfs(column: Column, others: list[Column]) -> bool:
    """Whether the column holds different whole numbers, a hundred times the table's usual size."""
    values = column.values
    usual = np.median([np.quantile(abs(other.values), 0.75) for other in others])
    distinct = len(np.unique(values)) > 0.9 * len(values)
    return column.is_whole() and distinct and values.min() >= 0 and np.median(values) > 100 * max(usual, 1)


def _is_named_apart(column: Column, others: list[Column]) -> bool:
    """Whether the column has no number in its name, and stands beside a block of names like S1, S2, S3."""
    block = [other for other in others if NUMBERED.search(other.name)]
    if not column.name or NUMBERED.search(column.name) or len(block) < 3:
        return False
    between = [other for other in [column, *others] if block[0].number <= other.number <= block[-1].number]
    # R and pandas number the repeats of a name: a, a.1, a.2.
    return len(between) == len(block) and not block[0].name.startswith(column.name)


def _refusal(doubts: dict[int, str], names: Sequence[str], columns: list[int]) -> DataFileError:
    first = min(doubts)
    shown = [column_name(number, names[number - 1]) for number in doubts]
    problem = f"{shown[0]} may not be data: it {doubts[first]}"
    if len(shown) > 1:
        problem += f". The same doubt falls on {listed(shown[1:], 8)}"
    if list(doubts) == [1]:
        return DataFileError(
            problem,
            Fix({"row_names": True}, "if column 1 holds labels"),
            Fix({"row_names": False}, "if column 1 is data"),
        )
    everything = Fix({"columns": as_spans(columns)}, f"if column {as_spans(doubts)} is data")
    return DataFileError(problem, *without(columns, doubts), everything)


def refuse_annotation_rows(data: Data, options: Options) -> None:
    """Stop at rows of whole numbers whose labels say that they describe the columns."""
    count = len(data.labels)
    found = []
    for i in sorted({*range(count)[:EDGE_COLUMNS], *range(count)[-EDGE_COLUMNS:]}):
        label = data.labels[i]
        named = options.transpose and (IDENTIFIER.fullmatch(label) or GROUP.fullmatch(label))
        whole = (data.values[i] == np.round(data.values[i])).all()
        if (named or UNASSIGNED.fullmatch(label)) and whole and not options.keeps(data.rows[i]):
            found.append(i)
    if found:
        rows = as_spans(data.rows[i] for i in found)
        labels = listed([repr(data.labels[i]) for i in found])
        raise DataFileError(
            f"row {rows}, labelled {labels}, may describe the columns and not be data",
            Fix({"skip_rows": rows}, f"to leave out row {rows}"),
            Fix({"keep_rows": rows}, f"if row {rows} is data"),
        )
