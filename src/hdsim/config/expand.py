"""From a study as written to a `Study`, checking every cell on the way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from hdsim.config import sweeps
from hdsim.config.document import ConfigError, Place
from hdsim.config.extras import check_figure, read_published, select
from hdsim.config.schema import Labels, RowLabels, StudyConfig, validate
from hdsim.study import specs
from hdsim.study.design import Case, Entry, Study
from hdsim.study.expressions import CONSTANTS, FUNCTIONS, evaluate
from hdsim.study.resolve import Resolver, SpecError
from hdsim.study.specs import Spec


@dataclass(frozen=True)
class _Written:
    """An alternative or test after its sweeps, with its expressions still unevaluated."""

    entry: Entry
    content: dict[str, Any]
    where: dict[str, Any]
    place: Place

    def names(self, n: int, d: int, p: int) -> dict[str, float]:
        names: dict[str, float] = {"n": n, "d": d, "p": p}
        for key, value in self.where.items():
            if not key.isidentifier() or key in (*names, *CONSTANTS, *FUNCTIONS):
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
        raise place.error(f"{type(error).__name__}: {error}{cell}") from None


def expand_study(config: StudyConfig, resolver: Resolver, place: Place) -> Study:
    if bool(config.pairs) == bool(config.n or config.d) or bool(config.n) != bool(config.d):
        raise place.error("needs both 'n' and 'd', or else 'pairs'")
    tests = _entries(resolver, "test", config.tests, place / "tests", [])
    test_entries = [test.entry for test in tests]
    rows = _entries(resolver, "model", config.alternatives, place / "alternatives", test_entries)
    cells = len(rows) * (len(config.pairs) or len(config.n) * len(config.d))
    if cells > sweeps.MAX_CELLS or cells * len(tests) > 10 * sweeps.MAX_CELLS:
        raise place.error(
            f"it has {cells:,} cells and {len(tests):,} tests. The limits are {sweeps.MAX_CELLS:,} cells, "
            f"and {10 * sweeps.MAX_CELLS:,} cells times tests"
        )

    sizes = [(n, d, d + (config.space == "sphere")) for n, d in config.pairs or product(config.n, config.d)]
    test_specs = {
        size: {test.entry.name: _test(resolver, test, size, config) for test in tests} for size in sizes
    }
    study = Study(
        name=config.name,
        title=config.title or config.name,
        seed=config.seed,
        replications=config.replications,
        null_replications=config.null_replications or min(100_000, max(2000, 20 * config.replications)),
        alpha=config.alpha,
        alternatives=[row.entry for row in rows],
        tests=test_entries,
        cases=[_case(resolver, row, size, test_specs[size]) for row in rows for size in sizes],
        figures=[],
        differences=[
            _pair(pair, test_entries, place / ("differences", i)) for i, pair in enumerate(config.differences)
        ],
        size_corrected=config.size_corrected or any(figure.size_corrected for figure in config.figures),
        published=[],
    )
    _check_levels(study, place)
    return replace(
        study,
        figures=[
            check_figure(figure, study, place / ("figures", i)) for i, figure in enumerate(config.figures)
        ],
        published=read_published(config.published, study, place / "published") if config.published else [],
    )


def _entries(
    resolver: Resolver, type_: str, written: dict[str, Any], section: Place, tests: list[Entry]
) -> list[_Written]:
    found: dict[str, _Written] = {}
    for base, value in written.items():
        place, kind = section / base, RowLabels if type_ == "model" else Labels
        with _located(place):
            content = resolver.normalise(type_, value, ())
            if "null" in content:
                raise SpecError(("null",), "unknown key. Did you mean 'under_null'?")
            labels = validate(
                kind, {key: content.pop(key) for key in kind.model_fields if key in content}, place
            )
            under_null = getattr(labels, "under_null", False)
            null_for = select(tests, [] if under_null is True else under_null, "test") if under_null else []
            for swept, one, where in sweeps.expand(resolver, type_, content, labels.where):
                values = ", ".join(f"{key}={sweeps.describe(value)}" for key, value in swept.items())
                name, suffix = (f"{base}[{values}]", f", {values}") if swept else (base, "")
                if name in found:
                    raise ValueError(f"the name {name!r} is used twice")
                entry = Entry(name, base, swept, labels.label or base, labels.latex, suffix, null_for)
                found[name] = _Written(entry, one, where, place)
    return list(found.values())


def _test(resolver: Resolver, test: _Written, size: tuple[int, int, int], config: StudyConfig) -> Spec:
    n, d, p = size
    with _located(test.place, f" (at n = {n}, d = {d})"):
        content = (
            {"bootstrap": config.bootstrap, **test.content} if test.content["test"] == "gof" else test.content
        )
        spec = resolver.resolve("test", content, test.names(*size))
        if p < 2 and "_file" not in spec and spec["_name"] != "bhep":
            raise ValueError("this test needs at least 2 columns")
        Case("", n, d, p, {}, {}, {"": spec}).procedure("")
        return spec


def _case(resolver: Resolver, row: _Written, size: tuple[int, int, int], tests: dict[str, Spec]) -> Case:
    n, d, p = size
    with _located(row.place, f" (at n = {n}, d = {d})"):
        names = row.names(*size)
        model = resolver.resolve("model", row.content, names)
        specs.build(model, n, p)
    return Case(row.entry.name, n, d, p, {key: names[key] for key in row.where}, model, tests)


def _pair(pair: tuple[str, str], tests: list[Entry], place: Place) -> list[str]:
    with _located(place):
        names = [name for one in pair for name in select(tests, [one], "test")]
        if len(names) != 2:
            raise ValueError(f"name two single tests, such as {names[0]!r}")
        return names


def _check_levels(study: Study, place: Place) -> None:
    first, level = study.cases[0], min(study.alpha)
    for test in study.tests:
        if level * (study.null_replications + 1) < 1 and any(
            part.null for part in first.procedure(test.name).parts
        ):
            raise (place / "alpha").error(
                f"{test.name} can never reject at {level:g}. Raise null_replications"
            )
        if study.size_corrected and level * (study.replications + 1) < 1:
            raise (place / "size_corrected").error(f"a critical value at {level:g} needs more replications")
        if study.size_corrected and not any(test.name in row.null_for for row in study.alternatives):
            raise (place / "size_corrected").error(
                f"mark an alternative with 'under_null: true' for {test.name}"
            )
