"""The options of `hdsim test` that follow from the tests' signatures and docstrings."""

import inspect
import re
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from hdsim.catalog.options import REQUIRED, options
from hdsim.core.jit import Function
from hdsim.stats.builtin import TESTS


class Flag(NamedTuple):
    type: type
    is_vector: bool
    help: str


@cache
def library_options() -> dict[str, Flag]:
    flags = {}
    for name in dict.fromkeys(name for test in TESTS.values() for name in options(test.function, 1)):
        users = {kind: test for kind, test in TESTS.items() if name in options(test.function, 1)}
        found = {kind: options(test.function, 1)[name] for kind, test in users.items()}
        # The fullest entry for this name alone, among the docstrings' parameters.
        entries = (
            re.findall(rf"^{name} : .*\n((?: +.*\n)+)", inspect.getdoc(one.function) or "", re.M)
            for one in users.values()
        )
        text = " ".join(
            max((text for entry in entries for text in entry), key=len, default="").replace("`", "").split()
        )
        hint = next(iter(found.values())).type
        is_choice, is_plain = get_origin(hint) is Literal, hint in (int, float, bool, str)
        if is_choice:
            text += " One of " + ", ".join({v: 0 for one in found.values() for v in get_args(one.type)}) + "."
        defaults: dict[Any, list[str]] = {}
        for kind, one in found.items():
            defaults.setdefault(one.default, []).append(kind)
        for value, kinds in defaults.items():
            text += f" For {', '.join(kinds)}" + (
                "." if value in (REQUIRED, None) else f": {value} by default."
            )
        is_vector = not (is_choice or is_plain or name == "family")
        flags[name] = Flag(
            hint if is_plain else str, is_vector, text + " Give v1,v2,... or a file." * is_vector
        )
    return flags


def with_options(option: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a command's `**given` a flag for each option that it does not name itself."""

    def decorate(command: Any) -> Any:
        own = list(inspect.signature(command).parameters.values())[:-1]
        for name, flag in library_options().items():
            if name != "rng" and name not in command.__annotations__:
                hint = command.__annotations__[name] = Annotated[flag.type | None, option(help=flag.help)]
                own.append(
                    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
                )
        command.__signature__ = inspect.Signature(own)
        return command

    return decorate
