"""The operators of `fold()`, sacks and side effects."""

from collections.abc import Callable
from functools import partial
from typing import Any

from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.comparison import compare
from catalake.query.gremlin.data.numbers import Number
from catalake.query.gremlin.data.tokens import Operator
from catalake.query.gremlin.data.values import Map, Set
from catalake.query.gremlin.errors import StepError


def _extreme(sign: int, one: Any, other: Any) -> Any:
    if numbers.is_nan(one) or numbers.is_nan(other):
        return other if numbers.is_nan(one) else one
    order = compare(one, other)
    if order is None or isinstance(one, tuple | Set | Map):
        raise StepError("The values cannot be compared with each other.")
    chosen = one if order * sign >= 0 else other
    if isinstance(chosen, Number):
        return numbers.convert(chosen, numbers.common_type(one, other))
    return chosen


def _logical(combine: Callable[[Any], bool], one: Any, other: Any) -> bool:
    if not isinstance(one, bool) or not isinstance(other, bool):
        raise StepError("The operators and and or take true and false.")
    return combine((one, other))


def _add_all(one: Any, other: Any) -> Any:
    if isinstance(one, Map) and isinstance(other, Map):
        return Map(one | other)
    if isinstance(one, tuple | Set):
        return type(one)((*one, *(other if isinstance(other, tuple | Set) else [other])))
    raise StepError("The operator addAll takes two maps or two collections.")


_OPERATIONS: dict[Operator, Callable[[Any, Any], Any]] = {
    Operator.SUM: numbers.add,
    Operator.SUM_LONG: numbers.add,
    Operator.MINUS: numbers.subtract,
    Operator.MULT: numbers.multiply,
    Operator.DIV: numbers.divide,
    Operator.MIN: partial(_extreme, -1),
    Operator.MAX: partial(_extreme, 1),
    Operator.AND: partial(_logical, all),
    Operator.OR: partial(_logical, any),
    Operator.ADD_ALL: _add_all,
}
_ARITHMETIC = {Operator.SUM, Operator.SUM_LONG, Operator.MINUS, Operator.MULT, Operator.DIV}


def apply(operator: Operator, one: Any, other: Any) -> Any:
    if operator is Operator.ASSIGN:
        return other
    if one is None or other is None:
        return one if other is None or operator in _ARITHMETIC else other
    return _OPERATIONS[operator](one, other)
