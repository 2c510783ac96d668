"""Specs: a model, law, covariance, weights, family, test or measure as data, with all numbers filled in."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Spec:
    kind: str
    name: str
    params: Mapping[str, Any] = field(default_factory=dict)  # those that differ from their defaults
    file: str | None = None  # the plugin that defines it, or the file of a covariance
    values: str | None = None  # a digest of that covariance's numbers

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        return digest(self.to_json())

    def walk(self) -> Iterator["Spec"]:
        """Itself, and the specs within it."""
        yield self
        for value in self.params.values():
            if isinstance(value, Spec):
                yield from value.walk()

    @cached_property
    def plugins(self) -> list[str]:
        return [one.file for one in self.walk() if one.file and not one.values]

    def to_json(self, files: bool = True) -> dict[str, Any]:
        """Without files, this form names random streams, so it must never change."""
        params = {k: v.to_json(files) if isinstance(v, Spec) else v for k, v in self.params.items()}
        origin = {"_file": files and self.file, "_values": self.values}
        return {"_type": self.kind, "_name": self.name, **params, **{k: v for k, v in origin.items() if v}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        params = {
            key: cls.from_json(value) if isinstance(value, dict) and "_type" in value else value
            for key, value in data.items()
            if not key.startswith("_")
        }
        return cls(data["_type"], data["_name"], params, data.get("_file"), data.get("_values"))


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]
