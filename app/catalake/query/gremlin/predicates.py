"""P and TextP."""

import operator
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import Any
from uuid import UUID

import re2

from catalake.query.gremlin.budget import Budget
from catalake.query.gremlin.data import numbers, values
from catalake.query.gremlin.data.comparison import compare, equal
from catalake.query.gremlin.data.tokens import GType
from catalake.query.gremlin.data.values import DEEPEST, Element, Set
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import CODE, Predicate

Test = Callable[[Any], bool]

_ORDERINGS = {"lt": operator.lt, "lte": operator.le, "gt": operator.gt, "gte": operator.ge}
_TEXTS: dict[str, Callable[[str, str], bool]] = {
    "containing": operator.contains,
    "startingWith": str.startswith,
    "endingWith": str.endswith,
}
_NEGATED_TEXTS = {f"not{name[0].upper()}{name[1:]}": name for name in (*_TEXTS, "regex")}
_RANGES = {
    "between": ("and", "gte", "lt"),
    "inside": ("and", "gt", "lt"),
    "outside": ("or", "lt", "gt"),
}
CONNECTIVES = ("and", "or", "not")
MEMBERSHIPS = ("within", "without")
NAMES = (
    *("eq", "neq", *_ORDERINGS, *_RANGES, *MEMBERSHIPS),
    *(*_TEXTS, "regex", *_NEGATED_TEXTS, "typeOf"),
)

CLASSES: dict[GType, Any] = {
    GType.BIGDECIMAL: numbers.BigDecimal,
    GType.BIGINT: numbers.BigInt,
    GType.BOOLEAN: bool,
    GType.BYTE: numbers.Byte,
    GType.DATETIME: datetime,
    GType.DOUBLE: numbers.Double,
    GType.EDGE: values.Edge,
    GType.FLOAT: numbers.Float,
    GType.INT: numbers.Int,
    GType.LIST: tuple,
    GType.LONG: numbers.Long,
    GType.MAP: values.Map,
    GType.NULL: type(None),
    GType.NUMBER: numbers.Number,
    GType.PATH: values.Path,
    GType.PROPERTY: values.PROPERTIES,
    GType.SET: Set,
    GType.SHORT: numbers.Short,
    GType.STRING: str,
    GType.TREE: values.Tree,
    GType.UUID: UUID,
    GType.VERTEX: values.Vertex,
    GType.VPROPERTY: values.VertexProperty,
}
"""No value here has one of the other types."""
_JAVA_NAMES = {
    **{kind.name.title(): kind for kind in GType},
    **{"Integer": GType.INT, "BigInteger": GType.BIGINT, "BigDecimal": GType.BIGDECIMAL},
    **{"UUID": GType.UUID, "VertexProperty": GType.VPROPERTY, "OffsetDateTime": GType.DATETIME},
}

_REGEX_BYTES = 1 << 20
# One search cannot be interrupted, and at worst takes pattern size times text length.
_MOST_REGEX_WORK = 100_000_000


def _depth(predicate: Any) -> int:
    return 1 + max(map(_depth, predicate.args)) if predicate.name in CONNECTIVES else 1


def checked(name: str, args: tuple[Any, ...]) -> Predicate:
    """In the plain form: ranges as two comparisons, and members as arguments."""
    if name in CONNECTIVES:
        wanted = 1 if name == "not" else 2
        if len(args) != wanted or not all(isinstance(arg, Predicate) for arg in args):
            raise StepError(f"The predicate {name}() takes another predicate.")
        if name != "not" and args[0].name == name:
            args = (*args[0].args, args[1])
        if _depth(Predicate(name, args)) > DEEPEST:
            raise StepError(f"A predicate is nested more than {DEEPEST} deep.")
        return Predicate(name, args)
    if name not in NAMES:
        raise StepError(f"The predicate {name[:40]}() is not supported.")
    if any(isinstance(arg, CODE) for arg in args):
        raise StepError(f"The predicate {name}() takes values.")
    if name in MEMBERSHIPS:
        is_collection = len(args) == 1 and isinstance(args[0], tuple | Set)
        return Predicate(name, tuple(args[0]) if is_collection else args)
    if len(args) != (2 if name in _RANGES else 1):
        raise StepError(f"The predicate {name}() has the wrong number of arguments.")
    if name in _RANGES:
        joint, low, high = _RANGES[name]
        return Predicate(joint, (Predicate(low, args[:1]), Predicate(high, args[1:])))
    return Predicate(name, args)


def of(value: Any) -> Predicate:
    """A value where a predicate may stand means `eq`."""
    return value if isinstance(value, Predicate) else checked("eq", (value,))


def leaves(predicate: Predicate) -> Iterator[Predicate]:
    if predicate.name in CONNECTIVES:
        for part in predicate.args:
            yield from leaves(part)
    else:
        yield predicate


def combined(predicate: Predicate, leaf: Callable[[Predicate], Test]) -> Test:
    if predicate.name not in CONNECTIVES:
        return leaf(predicate)
    tests = [combined(part, leaf) for part in predicate.args]
    if predicate.name == "not":
        return lambda value: not tests[0](value)
    join = all if predicate.name == "and" else any
    return lambda value: join(test(value) for test in tests)


def _regex(pattern: str, budget: Budget) -> Test:
    options = re2.Options()
    options.max_mem, options.log_errors, options.never_capture = _REGEX_BYTES, False, True
    budget.spend(_REGEX_BYTES)
    try:
        compiled = re2.compile(pattern, options)
    except re2.error as error:
        reason = error.args[0].decode(errors="replace")[:100]
        raise StepError(f"RE2 does not take this regular expression: {reason}.") from error

    def search(text: str) -> bool:
        if compiled.programsize * len(text) > _MOST_REGEX_WORK:
            raise StepError("The regular expression is too large for a text this long.")
        return compiled.search(text) is not None

    return search


def _text_test(name: str, part: Any, budget: Budget) -> Test:
    if not isinstance(part, str):
        raise StepError(f"The predicate {name}() takes a string.")
    plain = _NEGATED_TEXTS.get(name, name)
    holds = _regex(part, budget) if plain == "regex" else lambda text: _TEXTS[plain](text, part)

    def test(value: Any) -> bool:
        budget.check()
        return (isinstance(value, str) and holds(value)) == (plain == name)

    return test


def _membership(members: tuple[Any, ...], budget: Budget) -> Test:
    # Strings and elements equal only their like, so hashing finds them.
    hashed = {member for member in members if isinstance(member, str | Element)}
    others = [member for member in members if not isinstance(member, str | Element)]

    def is_same(value: Any, member: Any) -> bool:
        budget.check()
        return equal(value, member)

    return lambda value: (
        value in hashed
        if isinstance(value, str | Element)
        else any(is_same(value, member) for member in others)
    )


def _type_test(name: Any) -> Test:
    kind = name if isinstance(name, GType) else _JAVA_NAMES.get(name)
    if kind is None:
        raise StepError("The predicate typeOf() takes a GType or the name of one of their classes.")
    return lambda value: isinstance(value, CLASSES.get(kind, ()))


def simple_test(budget: Budget, predicate: Predicate) -> Test:
    name, args = predicate.name, predicate.args
    if name in ("eq", "neq", *MEMBERSHIPS):
        is_member = _membership(args, budget)
        return is_member if name in ("eq", "within") else lambda value: not is_member(value)
    if name == "typeOf":
        return _type_test(args[0])
    if name not in _ORDERINGS:
        return _text_test(name, args[0], budget)

    def is_in_order(value: Any) -> bool:
        budget.check()
        order = compare(value, args[0])
        return order is not None and _ORDERINGS[name](order, 0)

    return is_in_order


def test_of(value: Any, budget: Budget) -> Test:
    return combined(of(value), partial(simple_test, budget))
