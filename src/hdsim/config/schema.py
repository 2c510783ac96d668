"""The keys of configs, studies and figures. Those of models and tests come from their signatures."""

import re
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hdsim.config.cmb import CmbSettings
from hdsim.config.document import Place
from hdsim.core.checks import suggest

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    # Snakemake reads 1e4 as text.
    return float(value) if isinstance(value, str) and re.fullmatch(r"[\d.]+[eE][-+]?\d+", value) else value


def _distinct(values: list[Any]) -> list[Any]:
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


def _no_braces(path: str) -> str:
    if "{" in path or "}" in path:
        raise ValueError("Snakemake would take its braces for a wildcard")
    return path


_Number = BeforeValidator(_not_boolean)
Many = Annotated[
    list[Item],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    AfterValidator(_distinct),
]
_OnePair = BeforeValidator(
    lambda value: (
        [value] if isinstance(value, list) and value and not isinstance(value[0], list | tuple) else value
    )
)
Text = Annotated[str, BeforeValidator(lambda value: getattr(value, "text", value))]
Name = Annotated[Text, AfterValidator(_file_name)]
Rows = Annotated[int, Field(ge=2, le=10**6), _Number]
Dimension = Annotated[int, Field(ge=1, le=10**7), _Number]
Level = Annotated[float, Field(gt=0, lt=1), _Number]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)


class Settings(_Strict):
    """Keys of a config that each study may set for itself. The command line overrides both."""

    seed: Annotated[int, Field(ge=0), _Number] = 1
    replications: Annotated[int, Field(ge=1, le=10**7), _Number] = 1000
    null_replications: Annotated[int, Field(ge=100, le=10**7), _Number] | None = None
    """Draws of each shared null simulation. By default 20 times replications, from 2,000 to 100,000."""
    alpha: Annotated[Many[Level], Field(min_length=1)] = [0.05]
    """One level or several."""
    bootstrap: Literal["nested", "pooled"] = "nested"
    """The paper's bootstrap in every replication, or one grid of shapes shared by all."""


class Figure(_Strict):
    name: Name
    kind: Literal["histogram", "power"]
    title: Text = ""
    alternatives: Many[Text] = []
    """A histogram needs one. For power, all by default."""
    tests: Many[Text] = []
    """A histogram needs one. For power, all by default."""
    mean: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    """Histogram: the limit of the statistic is N(mean, 1)."""
    x: str | None = None
    """Power: n, d, or a swept parameter."""
    theory: str | None = None
    """Power: an expression in n, d, p, the swept values, alpha, z_alpha and Gamma."""
    size_corrected: bool = False
    """Power: draw size-corrected rates."""


class StudyConfig(Settings):
    name: Name
    title: Text = ""
    n: Many[Rows] = []
    d: Many[Dimension] = []
    pairs: Annotated[list[tuple[Rows, Dimension]], _OnePair, AfterValidator(_distinct)] = []
    """[n, d] pairs, in place of the product of n and d."""
    space: Literal["euclidean", "sphere"] = "euclidean"
    """euclidean: d columns. sphere: S^d, so d + 1 columns."""
    alternatives: Annotated[dict[str, Any], Field(min_length=1)]
    tests: Annotated[dict[str, Any], Field(min_length=1)]
    figures: Many[Figure] = []
    differences: Annotated[list[tuple[Text, Text]], _OnePair] = []
    """Pairs of tests whose rates are compared on the same samples."""
    size_corrected: bool = False
    """Also give power at the critical values of the first row marked under_null."""
    published: str | None = None
    """A CSV file of published rates to compare with."""
    plugins: Many[Text] = []
    """Python files that add models, tests, families and kernels."""


class Config(Settings):
    studies: Annotated[Many[Any], Field(min_length=1)]
    """Names of shipped studies, paths of study files, or studies written in place."""
    plugins: Many[Text] = []
    """Python files that add models, tests, families and kernels to all studies."""
    output: Annotated[Text, AfterValidator(_no_braces)] = "."
    """The folder that gets results/ and figures/."""
    job_minutes: Annotated[float, Field(gt=0, le=10_000), _Number] | None = None
    """The length of a job. By default 5 on a cluster, and at most 1 locally."""
    cmb_input: str | None = None
    """A HEALPix FITS map, or a CSV or .rda file of coefficients."""
    cmb: CmbSettings = CmbSettings()


RUN_KEYS = Config.model_fields.keys() - StudyConfig.model_fields.keys() - {"studies"}


class Labels(_Strict):
    """The keys that an alternative or a test may have beside its parameters."""

    label: Text | None = None
    """Plain text for tables and figures. By default the name."""
    latex: Text | None = None
    """The label as LaTeX, which is not escaped."""
    where: dict[str, Any] = {}
    """Variables for expressions. A list is a sweep."""


class RowLabels(Labels):
    under_null: bool | Many[Text] = False
    """True if the row satisfies the null hypothesis of all tests, or the names of those it satisfies."""


def validate(model: type[Model], data: Any, place: Place) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda one: one["type"] != "extra_forbidden")
    keys = error["loc"]
    if error["type"] == "extra_forbidden":
        raise (place / keys).error(
            f"unknown key. {suggest(keys[-1], _model_at(model, keys[:-1]).model_fields)}"
        )
    if error["type"] == "missing" and isinstance(keys[-1], str):
        raise (place / keys[:-1]).error(f"needs the key {keys[-1]!r}")
    cause, given = error["msg"].removeprefix("Value error, "), error["input"]
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']+)'", cause)
        raise (place / keys).error(f"unknown value {given!r}. {suggest(given, choices)}")
    if error["type"] in ("less_than_equal", "int_parsing_size"):
        cause += " (a limit of hdsim)"
    raise (place / keys).error(
        cause[0].lower() + cause[1:] + ("" if isinstance(given, dict) else f", got {given!r:.60}")
    )


def _model_at(model: type[BaseModel], keys: tuple[str | int, ...]) -> type[BaseModel]:
    for key in keys:
        if isinstance(key, str):
            kind: Any = model.model_fields[key].annotation
            model = (*get_args(kind), kind)[0]
    return model
