"""A refusal, with the options that settle it, in the words of the command line or of a config."""

import json
import re
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple


class Fix(NamedTuple):
    """Arguments of `read_matrix` to add to those given, and a phrase that says when they are right."""

    options: dict[str, Any]
    when: str = ""


class DataFileError(ValueError):
    """A file that cannot be read, or that can be read in more than one way."""

    def __init__(self, problem: str, *fixes: Fix) -> None:
        super().__init__(problem)
        self.problem, self.fixes = problem, list(fixes)

    def __str__(self) -> str:
        return self.problem + self._ways("Pass", _flag, " ")

    def for_config(self) -> str:
        return with_keys(self.problem) + self._ways("Set", _key, " and ")

    def _ways(self, verb: str, spell: Callable[[str, Any], str], joint: str) -> str:
        ways = [
            f"{joint.join(spell(*option) for option in options.items())} {when}".strip()
            for options, when in self.fixes
        ]
        return f". {verb} {', or '.join(ways)}" if ways else ""


def with_keys(text: str) -> str:
    """The text with a config's keys in place of the command line's flags."""
    return re.sub(r"(?<!\S)--([a-z]+(?:-[a-z]+)*)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)


def _flag(name: str, value: object) -> str:
    name = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {shlex.quote(str(value))}"


def _key(name: str, value: object) -> str:
    return f"`{name}: {json.dumps(value, ensure_ascii=False)}`"
