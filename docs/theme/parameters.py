"""Corrections to how griffe reads a function's parameters for the API page."""

import json
import re
from pkgutil import resolve_name

import griffe


def _as_written(parameters, docstring):
    """griffe takes the first of {"a", "b"} for the default, and gives all of "a, b, c" the default of a.
    So each entry keeps the docstring's own words, and the defaults are left to the signature."""
    for one in parameters:
        if line := re.search(rf"^({re.escape(one.name)}(?:, \w+)*)(?: : (.*))?$", docstring, re.MULTILINE):
            kind = line[2] and line[2].replace("`", "")
            yield griffe.DocstringParameter(line[1], description=one.description, annotation=kind)


class Parameters(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        """A default that the source gives by a private name shows its value."""
        for one in func.parameters:
            if isinstance(one.default, griffe.ExprName) and one.default.name.startswith("_"):
                value = resolve_name(f"{func.module.path}:{one.default.name}")
                if isinstance(value, str):
                    one.default = json.dumps(value)

    def on_function(self, *, func, **_):
        for section in func.docstring.parsed if func.docstring else []:
            if isinstance(section, griffe.DocstringSectionParameters):
                section.value = list(_as_written(section.value, func.docstring.value))
