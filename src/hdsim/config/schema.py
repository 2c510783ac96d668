"""The keys of a config and of a study, with their types and defaults.

Each class lists the keys of one mapping in the YAML, and `validation.validate` checks a mapping against it.
The text below a field is what an editor shows for that key. The parameters of models and tests are not here:
they come from the signatures of their functions.

A row is an alternative, a cell is a row at one n and d, and mc_se is a Monte Carlo standard error. A sweep is
a list of values that are taken one at a time. The types come from `fields.py`: `Many[X]` takes one X or a
list of them, `NotBoolean` refuses true and false, and a `Strict` class refuses unknown keys.
"""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from hdsim.config.cmb import CmbSettings
from hdsim.config.display.schema import FigureConfig, TableConfig
from hdsim.config.fields import (
    Dimension,
    Level,
    Many,
    Name,
    NotBoolean,
    OnePair,
    SampleSize,
    Strict,
    Text,
    check_output,
    distinct,
)


def _check_expression(value: Any) -> Any:
    """Refuse anything but a number or text. The text is parsed when it is evaluated."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("expected a number or an expression")
    return value


Expression = Annotated[float | str, BeforeValidator(_check_expression)]
_RateError = Annotated[float, Field(ge=1e-4, lt=0.5), NotBoolean]
_Error = Annotated[float, Field(gt=0, allow_inf_nan=False), NotBoolean]


class Precision(Strict):
    """The Monte Carlo standard error that is wanted of each measure."""

    rate: _RateError | None = None
    coverage: _RateError | None = None
    bias: _Error | None = None
    sd: _Error | None = None
    rmse: _Error | None = None
    width: _Error | None = None


def _by_measure(precision: Any) -> Any:
    """Let a single number stand for the precision of the rejection rates and of the coverage."""
    if precision is None or isinstance(precision, dict):
        return precision
    return {"rate": precision, "coverage": precision}


def _allow_single_number(schema: dict[str, Any]) -> None:
    """Add that short form to the JSON Schema of `precision`.

    `json_schema_input_type` is meant for this, but pydantic 2.11 loses a class that is named in it.
    """
    schema["anyOf"].insert(1, TypeAdapter(_RateError).json_schema())


_PrecisionOrNumber = Annotated[
    Precision | None, BeforeValidator(_by_measure), Field(json_schema_extra=_allow_single_number)
]


class Settings(Strict):
    """Keys of a config that each study may set for itself. The command line overrides both."""

    seed: Annotated[int, Field(ge=0), NotBoolean] = 1
    replications: Annotated[int, Field(ge=1, le=10**7), NotBoolean] = 1000
    null_replications: Annotated[int, Field(ge=100, le=10**7), NotBoolean] | None = None
    """Draws of each shared null simulation. By default 20 times replications, from 2,000 to 100,000."""
    alpha: Annotated[Many[Level], Field(min_length=1)] = [0.05]
    """One level or several."""
    bootstrap: Literal["nested", "pooled"] = "nested"
    """The paper's bootstrap in every replication, or one grid of shapes shared by all."""
    sampling: Literal["full", "reduced"] = "full"
    """reduced: draw only the radii and Rayleigh's statistic, where the tests need no more. It is exact."""
    precision: _PrecisionOrNumber = None
    """The mc_se of each rate, or of the measures named. Then replications is the most that a cell takes."""
    timeout: Annotated[float, Field(gt=0, allow_inf_nan=False), NotBoolean] | None = None
    """Seconds after which a call of a user's function is stopped, and its replication counts as failed."""


class Solve(Strict):
    """The keys of `solve`, which finds the n, d or value of a variable that gives a power."""

    variable: str = Field(alias="for")
    """n, d, or a variable that expressions use. It needs no grid."""
    power: Annotated[Many[Level], Field(min_length=1)]
    between: Annotated[list[Expression], Field(min_length=2, max_length=2)]
    """The range to search: two numbers, or expressions in n and d."""
    alternatives: Many[Text] = []
    """The rows to solve for. By default, all that are not marked under_null."""
    tests: Many[Text] = []
    """The tests to solve for. By default, all."""


class StudyConfig(Settings):
    """The keys of one study."""

    name: Name
    title: Text = ""
    n: Many[SampleSize] = []
    d: Many[Dimension] = []
    pairs: Annotated[list[tuple[SampleSize, Dimension]], OnePair, AfterValidator(distinct)] = []
    """[n, d] pairs, in place of the product of n and d."""
    space: Literal["euclidean", "sphere"] = "euclidean"
    """euclidean: d columns. sphere: S^d, so d + 1 columns."""
    alternatives: Annotated[dict[str, Any], Field(min_length=1)]
    tests: dict[str, Any] = {}
    estimators: dict[str, Any] = {}
    where: dict[str, Any] = {}
    """Variables for all rows, which tests and estimators see too. A list is a sweep."""
    solve: Solve | None = None
    """Find the n, or the value of a variable, that gives a power."""
    figures: Many[FigureConfig] = []
    tables: Many[TableConfig] = []
    differences: Annotated[list[tuple[Text, Text]], OnePair] = []
    """Pairs of tests whose rates are compared on the same samples."""
    size_corrected: bool = False
    """Also give power at the critical values of each row's null row."""
    published: str | None = None
    """A CSV file of published rates to compare with."""
    plugins: Many[Text] = []
    """Python files that add models, tests, families and kernels."""


class Config(Settings):
    """The keys at the top of a config, which hold for the whole run."""

    studies: Annotated[Many[Any], Field(min_length=1)]
    """Names of shipped studies, paths of study files, or studies written in place."""
    plugins: Many[Text] = []
    """Python files that add models, tests, families and kernels to all studies."""
    output: Annotated[Text, AfterValidator(check_output)] = "."
    """The folder that gets results/ and figures/."""
    job_minutes: Annotated[float, Field(gt=0, le=10_000), NotBoolean] | None = None
    """The length of a job. By default 5 on a cluster, and at most 1 locally."""
    recheck: bool = True
    """Whether a run first recomputes a few stored replications of each user's function, to see changes."""
    cmb_input: str | None = None
    """A HEALPix FITS map, or a CSV or .rda file of coefficients."""
    cmb: CmbSettings = CmbSettings()


# The keys that say where and how a run happens. A study file may have them too.
RUN_KEYS = Config.model_fields.keys() - StudyConfig.model_fields.keys() - {"studies"}


class Labels(Strict):
    """The keys that an alternative, a test or an estimator may have beside its parameters."""

    label: Text | None = None
    """Plain text for tables and figures. By default the name."""
    latex: Text | None = None
    """The label as LaTeX, which is not escaped."""
    where: dict[str, Any] = {}
    """Variables for expressions. A list is a sweep."""


def _check_row_names(value: Any) -> Any:
    """Refuse a `null_row` that is neither a name nor a mapping to names. A name may look like a number."""
    names = value.values() if isinstance(value, dict) else [value]
    if not all(isinstance(name, str | int | float) and not isinstance(name, bool) for name in names):
        raise ValueError("expected the name of a row, or a name for each test, as in {T: normal, U: heavy}")
    return value


class RowLabels(Labels):
    """The keys of an alternative beside the parameters of its model."""

    under_null: bool | Many[Text] = False
    """True if the row satisfies the null hypothesis of all tests, or the names of those it satisfies."""
    null_row: Annotated[Text | dict[str, Text] | None, BeforeValidator(_check_row_names)] = None
    """The row marked under_null that this one is corrected and marked by: a name, or a name for each test."""


class TestLabels(Labels):
    """The keys of a test beside its parameters."""

    calibrate: Any = None
    """A null model. The critical values come from a simulation of it."""


class EstimatorLabels(Labels):
    """The keys of an estimator beside its parameters."""

    truth: Annotated[float | str | None, BeforeValidator(_check_expression)] = None
    """What it estimates, from a row's variables and its model's parameters. Mere outputs need none."""


# The class of those further keys for an alternative, whose kind is "model", for a test and for an estimator.
LABELS: dict[str, type[Labels]] = {"model": RowLabels, "test": TestLabels, "estimator": EstimatorLabels}
