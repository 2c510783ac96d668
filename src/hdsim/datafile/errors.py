"""A refusal, with the options that settle it, in the words of the command line, a config or Python."""

import json
import re
import shlex
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Style = Literal["flags", "config", "python"]
FLAG = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)*)")


class Fix(NamedTuple):
    """Arguments of `read_matrix` to add to those given, and a phrase that says when they are right."""

    options: dict[str, Any]
    when: str = ""


class DataFileError(ValueError):
    """A file that cannot be read, or that can be read in more than one way.

    Attributes
    ----------
    problem
        What is wrong, and where.
    fixes
        The ways to read the file, each with its ``options`` and ``when`` they are right.
    """

    def __init__(self, problem: str, *fixes: Fix) -> None:
        super().__init__(problem)
        self.problem, self.fixes = problem, list(fixes)

    def __str__(self) -> str:
        return self.worded("flags")

    def worded(self, style: Style) -> str:
        """The message with ``--header``, ``header: true`` or ``header=True``."""
        problem = self.problem
        if style != "flags":
            problem = FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", problem)
        ways = ", or ".join(f"{spell(fix.options, style)} {fix.when}".strip() for fix in self.fixes)
        return f"{problem}. {'Add' if style == 'config' else 'Pass'} {ways}" if ways else problem


def spell(options: Mapping[str, Any], style: Style) -> str:
    """The options as one would type them."""
    if style == "python":
        return ", ".join(f"{key}={value!r}" for key, value in options.items())
    if style == "config":
        return ", ".join(f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in options.items())
    return " ".join(_flag(key.replace("_", "-"), value) for key, value in options.items())


def _flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {shlex.quote(str(value))}"
