"""A spec describes a model, a test or a part of one as plain data, with all its numbers filled in.

`{model: student, df: "d / 2"}` in a config becomes `Spec("model", "student", {"df": 4.0})` in the cell with
d = 8. A cell is one alternative at one n and d. Unlike the object that it describes, a spec can be compared,
stored as JSON and sent to a job.
`resolve.py` makes specs, and `registry.build` turns one into its object.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

# The keys and list positions that lead from the top of a model or a test to one of its values.
Keys = tuple[str | int, ...]


class SpecError(ValueError):
    """A mistake within a model or a test, as a user wrote it.

    Attributes
    ----------
    keys : tuple
        The keys that lead to the mistake.
    cause : str
        What is wrong.
    names_cell : bool
        Whether a study should add the cell's n and d to the message, as it should for a bad value, which
        an expression may give in only some cells. An unknown key, in contrast, is wrong in all of them.
    unknown_name : str or None
        The name that an expression uses but that no variable has, if that is the mistake.
    """

    def __init__(
        self, keys: Keys, cause: str, *, names_cell: bool = False, unknown_name: str | None = None
    ) -> None:
        path = ".".join(map(str, keys))
        super().__init__(f"{path}: {cause}" if keys else cause)
        self.keys = keys
        self.cause = cause
        self.names_cell = names_cell
        self.unknown_name = unknown_name

    def within(self, keys: Keys) -> "SpecError":
        """Return the same mistake as seen from further out, where `keys` lead to the part that has it."""
        keys = (*keys, *self.keys)
        return SpecError(keys, self.cause, names_cell=self.names_cell, unknown_name=self.unknown_name)

    def with_advice(self, advice: str) -> "SpecError":
        """Return the same mistake, with one more sentence in its message."""
        cause = f"{self.cause}. {advice}"
        return SpecError(self.keys, cause, names_cell=self.names_cell, unknown_name=self.unknown_name)


@dataclass(frozen=True)
class Spec:
    """A model, test, estimator, law, covariance, weights, family or measure, by its name and parameters.

    A measure is what a test computes from a sample. `file` has two uses, which `values` tells apart: with
    `values` it is a file of data or of a covariance, and without it a plugin, a user's Python file.
    """

    kind: str  # "measure", or a key of `registry.KINDS`
    name: str
    params: Mapping[str, Any] = field(default_factory=dict)  # those that differ from their defaults
    file: str | None = None  # the plugin that defines it, or the file of its data or covariance
    values: str | None = None  # for a file of data or a covariance: a hash of its numbers
    reading: Mapping[str, Any] = field(default_factory=dict)  # the options for reading that file

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        """A hash of the whole spec, by which the values that are simulated for it are stored and found."""
        return digest(self.to_json())

    @property
    def plugin_file(self) -> str | None:
        """The plugin that defines it, or None if it is built in."""
        return None if self.values else self.file

    @property
    def data_file(self) -> str | None:
        """The file that holds its data or its covariance, if it has one."""
        return self.file if self.values else None

    @cached_property
    def plugins(self) -> list[str]:
        """The plugin files that define it or any of its parts."""
        return [part.plugin_file for part in self.walk() if part.plugin_file]

    @cached_property
    def functions(self) -> list[tuple[str, str]]:
        """The file and the name of each user's function among it and its parts."""
        return [(part.plugin_file, part.name) for part in self.walk() if part.plugin_file]

    def walk(self) -> Iterator["Spec"]:
        """Yield this spec, and then all the specs within it at any depth."""
        yield self
        for value in self.params.values():
            items = value if isinstance(value, list) else [value]
            for item in items:
                if isinstance(item, Spec):
                    yield from item.walk()

    def map(self, change: Callable[["Spec", Keys], Any]) -> dict[str, Any]:
        """Return the parameters, with each spec among them replaced by `change(spec, its keys)`."""
        params = {}
        for key, value in self.params.items():
            if isinstance(value, Spec):
                params[key] = change(value, (key,))
            elif isinstance(value, list) and value and isinstance(value[0], Spec):
                params[key] = [change(part, (key, i)) for i, part in enumerate(value)]
            else:
                params[key] = value
        return params

    def to_json(self, files: bool = True) -> dict[str, Any]:
        """Give the spec as JSON data, in which the keys that are not parameters start with _.

        With `files=False` it leaves out where files are and how they are read. The seeds of the simulations
        are derived from that form, so any change to it changes users' numbers.
        """
        data = {"_type": self.kind, "_name": self.name, **self.map(lambda part, _: part.to_json(files))}
        if files and self.file:
            data["_file"] = self.file
        if self.values:
            data["_values"] = self.values
        if files and self.reading:
            data["_reading"] = self.reading
        return data

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        """Rebuild a spec from what `to_json` gave."""
        params = {key: _parameter_from_json(value) for key, value in data.items() if not key.startswith("_")}
        return cls(
            kind=data["_type"],
            name=data["_name"],
            params=params,
            file=data.get("_file"),
            values=data.get("_values"),
            reading=data.get("_reading", {}),
        )


def _parameter_from_json(value: Any) -> Any:
    """Rebuild the specs within the stored value of a parameter."""
    if isinstance(value, list):
        return [_parameter_from_json(item) for item in value]
    if isinstance(value, dict) and "_type" in value:
        return Spec.from_json(value)
    return value


def digest(data: Any) -> str:
    """Give 24 hexadecimal digits that identify JSON data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]
