"""`math()`. Python's parser reads the formula, and only the nodes listed here are worked out."""

import ast
import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data.numbers import Double, Number, convert
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Traverser

_Formula = Callable[[Sequence[float]], float]

_LONGEST_FORMULA = 500
_WORD = re.compile(r"([0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?)|[^\W\d]\w*")
_MALFORMED = "The formula is malformed."


def _logarithm(function: Callable[[float], float]) -> Callable[[float], float]:
    return lambda value: function(value) if value else -math.inf


def _rounding(function: Callable[[float], int]) -> Callable[[float], float]:
    return lambda value: float(function(value)) if math.isfinite(value) else value


def _remainder(one: float, other: float) -> float:
    if not other:
        raise ZeroDivisionError
    return math.fmod(one, other)


_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "sqrt", "cbrt", "exp")},
    **{name: _logarithm(getattr(math, name)) for name in ("log", "log2", "log10")},
    **{name: _rounding(getattr(math, name)) for name in ("ceil", "floor")},
    "abs": abs,
    "signum": lambda value: float((value > 0) - (value < 0)),
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: _remainder,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def _applied(function: Callable[..., float], *nodes: ast.expr) -> _Formula:
    parts = [_formula(node) for node in nodes]

    def value(variables: Sequence[float]) -> float:
        operands = [part(variables) for part in parts]
        try:
            return function(*operands)
        except ZeroDivisionError as error:
            raise StepError("A division by zero.") from error
        except OverflowError:
            is_odd = function is math.sinh or (function is math.pow and operands[1] % 2 == 1)
            return math.copysign(math.inf, operands[0] if is_odd else 1)
        except ValueError:
            return math.inf if function is math.pow and not operands[0] else math.nan

    return value


def _formula(node: ast.expr) -> _Formula:
    match node:
        case ast.Constant(float(number)):
            return lambda _: number
        case ast.Name(name) if re.fullmatch(r"v[0-9]+", name):
            place = int(name[1:])
            return lambda variables: variables[place]
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _applied(_OPERATORS[type(sign)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _applied(_OPERATORS[type(sign)], operand)
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return _applied(_FUNCTIONS[name], argument)
    raise StepError(_MALFORMED)


def _read(text: str) -> tuple[_Formula, list[str]]:
    """The formula, and its variables in the order in which they first occur."""
    if len(text) > _LONGEST_FORMULA:
        raise StepError(f"The formula is longer than {_LONGEST_FORMULA} characters.")
    if not re.fullmatch(r"[\w\s.+*/%^()-]+", text) or "**" in text:
        raise StepError(_MALFORMED)
    names: dict[str, int] = {}

    def respelled(word: re.Match[str]) -> str:
        if word[1]:
            return f" {word[1]}{'' if re.search('[.eE]', word[1]) else '.0'} "
        return word[0] if word[0] in _FUNCTIONS else f"v{names.setdefault(word[0], len(names))}"

    source = " ".join(_WORD.sub(respelled, text).replace("^", "**").split())
    # A function without brackets, as in `sin _`, takes all that follows.
    if bare := re.fullmatch(r"(\w+) ([^(].*)", source):
        source = f"{bare[1]}({bare[2]})" if bare[1] in _FUNCTIONS else source
    try:
        return _formula(ast.parse(source, mode="eval").body), list(names)
    except (SyntaxError, MemoryError) as error:
        raise StepError(_MALFORMED) from error


@defines("math", modulators=("by",))
def math_(step: Step, compiler: Compiler) -> Pipe:
    (formula, names), modulate = _read(step.only(str)), compiler.modulate(step)

    def result(traverser: Traverser, frame: Frame) -> Any:
        named = (traverser.value if n == "_" else compiler.required(n, traverser) for n in names)
        if (values := modulate(named, traverser, frame)) is NOTHING:
            return NOTHING
        return Double(
            formula([float(convert(expect(v, Number, "numbers"), Double)) for v in values])
        )

    return compiler.mapping(result)
