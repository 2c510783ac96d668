"""The kinds of value that keys of a config take."""

import re
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

Item = TypeVar("Item")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    # Snakemake reads 1e4 as text.
    return float(value) if isinstance(value, str) and re.fullmatch(r"[\d.]+[eE][-+]?\d+", value) else value


def distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if repr(value) in seen:
            raise ValueError(f"{value!r} is listed twice")
        seen.add(repr(value))
    return values


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,99}", name):
        raise ValueError(
            "it names files, so use at most 100 letters, digits, _ and -. Free text goes in title"
        )
    return name


def check_output(path: str) -> str:
    """Refuse a folder of outputs that Snakemake would take for something else."""
    if "{" in path or "}" in path:
        raise ValueError("Snakemake would take its braces for a wildcard")
    for reserved in ("default", "profiles/default"):
        if Path(path).resolve().is_relative_to(Path(reserved).resolve()):
            raise ValueError(f"Snakemake would take a folder {reserved} for a profile. Choose another name")
    return path


NotBoolean = BeforeValidator(_not_boolean)
Many = Annotated[
    list[Item],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    AfterValidator(distinct),
]
OnePair = BeforeValidator(
    lambda value: (
        [value] if isinstance(value, list) and value and not isinstance(value[0], list | tuple) else value
    )
)
Text = Annotated[str, BeforeValidator(lambda value: getattr(value, "text", value))]
Name = Annotated[Text, AfterValidator(_file_name)]
Rows = Annotated[int, Field(ge=2, le=10**6), NotBoolean]
Dimension = Annotated[int, Field(ge=1, le=10**7), NotBoolean]
Level = Annotated[float, Field(gt=0, lt=1), NotBoolean]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)
