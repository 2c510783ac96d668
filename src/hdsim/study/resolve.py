"""From a model or test as a user writes it to its spec. The factories' signatures say what is allowed."""

import hashlib
import inspect
import math
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hdsim import extend
from hdsim.core.checks import suggest
from hdsim.models import MODELS
from hdsim.models.covariances import COVARIANCES, Covariance
from hdsim.models.laws import LAWS, Law, scipy_law, scipy_laws
from hdsim.stats.families import FAMILIES
from hdsim.stats.radial.custom import CustomFamily
from hdsim.stats.weights import WEIGHTS
from hdsim.study import specs
from hdsim.study.expressions import CONSTANTS, evaluate
from hdsim.study.procedures import TESTS, FamilySpec, WeightsSpec
from hdsim.study.specs import Spec

Keys = tuple[str | int, ...]
REQUIRED = inspect.Parameter.empty


class SpecError(ValueError):
    """A mistake at `keys` within a model or test."""

    def __init__(self, keys: Keys, cause: str) -> None:
        super().__init__(f"{'.'.join(map(str, keys))}: {cause}" if keys else cause)
        self.keys, self.cause = keys, cause


@dataclass(frozen=True)
class Category:
    selector: str  # the key that names the kind, as in {law: chi}
    registry: Mapping[str, Callable[..., Any]]
    supplied: int  # how many leading arguments of a factory hdsim supplies


def _covariance_file(p: int, path: str) -> None: ...


def _weight_values(values: list[float]) -> None: ...


CATEGORIES = {
    "model": Category("model", MODELS, 2),
    "test": Category("test", TESTS, 2),
    "law": Category("law", LAWS, 1),
    "covariance": Category("kind", {**COVARIANCES, "file": _covariance_file}, 1),
    "weights": Category("kind", {**WEIGHTS, "values": _weight_values}, 0),
    "family": Category("family", FAMILIES, 1),
}
NESTED = {Law: "law", Covariance: "covariance", WeightsSpec: "weights", FamilySpec: "family"}


@cache
def options(factory: Callable[..., Any], supplied: int) -> dict[str, tuple[Any, Any]]:
    """The type and default of each parameter that a user may set."""
    found = {}
    for parameter in list(inspect.signature(factory).parameters.values())[supplied:]:
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            found[parameter.name] = _kind(parameter, factory), parameter.default
    return found


def _kind(parameter: inspect.Parameter, factory: Callable[..., Any]) -> Any:
    kind = parameter.annotation
    if isinstance(kind, str):  # postponed, and perhaps naming what exists only for type checkers
        holder = types.SimpleNamespace(__annotations__={"kind": kind})
        try:
            kind = typing.get_type_hints(holder, getattr(factory, "__globals__", {}))["kind"]
        except NameError:
            kind = REQUIRED
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kinds = [one for one in typing.get_args(kind) if one is not type(None)]
        kind = kinds[0] if len(kinds) == 1 else Any
    if kind is REQUIRED:  # without an annotation, the default tells; a number may be whole or not
        kind = Any if type(parameter.default) in (int, float) else type(parameter.default)
    if (typing.get_origin(kind) or kind) in (tuple, Sequence, np.ndarray):
        return list
    return Any if kind in (type, type(None)) else kind


def is_vector(kind: Any) -> bool:
    return kind is list or typing.get_origin(kind) is list


@dataclass
class Resolver:
    folder: Path = Path()  # relative paths start here
    plugins: dict[str, dict[str, Spec]] = field(default_factory=dict)
    _objects: dict[tuple[str, str], Any] = field(default_factory=dict)

    def add_plugin(self, path: Path) -> None:
        origin = {"_file": str(path.resolve()), "_digest": extend.file_digest(path)}
        for kind, objects in extend.load(path).items():
            type_ = "weights" if kind == "kernel" else kind
            known = self.plugins.setdefault(type_, {})
            for name, made in objects.items():
                if name in CATEGORIES[type_].registry or known.get(name, origin) != origin:
                    raise ValueError(f"{path.name} defines the {kind} {name!r}, but that name is taken")
                known[name], self._objects[type_, name] = origin, made

    def normalise(self, type_: str, value: Any, keys: Keys) -> dict[str, Any]:
        """Expand the short forms: a bare name, a number for a scalar scale, a list of weights."""
        selector = CATEGORIES[type_].selector
        if isinstance(value, Mapping):
            if selector not in value:
                close = suggest(selector, map(str, value)).partition("Known")[0]
                close = close.replace("Did you mean", "Is it misspelt as")
                raise SpecError(keys, f"needs the key {selector!r}. {close}".strip())
            return dict(value)
        if type_ == "covariance":
            return {selector: "scalar", "value": value}
        if type_ == "law" and isinstance(value, Real):
            return {selector: "constant", "value": value}
        if type_ == "weights" and isinstance(value, list):
            return {selector: "values", "values": value}
        return {selector: value}

    def names(self, type_: str) -> list[str]:
        return [*CATEGORIES[type_].registry, *self.plugins.get(type_, {})]

    def signature(self, type_: str, name: Any, keys: Keys) -> dict[str, tuple[Any, Any]]:
        category, known = CATEGORIES[type_], self.names(type_)
        if type_ == "law" and name not in known:
            known += scipy_laws()
        if not isinstance(name, str) or name not in known:
            advice = suggest(name, known)
            if type_ == "law":
                advice = (
                    f"{advice.partition('Known')[0]}Known: {', '.join(LAWS)}, and the laws of scipy.stats"
                )
            raise SpecError(keys, f"unknown {type_} {name!r}. {advice}")
        made = self._objects.get((type_, name))
        if made is None:
            return options(category.registry.get(name) or scipy_law(name), category.supplied)
        if isinstance(made, CustomFamily):
            given = options(made.law, 1)
            return {key: (kind, None if made.fit else default) for key, (kind, default) in given.items()}
        return options(made.function, len(made.supplied))

    def allowed(self, type_: str, written: Mapping[str, Any], keys: Keys) -> dict[str, tuple[Any, Any]]:
        """The signature of the kind that is named, plus that of its family: the two share one mapping."""
        selector = CATEGORIES[type_].selector
        found = self.signature(type_, written[selector], (*keys, selector))
        if found.get("family", (None,))[0] is FamilySpec and isinstance(written.get("family"), str):
            return {**self.signature("family", written["family"], (*keys, "family")), **found}
        return found

    def resolve(self, type_: str, value: Any, names: Mapping[str, float], keys: Keys = ()) -> Spec:
        written = self.normalise(type_, value, keys)
        allowed = self.allowed(type_, written, keys)
        name = written.pop(CATEGORIES[type_].selector)
        own = self.signature(type_, name, keys)
        if own.get("family", (None,))[0] is FamilySpec and "family" not in written:
            raise SpecError(keys, f"{name} needs 'family'")
        for key in written:
            if key not in allowed:
                raise SpecError((*keys, key), f"{name} has no parameter {key!r}. {suggest(key, allowed)}")
        spec = specs.make(type_, name, **self.plugins.get(type_, {}).get(name, {}))
        for key, (kind, default) in own.items():
            if written.get(key) is None:
                if default is REQUIRED:
                    raise SpecError(keys, f"{name} needs {key!r}")
            elif kind is FamilySpec:
                rest = {other: given for other, given in written.items() if other not in own}
                spec[key] = self.resolve("family", {"family": written[key], **rest}, names, keys)
            else:
                result = self._value(kind, written[key], names, (*keys, key))
                if isinstance(default, np.ndarray) or result != default:
                    spec[key] = result
        return self._with_file(spec, keys) if (type_, name) == ("covariance", "file") else spec

    def _with_file(self, spec: Spec, keys: Keys) -> Spec:
        path = find_file(spec.pop("path"), self.folder)
        if not path.is_file():
            raise SpecError((*keys, "path"), f"there is no file {path}")
        name, content = str(path.resolve()), extend.file_digest(path)
        values = hashlib.sha256(specs.file_matrix(name, content).tobytes()).hexdigest()[:32]
        return {**spec, "_file": name, "_digest": content, "_values": values}

    def _value(self, kind: Any, value: Any, names: Mapping[str, float], keys: Keys) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if kind in NESTED:
            return self.resolve(NESTED[kind], value, names, keys)
        if is_vector(kind):
            item = (*typing.get_args(kind), Any)[0]
            items = value if isinstance(value, list | tuple) else [value]
            return [self._value(item, one, names, (*keys, i)) for i, one in enumerate(items)]
        if kind in (float, int):
            return _number(kind, value, names, keys)
        if typing.get_origin(kind) is typing.Literal and value not in (choices := typing.get_args(kind)):
            raise SpecError(keys, f"unknown value {value!r}. {suggest(value, map(str, choices))}")
        if kind in (bool, str) and not isinstance(value, kind):
            raise SpecError(keys, f"expected {'true or false' if kind is bool else 'text'}, got {value!r}")
        if (
            kind is Any
            and isinstance(value, str)
            and (value in {*names, *CONSTANTS} or not value.isidentifier())
        ):
            try:
                value = _number(float, value, names, keys)
            except SpecError as error:
                raise SpecError(
                    keys, f"{error.cause}. If it is text, annotate the parameter as str"
                ) from None
            return int(value) if value.is_integer() else value
        return value


def _number(kind: type, value: Any, names: Mapping[str, float], keys: Keys) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise SpecError(keys, f"expected a number or an expression, got {value!r}")
    try:
        number = evaluate(value, names) if isinstance(value, str) else float(value)
    except (ValueError, OverflowError) as error:
        raise SpecError(keys, str(error)) from None
    if math.isnan(number) or (kind is int and not number.is_integer()):
        raise SpecError(keys, f"expected a {'whole ' * (kind is int)}number, got {number!r}")
    return int(number) if kind is int else number + 0.0


def find_file(name: str, folder: Path) -> Path:
    """Beside the config that names it, or else in the working directory."""
    path = Path(name).expanduser()
    return path if path.exists() and not (folder / path).exists() else folder / path
