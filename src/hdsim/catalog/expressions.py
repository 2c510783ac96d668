"""Arithmetic in configs, such as "d**0.75 / sqrt(n)"."""

import ast
import keyword
import math
import operator
import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import NormalDist

import simpleeval

from hdsim.core.checks import suggest
from hdsim.models.formula import Formula

FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "floor", "ceil")},
    "abs": abs,
    "min": min,
    "max": max,
    "Phi": NormalDist().cdf,
}
CONSTANTS = {"pi": math.pi, "inf": math.inf}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # in floats, so that a huge power fails at once
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NODES = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant, *_OPERATORS)
_EVALUATOR = simpleeval.SimpleEval(operators=_OPERATORS, functions=FUNCTIONS)


@lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(text.strip(), mode="eval") if len(text) <= 500 else None
    except (SyntaxError, ValueError):
        tree = None
    if tree is None:
        words = [word for word in re.findall(r"\w+", text[:500]) if keyword.iskeyword(word)]
        hint = f". Python reserves the word {words[0]!r}: name a variable '{words[0]}_'" if words else ""
        raise ValueError(f"{text[:80]!r} is neither a number nor an arithmetic expression{hint}")
    for node in ast.walk(tree):
        if isinstance(node, ast.BitXor):
            raise ValueError(f"write powers with **, not ^, in {text!r}")
        if not isinstance(node, _NODES) or (
            isinstance(node, ast.Constant) and type(node.value) not in (int, float)
        ):
            raise ValueError(f"only arithmetic is allowed in {text!r}")
        if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) not in FUNCTIONS:
            raise ValueError(f"unknown function {name!r} in {text!r}. {suggest(name, FUNCTIONS)}")
    return tree.body


def evaluate(text: str, names: Mapping[str, float]) -> float:
    tree = _parse(text)
    _EVALUATOR.names = {**CONSTANTS, **names}
    try:
        value = float(_EVALUATOR.eval(text, previously_parsed=tree))
    except simpleeval.NameNotDefined as error:
        raise ValueError(f"unknown name {error.name!r} in {text!r}. {suggest(error.name, names)}") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"cannot evaluate {text!r}: {error}") from None
    if math.isnan(value):
        raise ValueError(f"{text!r} is not a number")
    return value


def formula(text: str, names: Mapping[str, float]) -> Formula:
    """An expression in t, with each part that is free of t evaluated."""
    if "t" in names:
        raise ValueError("t is the cosine here, so the variable 't' needs another name")

    def postfix(node: ast.expr) -> list[str]:
        if not any(isinstance(one, ast.Name) and one.id == "t" for one in ast.walk(node)):
            return [repr(evaluate(ast.get_source_segment(source, node) or "", {**names, "t": 0}) + 0.0)]
        if isinstance(node, ast.BinOp):
            return [*postfix(node.left), *postfix(node.right), type(node.op).__name__.lower()]
        if isinstance(node, ast.UnaryOp):
            return [*postfix(node.operand), type(node.op).__name__.lower()]
        if not isinstance(node, ast.Call):
            return ["t"]
        name, arguments = getattr(node.func, "id", ""), [token for one in node.args for token in postfix(one)]
        if (several := name in ("min", "max")) != (len(node.args) > 1):
            raise ValueError(f"{name} takes {'several arguments' if several else 'one argument'} in {text!r}")
        return arguments + [name] * max(len(node.args) - 1, 1)

    source = " ".join(text.split())
    return Formula(" ".join(postfix(_parse(source))))
