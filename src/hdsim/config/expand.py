"""From a study as written to a `Study`, checking every cell on the way."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from hdsim.catalog.expressions import evaluate
from hdsim.catalog.plugins import describe
from hdsim.catalog.registry import KINDS, build, build_test
from hdsim.catalog.resolve import Resolver, SpecError
from hdsim.catalog.spec import Spec
from hdsim.config import sweeps
from hdsim.config.document import ConfigError, Place
from hdsim.config.extras import check_figure, select
from hdsim.config.published import read_published
from hdsim.config.schema import Labels, RowLabels, StudyConfig, validate
from hdsim.config.study import Cell, Entry, Study

MAX_CELLS = 100_000
Size = tuple[int, int, int]  # n, d and p


@dataclass(frozen=True)
class _Written:
    """An alternative or a test, with its expressions still unevaluated."""

    base: str
    content: dict[str, Any]
    labels: Labels
    lists: sweeps.Sweeps
    place: Place

    def expanded(self, tests: list[Entry]) -> Iterator[tuple[Entry, "_Written"]]:
        labels, base, under_null = self.labels, self.base, getattr(self.labels, "under_null", False)
        with _located(self.place):
            null_for = select(tests, [] if under_null is True else under_null, "test") if under_null else []
        for swept, content, where in sweeps.expand(self.lists, self.content, labels.where):
            values = ", ".join(f"{key}={sweeps.describe(value)}" for key, value in swept.items())
            name, suffix = (f"{base}[{values}]", f", {values}") if swept else (base, "")
            entry = Entry(name, base, swept, labels.label or base, labels.latex, suffix, null_for)
            yield entry, replace(self, content=content, labels=labels.model_copy(update={"where": where}))

    def names(self, size: Size) -> dict[str, float]:
        names: dict[str, float] = dict(zip("ndp", size, strict=True))
        for key, value in self.labels.where.items():
            if not key.isidentifier() or key in names:
                raise SpecError(("where", key), "this name is taken, or is not a valid name")
            try:
                names[key] = evaluate(str(value), names)
            except ValueError as error:
                raise SpecError(("where", key), str(error)) from None
        return names


@contextmanager
def _located(place: Place, cell: str = "") -> Iterator[None]:
    try:
        yield
    except ConfigError:
        raise
    except SpecError as error:
        raise (place / error.keys).error(
            error.cause + cell * ("expected" in error.cause or "evaluate" in error.cause)
        ) from None
    except (ValueError, TypeError) as error:
        raise place.error(f"{error}{cell}") from None
    except Exception as error:  # from a plugin's kernel or family, which the checks call
        raise place.error(f"{describe(error)}{cell}") from None


class Draft:
    """A study whose size is known, but whose cells are not yet built."""

    def __init__(self, config: StudyConfig, resolver: Resolver, place: Place) -> None:
        if bool(config.pairs) == bool(config.n or config.d) or bool(config.n) != bool(config.d):
            raise place.error("needs both 'n' and 'd', or else 'pairs'")
        self.config, self.resolver, self.place = config, resolver, place
        self.tests = [self._read("test", "tests", name) for name in config.tests]
        self.rows = [self._read("model", "alternatives", name) for name in config.alternatives]
        rows, tests = (
            sum(math.prod(map(len, one.lists.values())) for one in part) for part in (self.rows, self.tests)
        )
        self.size = rows * (len(config.pairs) or len(config.n) * len(config.d))
        if max(self.size, tests) > MAX_CELLS or self.size * tests > 10 * MAX_CELLS:
            raise place.error(
                f"it has {self.size:,} cells and {tests:,} tests. The limits are {MAX_CELLS:,} cells or "
                f"tests, and {10 * MAX_CELLS:,} cells times tests"
            )

    def _read(self, kind: str, section: str, base: str) -> _Written:
        place, model = self.place / section / base, RowLabels if kind == "model" else Labels
        with _located(place):
            content = self.resolver.normalise(kind, getattr(self.config, section)[base], ())
            own = self.resolver.allowed(kind, content, ())
            if "null" in content and "null" not in own:
                raise SpecError(("null",), "unknown key. Did you mean 'under_null'?")
            given = {key: content.pop(key) for key in model.model_fields if key in content and key not in own}
            labels = validate(model, given, place)
            return _Written(
                base, content, labels, sweeps.find(self.resolver, kind, content, labels.where), place
            )

    def expand(self, studies: Collection[str]) -> Study:
        """`studies` are the names that a file of published rates may have rows for."""
        config, place = self.config, self.place
        tests = _expanded(self.tests, [])
        entries = [entry for entry, _ in tests]
        rows = _expanded(self.rows, entries)
        sizes = [
            (n, d, d + (config.space == "sphere")) for n, d in config.pairs or product(config.n, config.d)
        ]
        specs = {size: {entry.name: self._test(test, size) for entry, test in tests} for size in sizes}
        study = Study(
            name=config.name,
            title=config.title or config.name,
            seed=config.seed,
            replications=config.replications,
            null_replications=config.null_replications or min(100_000, max(2000, 20 * config.replications)),
            alpha=config.alpha,
            alternatives=[entry for entry, _ in rows],
            tests=entries,
            cells=[self._cell(entry.name, row, size, specs[size]) for entry, row in rows for size in sizes],
            figures=[],
            differences=[
                _pair(pair, entries, place / ("differences", i)) for i, pair in enumerate(config.differences)
            ],
            size_corrected=config.size_corrected or any(figure.size_corrected for figure in config.figures),
            published=[],
        )
        _check_levels(study, place)
        figures = [check_figure(one, study, place / ("figures", i)) for i, one in enumerate(config.figures)]
        published, notes = read_published(config.published, study, studies, place / "published")
        return replace(study, figures=figures, published=published, notes=[*self._notes(study), *notes])

    def _notes(self, study: Study) -> Iterator[str]:
        for (kind, name), factory in self.resolver.own.items():
            if name in KINDS[kind].builtins:
                yield f"the {kind} {name!r} of {factory.file} takes the place of the built-in one"
        for one in self.tests:
            cell, names = study.cells[0], [test.name for test in study.tests if test.base == one.base]
            taken = {key for part in cell.tests[names[0]].walk() if part.file for key in part.params}
            for key in one.content:
                if key not in taken and all(key in cell.test(name).unused for name in names):
                    yield f"{key!r} has no effect on the test {one.base}"
        theories = [figure.theory for figure in self.config.figures]
        for one in self.rows + self.tests:
            used = re.findall(r"\w+", sweeps.describe([one.content, one.labels.where, theories]))
            for name in one.labels.where:
                if name not in used:
                    yield f"no expression of {one.base} uses its variable {name!r}"

    def _test(self, test: _Written, size: Size) -> Spec:
        n, d, p = size
        with _located(test.place, f" (at n = {n}, d = {d})"):
            bootstrap = self.config.bootstrap
            spec = self.resolver.resolve("test", test.content, test.names(size), bootstrap=bootstrap)
            build_test(spec, n, p)
            return spec

    def _cell(self, name: str, row: _Written, size: Size, tests: dict[str, Spec]) -> Cell:
        n, d, p = size
        with _located(row.place, f" (at n = {n}, d = {d})"):
            names = row.names(size)
            model = replace(self.resolver, folder=row.place.folder).resolve("model", row.content, names)
            build(model, n, p)
        return Cell(name, n, d, p, {key: names[key] for key in row.labels.where}, model, tests)


def _expanded(written: list[_Written], tests: list[Entry]) -> list[tuple[Entry, _Written]]:
    found = {}
    for entry, one in (pair for unswept in written for pair in unswept.expanded(tests)):
        if entry.name in found:
            raise one.place.error(f"the name {entry.name!r} is used twice")
        found[entry.name] = entry, one
    return list(found.values())


def _pair(pair: tuple[str, str], tests: list[Entry], place: Place) -> list[str]:
    with _located(place):
        names = [name for one in pair for name in select(tests, [one], "test")]
        if len(names) != 2:
            raise ValueError(f"name two single tests, such as {names[0]!r}")
        return names


def _check_levels(study: Study, place: Place) -> None:
    level = min(study.alpha)
    for test in study.tests:
        nulls = (cell.test(test.name).nulls for cell in study.sizes)
        if level * (study.null_replications + 1) < 1 and any(nulls):
            raise (place / "alpha").error(
                f"{test.name} can never reject at {level:g}. Raise null_replications"
            )
        if study.size_corrected and level * (study.replications + 1) < 1:
            raise (place / "size_corrected").error(f"a critical value at {level:g} needs more replications")
        if study.size_corrected and not any(test.name in row.null_for for row in study.alternatives):
            raise (place / "size_corrected").error(
                f"mark an alternative with 'under_null: true' for {test.name}"
            )
