"""Reads the typed notation of TinkerPop's test suite, and compares results with it strictly."""

import json
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.tokens import Direction, T
from catalake.query.gremlin.data.values import Edge, Entry, Map, Path, Set, Tree, Vertex, typed

NUMBER_TYPES = {
    **{"b": numbers.Byte, "s": numbers.Short, "i": numbers.Int, "l": numbers.Long},
    **{"f": numbers.Float, "d": numbers.Double, "m": numbers.BigDecimal, "n": numbers.BigInt},
}
CONSTANTS = {"null": None, "true": True, "false": False}
TREE_INDENT = 3


class Quantity(NamedTuple):
    """An expected number. Its type is `Number` where the notation leaves it open."""

    digits: str
    kind: type

    def fits(self, value: Any) -> bool:
        if not isinstance(value, self.kind):
            return False
        if not isinstance(value, float):
            return numbers.plain(value) == Decimal(self.digits)
        tolerance = 1e-6 if isinstance(value, numbers.Float) else 1e-9
        both_nan = math.isnan(value) and math.isnan(float(self.digits))
        return both_nan or math.isclose(value, float(self.digits), rel_tol=tolerance)


def _items(text: str) -> list[str]:
    """Split at the commas that no bracket encloses."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return items if text else []


class Notation:
    def __init__(self, graph: dict[str, Any]) -> None:
        by_id = {one["id"]: Vertex(typed(one["id"]), one["label"]) for one in graph["vertices"]}
        names = {one["id"]: one["properties"]["name"] for one in graph["vertices"]}
        self._elements: dict[str, Any] = {f"v[{names[key]}]": by_id[key] for key in by_id}
        for one in graph["edges"]:
            start, end, label = one["outV"], one["inV"], one["label"]
            edge = Edge(typed(one["id"]), label, by_id[start], by_id[end], {})
            self._elements[f"e[{names[start]}-{label}->{names[end]}]"] = edge

    def read(self, given: Any) -> Any:
        if isinstance(given, dict):
            return Map((self.read(key), self.read(value)) for key, value in given.items())
        if isinstance(given, list):
            return tuple(map(self.read, given))
        if isinstance(given, str):
            return self._read_text(given)
        is_constant = given is None or isinstance(given, bool)
        return given if is_constant else Quantity(str(given), numbers.Number)

    def _read_text(self, text: str) -> Any:
        found = re.fullmatch(r"(\w+)\[(.*)\](?:\.(\w+))?", text, re.DOTALL)
        form, inside, suffix = found.groups() if found else ("", "", "")
        match form:
            case "str":
                return inside
            case "d":
                return Quantity(inside, NUMBER_TYPES.get(suffix, numbers.Number))
            case "v" | "e":
                element = self._elements[f"{form}[{inside}]"]
                return {"id": element.id, "sid": str(element.id)}.get(suffix, element)
            case "l" | "s" | "p":
                items = tuple(map(self.read, _items(inside)))
                return {"l": items, "s": Set(items), "p": Path(items, ())}[form]
            case "m":
                return self.read(json.loads(inside))
            case "t" | "D":
                return (T if form == "t" else Direction)(inside)
        return CONSTANTS.get(text, text)

    def tree(self, lines: list[str]) -> Tree:
        levels = [Tree()]
        for line in lines:
            indent, _, text = line.partition("|--")
            del levels[len(indent) // TREE_INDENT + 1 :]
            levels.append(levels[-1].setdefault(self.read(text), Tree()))
        return levels[0]


def in_order(expected: Sequence[Any], actual: Sequence[Any]) -> bool:
    return len(expected) == len(actual) and all(map(matches, expected, actual))


def in_any_order(expected: Sequence[Any], actual: Sequence[Any]) -> bool:
    unmatched = list(actual)
    for wanted in expected:
        place = next((n for n, value in enumerate(unmatched) if matches(wanted, value)), None)
        if place is None:
            return False
        del unmatched[place]
    return not unmatched


def matches(expected: Any, actual: Any) -> bool:
    if isinstance(expected, Quantity):
        return expected.fits(actual)
    if isinstance(expected, Map):
        # An entry leaves the server as a map of one.
        actual = Map({actual.key: actual.value}) if isinstance(actual, Entry) else actual
        return isinstance(actual, Map) and in_any_order([*expected.items()], [*actual.items()])
    if isinstance(expected, tuple | Path | Set):
        compare = in_any_order if isinstance(expected, Set) else in_order
        return type(actual) is type(expected) and compare([*expected], [*actual])
    return bool(expected == actual)
