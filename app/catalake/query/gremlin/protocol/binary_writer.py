"""GraphBinary 1 responses. gremlinpython writes the scalars; its elements carry no properties."""

from datetime import datetime
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

from gremlin_python.statics import BigDecimal
from gremlin_python.structure.io import graphbinaryV1
from gremlin_python.structure.io.graphbinaryV1 import DataType, int32_pack, int64_pack

from catalake.errors import QueryError
from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.values import (
    Edge,
    Entry,
    Path,
    Property,
    Set,
    Vertex,
    VertexProperty,
    multiple,
)
from catalake.query.gremlin.protocol.binary_reader import TOKEN_TYPES, VERSION
from catalake.query.gremlin.protocol.output import Output, status_message
from catalake.query.limits import Limits

_SCALARS: dict[type, Any] = {
    str: graphbinaryV1.StringIO,
    bool: graphbinaryV1.BooleanIO,
    UUID: graphbinaryV1.UuidIO,
    datetime: graphbinaryV1.OffsetDateTimeIO,
    numbers.Byte: graphbinaryV1.ByteIO,
    numbers.Short: graphbinaryV1.ShortIO,
    numbers.Int: graphbinaryV1.IntIO,
    numbers.Long: graphbinaryV1.LongIO,
    numbers.BigInt: graphbinaryV1.BigIntIO,
    numbers.Float: graphbinaryV1.FloatIO,
    numbers.Double: graphbinaryV1.DoubleIO,
    BigDecimal: graphbinaryV1.BigDecimalIO,
}
_TOKEN_CODES = {family: kind for kind, family in TOKEN_TYPES.items()}
_NULL = bytes(graphbinaryV1.NULL_BYTES)


def _decimal(value: Decimal) -> Any:
    sign, digits, exponent = value.as_tuple()
    return BigDecimal(-int(exponent), int(Decimal((sign, digits, 0))))


class _Encoder:
    def __init__(self, output: Output) -> None:
        self.bytes = bytearray()
        self._output = output

    def write(self, *values: Any) -> None:
        for value in values:
            if isinstance(value, Decimal):
                value = _decimal(value)
            if value is None:
                self.bytes += _NULL
            elif type(value) in _SCALARS:
                _SCALARS[type(value)].dictify(value, None, self.bytes)
            elif isinstance(value, Vertex | Edge | VertexProperty | Property):
                self._element(value)
            else:
                self._compound(value)

    def begin(self, kind: Any) -> None:
        self.bytes += bytes([kind.value, 0])

    def text(self, text: str) -> None:
        graphbinaryV1.StringIO.dictify(text, None, self.bytes, True, False)

    def pairs(self, pairs: dict[Any, Any]) -> None:
        self.bytes += int32_pack(len(pairs))
        for pair in pairs.items():
            self.write(*pair)

    def _compound(self, value: Any) -> None:
        self._output.check()
        if isinstance(value, Enum):
            self.begin(_TOKEN_CODES[type(value)])
            self.write(value.value)
        elif isinstance(value, dict | Entry):
            # A tree too, since gremlinpython cannot read GraphBinary's own.
            self.begin(DataType.map)
            self.pairs(value if isinstance(value, dict) else {value.key: value.value})
        elif isinstance(value, Path):
            self.begin(DataType.path)
            self.write([Set(labels) for labels in value.labels], value.objects)
        else:
            self.begin(DataType.set if isinstance(value, Set) else DataType.list)
            self.bytes += int32_pack(len(value))
            self.write(*value)

    def _named(self, element: Vertex | Edge | VertexProperty) -> None:
        self.write(element.id)
        self.text(element.label)

    def _element(self, value: Vertex | Edge | VertexProperty | Property) -> None:
        self.begin(DataType[value.kind])
        if isinstance(value, Property):
            self.text(value.key)
            self.write(value.value, None)
            return
        self._named(value)
        if isinstance(value, VertexProperty):
            self.write(value.value, None, None)
            return
        stored = self._output.properties(value).items()
        if isinstance(value, Vertex):
            self.write([one for pair in stored for one in multiple(value, *pair)])
        else:
            self._named(value.end)
            self._named(value.start)
            self.write(None, [Property(value, *pair) for pair in stored])


def write_response(request: UUID, output: Output, limits: Limits, *, as_traversers: bool) -> bytes:
    rows: list[bytearray] = []
    size = 0

    def take(value: Any) -> bool:
        nonlocal size
        row = _Encoder(output)
        if as_traversers:
            row.begin(DataType.traverser)
            row.bytes += int64_pack(1)
        row.write(value)
        size += len(row.bytes)
        if fits := size <= limits.result_bytes:
            rows.append(row.bytes)
        return fits

    is_cut = output.pour(take)
    if is_cut and as_traversers:
        # A remote traversal shows no status, so its part of a result would pass for the whole.
        raise QueryError(
            f"{status_message(len(rows), is_cut)} Ask for less with limit() or range()."
        )
    head = _Encoder(output)
    head.bytes += VERSION + b"\0" + request.bytes + int32_pack(200) + b"\0"
    head.text(status_message(len(rows), is_cut))
    head.pairs({"truncated": is_cut})
    head.pairs({})
    head.begin(DataType.list)
    return b"".join([head.bytes, int32_pack(len(rows)), *rows])
