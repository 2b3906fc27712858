"""Vertices as lines of JSON that need no Catalake to be read."""

import base64
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

import orjson

from catalake.backup.contents import Vertex
from catalake.store.packing import pack_original, pack_stored, unpack_original, unpack_stored

MALFORMED = (zlib.error, ValueError, LookupError, TypeError, AttributeError)
"""What unpacking a damaged revision or line may raise."""


def _as_text(packed: bytes) -> dict[str, str]:
    return {"base64": base64.b64encode(packed).decode()}


def to_line(vertex: Vertex) -> bytes:
    """A revision's record and original are unpacked. Other bytes become `{"base64": ...}`."""
    label, plain = vertex.label, dict(sorted(vertex.properties.items()))
    if label == "revision" and not plain.get("deleted"):
        plain["record"] = unpack_stored(plain["record"])
        plain["original"] = unpack_original(plain["original"])
    return orjson.dumps({"label": label, "properties": plain}, _as_text, orjson.OPT_APPEND_NEWLINE)


def _from_line(line: bytes) -> Vertex:
    found = orjson.loads(line)
    label, plain = found["label"], found["properties"]
    if label == "revision" and not plain.get("deleted"):
        plain["record"] = pack_stored(plain["record"])
        plain["original"] = pack_original(plain["original"])
    for key, value in plain.items():
        if isinstance(value, dict):
            plain[key] = base64.b64decode(value["base64"])
    return Vertex(label, plain)


def read_lines(path: Path) -> Iterator[bytes]:
    with gzip.open(path) as file:
        yield from file


def read_batches(path: Path, rows: int = 1000, size: int = 16_000_000) -> Iterator[list[Vertex]]:
    batch: list[Vertex] = []
    filled = 0
    for line in read_lines(path):
        batch.append(_from_line(line))
        filled += len(line)
        if len(batch) >= rows or filled >= size:
            yield batch
            batch, filled = [], 0
    if batch:
        yield batch
