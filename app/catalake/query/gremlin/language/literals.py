"""Strings, numbers and named constants as they are written in Gremlin text."""

import math
import re
from typing import Any

from catalake.query.gremlin.data import numbers, tokens
from catalake.query.gremlin.data.numbers import Double, Int
from catalake.query.gremlin.errors import StepError

_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", "\n": ""}
_SUFFIXES: dict[str, type] = {
    **{"b": numbers.Byte, "s": numbers.Short, "i": Int, "l": numbers.Long, "n": numbers.BigInt},
    **{"f": numbers.Float, "d": Double, "m": numbers.BigDecimal},
}

CONSTANTS: dict[str, Any] = {
    **{"true": True, "false": False, "null": None},
    **{"NaN": Double(math.nan), "Infinity": Double(math.inf)},
    **{member.value: member for family in tokens.FAMILIES for member in family},
    **{f"{family.__name__}.{one.value}": one for family in tokens.FAMILIES for one in family},
    **{"Direction.from": tokens.Direction.OUT, "Direction.to": tokens.Direction.IN},
    **{f"WithOptions.{name}": Int(code) for name, code in tokens.OPTION_CODES.items()},
    "WithOptions.tokens": tokens.TOKENS_OPTION,
    "WithOptions.indexer": tokens.INDEXER_OPTION,
}


def _unescaped(found: re.Match[str]) -> str:
    code = found[1]
    if len(code) > 1 and code[0] == "u":
        return chr(int(code[1:], 16))
    if code[0] in "01234567":
        return chr(int(code, 8))
    # Other backslashes stay, so that a regular expression can be written as it is.
    return code if code in "\\'\"$" else _ESCAPES.get(code, found[0])


def string(quoted: str) -> str:
    text = re.sub(r"(?s)\\(u[0-9a-fA-F]{4}|[0-3]?[0-7]{1,2}|.)", _unescaped, quoted[1:-1])
    # Joins the surrogate pairs that two escapes make.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def number(written: str) -> Any:
    text = written.lower().replace("_", "")
    if text.endswith("infinity"):
        return Double(text)
    is_hex = "0x" in text
    suffix = text[-1] if text[-1].isalpha() and not (is_hex and text[-1] in "abcdef") else ""
    digits = text.removesuffix(suffix)
    if len(digits) > numbers.MOST_DIGITS or (suffix and suffix not in _SUFFIXES):
        raise StepError(f"{written[:40]} is not a number.")
    if is_hex or digits.lstrip("+-").isdigit():
        value = numbers.whole(int(digits, 16 if is_hex else 10))
        return numbers.convert(value, _SUFFIXES[suffix]) if suffix else value
    return numbers.convert(digits, _SUFFIXES.get(suffix, Double))
