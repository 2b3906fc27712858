"""Finds index files whose bytes are no longer those that were written."""

import json
import struct
import zlib
from contextlib import suppress
from pathlib import Path

_BLOCK_BYTES = 1 << 20
_NOTE = "checksums.json"
_FOOTER_END = struct.Struct("<II")


def _crc(path: Path, size: int | None = None) -> int:
    """Of the first `size` bytes."""
    crc, remaining = 0, path.stat().st_size if size is None else size
    with path.open("rb") as file:
        while remaining > 0 and (block := file.read(min(remaining, _BLOCK_BYTES))):
            crc, remaining = zlib.crc32(block, crc), remaining - len(block)
    return crc


def _noted(snapshot: Path) -> dict[str, int]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((snapshot / _NOTE).read_bytes()))
    return {}


def note_tables(snapshot: Path) -> None:
    """Table files that came from the previous snapshot keep the checksum that they had there."""
    old = _noted(snapshot)
    new = {path.name: old.get(path.name) or _crc(path) for path in snapshot.glob("*.sst")}
    (snapshot / _NOTE).write_text(json.dumps(new))


def damaged_tables(snapshot: Path) -> list[str]:
    return [
        name
        for name, crc in sorted(_noted(snapshot).items())
        if not (snapshot / name).exists() or _crc(snapshot / name) != crc
    ]


def _matches_footer(path: Path) -> bool:
    """Tantivy ends each file with a CRC in JSON, the length of that, and a magic number."""
    try:
        with path.open("rb") as file:
            end = file.seek(-_FOOTER_END.size, 2)
            length, _ = _FOOTER_END.unpack(file.read())
            size = file.seek(end - length)
            return bool(json.loads(file.read(length))["crc"] == _crc(path, size))
    except (OSError, ValueError, LookupError, TypeError):
        return False


def damaged_segments(folder: Path) -> list[str]:
    """Files that a killed writer left belong to no segment, and do no harm."""
    try:
        segments = json.loads((folder / "meta.json").read_bytes())["segments"]
        stems = [segment["segment_id"].replace("-", "") for segment in segments]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return ["meta.json"]
    files = (path for path in sorted(folder.iterdir()) if path.name.partition(".")[0] in stems)
    return [path.name for path in files if not _matches_footer(path)]
