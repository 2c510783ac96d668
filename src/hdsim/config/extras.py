"""The parts of a study that refer to its rows and tests: figures and published rates."""

import csv
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hdsim.config.curves import curves
from hdsim.config.document import Place
from hdsim.config.schema import Figure
from hdsim.config.study import Entry, Study
from hdsim.core.checks import check_choice

_PUBLISHED = {"alternative": str, "test": str, "n": int, "d": int, "percent": float, "replications": int}
_OPTIONAL: dict[str, Any] = {"alpha": 0.05, "extra_tolerance": 0.0, "note": ""}


def select(entries: list[Entry], names: list[str], what: str) -> list[str]:
    """The entries with these names; the name of a sweep stands for all its entries, and no name for all."""
    known = dict.fromkeys(name for entry in entries for name in (entry.base, entry.name))
    for name in names:
        check_choice(what, name, known)
    return [entry.name for entry in entries if not names or entry.name in names or entry.base in names]


def check_figure(figure: Figure, study: Study, place: Place) -> dict[str, Any]:
    foreign = {"histogram": {"x", "theory", "size_corrected"}, "power": {"mean"}}[figure.kind]
    for key in sorted(foreign & figure.model_fields_set):
        raise (place / key).error(f"a {figure.kind} figure has no such key")
    try:
        resolved = figure.model_dump() | {
            "alternatives": select(study.alternatives, figure.alternatives, "alternative"),
            "tests": select(study.tests, figure.tests, "test"),
        }
        if figure.kind == "power":
            panels = len(curves(study, resolved))
        elif len(resolved["alternatives"]) == len(resolved["tests"]) == 1:
            panels = len({cell.n for cell in study.cells}) * len({cell.d for cell in study.cells})
        else:
            raise ValueError("a histogram needs exactly one of 'alternatives' and one of 'tests'")
        if panels > 100:
            raise ValueError(f"it would have {panels} panels, and the limit is 100")
    except ValueError as error:
        raise place.error(str(error)) from None
    return resolved


def read_published(
    name: str | None, study: Study, studies: Collection[str], place: Place
) -> tuple[list[dict[str, Any]], list[str]]:
    """The file's rows for this study, and a note on those that match nothing."""
    if name is None:
        return [], []
    path = place.file(name)
    cells = {(cell.alternative, cell.n, cell.d, test) for cell in study.cells for test in cell.tests}
    found, unmatched = [], []
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, skipinitialspace=True)
            rows = [(reader.line_num, row) for row in reader if any(row.values())]
        for line, row in rows:
            if row["study"] != study.name and row["study"] in studies:
                continue
            one = {key: kind(row[key]) for key, kind in _PUBLISHED.items()}
            one |= {key: type(default)(row.get(key) or default) for key, default in _OPTIONAL.items()}
            key = (one["alternative"], one["n"], one["d"], one["test"])
            if row["study"] == study.name and key in cells and one["alpha"] in study.alpha:
                found.append(one)
            else:
                unmatched.append(f"line {line} ({', '.join(map(str, [row['study'], *key, one['alpha']]))})")
    except KeyError as error:
        raise place.error(f"{path} has no column {error}") from None
    except (TypeError, ValueError) as error:
        raise place.error(f"{path} has a value that is not a number: {error}") from None
    notes = [f"{path} has no rows for this study"] * (not found and not unmatched)
    if unmatched:
        more = f", and {len(unmatched) - 10} more" * (len(unmatched) > 10)
        notes.append(f"published rows of {path} match no cell: {', '.join(unmatched[:10])}{more}")
    for column in reader.fieldnames or []:
        if column not in _OPTIONAL and (close := get_close_matches(column.lower(), _OPTIONAL, cutoff=0.75)):
            notes.append(f"the column {column!r} of {path} is not used. Did you mean {close[0]!r}?")
    return found, notes
