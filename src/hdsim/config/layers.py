"""Merging config files and the command line. Later layers override earlier ones, and studies add up."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hdsim import project
from hdsim.config.document import Place, read
from hdsim.config.schema import RUN_KEYS, Config, Settings, StudyConfig
from hdsim.core.checks import suggest

Layer = tuple[Any, Place]
# A key that starts with one of these is no misspelling of hdsim's.
_HOLDER_PREFIXES = ("x-", ".", "_")


@dataclass(frozen=True)
class Sources:
    files: Sequence[Path] = ()  # from the command line. Their studies replace those of `base`
    overrides: Mapping[str, Any] = field(default_factory=dict)  # these hold for every study
    origin: str = "--config"  # of the overrides, for messages
    base: Sequence[Layer] = ()  # what a Snakefile sets
    folders: Sequence[Path] = (Path(),)  # that may hold a project's config/
    workflow: str = ""  # the text of a user's Snakefile. An unknown key that it names is theirs

    def own_or_shipped(self, relative: str) -> Path:
        paths = [folder / relative for folder in self.folders]
        return next((path for path in paths if path.exists()), project.ROOT / relative)


@dataclass(frozen=True)
class Merged:
    top: Layer
    studies: list[Layer]  # each is a study, its file or its name
    default: bool  # whether those are the project's default ones
    notes: list[str]


def merge(sources: Sources) -> Merged:
    groups = [list(sources.base), [read(path) for path in sources.files]]
    default = not any({"studies", "alternatives"} & data.keys() for group in groups for data, _ in group)
    if default:
        groups.insert(0, [read(sources.own_or_shipped("config/config.yaml"))])
    layers = [(layer, i) for i, group in enumerate(groups) for layer in group]
    layers.append(((dict(sources.overrides), Place(sources.origin)), len(groups)))

    top: Layer = {}, layers[-2][0][1]
    listed: dict[Any, Layer] = {}
    files: list[Any] = []  # the studies that came as files of their own, which later layers adjust
    notes, listing = [], 0
    for (data, place), group in layers:
        notes += place.warnings
        whole = all(keys & data.keys() for keys in ({"tests", "estimators"}, {"n", "d", "pairs"}))
        is_study = "alternatives" in data and "studies" not in data and (whole or not files)
        known = {*Config.model_fields, *(StudyConfig.model_fields if is_study or files else ())}
        named = re.findall(r"""["'\[]([\w-]+)(?=["'\]])""", sources.workflow)
        data = without_anchor_holders(data, place, known, named)
        theirs = [key for key in data if key not in known and (key in named or not (is_study or _near(key)))]
        notes += [str((place / key).error("not a key of hdsim")) for key in theirs if key not in named]
        data = {key: value for key, value in data.items() if key not in theirs}
        if group < len(groups) and (is_study or "studies" in data) and group != listing:
            listed, files, listing = {}, [], group
        if is_study:
            study = {"name": Path(place.source).stem} | {k: v for k, v in data.items() if k not in RUN_KEYS}
            files.append(place.source)
            listed[place.source], data = (study, place), {k: data[k] for k in data.keys() & RUN_KEYS}
        elif files:
            changes = {k: data[k] for k in data if k in StudyConfig.model_fields and k != "plugins"}
            listed |= {name: overlaid(listed[name], (changes, place)) for name in files}
            data = {k: v for k, v in data.items() if k not in changes or k in Settings.model_fields}
        if "studies" in data and group < len(groups):
            for i, item in enumerate(new := items(data["studies"], place)):
                repeated = name_of(item[0]) in [name_of(other) for other, _ in new[:i]]
                listed[(i,) if repeated else name_of(item[0])] = item
        top = overlaid(top, (data, place))
    if files:
        top[0]["studies"] = files
    return Merged(top, list(listed.values()), default, notes)


def without_anchor_holders(
    data: dict[str, Any], place: Place, known: Collection[str], users: Collection[str] = ()
) -> dict[str, Any]:
    """Leave out the unknown keys that only hold YAML anchors, and refuse one that may be a misspelt key.

    `known` are the keys that hdsim takes here, and `users` those that the user's Snakefile names.
    """
    kept = {}
    for key, value in data.items():
        if key in known or key in users or not (place / key).only_holds_anchors:
            kept[key] = value
        elif _near(key) and not key.startswith(_HOLDER_PREFIXES):
            advice = f"If it only holds an anchor, name it x-{key}"
            raise (place / key).error(f"unknown key. {suggest(key, known)}. {advice}")
    return kept


def _near(key: str) -> bool:
    return bool(
        get_close_matches(key.lower(), [*Config.model_fields, *StudyConfig.model_fields], cutoff=0.65)
    )


def overlaid(under: Layer, over: Layer) -> Layer:
    """Mappings are merged at any depth, as Snakemake merges them. Any other value is replaced."""
    (old, place), (new, origin) = under, over
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return over
    data, moved = dict(old), dict(place.moved)
    for key, value in new.items():
        data[key], moved[*place.keys, key] = overlaid((old.get(key), place / key), (value, origin / key))
    return data, replace(place, moved=moved)


def items(studies: Any, place: Place) -> list[Layer]:
    if not isinstance(studies, list):
        return [(studies, place / "studies")]
    return [(item, place / ("studies", i)) for i, item in enumerate(studies)]


def name_of(item: Any) -> str:
    return str(item.get("name")) if isinstance(item, dict) else Path(str(item)).stem
