"""The driver's values as JSON."""

import base64
import math
from typing import Any

from neo4j.graph import Node, Path, Relationship
from neo4j.spatial import Point


def to_json(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes | bytearray):
        return base64.b64encode(value).decode()
    if isinstance(value, Relationship):
        return {"type": value.type, **to_json(dict(value))}
    if isinstance(value, Node | dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, Path):
        steps = zip(value.relationships, value.nodes[1:], strict=True)
        return to_json([value.start_node, *(part for step in steps for part in step)])
    if isinstance(value, list | Point):
        return [to_json(item) for item in value]
    return value.iso_format() if hasattr(value, "iso_format") else str(value)
