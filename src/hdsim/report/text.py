"""Labels that stay text in every output format, unless they come with a LaTeX form."""

import re
import unicodedata
from dataclasses import dataclass

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda "
    "mu nu xi pi rho sigma tau phi chi psi omega"
)
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_TEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "∞": r"$\infty$",
    "⊗": r"$\otimes$",
    "√": r"$\surd$",
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    **{
        unicodedata.lookup(
            f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MBDA', 'MDA')}"
        ): f"$\\{name}$"
        for name in f"{_GREEK} {_GREEK_CAPITALS}".split()
    },
}


@dataclass(frozen=True)
class Text:
    text: str
    latex: str | None = None

    def tex(self) -> str:
        return self.latex or "".join(_TEX.get(char, char) for char in " ".join(self.text.split()))

    def markdown(self) -> str:
        if self.latex:
            return self.latex.replace("|", r"\vert ")
        return re.sub(r"([\\`*\[\]<>|$&~#]|\b_|_\b)", r"\\\1", " ".join(self.text.split()))

    def plot(self) -> str:
        """For matplotlib, which reads text between dollars as mathematics and knows only part of LaTeX."""
        from matplotlib.mathtext import MathTextParser

        try:
            if self.latex:
                MathTextParser("path").parse(self.latex)
                return self.latex
        except ValueError:
            pass
        return self.text.replace("$", r"\$")


def symbol(name: str) -> str:
    """A parameter's name for matplotlib: as mathematics if it is one letter, Latin or Greek."""
    if name in _GREEK.split():
        return f"$\\{name}$"
    return f"${name}$" if re.fullmatch("[a-zA-Z]", name) else Text(name).plot()


def csv_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = re.match(r"[=@\t\r]|[+-](?![\d.]*(e[+-]?\d+)?$)", text)
    return "'" + text if is_formula else text
