"""Loads the studies of one run from config files and the command line. `load` is the way into this package.

1. `document.py` reads each YAML file, and `layers.py` merges the files and the command line.
2. Each study that is listed is read from its file if it has one, and its keys are validated (`schema.py`).
3. Its plugins, the Python files with the user's own models and tests, are loaded. Then `study/expand.py`
   turns it into a `Study`, with a `Cell` for each alternative at each n and d.

Every mistake is raised as a `ConfigError` that names its file, line and key.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdsim import project
from hdsim.catalog.plugins.loading import forget_plugins
from hdsim.catalog.resolve import Resolver
from hdsim.config.document import Layer, read
from hdsim.config.layers import PlacedValue, Sources, listed_studies, merge, name_of, without_anchor_holders
from hdsim.config.place import Place
from hdsim.config.schema import Config, Settings, StudyConfig
from hdsim.config.study.expand import MAX_CELLS, Draft
from hdsim.config.study.study import Study
from hdsim.config.study.study_warnings import warnings_of
from hdsim.config.validation import validate
from hdsim.core.checks import suggest

_MAX_CELLS_OF_RUN = 2 * MAX_CELLS
# The tables and figures that hdsim makes by itself have these names.
_RESERVED_TABLES = ("cmb",)
_RESERVED_FIGURES = ("cmb_map", "comparison")


@dataclass(frozen=True)
class Loaded:
    """The checked config of one run, and its studies."""

    config: Config
    studies: list[Study]
    place: Place  # where the config as a whole is written, for messages
    places: dict[str, Place]  # where each study is written, by its name
    cmb_input: Path | None  # the user's map of the cosmic microwave background, or file of its coefficients
    written: dict[str, Any]  # the config and its studies as given, for results/run.json
    default: bool  # whether the studies are the project's default ones
    origins: dict[str, str]  # the file that lists each study, also for those that the command line left out
    notes: list[str]  # warnings that concern the files, and not any one study

    @property
    def warnings(self) -> list[str]:
        """The notes on the files, and then the warnings of each study."""
        return self.notes + [line for study in self.studies for line in warnings_of(study)]


def load(sources: Sources) -> Loaded:
    """Read, check and expand all that a run is given."""
    forget_plugins()  # They may have been edited since an earlier call
    merged = merge(sources)
    place = merged.top.place
    config = validate(Config, merged.top.data, place)
    listed = {name_of(study.value): study for study in merged.studies}
    picked = _picked_on_command_line(sources, listed)
    wanted = picked or merged.studies

    # A draft knows its number of cells before any is built, so a run that is too large is refused early.
    drafts = []
    notes = list(merged.notes)
    for item in wanted:
        layer = _study_layer(item, sources)
        notes += layer.place.warnings
        drafts.append(_draft(layer, config, place, sources))
    cells = sum(draft.size for draft in drafts)
    if cells > _MAX_CELLS_OF_RUN:
        raise place.error(f"its studies have {cells:,} cells. The limit for a run is {_MAX_CELLS_OF_RUN:,}")

    places = {draft.config.name: draft.place for draft in drafts}
    study_names = {*listed, *places, *_named_study_files(sources)}
    studies: list[Study] = []
    for draft in drafts:
        study = draft.expand(study_names)
        _check_names(study, studies, draft.place)
        studies.append(study)

    origins = {study.name: item.place.source for study, item in zip(studies, wanted, strict=True)}
    origins |= {name: item.place.source for name, item in listed.items() if item not in wanted}
    return Loaded(
        config=config,
        studies=studies,
        place=place,
        places=places,
        cmb_input=Path((place / "cmb_input").file(config.cmb_input)) if config.cmb_input else None,
        written=_as_written(config, [draft.config for draft in drafts]),
        default=merged.default and not picked,
        origins=origins,
        notes=list(dict.fromkeys(notes)),
    )


def _picked_on_command_line(sources: Sources, listed: dict[str, PlacedValue]) -> list[PlacedValue]:
    """Give the studies of `--config studies=a,b`, if any. A name is first sought among those listed."""
    names = sources.overrides.get("studies")
    if not names:
        return []
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    return [listed.get(str(item.value), item) for item in listed_studies(names, Place(sources.origin))]


def _study_layer(item: PlacedValue, sources: Sources) -> Layer:
    """Give the keys of a listed study. One that is listed by its path or its name is read from its file."""
    if isinstance(item.value, dict):
        return Layer(item.value, item.place)
    if not isinstance(item.value, str):
        raise item.place.error(f"expected a study, its file or its name, got {item.value!r}")
    path = _study_path(item.value, item.place, sources)
    data, place = read(path)
    return Layer({"name": path.stem} | data, place)


def _study_path(name: str, place: Place, sources: Sources) -> Path:
    """Find the file of a study that is listed by its path, or by its name in config/studies."""
    is_path = bool(Path(name).suffix) or (place.folder / name).is_file() or Path(name).is_file()
    if is_path:
        return Path(place.file(name))
    files = _named_study_files(sources)
    if name not in files:
        raise place.error(f"unknown study {name!r}. {suggest(name, files)}")
    return files[name]


def _named_study_files(sources: Sources) -> dict[str, Path]:
    """Find the studies that can be listed by name. One in the project hides a shipped one of its name."""
    folders = [project.ROOT / "config/studies", sources.own_or_shipped("config/studies")]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def _draft(study: Layer, config: Config, config_place: Place, sources: Sources) -> Draft:
    """Validate the keys of one study, and load its plugins.

    A setting such as `seed` comes from the command line, or else from the study, or else from the config.
    """
    of_config = {key: getattr(config, key) for key in Settings.model_fields}
    of_study = without_anchor_holders(study, StudyConfig.model_fields)
    of_command_line = {key: value for key, value in of_config.items() if key in sources.overrides}
    study_config = validate(StudyConfig, of_config | of_study | of_command_line, study.place)

    resolver = Resolver()
    _add_plugins(resolver, config.plugins, config_place / "plugins")
    _add_plugins(resolver, study_config.plugins, study.place / "plugins")
    return Draft(study_config, resolver, study.place)


def _add_plugins(resolver: Resolver, names: list[str], place: Place) -> None:
    """Load the plugin files that the config names at this place."""
    for name in names:
        file = place.file(name)
        try:
            resolver.add_plugin(file)
        except ValueError as error:
            raise place.error(str(error)) from None


def _check_names(study: Study, earlier: list[Study], place: Place) -> None:
    """Check that a study, its figures and its tables have names that nothing else in the run has.

    Names become files, and some file systems ignore case. Each study has a table of its own name.
    """
    tables = set(_RESERVED_TABLES)
    figures = set(_RESERVED_FIGURES)
    for other in earlier:
        tables.add(other.name.lower())
        tables.update(table.name.lower() for table in other.tables)
        figures.update(figure.name.lower() for figure in other.figures)

    if study.name.lower() in tables:
        raise (place / "name").error(f"the study name {study.name!r} is taken")
    tables.add(study.name.lower())
    for i, figure in enumerate(study.figures):
        if figure.name.lower() in figures:
            raise (place / "figures" / i / "name").error(f"the figure name {figure.name!r} is taken")
        figures.add(figure.name.lower())
    for i, table in enumerate(study.tables):
        if table.name.lower() in tables:
            message = f"the table name {table.name!r} is taken. Each study has a table of its own name"
            raise (place / "tables" / i / "name").error(message)
        tables.add(table.name.lower())


def _as_written(config: Config, studies: list[StudyConfig]) -> dict[str, Any]:
    """Give the config as JSON data, with each study written out. Its seed is None if the studies' differ."""
    data = config.model_dump(mode="json")
    seeds = {study.seed for study in studies}
    data["seed"] = seeds.pop() if len(seeds) == 1 else None
    data["studies"] = [study.model_dump(mode="json", exclude_unset=True, by_alias=True) for study in studies]
    return data
