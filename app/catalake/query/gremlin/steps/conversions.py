"""`asNumber`, `asBool`, `asDate`, and calculating with dates."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.numbers import Long, Number
from catalake.query.gremlin.data.text import to_date
from catalake.query.gremlin.data.tokens import DT, GType
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language import literals
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.predicates import CLASSES
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import Frame, Pipe, Traverser

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NUMBER_TYPES = {name: kind for name, kind in CLASSES.items() if kind in Number.__subclasses__()}


def _number(value: Any) -> Any:
    if isinstance(value, datetime):
        return Long((value - _EPOCH) // _MILLISECOND)
    if not isinstance(value, str):
        return expect(value, Number, "a number, a string or a date")
    if not re.fullmatch(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", value.strip()):
        raise StepError(f"{value[:40]!r} is not a number.")
    return literals.number(value.strip())


@defines("asNumber")
def as_number(step: Step, compiler: Compiler) -> Pipe:
    if not step.args:
        return compiler.converting(_number)
    if (kind := _NUMBER_TYPES.get(step.only(GType))) is None:
        raise step.error("It takes the GType of a number.")
    return compiler.converting(lambda value: numbers.convert(_number(value), kind))


@defines("asBool")
def as_bool(step: Step, compiler: Compiler) -> Pipe:
    step.bare()

    def truth(value: Any) -> bool:
        if isinstance(value, str) and (word := value.strip().lower()) in ("true", "false"):
            return word == "true"
        expect(value, bool | Number, "a number, true or false")
        return bool(value) and not numbers.is_nan(value)

    return compiler.converting(truth)


def _later(date: datetime, unit: str, amount: int) -> datetime:
    try:
        return date + timedelta(**{unit: amount})
    except OverflowError as error:
        raise StepError("The date is outside the years 1 to 9999.") from error


@defines("asDate")
def as_date(step: Step, compiler: Compiler) -> Pipe:
    step.bare()

    def date(value: Any) -> Any:
        if isinstance(value, Number) and isinstance(value, int):
            return _later(_EPOCH, "milliseconds", int(value))
        expect(value, str | datetime, "a string, a whole number or a date")
        return to_date(value) if isinstance(value, str) else value

    return compiler.converting(date)


@defines("dateAdd")
def date_add(step: Step, compiler: Compiler) -> Pipe:
    match step.args:
        case [DT() as unit, int(amount)]:
            return compiler.converting(
                lambda value: _later(expect(value, datetime, "a date"), f"{unit.value}s", amount)
            )
    raise step.misused()


@defines("dateDiff")
def date_diff(step: Step, compiler: Compiler) -> Pipe:
    given = step.only(datetime | Traversal)
    other_of = compiler.first(given) if isinstance(given, Traversal) else lambda *_: given

    def milliseconds(traverser: Traverser, frame: Frame) -> Long:
        other = other_of(traverser, frame)
        other = _EPOCH if other is None else expect(other, datetime, "a date as argument")
        return Long((expect(traverser.value, datetime, "a date") - other) // _MILLISECOND)

    return compiler.mapping(milliseconds)
