"""The keys of tables and figures, as a config writes them.

The text below a key is its description in the JSON schema. `checks.py` then checks the keys against their
study.
"""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field

from hdsim.config.display.figure_kinds import FIGURE_KINDS
from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.fields import Level, Many, Name, NotBoolean, Strict, Text

# The choices come from the lists of kinds, which a type checker cannot follow.
if TYPE_CHECKING:
    TableKindName = str
    FigureKindName = str
else:
    TableKindName = Literal[tuple(TABLE_KINDS)]
    FigureKindName = Literal[tuple(FIGURE_KINDS)]


def _check_latex_label(label: str) -> str:
    """Refuse a label that LaTeX could not refer to. "tab:power-1" passes, and "my table" does not."""
    if not re.fullmatch(r"[\w:./+-]*", label, re.ASCII):
        raise ValueError("it goes in LaTeX's \\label, so use letters, digits and : . / + - _")
    return label


def _check_mathematics(text: str) -> str:
    """Refuse a text in which a dollar, or a brace between dollars, is left open, as "$x" or "$x_{1$"."""
    between_dollars = text.split("$")[1::2]
    has_open_dollar = text.count("$") % 2 == 1
    has_open_brace = any(part.count("{") != part.count("}") for part in between_dollars)
    if has_open_dollar or has_open_brace:
        raise ValueError("mathematics stands between two $, and its braces must match")
    return text


Caption = Annotated[Text, AfterValidator(_check_mathematics)]


class DisplayConfig(Strict):
    """The keys that tables and figures share."""

    name: Name
    alternatives: Many[Text] = []
    """By default, all."""
    tests: Many[Text] = []
    """By default, all."""
    estimators: Many[Text] = []
    """By default, all."""
    measures: Many[Literal["bias", "sd", "rmse", "coverage", "width"]] = []
    """Of estimators. By default, all that they have."""
    only: dict[str, Annotated[Many[Any], Field(min_length=1)]] = {}
    """The values to keep of any factor, as in {n: [50, 100]}."""
    rows: Many[Text] | None = None
    """Factors, such as alternative, test, n, d, alpha or a swept name."""
    columns: Many[Text] | None = None
    """Factors, such as alternative, test, n, d, alpha or a swept name."""
    nominal: Level = 0.95
    """The coverage that the estimators' intervals aim at."""


class FigureConfig(DisplayConfig):
    """A figure. Its kind decides which of the other keys it takes."""

    kind: FigureKindName
    title: Text = ""
    mean: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    """Histogram: the limit of the statistic is N(mean, 1)."""
    x: str | None = None
    """n, d, or a swept name."""
    xlabel: Caption = ""
    ylabel: Caption = ""
    curves: Many[Text] | None = None
    """The factors that share a panel. By default the test or the estimator."""
    log: Literal["x", "y", "both", "none"] | None = None
    """The logarithmic axes. By default, those whose values span a factor of ten."""
    theory: str | dict[str, str] | None = None
    """An expression in n, d, p and the swept values. For estimates, one for each measure named."""
    size_corrected: bool = False
    """Power: draw size-corrected rates."""


class TableConfig(DisplayConfig):
    """A table, beside those that every study gets."""

    show: TableKindName | None = None
    """By default the first that the study has of rates, estimates, outputs and solutions."""
    bold: Literal["best", "none"] = "none"
    """best: the best test or estimator, and those within Monte Carlo error of it."""
    se: bool | None = None
    """Print each standard error, or interval. By default, for all but rates and timings."""
    digits: Annotated[int, Field(ge=0, le=10), NotBoolean] | None = None
    """Decimal places."""
    caption: Caption = ""
    """In place of the study's title. Between two $ stands LaTeX mathematics."""
    notes: bool = True
    """false leaves out the notes below it, for a caption of your own."""
    label: Annotated[Text, AfterValidator(_check_latex_label)] = ""
    """For LaTeX's \\ref."""
