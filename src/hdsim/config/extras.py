"""The parts of a study that refer to its rows and tests."""

from dataclasses import replace
from typing import Any

from hdsim.config.curves import curves
from hdsim.config.displays import Figure
from hdsim.config.document import Place
from hdsim.config.schema import StudyConfig
from hdsim.config.study import Entry, Study
from hdsim.core.checks import check_choice


def select(entries: list[Entry], names: list[str], what: str) -> list[str]:
    """The entries with these names; the name of a sweep stands for all its entries, and no name for all."""
    known = dict.fromkeys(name for entry in entries for name in (entry.base, entry.name))
    for name in names:
        check_choice(what, name, known)
    return [entry.name for entry in entries if not names or entry.name in names or entry.base in names]


def check_displays(config: StudyConfig, study: Study, place: Place) -> Study:
    """The study with its figures and tables."""
    figures = [check_figure(one, study, place / ("figures", i)) for i, one in enumerate(config.figures)]
    return replace(study, figures=figures)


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
