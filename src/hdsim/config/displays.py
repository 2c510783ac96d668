"""The keys of figures and tables."""

from typing import Annotated, Literal

from pydantic import Field

from hdsim.config.fields import Many, Name, Strict, Text


class Figure(Strict):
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


class Table(Strict):
    name: Name
