"""Merges the config files and the command line into one config and one list of studies.

Suppose that power.yaml describes one study, with `n: [20, 40]` and `output: out` among its keys, and that
quick.yaml has only `n: 100` and `replications: 500`. Then

    snakemake --configfile power.yaml quick.yaml --config seed=7

gives one study, named "power", with n = 100, 500 replications and the seed 7. The run as a whole gets the
keys `output`, `replications` and `seed`.

A layer is the keys and values from one source, such as one file. A later layer overrides an earlier one. The
layers come in four groups, which from first to last are:

1. the project's config/config.yaml. It is read only if no layer of groups 2 and 3 has the key `studies` or
   `alternatives`;
2. what a user's Snakefile sets;
3. the files on the command line;
4. the values after --config.

Within each of groups 1 to 3 the layers' studies add up, except that an item of `studies` replaces an earlier
layer's item of the same name. If such a group has any study, the studies of earlier groups are dropped. In
group 4, `studies` only picks the studies to run.

A layer that has `alternatives` but no `studies`, like power.yaml, is a study file: it is one study, named
after the file. The layers that follow may set keys of a study, such as `n`, and so adjust every study file
before them. A layer that follows a study file may replace its `alternatives` in part, too. So it counts as a
further study file only if it also has tests or estimators, and one of `n`, `d` and `pairs`.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from hdsim import project
from hdsim.config.document import Layer, read
from hdsim.config.place import Keys, Place
from hdsim.config.schema import RUN_KEYS, Config, Settings, StudyConfig
from hdsim.core.checks import suggest

# A user may add a key only to hold a YAML anchor, a named value that is reused further down, as in
# `x-heavy: &heavy {model: student}`. With one of these prefixes, such a key is not taken for a misspelling.
_HOLDER_PREFIXES = ("x-", ".", "_")
# The config of a user's own workflow may well have these keys, or keys like them, such as `check`.
_COMMON_KEYS = ("timeout", "recheck")
# A word in quotes or brackets, as a Snakefile names a key: config["key"], or {config[key]} in a command.
_KEY_IN_SNAKEFILE = re.compile(r"""["'\[]([\w-]+)(?=["'\]])""")


@dataclass(frozen=True)
class Sources:
    """Everything that a run's config comes from."""

    files: Sequence[Path] = ()  # from the command line
    overrides: Mapping[str, Any] = field(default_factory=dict)  # the values after --config
    origin: str = "--config"  # what messages call the source of the overrides
    base: Sequence[Layer] = ()  # what a Snakefile sets
    folders: Sequence[Path] = (Path(),)  # those that may hold a project's config/
    workflow: str = ""  # the text of a user's Snakefile. A key that it names is the user's, and no mistake

    def own_or_shipped(self, relative: str) -> Path:
        """Find a path such as config/config.yaml in the project, or else the one that hdsim ships."""
        for folder in self.folders:
            if (folder / relative).exists():
                return folder / relative
        return project.ROOT / relative


class PlacedValue(NamedTuple):
    """Any value of a config, with the place where it is written: its file, line and keys."""

    value: Any
    place: Place


@dataclass(frozen=True)
class Merged:
    """The result of merging all layers. Nothing in it has been validated yet.

    `studies` has the studies of all layers, each with its own place. `top.data["studies"]` is there only so
    that `top` can be validated as a config, which needs that key, and it may lack some of them.
    """

    top: Layer  # the keys of the whole run
    studies: list[PlacedValue]  # each is a study, the path of its file, or its name
    default: bool  # whether the studies come from the project's config/config.yaml
    notes: list[str]  # warnings about ignored keys, and about numbers such as 1,000 that YAML may misread


def merge(sources: Sources) -> Merged:
    """Read the files, and merge all the layers."""
    from_snakefile = list(sources.base)
    from_files = [read(path) for path in sources.files]
    given = from_snakefile + from_files
    default = not any("studies" in layer.data or "alternatives" in layer.data for layer in given)
    from_project = [read(sources.own_or_shipped("config/config.yaml"))] if default else []

    last_file = (from_project + given)[-1]
    merger = _Merger(last_file.place, users_keys=_KEY_IN_SNAKEFILE.findall(sources.workflow))
    for group in (from_project, from_snakefile, from_files):
        merger.add_group(group)
    merger.add_overrides(Layer(dict(sources.overrides), Place(sources.origin)))
    return merger.merged(default)


class _Merger:
    """Takes in the layers one by one.

    `place` is where to report a mistake in the config as a whole, such as a missing key. `users_keys` are the
    keys that the user's Snakefile names, which hdsim passes over unless they are its own too.
    """

    def __init__(self, place: Place, users_keys: Collection[str]) -> None:
        self._users_keys = users_keys
        self._top = PlacedValue({}, place)
        # A listed study is kept under its name, and a study file under its path. If one list has a name
        # twice, the second study is kept under its position in that list.
        self._studies: dict[str | int, PlacedValue] = {}
        self._study_files: list[str] = []
        self._notes: list[str] = []

    def add_group(self, layers: list[Layer]) -> None:
        """Add the layers of one group. If any has studies, those of earlier groups are dropped."""
        has_replaced = False
        for layer in layers:
            is_study = self._is_study_file(layer.data)
            layer = self._without_foreign_keys(layer, is_study)
            if not has_replaced and (is_study or "studies" in layer.data):
                self._studies = {}
                self._study_files = []
                has_replaced = True
            self._add(layer, is_study)
            if "studies" in layer.data:
                self._add_listed_studies(layer)

    def add_overrides(self, layer: Layer) -> None:
        """Add the values after --config. Their `studies` adds none here: `load.py` picks studies by it."""
        is_study = self._is_study_file(layer.data)
        self._add(self._without_foreign_keys(layer, is_study), is_study)

    def merged(self, default: bool) -> Merged:
        """Give the outcome of all the layers."""
        data, place = self._top
        if self._study_files:
            data = data | {"studies": self._study_files}
        return Merged(Layer(data, place), list(self._studies.values()), default, self._notes)

    def _is_study_file(self, data: dict[str, Any]) -> bool:
        """Say whether a layer is a study by itself.

        After a study file, a layer that lacks tests and estimators, or lacks sizes, only adjusts that file.
        """
        if "alternatives" not in data or "studies" in data:
            return False
        has_methods = "tests" in data or "estimators" in data
        has_sizes = "n" in data or "d" in data or "pairs" in data
        return (has_methods and has_sizes) or not self._study_files

    def _without_foreign_keys(self, layer: Layer, is_study: bool) -> Layer:
        """Leave out the keys that are not meant for hdsim, and collect the warnings about the layer.

        An unknown key stays if it is in a study file or resembles a key of hdsim, so that validation refuses
        it. Any other unknown key gets a note, unless it only holds anchors or the user's Snakefile names it.
        """
        self._notes += layer.place.warnings
        known = dict(Config.model_fields)
        if is_study or self._study_files:
            known |= StudyConfig.model_fields
        kept = {}
        for key, value in without_anchor_holders(layer, known, self._users_keys).items():
            if key in known and not self._is_users_namesake(key, value):
                kept[key] = value
            elif key in self._users_keys:
                continue
            elif is_study or _resembles_a_key(key):
                kept[key] = value
            else:
                self._notes.append(str((layer.place / key).error("not a key of hdsim")))
        return Layer(kept, layer.place)

    def _is_users_namesake(self, key: str, value: Any) -> bool:
        """Say whether the user's Snakefile has a key of its own under one of our names, as `timeout: 2h`."""
        if key not in _COMMON_KEYS or key not in self._users_keys:
            return False
        try:
            Config.model_validate({"studies": "", key: value})
        except ValueError:
            return True
        return False

    def _add(self, layer: Layer, is_study: bool) -> None:
        """Give a layer's keys to the study files that they belong to, and the rest to the whole run."""
        if is_study:
            of_run = self._add_study_file(layer)
        elif self._study_files:
            of_run = self._adjust_study_files(layer)
        else:
            of_run = layer.data
        self._top = _overlaid(self._top, PlacedValue(of_run, layer.place))

    def _add_study_file(self, layer: Layer) -> dict[str, Any]:
        """Add a layer as a study. Return its keys that belong to the whole run, such as `output`."""
        path = layer.place.source
        study = {key: value for key, value in layer.data.items() if key not in RUN_KEYS}
        self._studies[path] = PlacedValue({"name": Path(path).stem} | study, layer.place)
        self._study_files.append(path)
        return {key: value for key, value in layer.data.items() if key in RUN_KEYS}

    def _adjust_study_files(self, layer: Layer) -> dict[str, Any]:
        """Override keys such as `n` in each study file so far. Return the layer's keys for the whole run.

        Settings such as `seed` go both to the studies and to the run. `plugins` goes only to the run, so that
        it adds to a study's own plugins and does not replace them.
        """
        study_keys = StudyConfig.model_fields.keys() - {"plugins"}
        changes = {key: value for key, value in layer.data.items() if key in study_keys}
        for path in self._study_files:
            self._studies[path] = _overlaid(self._studies[path], PlacedValue(changes, layer.place))
        only_of_study = study_keys - Settings.model_fields.keys()
        return {key: value for key, value in layer.data.items() if key not in only_of_study}

    def _add_listed_studies(self, layer: Layer) -> None:
        """Add the items of a layer's `studies`. Each replaces a study of its name from an earlier layer."""
        names = set()
        for position, study in enumerate(listed_studies(layer.data["studies"], layer.place)):
            name = name_of(study.value)
            if name in names:  # both are kept, so that the repeated name is refused later
                self._studies[position] = study
            else:
                self._studies[name] = study
            names.add(name)


def without_anchor_holders(
    layer: Layer, known: Collection[str], users_keys: Collection[str] = ()
) -> dict[str, Any]:
    """Leave out the unknown keys that only hold YAML anchors, and refuse one that may be a misspelt key.

    So `heavy: &heavy {model: student}` is left out, while `test: &all {G: sobolev}` may be meant as `tests`.
    `known` are the keys that hdsim takes here, and `users_keys` those that the user's Snakefile names.
    """
    kept = {}
    for key, value in layer.data.items():
        place = layer.place / key
        if key in known or key in users_keys or not place.only_holds_anchors:
            kept[key] = value
        elif _resembles_a_key(key) and not key.startswith(_HOLDER_PREFIXES):
            advice = f"If it only holds an anchor, name it x-{key}"
            raise place.error(f"unknown key. {suggest(key, known)}. {advice}")
    return kept


def _resembles_a_key(key: str) -> bool:
    """Say whether an unknown key is close enough to one of hdsim's to be taken for a misspelling."""
    known = [name for name in Config.model_fields | StudyConfig.model_fields if name not in _COMMON_KEYS]
    return bool(get_close_matches(key.lower(), known, cutoff=0.65))


def _overlaid(under: PlacedValue, over: PlacedValue) -> PlacedValue:
    """Lay one value over another. Mappings are merged at any depth, as in Snakemake; all else is replaced.

    The place of the result knows which of its values came from `over`, so a mistake points to the right file.
    """
    if not isinstance(under.value, dict) or not isinstance(over.value, dict):
        return over
    data = dict(under.value)
    places: dict[Keys, Place] = {}
    for key, value in over.value.items():
        old = PlacedValue(under.value.get(key), under.place / key)
        new = _overlaid(old, PlacedValue(value, over.place / key))
        data[key] = new.value
        places[(key,)] = new.place
    return PlacedValue(data, under.place.with_moved(places))


def listed_studies(studies: Any, place: Place) -> list[PlacedValue]:
    """Split the `studies` of the layer at `place` into its items. A single study needs no list."""
    if not isinstance(studies, list):
        return [PlacedValue(studies, place / "studies")]
    return [PlacedValue(study, place / "studies" / i) for i, study in enumerate(studies)]


def name_of(study: Any) -> str:
    """Give the name of an item of `studies`, which is a study, the path of its file, or its name."""
    if isinstance(study, dict):
        return str(study.get("name"))
    return Path(str(study)).stem
