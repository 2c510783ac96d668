"""Merging config files and the command line into the studies of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdsim import project
from hdsim.config.document import Place, read
from hdsim.config.expand import expand_study
from hdsim.config.schema import Config, Settings, StudyConfig, validate
from hdsim.core.checks import suggest
from hdsim.study import plan
from hdsim.study.design import Study
from hdsim.study.resolve import Resolver, find_file
from hdsim.study.store import Series

MAX_JOB_BYTES, MAX_CPU_HOURS = 16e9, 10_000
Layer = tuple[dict[str, Any], Place]


@dataclass(frozen=True)
class Loaded:
    config: Config
    studies: list[Study]
    wanted: dict[str, list[list[Series]]]  # by study
    cmb_input: Path | None
    written: dict[str, Any]  # the config and its studies as given, for the record
    # Whether the studies are the project's default ones.
    default: bool

    @property
    def warnings(self) -> list[str]:
        """One for each test whose approximate p-value is doubtful somewhere."""
        found = {}
        for study in self.studies:
            for case in {(case.n, case.d): case for case in study.cases}.values():
                for test in case.tests:
                    for part in case.procedure(test).parts:
                        if doubt := part.sobolev and part.sobolev.kernel.doubt(part.sobolev.method):
                            found[study.name, test] = f"study {study.name}, test {test}: {doubt}"
        return list(found.values())


def _own_or_shipped(relative: str) -> Path:
    return Path(relative) if Path(relative).exists() else project.ROOT / relative


def load(
    files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None, source: str = "--config"
) -> Loaded:
    """Later files override earlier ones, and `overrides` all. A list of studies replaces the default."""
    layers = [_layer(path) for path in files]
    default = not any("studies" in data for data, _ in layers)
    if default:
        layers.insert(0, read(_own_or_shipped("config/config.yaml")))
    listed = next(_listed(data["studies"], place) for data, place in reversed(layers) if "studies" in data)
    overrides = dict(overrides or {})
    if "studies" in overrides:
        listed = _picked(overrides["studies"], listed, Place(source))

    data: dict[str, Any] = {}
    places: dict[str, Place] = {}
    for layer, place in [*layers, (overrides, Place(source))]:
        for key, value in layer.items():
            both = key == "cmb" and isinstance(value, dict) and isinstance(data.get(key), dict)
            data[key], places[key] = {**data[key], **value} if both else value, place
    config = validate(Config, data, layers[-1][1], places)

    studies: list[Study] = []
    wanted, written = {}, []
    for item, item_place in listed:
        given, place = _study_layer(item, item_place)
        shared = {key: getattr(config, key) for key in Settings.model_fields}
        settings = validate(
            StudyConfig, shared | given | {k: shared[k] for k in shared if k in overrides}, place
        )
        resolver = Resolver(place.folder)
        for origin, names in ((places.get("plugins", place), config.plugins), (place, settings.plugins)):
            _add_plugins(resolver, names, origin / "plugins")
        study = expand_study(settings, resolver, place)
        _check_names(study, studies, place)
        wanted[study.name] = plan.wanted(study)
        _check_size(wanted[study.name], place)
        studies.append(study)
        written.append(settings.model_dump(mode="json", exclude_unset=True))

    record = config.model_dump(mode="json") | {"studies": written}
    cmb_input = (places["cmb_input"] / "cmb_input").file(config.cmb_input) if config.cmb_input else None
    return Loaded(config, studies, wanted, cmb_input, record, default and "studies" not in overrides)


def _layer(path: Path) -> Layer:
    """A study's own file serves as a config of that one study."""
    data, place = read(path)
    if "alternatives" in data and "studies" not in data:
        return {"studies": [str(path.resolve())]}, place
    return data, place


def _listed(studies: Any, place: Place) -> list[tuple[Any, Place]]:
    if not isinstance(studies, list):
        return [(studies, place / "studies")]
    return [(item, place / ("studies", i)) for i, item in enumerate(studies)]


def _picked(studies: Any, listed: list[tuple[Any, Place]], place: Place) -> list[tuple[Any, Place]]:
    """On the command line, a name first means the study of that name in the config."""
    own = {
        item.get("name") if isinstance(item, dict) else Path(str(item)).stem: (item, at)
        for item, at in listed
    }
    items = [name.strip() for name in studies.split(",")] if isinstance(studies, str) else studies
    return [
        own.get(item, (item, at)) if isinstance(item, str) else (item, at)
        for item, at in _listed(items, place)
    ]


def _study_layer(item: Any, place: Place) -> Layer:
    if isinstance(item, dict):
        return item, place
    if not isinstance(item, str):
        raise place.error(f"expected a study, its file or its name, got {item!r}")
    if Path(item).suffix or find_file(item, place.folder).is_file():
        path = place.file(item)
    else:
        path = _own_or_shipped(f"config/studies/{item}.yaml")
        if not path.is_file():
            known = sorted(one.stem for one in _own_or_shipped("config/studies").glob("*.yaml"))
            raise place.error(f"unknown study {item!r}. {suggest(item, known)}")
    data, place = read(path)
    return {"name": path.stem, **data}, place


def _add_plugins(resolver: Resolver, names: list[str], place: Place) -> None:
    for name in names:
        path = place.file(name)
        try:
            resolver.add_plugin(path)
        except ValueError as error:
            raise place.error(str(error)) from None


def _check_names(study: Study, earlier: list[Study], place: Place) -> None:
    """Names become files, and some file systems ignore case."""
    if study.name.lower() in ["cmb", *(other.name.lower() for other in earlier)]:
        raise (place / "name").error(f"the study name {study.name!r} is taken")
    taken = ["cmb_map", "comparison", *(one["name"].lower() for other in earlier for one in other.figures)]
    for i, figure in enumerate(study.figures):
        if figure["name"].lower() in taken:
            raise (place / ("figures", i, "name")).error(f"the figure name {figure['name']!r} is taken")
        taken.append(figure["name"].lower())


def _check_size(wanted: list[list[Series]], place: Place) -> None:
    tasks = plan.tasks(wanted)
    largest, hours = max(tasks, key=lambda task: task.memory), sum(task.seconds for task in tasks) / 3600
    if largest.memory > MAX_JOB_BYTES:
        raise place.error(
            f"one sample with n = {largest.cell['n']:,} and {largest.cell['p']:,} columns needs about "
            f"{largest.memory / 1e9:,.0f} GB. The limit is {MAX_JOB_BYTES / 1e9:.0f} GB"
        )
    if hours > MAX_CPU_HOURS:
        raise place.error(
            f"it needs about {hours:,.0f} CPU-hours. The limit for one study is {MAX_CPU_HOURS:,}"
        )
