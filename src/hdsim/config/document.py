"""Reading YAML without PyYAML's traps, and pointing at the place of a mistake."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from hdsim.project import find_file, portable

Keys = tuple[str | int, ...]
_MAX_BYTES, _MAX_NODES = 5_000_000, 1_000_000
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,40}")
_FLOAT = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None, ".inf": float("inf")}
_ODD_SPACE = "[\xa0\u2000-\u200b\u202f\u3000]"
# The keys that take large whole numbers, which people write with a mark between the thousands.
_COUNTS = {"n", "d", "pairs", "replications", "null_replications", "n_resamples"}


class ConfigError(ValueError):
    pass


@dataclass(frozen=True)
class Place:
    """A value's position: its file, or the command line, and the keys that lead to it."""

    source: str
    folder: Path = Path()
    lines: dict[Keys, int] = field(default_factory=dict)
    keys: Keys = ()
    moved: dict[Keys, "Place"] = field(default_factory=dict)  # the values that a later file replaced
    anchor_holders: set[Keys] = field(default_factory=set)  # the keys whose values are nothing but anchors
    warnings: list[str] = field(default_factory=list)  # on the file's numbers that may be meant otherwise

    def __truediv__(self, more: str | int | Keys) -> "Place":
        if isinstance(more, tuple):
            return self / more[0] / more[1:] if more else self
        return self.moved.get((*self.keys, more)) or replace(self, keys=(*self.keys, more))

    @property
    def only_holds_anchors(self) -> bool:
        """Whether the value here defines a YAML anchor, or is a list or a mapping of such values."""
        return self.keys in self.anchor_holders

    def file(self, name: str) -> str:
        """The file that is named here, which must exist."""
        try:
            return find_file(name, self.folder)
        except ValueError as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> ConfigError:
        known = (self.keys[:size] for size in range(len(self.keys), 0, -1))
        line = next((f", line {self.lines[keys]}" for keys in known if keys in self.lines), "")
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys).lstrip(".")
        return ConfigError(f"{self.source}{line}: {path + ': ' if path else ''}{cause}")


def read(path: Path) -> tuple[dict[str, Any], Place]:
    place = Place(portable(path), path.parent)
    if not path.is_file():
        raise place.error("there is no such file")
    if path.stat().st_size > _MAX_BYTES:
        raise place.error(f"a config may have at most {_MAX_BYTES:,} bytes")
    try:
        # Given bytes, PyYAML follows a byte-order mark.
        loader = _Loader(path.read_bytes())
        node = loader.get_single_node()
        data = _Converter(loader.anchored).convert(node, place) if node else None
    except yaml.reader.ReaderError as error:
        raise place.error(
            f"cannot be read as UTF-8 at byte {error.position}. Save it in that encoding"
        ) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        _check_spaces(path.read_bytes().decode(errors="replace"), place.source, 1)
        raise ConfigError(f"{place.source}, line {line}: not valid YAML: {error.problem}") from None
    except RecursionError:
        raise place.error("it is nested too deeply, or an alias refers to itself") from None
    if not isinstance(data, dict):
        raise place.error("expected keys and values, such as 'studies: ...'")
    return data, place


def scalar(text: str) -> Any:
    """As in YAML 1.2, so 1e4 is a number and `no` is text. A number keeps its `text`, such as 1.10."""
    if not (whole := _INTEGER.fullmatch(text)) and not _FLOAT.fullmatch(text):
        return _WORDS.get(text.lower(), text)
    number: Any = (int if whole else float)(text.replace("_", ""))
    if str(number) != text:
        number = (_Int if whole else _Float)(number)
        number.text = text
    return number


def retyped(value: Any, nested: bool = False) -> Any:
    """Within a list or a mapping of --config, Snakemake passes every value as text."""
    if isinstance(value, dict):
        return {key: retyped(one, nested or not isinstance(one, str)) for key, one in value.items()}
    if isinstance(value, list):
        return [retyped(one, True) for one in value]
    return scalar(value) if nested and isinstance(value, str) and value else value


class _Int(int): ...


class _Float(float): ...


def _check_spaces(text: str, source: str, first: int) -> None:
    """Text copied from a page may have spaces that look right, but that YAML takes for letters."""
    for line, content in enumerate(text.splitlines(), first):
        if found := re.search(rf"(^[ -]*|:)({_ODD_SPACE})", content):
            name = unicodedata.name(found[2]).lower()
            raise ConfigError(
                f"{source}, line {line}: it has a {name} (U+{ord(found[2]):04X}). Type a plain one"
            )


def _ambiguities(node: yaml.Node, keys: Keys) -> Iterator[str]:
    """Say how a number is read, where YAML reads it otherwise than its writer may have meant."""
    if isinstance(node, yaml.SequenceNode):
        yield from _commas_within_numbers(node)
    elif isinstance(node, yaml.ScalarNode):
        key = next((key for key in reversed(keys) if isinstance(key, str)), None)
        if key in _COUNTS and re.fullmatch(r"[1-9]\d{0,2}\.000", node.value):
            yield f"{node.value} is read as {float(node.value):g}. Write thousands with no mark"
        if re.fullmatch(r"[-+]?[\d.]+( +[-+][\d.]+)+", node.value):
            yield f"{node.value} is read as one sum. Put commas between the numbers of a list"


def _commas_within_numbers(node: yaml.SequenceNode) -> Iterator[str]:
    """Find commas as in [500, 1,000] or [0,5, 1]. A list like [1,2,3] is taken at its word."""
    neighbours = list(pairwise(node.value))
    gaps = [right.start_mark.index - left.end_mark.index for left, right in neighbours]
    has_spaces = max(gaps, default=0) > 1
    for (left, right), gap in zip(neighbours, gaps, strict=True):
        if gap != 1 or not isinstance(left, yaml.ScalarNode) or not isinstance(right, yaml.ScalarNode):
            continue
        written = f"{left.value},{right.value}"
        if re.fullmatch(r"[-+]?\d+,\d+", written) and (has_spaces or re.match(r"0\d", right.value)):
            yield (
                f"{written} is read as two numbers. If they are two, put a space after the comma. "
                "Otherwise write one number like 1000 or 0.5"
            )


class _Loader(yaml.SafeLoader):
    """A loader that remembers which nodes have an anchor, as in `&heavy {model: student}`."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.anchored: set[yaml.Node] = set()

    def compose_node(self, parent: Any, index: Any) -> Any:
        has_anchor = self.peek_event().anchor is not None
        node = super().compose_node(parent, index)
        if node and has_anchor:
            self.anchored.add(node)
        return node


class _Converter:
    """Keys are always text."""

    def __init__(self, anchored: set[yaml.Node]) -> None:
        self.nodes = 0
        self.anchored = anchored

    def convert(self, node: yaml.Node, place: Place) -> Any:
        self.nodes += 1
        if self.nodes > _MAX_NODES:
            raise Place(place.source).error(
                f"it has more than {_MAX_NODES:,} values once aliases are expanded"
            )
        place.lines.setdefault(place.keys, node.start_mark.line + 1)
        for ambiguity in _ambiguities(node, place.keys):
            place.warnings.append(f"{place.source}, line {node.start_mark.line + 1}: {ambiguity}")
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, place / i) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if getattr(node, "style", None):
            return node.value
        _check_spaces(node.value, place.source, node.start_mark.line + 1)
        return scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        merge_line = None
        for key_node, value in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise place.error("a key must be plain text")
            _check_spaces(key, place.source, line)
            if key == "<<":
                if merge_line is not None:
                    raise ConfigError(
                        f"{place.source}, line {line}: duplicate key <<, first given on line {merge_line}. "
                        "To merge several mappings write <<: [*a, *b], where the first to give a key wins"
                    )
                merge_line = line
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(other, yaml.MappingNode):
                        raise place.error("only a mapping can be merged with <<")
                    merged = {**self.convert(other, place), **merged}
                continue
            first, place.lines[(*place.keys, key)] = place.lines.get((*place.keys, key)), line
            if key in own:
                raise (place / key).error(f"duplicate key, first given on line {first}")
            own[key] = self.convert(value, place / key)
            if self._only_anchors(value, key_node.start_mark.index):
                place.anchor_holders.add((*place.keys, key))
        return {**merged, **own}

    def _only_anchors(self, node: yaml.Node, after: int) -> bool:
        """Whether a node is nothing but anchors. One that starts before `after` is reached by an alias."""
        if node in self.anchored:
            return node.start_mark.index > after
        if isinstance(node, yaml.ScalarNode) or not node.value:
            return False
        members = [value for _, value in node.value] if isinstance(node, yaml.MappingNode) else node.value
        return all(self._only_anchors(member, after) for member in members)
