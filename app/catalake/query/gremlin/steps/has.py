"""`has()` and its relatives."""

from collections.abc import Callable, Iterable
from typing import Any

from catalake.query.gremlin import predicates
from catalake.query.gremlin.compiler import Compiler, expect, token_of
from catalake.query.gremlin.data.tokens import T
from catalake.query.gremlin.data.values import PROPERTIES, Element, Property, Set
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Predicate, Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.storage.reader import id_text
from catalake.query.gremlin.traverser import Condition, Frame, Pipe, Traverser

NAMES = ("has", "hasNot", "hasId", "hasLabel", "hasKey", "hasValue")

Demand = tuple[str | T | None, Predicate | Traversal | bool]
"""A key or token, and what one of its values must meet, or whether there must be one."""

_TOKENS = {"hasId": T.ID, "hasLabel": T.LABEL, "hasKey": T.KEY, "hasValue": T.VALUE}


def flattened(args: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(one for arg in args for one in (arg if isinstance(arg, tuple | Set) else [arg]))


def _demands(step: Step) -> list[Demand]:
    match step.call:
        case "has" | "hasNot", str() | None as key:
            return [(key, step.name == "has")]
        case "has", str() | T() | None as key, value:
            return [(key, value if isinstance(value, Traversal) else predicates.of(value))]
        case "has", str() | None as label, str() | None as key, value:
            return [(T.LABEL, predicates.of(label)), (key, predicates.of(value))]
        case name, Predicate() as predicate if name in _TOKENS:
            return [(_TOKENS[name], predicate)]
        case name, _, *_ if name in _TOKENS:
            members = flattened(step.args) if name == "hasId" else step.args
            return [(_TOKENS[name], predicates.checked("within", (members,)))]
    raise step.misused()


def demands(step: Step) -> list[Demand]:
    try:
        return _demands(step)
    except StepError as error:
        raise step.error(str(error)) from None


def _id_test(predicate: Predicate, compiler: Compiler) -> predicates.Test:
    def leaf(simple: Predicate) -> predicates.Test:
        if simple.name not in ("eq", "neq", *predicates.MEMBERSHIPS):
            return compiler.test(simple)
        ids, is_wanted = set(map(id_text, simple.args)), simple.name in ("eq", "within")
        return lambda value: (str(value) in ids) == is_wanted

    return predicates.combined(predicate, leaf)


def _values_of(subject: str | T | None, compiler: Compiler) -> Callable[[Any], tuple[Any, ...]]:
    def values(element: Any) -> tuple[Any, ...]:
        expect(element, Element | Property, "an element or a property")
        if isinstance(subject, T):
            owners = Element if subject in (T.ID, T.LABEL) else PROPERTIES
            return (token_of(subject, element),) if isinstance(element, owners) else ()
        if subject is None:
            return ()
        found = compiler.reader.stored(element, (subject,)).get(subject, ())
        return found if isinstance(found, tuple) else (found,)

    return values


def _condition(demand: Demand, compiler: Compiler) -> Condition:
    subject, wanted = demand
    values = _values_of(subject, compiler)
    if isinstance(wanted, bool):
        return lambda traverser, _: bool(values(traverser.value)) == wanted
    if isinstance(wanted, Predicate):
        test = _id_test(wanted, compiler) if subject is T.ID else compiler.test(wanted)
        return lambda traverser, _: any(map(test, values(traverser.value)))
    holds = compiler.holds(wanted)

    def any_value_holds(traverser: Traverser, frame: Frame) -> bool:
        return any(holds(compiler.move(traverser, one), frame) for one in values(traverser.value))

    return any_value_holds


@defines(*NAMES)
def has(step: Step, compiler: Compiler) -> Pipe:
    conditions = [_condition(demand, compiler) for demand in demands(step)]
    return compiler.filtering(lambda *given: all(holds(*given) for holds in conditions))
