"""Writes a `Study` as JSON data, and reads it back.

A results file holds its study in this form, and a hash of it, by which hdsim tells whether the results belong
to the present config. So a change in what is written makes all stored results look outdated.

A format is a numbered version of the results file (`results.file.FORMAT`). Earlier formats lack some keys,
which are read with their defaults. The cells are stored under the key "cases".
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hdsim.catalog.spec import Spec
from hdsim.config.display.specs import FigureSpec, TableSpec
from hdsim.config.place import Place
from hdsim.config.study.entries import Entry
from hdsim.config.study.recipe import CellRecipe, Template
from hdsim.config.study.study import Cell, NullRow, PublishedRate, Search, Study, WantedErrors


def study_to_json(study: Study) -> dict[str, Any]:
    """Give a study as data that `json.dumps` takes."""
    data = {
        "name": study.name,
        "title": study.title,
        "seed": study.seed,
        "replications": study.replications,
        "null_replications": study.null_replications,
        "alpha": study.alpha,
        "alternatives": [vars(entry) for entry in study.alternatives],
        "tests": [vars(entry) for entry in study.tests],
        "figures": [figure.to_json() for figure in study.figures],
        "differences": [list(pair) for pair in study.differences],
        "size_corrected": study.size_corrected,
        "published": [asdict(rate) for rate in study.published],
        "notes": study.notes,
        "estimators": [vars(entry) for entry in study.estimators],
        "tables": [table.to_json() for table in study.tables],
        "shared": study.shared,
        "precision": study.precision.by_measure,
        "powers": study.powers,
        "searched": [vars(entry) for entry in study.searched],
        "searches": [_search_to_json(search) for search in study.searches],
        "recipe": _recipe_to_json(study.recipe) if study.recipe else {},
        "cases": [_cell_to_json(cell) for cell in study.cells],
    }
    if study.timeout is not None:
        data["timeout"] = study.timeout
    return data


def study_from_json(data: dict[str, Any]) -> Study:
    """Rebuild a study from what this or any earlier version of hdsim stored."""
    return Study(
        name=data["name"],
        title=data["title"],
        seed=data["seed"],
        replications=data["replications"],
        null_replications=data["null_replications"],
        alpha=data["alpha"],
        alternatives=[Entry(**entry) for entry in data["alternatives"]],
        tests=[Entry(**entry) for entry in data["tests"]],
        cells=[_cell_from_json(cell) for cell in data["cases"]],
        estimators=[Entry(**entry) for entry in data.get("estimators", [])],
        shared=data.get("shared", []),
        precision=WantedErrors(**data.get("precision", {})),
        timeout=data.get("timeout"),
        differences=[(first, second) for first, second in data["differences"]],
        size_corrected=data["size_corrected"],
        published=[PublishedRate(**rate) for rate in data["published"]],
        figures=[FigureSpec.from_json(figure) for figure in data["figures"]],
        tables=[TableSpec.from_json(table) for table in data.get("tables", [])],
        notes=data.get("notes", []),
        powers=data.get("powers", []),
        searched=[Entry(**entry) for entry in data.get("searched", [])],
        searches=[_search_from_json(search) for search in data.get("searches", [])],
        recipe=_recipe_from_json(data["recipe"]) if data.get("recipe") else None,
    )


def _cell_to_json(cell: Cell) -> dict[str, Any]:
    """Give a cell as JSON data. A null row is a tuple, which JSON writes as a list."""
    return {
        "alternative": cell.alternative,
        "n": cell.n,
        "d": cell.d,
        "p": cell.p,
        "variables": cell.variables,
        "model": cell.model.to_json(),
        "tests": _specs_to_json(cell.tests),
        "calibrations": _specs_to_json(cell.calibrations),
        "estimators": _specs_to_json(cell.estimators),
        "truths": cell.truths,
        "groups": cell.groups,
        "reduced": cell.reduced,
        "null_rows": cell.null_rows,
    }


def _cell_from_json(data: dict[str, Any]) -> Cell:
    """Rebuild a stored cell. Formats 1 and 2 may lack the keys from "calibrations" on."""
    return Cell(
        alternative=data["alternative"],
        n=data["n"],
        d=data["d"],
        p=data["p"],
        variables=data["variables"],
        model=Spec.from_json(data["model"]),
        tests=_specs_from_json(data["tests"]),
        calibrations=_specs_from_json(data.get("calibrations", {})),
        estimators=_specs_from_json(data.get("estimators", {})),
        truths=data.get("truths", {}),
        groups=data.get("groups", []),
        reduced=data.get("reduced", False),
        null_rows=_null_rows_from_json(data.get("null_rows", {})),
    )


def _specs_to_json(specs: dict[str, Spec]) -> dict[str, Any]:
    """Give a cell's tests, null models or estimators as JSON data, by name."""
    return {name: spec.to_json() for name, spec in specs.items()}


def _specs_from_json(data: dict[str, Any]) -> dict[str, Spec]:
    """Rebuild a cell's tests, null models or estimators, by name."""
    return {name: Spec.from_json(spec) for name, spec in data.items()}


def _null_rows_from_json(data: dict[str, Any]) -> dict[str, NullRow]:
    """Rebuild each test's null row from a pair: its name, and another row that fits as well or None."""
    return {test: NullRow(*names) for test, names in data.items()}


def _search_to_json(search: Search) -> dict[str, Any]:
    """Give a search as JSON data, with the cells at the first values that it tries."""
    return {
        "variable": search.variable,
        "between": search.between,
        "cells": [_cell_to_json(cell) for cell in search.cells],
        "null_rows": search.null_rows,
    }


def _search_from_json(data: dict[str, Any]) -> Search:
    """Rebuild a stored search. Format 3 has no null rows."""
    cells = [_cell_from_json(cell) for cell in data["cells"]]
    return Search(data["variable"], data["between"], cells, _null_rows_from_json(data.get("null_rows", {})))


def _recipe_to_json(recipe: CellRecipe) -> dict[str, Any]:
    """Give a recipe as JSON data, with its templates under "parts"."""
    return {
        "plugins": recipe.plugins,
        "parts": {
            "alternatives": _templates_to_json(recipe.alternatives),
            "tests": _templates_to_json(recipe.tests),
            "estimators": _templates_to_json(recipe.estimators),
        },
        "shared": recipe.shared,
        "settings": {"bootstrap": recipe.bootstrap, "sphere": recipe.sphere, "reduced": recipe.reduced},
    }


def _recipe_from_json(data: dict[str, Any]) -> CellRecipe:
    """Rebuild a stored recipe. Some files of format 3 do not say whether sampling is reduced."""
    parts = data["parts"]
    settings = data["settings"]
    return CellRecipe(
        plugins=data["plugins"],
        alternatives=_templates_from_json(parts["alternatives"]),
        tests=_templates_from_json(parts["tests"]),
        estimators=_templates_from_json(parts["estimators"]),
        shared=data["shared"],
        bootstrap=settings["bootstrap"],
        sphere=settings["sphere"],
        reduced=settings.get("reduced", False),
    )


def _templates_to_json(templates: dict[str, Template]) -> dict[str, Any]:
    """Give templates as JSON data, by name.

    The stored form has the path of a file where only its folder matters, so "config" is written "config/_".
    """
    data = {}
    for name, template in templates.items():
        place = template.place
        data[name] = vars(template) | {"place": [place.source, (place.folder / "_").as_posix(), place.keys]}
    return data


def _templates_from_json(data: dict[str, Any]) -> dict[str, Template]:
    """Rebuild stored templates, by name."""
    templates = {}
    for name, stored in data.items():
        source, file_in_folder, keys = stored["place"]
        place = Place(source, Path(file_in_folder).parent, tuple(keys))
        templates[name] = Template(**stored | {"place": place})
    return templates
