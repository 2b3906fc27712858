"""Java's number types and TinkerPop's arithmetic on them.

`==` and hashing are Java's `equals`, so 1, 1L and 1.0 are three keys of a map. Predicates compare
by value, in `comparison`.
"""

import ctypes
import decimal
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from catalake.query.gremlin.errors import StepError

MOST_DIGITS = 2000

_EXACT = decimal.Context(prec=MOST_DIGITS, Emax=MOST_DIGITS, Emin=-MOST_DIGITS)
_DECIMAL128 = decimal.Context(prec=34, Emax=MOST_DIGITS, Emin=-MOST_DIGITS)
_BIG = int(MOST_DIGITS * math.log2(10))


class Number:
    __slots__ = ()
    bits: int

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and (
            super().__eq__(other) or (is_nan(self) and is_nan(other))
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0 if is_nan(self) else super().__hash__()


class Byte(Number, int):
    __slots__ = ()
    bits = 8


class Short(Number, int):
    __slots__ = ()
    bits = 16


class Int(Number, int):
    __slots__ = ()
    bits = 32


class Long(Number, int):
    __slots__ = ()
    bits = 64


class BigInt(Number, int):
    __slots__ = ()
    bits = _BIG


class Float(Number, float):
    __slots__ = ()
    bits = 32


class Double(Number, float):
    __slots__ = ()
    bits = 64


class BigDecimal(Number, Decimal):
    __slots__ = ()
    bits = _BIG


def is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def plain(number: Any) -> Any:
    """As Python's own type, which compares by value."""
    if isinstance(number, int):
        return int(number)
    return float(number) if isinstance(number, float) else Decimal(number)


def whole(value: int, bits: int = 32) -> Any:
    """In the narrowest type that holds it and has at least that many bits."""
    needed = max(bits, (value if value >= 0 else ~value).bit_length() + 1)
    for kind in (Byte, Short, Int, Long, BigInt):
        if needed <= kind.bits:
            return kind(value)
    raise StepError(f"A number has more than {MOST_DIGITS} digits.")


def convert(value: Any, kind: type[Any]) -> Any:
    """A number, or its digits, in the given type. Fractions are cut off for whole types."""
    try:
        if kind is BigDecimal:
            exact = _EXACT.create_decimal(str(plain(value)) if isinstance(value, Number) else value)
            if exact.is_finite():
                return BigDecimal(exact)
        elif issubclass(kind, float):
            return kind(ctypes.c_float(float(value)).value if kind is Float else value)
        elif type(result := whole(int(value), kind.bits)) is kind:
            return result
    except (ArithmeticError, ValueError):
        pass
    raise StepError(f"The number does not fit the type {kind.__name__}.")


def common_type(one: Any, other: Any) -> type[Any]:
    for value in (one, other):
        if not isinstance(value, Number):
            raise StepError("Only numbers can be calculated with.")
    bits = max(one.bits, other.bits)
    if isinstance(one, int) and isinstance(other, int):
        return type(whole(0, bits))
    return Float if bits <= Float.bits else Double if bits == Double.bits else BigDecimal


def _calculate(operation: Callable[[Any, Any], Any], one: Any, other: Any) -> Any:
    """A result too large for the operands' type takes the next wider one."""
    kind = common_type(one, other)
    try:
        with decimal.localcontext(_EXACT):
            result = operation(plain(convert(one, kind)), plain(convert(other, kind)))
    except ArithmeticError as error:
        raise StepError("A division by zero, or a number out of range.") from error
    if isinstance(result, int):
        widened = whole(result, kind.bits)
        if kind is not BigInt and isinstance(widened, BigInt):
            raise StepError("The result does not fit the type Long.")
        return widened
    narrow = convert(result, kind)
    return Double(result) if kind is Float and math.isinf(narrow) else narrow


def quotient(one: Any, other: Any) -> Any:
    """Java's division: whole numbers round towards zero, and floats may be divided by it."""
    if isinstance(one, int):
        return abs(one) // abs(other) * (1 if (one < 0) == (other < 0) else -1)
    if isinstance(one, Decimal):
        return _DECIMAL128.divide(one, other)
    return one / other if other else one * math.copysign(math.inf, other)


def add(one: Any, other: Any) -> Any:
    return _calculate(operator.add, one, other)


def subtract(one: Any, other: Any) -> Any:
    return _calculate(operator.sub, one, other)


def multiply(one: Any, other: Any) -> Any:
    return _calculate(operator.mul, one, other)


def divide(one: Any, other: Any) -> Any:
    return _calculate(quotient, one, other)


def ratio(one: Any, other: Any) -> Any:
    """Division that keeps the fraction."""
    return divide(multiply(one, Double(1)), other)
