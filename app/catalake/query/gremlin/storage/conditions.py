"""The filters at the start of a traversal as a Cypher condition on `x`.

Only what means exactly the same in both languages is translated. The rest stays a step.
"""

import math
from typing import Any

from catalake.query.gremlin.data.numbers import Byte, Double, Int, Long, Short, plain
from catalake.query.gremlin.language.syntax import Predicate
from catalake.query.gremlin.predicates import MEMBERSHIPS, leaves
from catalake.query.gremlin.storage.connection import is_hidden

_COMPARISONS = {"eq": "=", "neq": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
_TEXTS = {"containing": "CONTAINS", "startingWith": "STARTS WITH", "endingWith": "ENDS WITH"}
_MOST_PARAMETERS = 64


def _is_portable(value: Any) -> bool:
    return isinstance(value, str | Byte | Short | Int | Long) or (
        isinstance(value, Double) and math.isfinite(value)
    )


def _is_translatable(predicate: Predicate) -> bool:
    if predicate.name in ("and", "or"):
        return all(map(_is_translatable, predicate.args))
    if predicate.name in _TEXTS:
        return isinstance(predicate.args[0], str)
    is_known = predicate.name in (*_COMPARISONS, *MEMBERSHIPS)
    return is_known and all(map(_is_portable, predicate.args))


class Conditions:
    """Each `require_` method says whether it took the filter."""

    def __init__(self) -> None:
        self.parameters: dict[str, Any] = {}
        self._clauses: list[str] = []

    @property
    def text(self) -> str:
        return " AND ".join(self._clauses)

    def require_key(self, key: str, *, is_present: bool) -> bool:
        if is_hidden(key) or len(self.parameters) >= _MOST_PARAMETERS:
            return False
        # A list without items is no property at all.
        count = f"size(coalesce([] + x[{self._parameter(key)}], []))"
        self._clauses.append(f"{count} {'>' if is_present else '='} 0")
        return True

    def require_value(self, key: str, predicate: Predicate) -> bool:
        if is_hidden(key) or not self._takes(predicate):
            return False
        # Adding to a list treats one value and a list of them alike.
        items = f"[] + x[{self._parameter(key)}]"
        self._clauses.append(f"any(item IN {items} WHERE {self._test('item', predicate)})")
        return True

    def require_type(self, predicate: Predicate) -> bool:
        if is_taken := self._takes(predicate):
            self._clauses.append(self._test("type(x)", predicate))
        return is_taken

    def require_id(self, key: str, ids: list[Any]) -> None:
        self._clauses.append(f"x[{self._parameter(key)}] IN {self._parameter(ids)}")

    def _takes(self, predicate: Predicate) -> bool:
        size = len(self.parameters) + len(list(leaves(predicate)))
        return size < _MOST_PARAMETERS and _is_translatable(predicate)

    def _parameter(self, value: Any) -> str:
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f"${name}"

    def _test(self, subject: str, predicate: Predicate) -> str:
        name = predicate.name
        if name in ("and", "or"):
            parts = (self._test(subject, part) for part in predicate.args)
            return "(" + f" {name.upper()} ".join(parts) + ")"
        values = [arg if isinstance(arg, str) else plain(arg) for arg in predicate.args]
        if name in MEMBERSHIPS:
            return f"({'NOT ' * (name == 'without')}{subject} IN {self._parameter(values)})"
        return f"{subject} {(_COMPARISONS | _TEXTS)[name]} {self._parameter(values[0])}"
