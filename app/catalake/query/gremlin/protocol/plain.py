"""Results as JSON without types."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from catalake.model.record import Json
from catalake.query.gremlin.data.numbers import plain
from catalake.query.gremlin.data.text import to_text
from catalake.query.gremlin.data.values import (
    Edge,
    Entry,
    Map,
    Path,
    Property,
    Set,
    Vertex,
    VertexProperty,
    multiple,
)
from catalake.query.gremlin.protocol.output import Output
from catalake.query.limits import Limits, Table

VertexForm = Callable[[Vertex, dict[str, Any]], Json]


@dataclass
class ResultTable(Table):
    columns: list[str] = field(default_factory=lambda: ["result"])
    are_objects: list[bool] = field(default_factory=list)
    """For each row, whether it is a vertex or a map."""

    def to_objects(self) -> list[Json]:
        rows = zip(self.rows, self.are_objects, strict=True)
        return [value if is_object else {"result": value} for (value,), is_object in rows]


def as_properties(vertex: Vertex, properties: dict[str, Any]) -> Json:
    """As the other languages show a record."""
    return properties or {"id": vertex.id, "label": vertex.label}


def as_graphson(vertex: Vertex, properties: dict[str, Any]) -> Json:
    """As Gremlin Server shows one."""
    listed = {
        key: [Map(id=one.id, value=one.value) for one in multiple(vertex, key, value)]
        for key, value in properties.items()
    }
    return {"id": vertex.id, "label": vertex.label, "type": "vertex", "properties": listed}


def _scalar(value: Any) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return plain(value)
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return float(to_text(value))
    return to_text(value)


class _Writer:
    def __init__(self, output: Output, vertex_form: VertexForm) -> None:
        self._output = output
        self._vertex_form = vertex_form

    def write(self, value: Any) -> Any:
        value = self._as_collection(value)
        if isinstance(value, dict):
            self._output.check()
            return {to_text(key): self.write(item) for key, item in value.items()}
        if isinstance(value, list | tuple | Set):
            self._output.check()
            return [self.write(item) for item in value]
        return _scalar(value)

    def _as_collection(self, value: Any) -> Any:
        if isinstance(value, Vertex):
            return self._vertex_form(value, self._output.properties(value))
        if isinstance(value, Edge):
            return {
                **{"id": value.id, "label": value.label, "type": "edge"},
                **{"outV": value.start.id, "outVLabel": value.start.label},
                **{"inV": value.end.id, "inVLabel": value.end.label},
                "properties": self._output.properties(value),
            }
        if isinstance(value, VertexProperty):
            return {"id": value.id, "label": value.key, "value": value.value}
        if isinstance(value, Property):
            return {"key": value.key, "value": value.value}
        if isinstance(value, Path):
            return {"labels": value.labels, "objects": value.objects}
        return {value.key: value.value} if isinstance(value, Entry) else value


def tabulate(output: Output, limits: Limits, vertex_form: VertexForm) -> ResultTable:
    table, writer = ResultTable(), _Writer(output, vertex_form)

    def take(value: Any) -> bool:
        if fits := table.add([writer.write(value)], limits):
            table.are_objects.append(isinstance(value, Vertex | Map | Entry))
        return fits

    table.truncated = output.pour(take)
    return table
