"""A revision's record and original, as the graph holds them: in zlib's format."""

import orjson
from isal import isal_zlib

from catalake.model.record import Json, Record


def _packed(content: bytes) -> bytes:
    # Four times as quick as zlib itself, for a twentieth more bytes.
    return isal_zlib.compress(content, 2)


def _unpacked(packed: bytes) -> bytes:
    try:
        return isal_zlib.decompress(packed)
    except isal_zlib.error as error:  # type: ignore[misc]
        raise ValueError(f"A revision cannot be unpacked: {error}") from error


def pack_original(text: str) -> bytes:
    return _packed(text.encode())


def unpack_original(packed: bytes) -> str:
    return _unpacked(packed).decode()


def pack_stored(stored: Json) -> bytes:
    return _packed(orjson.dumps(stored, default=tuple))


def unpack_stored(packed: bytes) -> Json:
    stored: Json = orjson.loads(_unpacked(packed))
    return stored


def unpack(packed: bytes, original: bytes | None = None) -> Record:
    record = Record.from_stored(unpack_stored(packed))
    if original is not None:
        record.raw_metadata = unpack_original(original)
    return record
