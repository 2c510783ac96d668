"""Turns a model or a test, as a user writes it, into its `Spec`.

A spec is a name with its parameters, as plain data with every number filled in. Its kind says what is named:
a model, a test, a law and so on. The kind's selector is the key that holds the name, such as `model`.

`{model: vmf, kappa: "d / 2", radius: {law: chi, df: d}}` is resolved in three steps.

1. The name "vmf" is looked up among the user's plugins, and then among the built-in models.
2. The signature of that function says which keys may be given, and the type of each.
3. Each value is converted to its type. An expression is evaluated, and a part such as the law of the radius
   is resolved in the same way. A value that equals its default is left out, so that two ways of writing one
   model give one spec, and so the same random numbers.

A mistake is raised as a `SpecError`. Throughout, `keys` lead from the top of the model or test to the part at
hand, so that the error can point to it.
"""

import math
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from hdsim.catalog import files
from hdsim.catalog.expressions import CONSTANTS, Variables, evaluate, formula, mistake_at
from hdsim.catalog.options import NESTED, REQUIRED, Label, Option, is_vector
from hdsim.catalog.plugins import calling as plugins
from hdsim.catalog.plugins.loading import loaded
from hdsim.catalog.registry import KINDS, builtin, movable
from hdsim.catalog.spec import Keys, Spec, SpecError
from hdsim.core.checks import suggest
from hdsim.models.formula import Formula
from hdsim.models.scipy_laws import in_scipy, scipy_laws
from hdsim.project import find_file
from hdsim.stats.prepare.defaults import settled
from hdsim.stats.prepare.standardize import Center, Unknown
from hdsim.stats.radial.base import Family

# The options of the decorators in `hdsim.extend`, which a user may put in the config by mistake.
_DECORATOR_OPTIONS = ("reject", "samples", "rotation_invariant", "vectorized", "depends")


@dataclass
class Resolver:
    """Resolves the models and tests of one study. A name from a plugin wins over a built-in one."""

    folder: Path = Path()  # relative paths start here
    from_plugins: dict[tuple[str, str], plugins.Factory] = field(default_factory=dict)  # by kind and name

    def add_plugin(self, file: str) -> None:
        """Load a plugin, and make known all that it defines. No two plugins may define the same name.

        A function that one plugin imports from another is defined once, and belongs to the one that marks it.
        """
        for (kind, name), factory in plugins.load(file).items():
            first_file = self.from_plugins.setdefault((kind, name), factory).file or file
            if loaded(first_file).origin(name) != loaded(file).origin(name):
                raise ValueError(f"{file} defines {name!r}, but that name is taken by {first_file}")
            if loaded(file).defines(name):
                self.from_plugins[kind, name] = factory

    def plugin_files(self) -> list[str]:
        """List the plugins that define something, in the order in which they were added."""
        return list(dict.fromkeys(factory.file for factory in self.from_plugins.values() if factory.file))

    def in_folder(self, folder: Path) -> "Resolver":
        """Return a resolver with the same plugins, for a config file in this folder."""
        return replace(self, folder=folder)

    def names(self, kind: str) -> list[str]:
        """List the built-in names of a kind, and then those from plugins."""
        from_plugins = [name for its_kind, name in self.from_plugins if its_kind == kind]
        return [*KINDS[kind].builtins, *from_plugins]

    def normalise(self, kind: str, value: Any, keys: Keys) -> dict[str, Any]:
        """Write a value as a new mapping, in its long form.

        The model `normal` becomes {"model": "normal"}, and the law 2 becomes {"law": "constant", "value": 2}.
        A covariance that is no mapping, such as 4, becomes {"kind": "scalar", "value": 4}.
        """
        selector = KINDS[kind].selector
        if isinstance(value, Mapping):
            if selector not in value:
                raise SpecError(keys, _missing_selector(selector, value))
            return dict(value)
        if kind == "covariance":
            return {selector: "scalar", "value": value}
        if kind == "law" and isinstance(value, Real):
            return {selector: "constant", "value": value}
        return {selector: value}

    def allowed(self, kind: str, written: Mapping[str, Any], keys: Keys) -> dict[str, Option]:
        """Give the parameters that the mapping `written` may set, with their types and defaults."""
        options = self._factory(kind, written, keys).options
        return options | self._family_options(options, written, keys)

    def resolve(
        self, kind: str, value: Any, variables: Variables, keys: Keys = (), **study_settings: Any
    ) -> Spec:
        """Make the spec of a model, a test or a part of one, at these values of the variables.

        `study_settings`, such as `bootstrap`, reach only the built-ins that have a parameter of that name.
        """
        if kind == "weights" and isinstance(value, list):
            return Spec(kind, "values", {"values": self._value(list[float], value, variables, keys)})
        written = self.normalise(kind, value, keys)
        factory = self._factory(kind, written, keys)
        family_options = self._family_options(factory.options, written, keys)
        name = written.pop(KINDS[kind].selector)
        _check_keys(name, written, factory, family_options, keys)

        of_family = {key: written.pop(key) for key in family_options if key in written}
        if not factory.file:  # it is built in, since `file` is the plugin that defines it
            written = study_settings | written
        params = {}
        for key, option in factory.options.items():
            if written.get(key) is None:
                if option.default is REQUIRED:
                    raise SpecError(keys, f"{name} needs {key!r}")
            elif option.type is Family:
                params[key] = self.resolve("family", {"family": written[key], **of_family}, variables, keys)
            else:
                converted = self._value(option.type, written[key], variables, (*keys, key))
                if not _is_default(converted, option, written.get("center")):
                    params[key] = converted

        if not factory.file and (kind, name) in files.FROM_FILE:
            return self._spec_with_file(kind, name, params, keys)
        return Spec(kind, name, params, factory.file)

    def _factory(self, kind: str, written: Mapping[str, Any], keys: Keys) -> plugins.Factory:
        """Look up the function that a mapping names."""
        selector = KINDS[kind].selector
        name = written[selector]
        if isinstance(name, str):
            if (kind, name) in self.from_plugins:
                return movable(kind, self.from_plugins[kind, name])
            if name in KINDS[kind].builtins or (kind == "law" and name in scipy_laws()):
                return builtin(kind, name)
        known = self.names(kind)
        advice = _advice_on_law(name, known) if kind == "law" else suggest(name, known)
        raise SpecError((*keys, selector), f"unknown {kind} {name!r}. {advice}")

    def _family_options(
        self, options: dict[str, Option], written: Mapping[str, Any], keys: Keys
    ) -> dict[str, Option]:
        """Give the parameters of a test's radial family, the null law of ‖x‖, if the test takes one.

        They stand beside the test's own, as df does in `{test: gof, family: student, df: 4}`.
        """
        if "family" not in options or options["family"].type is not Family:
            return {}
        if "family" not in written:
            raise SpecError(keys, f"{written.get('test') or written['estimator']} needs 'family'")
        if isinstance(written["family"], list):  # a list of families, which are later resolved one by one
            return {}
        return self._factory("family", written, keys).options

    def _spec_with_file(self, kind: str, name: str, params: dict[str, Any], keys: Keys) -> Spec:
        """Make the spec of data or a covariance from a file, with a hash of the file's numbers."""
        reading = {key: params[key] for key in files.READING if key in params}
        others = {key: value for key, value in params.items() if key not in files.FILE_OPTIONS}
        try:
            file = find_file(str(params["path"]), self.folder)
            matrix = files.read(kind, file, reading)
        except ValueError as error:
            raise SpecError((*keys, "path"), str(error)) from None
        return Spec(kind, name, others, file, matrix.digest, reading)

    def _value(self, hint: Any, value: Any, variables: Variables, keys: Keys) -> Any:
        """Convert the value of a parameter to its type `hint`."""
        # `hdsim.sample` may be given paths, and NumPy's numbers and arrays.
        if isinstance(value, PurePath):
            value = str(value)
        elif hasattr(value, "tolist"):
            value = value.tolist()

        if hint == Center:  # a word says how to estimate it, and anything else is its coordinates
            hint = Unknown if isinstance(value, str) and value.isidentifier() else list[float]
        if hint in NESTED:  # a law, a covariance or the like, which has a name and parameters itself
            return self.resolve(NESTED[hint], value, variables, keys)
        if is_vector(hint):
            (item_hint,) = typing.get_args(hint) or (Any,)
            items = value if isinstance(value, list | tuple) else [value]
            return [self._value(item_hint, item, variables, (*keys, i)) for i, item in enumerate(items)]
        return _single_value(hint, value, variables, keys)


def _closest(name: object, known: Iterable[str]) -> str | None:
    """Find the known name that is most like this one, if any is like it."""
    matches = get_close_matches(str(name).lower(), list(known), n=1)
    return matches[0] if matches else None


def _missing_selector(selector: str, written: Mapping[Any, Any]) -> str:
    """Word the mistake of a mapping that lacks the key for its name, such as `model`."""
    message = f"needs the key {selector!r}."
    close = _closest(selector, map(str, written))
    if close:
        message += f" Is it misspelt as {close!r}?"
    return message


def _advice_on_law(name: Any, known: list[str]) -> str:
    """Word the advice on an unknown law. SciPy's laws can be used too, but are too many to list."""
    close = _closest(name, [*known, *scipy_laws()])
    question = [f"Did you mean {close!r}?"] if close else []
    if in_scipy(name):
        reason = (
            "Of scipy.stats, only the laws of one number that are used like norm or binom can "
            f"stand here, and {name} is not one."
        )
        return " ".join([reason, *question])
    return " ".join([*question, f"Known: {', '.join(known)}, and the laws of scipy.stats"])


def _check_keys(
    name: str, given: Iterable[str], factory: plugins.Factory, family_options: dict[str, Option], keys: Keys
) -> None:
    """Refuse a key that is no parameter of the function `name`, nor of its family."""
    allowed = factory.options | family_options
    for key in given:
        if key in allowed:
            continue
        if factory.file and key in _DECORATOR_OPTIONS:
            advice = "It belongs in the function's decorator"
        else:
            advice = suggest(key, allowed)
        raise SpecError((*keys, key), f"{name} has no parameter {key!r}. {advice}")


def _is_default(value: Any, option: Option, center: Any) -> bool:
    """Say whether a converted value is the parameter's default. Some defaults depend on a test's `center`.

    The weights, for one, default to Rayleigh's, but those have no power once the centre is estimated.
    """
    default = settled(option.default, center)
    if option.type in NESTED:  # its default is a name
        default = Spec(NESTED[option.type], default)
    return not isinstance(default, np.ndarray) and value == default


def _single_value(hint: Any, value: Any, variables: Variables, keys: Keys) -> Any:
    """Convert the value of a parameter that takes neither a spec nor a vector."""
    if hint in (float, int):
        return _number(hint, value, variables, keys)
    if hint is Formula:
        try:
            return formula(str(value), variables)
        except ValueError as error:
            raise mistake_at(keys, error) from None
    if hint is Label and type(value) is int:
        return str(value)
    if hint in (str, Label) and not isinstance(value, str):
        raise SpecError(keys, f"expected text, got {value!r}", names_cell=True)
    if hint is bool and not isinstance(value, bool):
        raise SpecError(keys, f"expected true or false, got {value!r}", names_cell=True)
    if typing.get_origin(hint) is typing.Literal and value not in typing.get_args(hint):
        choices = map(str, typing.get_args(hint))
        raise SpecError(keys, f"unknown value {value!r}. {suggest(value, choices)}")
    if hint is Any and isinstance(value, str):
        return _text_or_number(value, variables, keys)

    # A number from a config file may be of a subclass that remembers its text, such as 1.10. Make it plain.
    for plain_type in (bool, int, float):
        if isinstance(value, plain_type):
            return plain_type(value)
    return value


def _text_or_number(text: str, variables: Variables, keys: Keys) -> str | float:
    """Convert text for a parameter of unknown type. It is an expression, unless it is one unknown word."""
    if text.isidentifier() and text not in variables and text not in CONSTANTS:
        return text
    try:
        number = float(_number(float, text, variables, keys))
    except SpecError as error:
        raise error.with_advice("If it is text, annotate the parameter as str") from None
    return int(number) if number.is_integer() else number


def _number(hint: type, value: Any, variables: Variables, keys: Keys) -> float:
    """Convert a number or an expression to `hint`, which is float or int."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise SpecError(keys, f"expected a number or an expression, got {value!r}", names_cell=True)
    try:
        number = evaluate(value, variables) if isinstance(value, str) else float(value)
    except (ValueError, OverflowError) as error:
        raise mistake_at(keys, error) from None
    if hint is int:
        if not number.is_integer():
            raise SpecError(keys, f"expected a whole number, got {number!r}", names_cell=True)
        return int(number)
    if math.isnan(number):
        raise SpecError(keys, f"expected a number, got {number!r}", names_cell=True)
    # Adding 0 turns −0 into 0. Seeds are derived from the spec's text, so the two would give other samples.
    return number + 0.0
