"""From a `find` to Cypher. Names come from the record model, and values go into parameters."""

import difflib
import re
from typing import Any

from catalake.model.record import vertex_types
from catalake.query.mql.request import Find
from catalake.query.mql.syntax import Document

_COMPARISONS = {"$gt": ">", "$gte": ">=", "$lt": "<", "$lte": "<="}
_JUNCTIONS = ("$and", "$or", "$nor")
_TYPES = vertex_types()


class Values(dict[str, Any]):
    """A statement's parameters."""

    def __init__(self) -> None:
        super().__init__()
        self.patterns: list[tuple[str, Document]] = []
        """Those that are regular expressions, each with the place where it was written."""


def _property(document: Document, key: str) -> str:
    name = "recordId" if key == "_id" else key
    if name not in _TYPES:
        close = difflib.get_close_matches(name.partition(".")[0], _TYPES, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        document.fail(key, f"Records have no property {key}.{hint}")
    return name


def _joined(conditions: list[str], operator: str) -> str:
    """By halves, since engines count each link of a chain as a level of nesting."""
    if len(conditions) == 1:
        return conditions[0]
    middle = len(conditions) // 2
    halves = (_joined(half, operator) for half in (conditions[:middle], conditions[middle:]))
    return f"({f' {operator} '.join(halves)})"


def _any(conditions: list[str]) -> str:
    return _joined(conditions, "OR") if conditions else "false"


def _all(conditions: list[str]) -> str:
    return _joined(conditions, "AND") if conditions else "true"


def _fits(value: object, kind: type) -> bool:
    return type(value) is str if kind is str else type(value) in (int, float)


class _Subject:
    """A property, or one element of a list. Its conditions are true or false, never null."""

    def __init__(self, expression: str, kind: type, values: Values) -> None:
        self._it = expression
        self._is_list = kind is list
        self._kind = str if self._is_list else kind
        self._values = values

    def _parameter(self, value: object) -> str:
        name = f"p{len(self._values)}"
        self._values[name] = value
        return f"${name}"

    def _present_and(self, condition: str) -> str:
        return f"({self._it} IS NOT NULL AND {condition})"

    def _some(self, test: str) -> str:
        """As in MongoDB, a list matches when one of its elements does."""
        if self._is_list:
            return self._present_and(f"any(x IN {self._it} WHERE x {test})")
        return self._present_and(f"{self._it} {test}")

    def matches(self, parent: Document, key: str, wanted: Any) -> str:
        if not isinstance(wanted, Document):
            return self._equals(wanted)
        if not wanted or not all(name.startswith("$") for name in wanted):
            parent.fail(key, f"{key} holds no objects. Expected a value, or operators such as $eq.")
        return _all([self._operator(wanted, name) for name in wanted])

    def _equals(self, value: Any) -> str:
        if value is None:
            return f"{self._it} IS NULL"
        if self._is_list and isinstance(value, list) and all(_fits(v, str) for v in value):
            return self._present_and(f"{self._it} = {self._parameter(value)}")
        return self._some(f"= {self._parameter(value)}") if _fits(value, self._kind) else "false"

    def _member(self, operators: Document, name: str, value: Any) -> str:
        """An entry of $in or $all, which may be a pattern."""
        if isinstance(value, Document) and not set(value) <= {"$regex", "$options", "$elemMatch"}:
            operators.fail(name, f"{name} takes values and patterns, not operators.")
        return self.matches(operators, name, value)

    def _listed(self, operators: Document, name: str) -> str:
        entries = operators[name]
        if not isinstance(entries, list):
            operators.fail(name, f"{name} needs a list.")
        if name == "$all":
            return _all([self._member(operators, name, v) for v in entries]) if entries else "false"
        plain = [entry for entry in entries if _fits(entry, self._kind)]
        tests = [self._member(operators, name, v) for v in entries if not _fits(v, self._kind)]
        among = _any(tests + ([self._some(f"IN {self._parameter(plain)}")] if plain else []))
        return among if name == "$in" else f"(NOT {among})"

    def _pattern(self, operators: Document) -> str:
        pattern, options = operators.get("$regex"), operators.get("$options", "")
        if isinstance(pattern, Document) and "$regex" in pattern:
            pattern, options = pattern["$regex"], options or pattern.get("$options", "")
        if not isinstance(pattern, str):
            operators.fail("$regex", "$regex needs a pattern.")
        if not isinstance(options, str) or set(options) - set("imsxu"):
            operators.fail("$options", "The options of a pattern are i, m, s and x.")
        # Cypher matches the whole text, and MongoDB any part of it.
        end = "\n" if "x" in options else ""
        anywhere = self._parameter(f"(?s:.*?)(?U{options.replace('u', '')}:{pattern}{end})(?s:.*)")
        self._values.patterns += (
            (self._parameter(f"(?U{options}){pattern}"), operators),
            (anywhere, operators),
        )
        return self._some(f"=~ {anywhere}") if self._kind is str else "false"

    def _operator(self, operators: Document, name: str) -> str:
        value = operators[name]
        match name:
            case "$eq" | "$ne":
                return self._equals(value) if name == "$eq" else f"(NOT {self._equals(value)})"
            case "$gt" | "$gte" | "$lt" | "$lte" if _fits(value, self._kind):
                return self._some(f"{_COMPARISONS[name]} {self._parameter(value)}")
            case "$gt" | "$gte" | "$lt" | "$lte":
                return self._equals(None) if value is None and name[-1] == "e" else "false"
            case "$in" | "$nin" | "$all":
                return self._listed(operators, name)
            case "$exists":
                return f"{self._it} IS {'NOT NULL' if value not in (False, None) else 'NULL'}"
            case "$regex" | "$options":
                return (
                    "true"
                    if name == "$options" and "$regex" in operators
                    else self._pattern(operators)
                )
            case "$not" if isinstance(value, Document):
                return f"(NOT {self.matches(operators, name, value)})"
        return self._rarer_operator(operators, name, value)

    def _rarer_operator(self, operators: Document, name: str, value: Any) -> str:
        match name, value:
            case "$size", int():
                size = f"size({self._it}) = {self._parameter(value)}"
                return self._present_and(size) if self._is_list else "false"
            case "$elemMatch", Document():
                test = _Subject("x", str, self._values).matches(operators, name, value)
                some = f"any(x IN {self._it} WHERE {test})"
                return self._present_and(some) if self._is_list else "false"
            case "$mod", [int(divisor), int(remainder)] if divisor:
                test = f"% {self._parameter(divisor)} = {self._parameter(remainder)}"
                return self._some(test) if self._kind is int else "false"
            case (("$size" | "$elemMatch" | "$mod" | "$not"), _):
                operators.fail(name, f"{name} cannot take this value.")
        return operators.fail(name, f"The operator {name} is not allowed.")


def _condition(query: Document, values: Values) -> str:
    conditions = []
    for key, wanted in query.items():
        if key in _JUNCTIONS:
            is_list = isinstance(wanted, list) and wanted
            if not is_list or not all(isinstance(part, Document) for part in wanted):
                query.fail(key, f"{key} needs a list of one or more objects.")
            parts = [_condition(part, values) for part in wanted]
            joined = _all(parts) if key == "$and" else _any(parts)
            conditions.append(f"(NOT {joined})" if key == "$nor" else joined)
        elif key.startswith("$"):
            query.fail(key, f"The operator {key} is not allowed here.")
        else:
            name, _, index = key.partition(".")
            if _TYPES.get(name) is list and re.fullmatch(r"[0-9]{1,6}", index):
                subject = _Subject(f"m.`{name}`[{int(index)}]", str, values)
            else:
                name = _property(query, key)
                subject = _Subject(f"m.`{name}`", _TYPES[name], values)
            conditions.append(subject.matches(query, key, wanted))
    return _all(conditions)


def projected(projection: Document) -> list[str]:
    wanted = {}
    for key, value in projection.items():
        if value not in (0, 1):
            projection.fail(key, "A projection takes 1 or 0 for each property.")
        if key != "_id" or value:
            wanted[_property(projection, key)] = bool(value)
    if len(set(wanted.values())) > 1:
        projection.fail("", "A projection either includes or excludes properties, not both.")
    return list(wanted) if any(wanted.values()) else [name for name in _TYPES if name not in wanted]


def _order(sort: Document) -> str:
    keys = []
    for key, direction in sort.items():
        if direction not in (1, -1):
            sort.fail(key, "A sort takes 1 or -1 for each property.")
        name = _property(sort, key)
        if _TYPES[name] is list:
            sort.fail(key, f"{name} is a list, which cannot be sorted by.")
        # In MongoDB a missing value is the smallest, and in Cypher the largest.
        way = "ASC" if direction == 1 else "DESC"
        keys.append(f"m.`{name}` IS NOT NULL {way}, m.`{name}` {way}")
    return f" ORDER BY {', '.join(keys)}, m.recordId" if keys else ""


def translate(find: Find) -> tuple[str, Values]:
    values = Values()
    match, record_id = "MATCH (m:metadata)", find.query.get("recordId", find.query.get("_id"))
    if isinstance(record_id, str):
        # Written this way, every engine takes it to the index.
        match, values["id"] = "MATCH (m:metadata {recordId: $id})", record_id
    window = (f" SKIP {find.skip}" if find.skip else "") + (
        f" LIMIT {find.limit}" if find.limit else ""
    )
    shown = ", ".join(f"`{name}`: m.`{name}`" for name in projected(find.projection))
    result = "WITH count(m) AS n RETURN {count: n}" if find.is_count else f"RETURN {{{shown}}}"
    where = _condition(find.query, values)
    return f"{match} WHERE {where} WITH m{_order(find.sort)}{window} {result} AS document", values
