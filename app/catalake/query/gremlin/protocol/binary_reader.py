"""GraphBinary 1 requests. gremlinpython reads the scalars; it has no decoders for the rest."""

import io
import struct
from collections.abc import Callable
from datetime import UTC, datetime
from enum import Enum
from functools import partial
from typing import Any
from uuid import UUID

from gremlin_python.structure.io.graphbinaryV1 import DataType, GraphBinaryReader

from catalake.errors import QueryError
from catalake.query.gremlin import predicates
from catalake.query.gremlin.data import numbers, tokens
from catalake.query.gremlin.data.values import DEEPEST, Edge, Map, Set, Vertex
from catalake.query.gremlin.errors import RefusedError, StepError
from catalake.query.gremlin.language.syntax import (
    CODE,
    NO_LAMBDAS,
    Predicate,
    Step,
    Strategy,
    Traversal,
)
from catalake.query.gremlin.steps import check_name

MEDIA_TYPE = "application/vnd.graphbinary-v1.0"
VERSION = b"\x81"

NUMBER_TYPES: dict[Any, type] = {
    DataType.byte: numbers.Byte,
    DataType.short: numbers.Short,
    DataType.int: numbers.Int,
    DataType.long: numbers.Long,
    DataType.biginteger: numbers.BigInt,
    DataType.float: numbers.Float,
    DataType.double: numbers.Double,
}
TOKEN_TYPES: dict[Any, type[Enum]] = {
    DataType[family.__name__.lower()]: family for family in tokens.FAMILIES
}
_AS_THEY_ARE = (DataType.string, DataType.boolean, DataType.uuid)
_SCALARS = GraphBinaryReader()
# A request begins with the length of its media type, the type, the version and its id.
_ID_START = 1 + len(MEDIA_TYPE) + len(VERSION)
_ID_END = _ID_START + 16


class _Decoder:
    def __init__(self, body: bytes) -> None:
        self.stream = io.BytesIO(body)
        self._depth = 0
        self._readers: dict[Any, Callable[[], Any]] = {
            **{kind: partial(self.bare, kind) for kind in _AS_THEY_ARE},
            **{kind: partial(self._number, kind) for kind in NUMBER_TYPES},
            **{kind: partial(self._token, family) for kind, family in TOKEN_TYPES.items()},
            DataType.bigdecimal: self._decimal,
            DataType.char: lambda: str(self.bare(DataType.char)),
            DataType.date: self._instant,
            DataType.timestamp: self._instant,
            DataType.offsetdatetime: partial(self.bare, DataType.offsetdatetime),
            DataType.list: self._collection,
            DataType.set: lambda: Set(self._collection()),
            DataType.map: lambda: Map(self._only_values(self.pairs())),
            DataType.vertex: self._vertex,
            DataType.edge: self._edge,
            DataType.binding: lambda: (self.text(), self._value())[1],
            DataType.bytecode: self._traversal,
            DataType.p: self._predicate,
            DataType.textp: self._predicate,
            DataType.clazz: lambda: Strategy(self._class_name()),
            DataType.traversalstrategy: lambda: Strategy(self._class_name(), dict(self.pairs())),
        }

    def bare(self, kind: Any) -> Any:
        return _SCALARS.to_object(self.stream, kind, False)

    def text(self) -> str:
        return str(self.bare(DataType.string))

    def pairs(self) -> list[tuple[Any, Any]]:
        return [(self._value(), self._value()) for _ in range(self.bare(DataType.int))]

    def _items(self) -> tuple[Any, ...]:
        return tuple(self._value() for _ in range(self.bare(DataType.int)))

    def _value(self) -> Any:
        code, is_null = self.stream.read(2)
        if is_null:
            return None
        kind = DataType(code)
        if kind is DataType.lambda_:
            raise RefusedError(NO_LAMBDAS)
        if kind not in self._readers:
            raise RefusedError(f"A value of the type {kind.name} is not supported.")
        self._depth += 1
        if self._depth > DEEPEST:
            raise QueryError(f"The query is nested more than {DEEPEST} deep.")
        value = self._readers[kind]()
        self._depth -= 1
        return value

    def _collection(self) -> tuple[Any, ...]:
        items = self._items()
        self._only_values([items])
        return items

    @staticmethod
    def _only_values(rows: list[Any]) -> list[Any]:
        if any(isinstance(item, CODE) for row in rows for item in row):
            raise StepError("A list, set or map can only hold values.")
        return rows

    def _number(self, kind: Any) -> Any:
        return numbers.convert(self.bare(kind), NUMBER_TYPES[kind])

    def _decimal(self) -> Any:
        scale, digits = self.bare(DataType.int), self._number(DataType.biginteger)
        return numbers.convert(f"{digits}E{-scale}", numbers.BigDecimal)

    def _instant(self) -> datetime:
        return datetime.fromtimestamp(self.bare(DataType.long) / 1000, UTC)

    def _token(self, family: type[Enum]) -> Enum:
        return family(self._value())

    def _class_name(self) -> str:
        return self.text().rpartition(".")[2]

    def _id_and_label(self) -> tuple[Any, str]:
        if not isinstance(element_id := self._value(), str | numbers.Number):
            raise StepError("An element's id is a string or a number.")
        return element_id, self.text()

    def _vertex(self) -> Vertex:
        vertex = Vertex(*self._id_and_label())
        self._value()
        return vertex

    def _edge(self) -> Edge:
        edge_id, label = self._id_and_label()
        end, start = Vertex(*self._id_and_label()), Vertex(*self._id_and_label())
        self._value(), self._value()
        return Edge(edge_id, label, start, end, {})

    def _predicate(self) -> Predicate:
        name, args = self.text(), self._items()
        # gremlinpython spreads a list over the arguments, also where it is the one value.
        is_list = name in ("eq", "neq") and len(args) != 1
        return predicates.checked(name, (args,) if is_list else args)

    def _instructions(self) -> list[Step]:
        steps = []
        for _ in range(self.bare(DataType.int)):
            check_name(step := Step(self.text()))
            steps.append(Step(step.name, self._items()))
        return steps

    def _traversal(self) -> Traversal:
        steps = self._instructions()
        return Traversal(self._instructions() + steps)


def request_id(body: bytes) -> UUID | None:
    """Read by itself, since a client drops an error that does not carry it."""
    return UUID(bytes=body[_ID_START:_ID_END]) if len(body) >= _ID_END else None


def is_binary(body: bytes) -> bool:
    return body[1:].startswith(MEDIA_TYPE.encode() + VERSION)


def read_request(body: bytes) -> tuple[str, str, dict[Any, Any]]:
    """The operation, the processor and the arguments."""
    decoder = _Decoder(body)
    decoder.stream.seek(_ID_END)
    try:
        return decoder.text(), decoder.text(), dict(decoder.pairs())
    except StepError as error:
        raise QueryError(str(error)) from None
    except (struct.error, ValueError, TypeError, OverflowError, OSError) as error:
        raise QueryError("The request is not valid GraphBinary.") from error
