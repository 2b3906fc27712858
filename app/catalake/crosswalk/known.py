"""Notes on what each original was mapped to, so that an unchanged one need not be mapped again.

They prove nothing about the catalog: a record is unchanged only if the graph says so.
"""

import json
import logging
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import xxhash

from catalake import bundled
from catalake.crosswalk.mapping import Done, Mapped, Mapper, Split, Unmapped
from catalake.model.dates import LATEST_YEAR
from catalake.model.record import Pair, Record, checksum

log = logging.getLogger(__name__)

_NOTES_PER_COMMIT = 20_000
_LIBRARIES = ("lxml", "pycountry", "python-stdnum")
_TABLES = """
PRAGMA cache_size = -32000;
CREATE TABLE IF NOT EXISTS note (key BLOB UNIQUE, outline TEXT);
"""


@cache
def _edition() -> int:
    """Changes with anything but the crosswalks that could map an original differently."""
    package = Path(bundled.__file__).parent
    files = [*package.glob("crosswalk/**/*.py"), *package.glob("model/*.py")]
    files += bundled.folder("preload").glob("*.csv")
    parts = [path.read_bytes() for path in sorted(files)]
    parts += (text.encode() for text in (sys.version, str(LATEST_YEAR), *map(version, _LIBRARIES)))
    return xxhash.xxh32_intdigest(b"\0".join(parts)) >> 1


class KnownOriginals:
    """For one process at a time. A file that fails is dropped, and the ingest goes on without."""

    def __init__(self, path: Path, mapper: Mapper, scope: object) -> None:
        """A note counts only for the same crosswalks and `scope`."""
        self._mapper = mapper
        self._path = path
        self._scope = xxhash.xxh3_128(json.dumps([mapper.written, scope]).encode())
        self._uncommitted = 0
        self._db: sqlite3.Connection | None = None
        with self._expendable():
            self._db = db = sqlite3.connect(path)
            db.executescript(_TABLES)
            if db.execute("PRAGMA user_version").fetchone() != (_edition(),):
                db.executescript(f"DELETE FROM note; PRAGMA user_version = {_edition()};")

    @contextmanager
    def _expendable(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError) as error:
            log.warning("%s is dropped, so all records are mapped: %s", self._path.name, error)
            if self._db:
                self._db.close()
            self._db = None
            with suppress(OSError):
                self._path.unlink()

    def close(self) -> None:
        if self._db:
            with self._expendable():
                self._db.commit()
                self._db.close()

    def _key(self, found: Unmapped) -> bytes:
        raw, key = found.raw, self._scope.copy()
        key.update(json.dumps([found.format_name, found.family, raw.family, raw.context]).encode())
        key.update(raw.original.encode())
        return key.digest()

    def recall(self, found: Split) -> Split:
        """An outline, if it was mapped before."""
        if not self._db or not isinstance(found, Unmapped):
            return found
        with self._expendable():
            query = "SELECT outline FROM note WHERE key = ?"
            if row := self._db.execute(query, (self._key(found),)).fetchone():
                return self._outline(found, row[0])
        return found

    def _outline(self, found: Unmapped, note: str) -> Mapped:
        raw = found.raw
        identity, is_own_id, content_hash, is_withdrawn, unresolved = json.loads(note)
        record = Record(
            source_id=identity if is_own_id else None,
            metadata_format=found.format_name,
            unresolved=[Pair(*parts) for parts in unresolved],
            raw_metadata=raw.original,
            raw_checksum=checksum(raw.original),
        )
        described = record, found.family, identity, content_hash, raw.place, raw.context
        return Mapped(*described, is_withdrawn, partial(self._mapper.map, found))

    def note(self, found: Unmapped, results: list[Done]) -> None:
        """One that has a problem is mapped each time, and so reports it each time."""
        mapped = results[-1]
        if not self._db or len(results) > 1 or not isinstance(mapped, Mapped):
            return
        record = mapped.record
        outline = [mapped.source_id, bool(record.source_id), mapped.content_hash]
        row = self._key(found), json.dumps([*outline, mapped.is_withdrawn, record.unresolved])
        with self._expendable():
            self._db.execute("INSERT OR REPLACE INTO note VALUES (?, ?)", row)
            self._uncommitted = (self._uncommitted + 1) % _NOTES_PER_COMMIT
            if not self._uncommitted:
                self._db.commit()
