"""How tables and figures name factors and their values.

A factor is anything along which the numbers vary. The factor `kappa` has the title "κ", its value 2.0 is
written "2", and the phrase "κ = 2" joins both. Alternative, test and estimator are the three roles, and a
swept name is a parameter of one of those for which the config lists several values.

Some kinds of table have factors of their own: `minus` is the test whose rate is subtracted, `side` is the
tail of a critical value, `sizes` has the sizes of two samples, and `size` says whether an exponent is that of
n or of d. `method` is a test or an estimator, and `output` names a further number that one returns.
"""

from typing import Any

from hdsim.config.display.selection import Selection
from hdsim.config.study.entries import METHOD, ROLES, Entry, describe
from hdsim.report.text import Text, join, symbol

MEASURE_NAMES = {"bias": "Bias", "sd": "SD", "rmse": "RMSE", "coverage": "Coverage", "width": "Width"}

# The factors whose values say what they are, as the name of a test does.
_SELF_EXPLAINING = (*ROLES, METHOD, "output", "minus", "measure", "side", "size")
# The other factors that are named by a word. All the rest are named by a symbol, as n and alpha are.
_WORDS = ("sizes", "power")


def label(entry: Entry) -> Text:
    """Name an alternative, a test or an estimator in full: its label, and then its swept values."""
    swept = [_equation(name, value) for name, value in entry.swept.items()]
    return join([Text(entry.label, entry.latex), *swept])


class FactorLabels:
    """The titles of a selection's factors, and the labels of their values.

    The value of a role is its name, such as "vmf", or a tuple of that name and of the swept values that
    belong in its label, such as ("vmf", ("kappa", 2)). The second is written "vmf, κ = 2".
    """

    def __init__(self, selection: Selection) -> None:
        study = selection.study
        self._swept = selection.swept
        self._roles = selection.roles
        self._self_explaining = [field for field in selection.fields if field in _SELF_EXPLAINING]
        self._entries = {(role, entry.base): entry for role in self._roles for entry in study.entries(role)}
        self._tests = {test.name: test for test in study.tests}

    def needs_no_title(self, factor: str) -> bool:
        """Say whether a factor's values can be understood without its title."""
        return factor in self._self_explaining

    def title(self, factor: str) -> Text:
        """Name a factor. A swept name that is also in use elsewhere gets its role, as in "κ (test)"."""
        if factor in self._swept:
            role, name = self._swept[factor]
            return symbol(name) if name == factor else symbol(name) + f" ({role})"
        if factor in self._self_explaining or factor in _WORDS:
            return Text(factor.capitalize())
        return symbol(factor)

    def value(self, factor: str, value: Any) -> Text:
        """Write a value, as it stands below the factor's title. A dash stands for a row that lacks it."""
        if value is None:
            return Text("–")
        if factor in self._swept:
            return _plain_value(value)
        if factor in self._roles:
            return join(self.parts(factor, value))
        if factor == "minus":
            return Text("minus ") + label(self._tests[value])
        if factor == "size":
            return Text("Exponent of ") + symbol(value)
        if factor == "sizes":
            return Text(value.replace(" ", " + "))
        if factor == "measure":
            return Text(MEASURE_NAMES[value])
        if factor == "side":
            return Text(value.capitalize())
        return _plain_value(value)

    def phrase(self, factor: str, value: Any) -> Text:
        """Write a value so that it can stand alone, as in "n = 50"."""
        if value is None or self.needs_no_title(factor):
            return self.value(factor, value)
        title = Text(factor) if factor in _WORDS else self.title(factor)
        return title + " = " + self.value(factor, value)

    def parts(self, factor: str, value: Any) -> list[Text]:
        """Split a phrase where a line may break: after a role's label, and between its swept values."""
        if factor not in self._roles:
            return [self.phrase(factor, value)]
        base, *swept = value if isinstance(value, tuple) else [value]
        entry = self._entries[factor, base]
        equations = [_equation(self._swept[name].name, swept_value) for name, swept_value in swept]
        return [Text(entry.label, entry.latex), *equations]


def _equation(name: str, value: Any) -> Text:
    """Write a swept name with its value, as in "κ = 2"."""
    return symbol(name) + " = " + _plain_value(value)


def _plain_value(value: Any) -> Text:
    """Write a value, with the characters − and ∞ in a number. A list such as [1, 2] is written "(1 2)"."""
    if not isinstance(value, int | float):
        return Text(describe(value))
    text = f"{value:.10g}" if isinstance(value, float) else describe(value)
    text = text.replace("inf", "∞")
    if value < 0:
        text = "−" + text.removeprefix("-")
    return Text(text)
