"""Specs: a model, law, covariance, weights, family, test or measure as data, with all numbers filled in."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Keys = tuple[str | int, ...]


class SpecError(ValueError):
    """A mistake at `keys` within a model or test."""

    def __init__(self, keys: Keys, cause: str) -> None:
        super().__init__(f"{'.'.join(map(str, keys))}: {cause}" if keys else cause)
        self.keys, self.cause = keys, cause


@dataclass(frozen=True)
class Spec:
    kind: str
    name: str
    params: Mapping[str, Any] = field(default_factory=dict)  # those that differ from their defaults
    file: str | None = None  # the plugin that defines it, or the file of its data or covariance
    values: str | None = None  # a digest of that file's numbers
    reading: Mapping[str, Any] = field(default_factory=dict)  # the options that they are read with

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        return digest(self.to_json())

    def walk(self) -> Iterator["Spec"]:
        """Itself, and the specs within it."""
        yield self
        for value in self.params.values():
            for one in value if isinstance(value, list) else [value]:
                if isinstance(one, Spec):
                    yield from one.walk()

    def map(self, change: Callable[["Spec", Keys], Any]) -> dict[str, Any]:
        """The parameters, with each spec among them changed. `change` is also told where it stands."""

        def changed(value: Any, keys: Keys) -> Any:
            if isinstance(value, list) and value and isinstance(value[0], Spec):
                return [change(one, (*keys, i)) for i, one in enumerate(value)]
            return change(value, keys) if isinstance(value, Spec) else value

        return {key: changed(value, (key,)) for key, value in self.params.items()}

    @cached_property
    def plugins(self) -> list[str]:
        return [one.file for one in self.walk() if one.file and not one.values]

    def to_json(self, files: bool = True) -> dict[str, Any]:
        """Without files, this form names random streams, so it must never change."""
        params = self.map(lambda one, _: one.to_json(files))
        origin = {"_file": files and self.file, "_values": self.values, "_reading": files and self.reading}
        return {"_type": self.kind, "_name": self.name, **params, **{k: v for k, v in origin.items() if v}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        def read(value: Any) -> Any:
            if isinstance(value, list):
                return list(map(read, value))
            return cls.from_json(value) if isinstance(value, dict) and "_type" in value else value

        params = {key: read(value) for key, value in data.items() if not key.startswith("_")}
        origin = data.get("_file"), data.get("_values"), data.get("_reading", {})
        return cls(data["_type"], data["_name"], params, *origin)


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]
