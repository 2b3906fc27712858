"""An index of what is served: for each record its datestamp and sets, also after its deletion.

Like the other indexes it follows the change sequence, so every node arrives at the same one.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

import xxhash

from catalake.errors import NoOriginalError, UnavailableError
from catalake.export import original
from catalake.model.batching import batched
from catalake.model.formats import FAMILY_OF
from catalake.model.record import Json
from catalake.oai import sets
from catalake.oai.formats import MAPPED
from catalake.oai.listing import TABLES, Listing
from catalake.store.files import locked
from catalake.store.folder import DataFolder
from catalake.store.graph import Graph
from catalake.store.history import Stamped, stamped_revisions
from catalake.store.records import read_revisions
from catalake.store.restoring import require_restored
from catalake.store.state import State, latest_state, read_state

VERSION = 1
"""Raise it with any change to the tables, sets or digests, and every index rebuilds itself."""
SECONDS_TO_CATCH_UP = 20

_NUMBERS_PER_COMMIT = 2000
_ORIGINALS_PER_READ = 50
_NOT_SERVED = ("revision", "createdAt", "updatedAt", "rawChecksum")
_SERVED_WITH_ORIGINAL = ("rawChecksum", "source", "sourceId", "sourceRights", "dataSteward")
_LAGS = "The index for harvesters is being built. Try again shortly."

_PUT = """
INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)
ON CONFLICT (record_id, basis) DO UPDATE
SET sequence = excluded.sequence, datestamp = excluded.datestamp, source = excluded.source,
    type = excluded.type, digest = excluded.digest
WHERE digest IS NOT excluded.digest
"""
_WITHDRAW = """
UPDATE entries SET sequence = ?, datestamp = ?, digest = NULL
WHERE record_id = ? AND basis NOT IN (?, ?) AND digest IS NOT NULL
"""


class _Position(NamedTuple):
    version: int
    history_id: str
    sequence: int
    datestamp: str


def _position(db: sqlite3.Connection, history_id: str) -> _Position | None:
    """None if the index is missing, or is of another version or history."""
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'position'").fetchone():
        return None
    row = db.execute("SELECT * FROM position").fetchone()
    return _Position(*row) if row and row[:2] == (VERSION, history_id) else None


def _digest(served: object) -> bytes:
    return xxhash.xxh3_64_digest(repr(served).encode())


def _family(stored: Json) -> str:
    family = FAMILY_OF.get(stored.get("metadataFormat", ""), "")
    return family if family in original.SCHEMAS else ""


def _note(db: sqlite3.Connection, revision: Stamped, datestamp: str, family: str) -> None:
    """An entry moves only if what is served from it has changed."""
    sequence, record_id, _, stored = revision
    kept = ("", "") if stored is None else (MAPPED, family)
    db.execute(_WITHDRAW, (sequence, datestamp, record_id, *kept))
    if stored is None:
        return
    source, kind = sets.of_source(stored.get("source")), sets.of_type(stored.get("resourceType"))
    db.executemany("INSERT OR IGNORE INTO sets VALUES (?, ?)", (source, kind))
    served: dict[str, object] = {MAPPED: [p for p in stored.items() if p[0] not in _NOT_SERVED]}
    if family:
        served[family] = [kind.spec, *map(stored.get, _SERVED_WITH_ORIGINAL)]
    for basis, values in served.items():
        row = (basis, sequence, record_id, datestamp, source.spec, kind.spec, _digest(values))
        db.execute(_PUT, row)


class OaiIndex:
    """Any process on the data folder may catch it up."""

    def __init__(self, graph: Graph, folder: DataFolder) -> None:
        self._graph = graph
        self._path = folder.path / "oai-index.sqlite"
        self._lock = folder.lock("oai")

    def _connect(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(self._path, timeout=30, isolation_level=None))

    def _delete(self) -> None:
        for suffix in ("-wal", "-shm", ""):
            self._path.with_name(self._path.name + suffix).unlink(missing_ok=True)

    def _noted(self, history_id: str) -> _Position | None:
        if self._path.exists():
            with suppress(sqlite3.DatabaseError), self._connect() as db:
                return _position(db, history_id)
        return None

    @contextmanager
    def _rebuilt_if_damaged(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise UnavailableError(f"The index for harvesters cannot be used: {error}.") from error
        except sqlite3.DatabaseError as error:
            if type(error) is not sqlite3.DatabaseError:
                raise
            with locked(self._lock):
                self._delete()
            raise UnavailableError(_LAGS) from error

    @contextmanager
    def listing(self) -> Iterator[Listing]:
        """A still view that holds at least all that was committed before this call."""
        if not (history_id := self.catch_up(SECONDS_TO_CATCH_UP)):
            raise UnavailableError(_LAGS)
        with self._rebuilt_if_damaged(), self._connect() as db:
            db.execute("BEGIN")
            if not (position := _position(db, history_id)):
                raise UnavailableError(_LAGS)
            yield Listing(db, position.sequence)

    def catch_up(self, seconds: float) -> str | None:
        """Gives the history's id once it is level. Unfinished work is kept for the next call."""
        deadline, goal = time.monotonic() + seconds, require_restored(self._graph)
        while not self._has_reached(goal):
            with self._rebuilt_if_damaged(), locked(self._lock, wait=False) as lock:
                if lock is None:
                    time.sleep(0.02)
                else:
                    self._advance(deadline)
            if time.monotonic() > deadline and not self._has_reached(goal):
                return None
        return goal.history_id

    def _has_reached(self, goal: State) -> bool:
        """It may have moved on since. Beyond the catalog, it is of a database that was put back."""
        if not (position := self._noted(goal.history_id)) or position.sequence < goal.sequence:
            return False
        reached = position.sequence
        return reached == goal.sequence or reached <= read_state(self._graph).sequence

    def _create(self, history_id: str) -> _Position:
        self._delete()
        position = _Position(VERSION, history_id, 0, "")
        with self._connect() as db:
            db.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {TABLES}")
            db.execute(f"CREATE TABLE position ({', '.join(_Position._fields)})")
            db.execute("INSERT INTO position VALUES (?, ?, ?, ?)", position)
            db.execute("COMMIT")
        return position

    def _advance(self, deadline: float) -> None:
        state = require_restored(self._graph)
        position = self._noted(state.history_id)
        if position and position.sequence > state.sequence:
            state = latest_state(self._graph)
        if not position or position.sequence > state.sequence:
            position = self._create(state.history_id)
        sequence, datestamp = position.sequence, position.datestamp
        with self._connect() as db:
            db.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = -65536")
            while sequence < state.sequence:
                after, sequence = sequence, min(sequence + _NUMBERS_PER_COMMIT, state.sequence)
                revisions = stamped_revisions(self._graph, after, sequence)
                families = self._families(revisions)
                db.execute("BEGIN")
                for revision in revisions:
                    # An older history may hold the times of a clock that was set back.
                    datestamp = max(datestamp, f"{revision.at[:19]}Z")
                    _note(db, revision, datestamp, families.get(revision.sequence, ""))
                db.execute("UPDATE position SET sequence = ?, datestamp = ?", (sequence, datestamp))
                db.execute("COMMIT")
                if time.monotonic() > deadline:
                    return

    def _families(self, revisions: list[Stamped]) -> dict[int, str]:
        """Of the originals that can be served. A migrated record has no id, and may have none."""
        stored = {r.sequence: r.stored for r in revisions if r.stored and _family(r.stored)}
        doubtful = [sequence for sequence in stored if "sourceId" not in stored[sequence]]
        for some in batched(doubtful, _ORIGINALS_PER_READ):
            for number, found in read_revisions(self._graph, some, with_originals=True).items():
                try:
                    original.parse(found[0])
                except NoOriginalError:
                    del stored[number]
        return {sequence: _family(record) for sequence, record in stored.items()}
