"""Reads the index. Every look-up goes by key, so no page costs more than another."""

import sqlite3
from typing import NamedTuple

from catalake.oai.sets import BRANCHES, Set

# A record has an entry for its mapped values, and one for an original that is served.
TABLES = """
CREATE TABLE entries (
    basis TEXT, sequence INTEGER, record_id TEXT, datestamp TEXT, source TEXT, type TEXT,
    digest BLOB, PRIMARY KEY (basis, sequence)
) WITHOUT ROWID;
CREATE UNIQUE INDEX by_record ON entries (record_id, basis);
CREATE INDEX by_source ON entries (basis, source, sequence);
CREATE INDEX by_type ON entries (basis, type, sequence);
CREATE INDEX by_datestamp ON entries (basis, datestamp, sequence);
CREATE TABLE sets (spec TEXT PRIMARY KEY, name TEXT) WITHOUT ROWID;
"""

_ENTRY = "SELECT sequence, record_id, datestamp, source, type, digest IS NULL"
_END_OF_DAY = "T23:59:59Z"


class Entry(NamedTuple):
    sequence: int
    record_id: str
    datestamp: str
    source_set: str
    type_set: str
    is_deleted: bool


class Selection(NamedTuple):
    basis: str
    set: str
    start: str
    end: str
    """Like `start` a day, a second, or empty."""


class Listing:
    def __init__(self, db: sqlite3.Connection, sequence: int) -> None:
        self._db = db
        self.sequence = sequence

    def entries_of(self, record_id: str) -> dict[str, Entry]:
        """By basis."""
        rows = self._db.execute(f"{_ENTRY}, basis FROM entries WHERE record_id = ?", (record_id,))
        return {row[-1]: Entry(*row[:-1]) for row in rows}

    def _first(self, basis: str, comparison: str, datestamp: str) -> int:
        """Datestamps rise with the sequence, so a span of time is a span of numbers."""
        row = self._db.execute(
            f"SELECT sequence FROM entries WHERE basis = ? AND datestamp {comparison} ? "
            "ORDER BY datestamp, sequence LIMIT 1",
            (basis, datestamp),
        ).fetchone()
        return int(row[0]) if row else self.sequence + 1

    def _matching(self, selection: Selection, after: int) -> tuple[str, list[object]]:
        basis, spec, start, end = selection
        end += "" if "T" in end or not end else _END_OF_DAY
        low = max(after + 1, self._first(basis, ">=", start))
        high = self._first(basis, ">", end) if end else self.sequence + 1
        condition = "WHERE basis = ? AND sequence >= ? AND sequence < ?"
        if not spec or spec in BRANCHES:
            return f"FROM entries {condition}", [basis, low, high]
        column = "type" if spec.startswith("type:") else "source"
        text = f"FROM entries INDEXED BY by_{column} {condition} AND {column} = ?"
        return text, [basis, low, high, spec]

    def following(self, selection: Selection, after: int, limit: int) -> list[Entry]:
        text, values = self._matching(selection, after)
        rows = self._db.execute(f"{_ENTRY} {text} ORDER BY sequence LIMIT ?", [*values, limit])
        return [Entry(*row) for row in rows]

    def last(self, selection: Selection) -> list[Entry]:
        text, values = self._matching(selection, 0)
        rows = self._db.execute(f"{_ENTRY} {text} ORDER BY sequence DESC LIMIT 1", values)
        return [Entry(*row) for row in rows]

    def count(self, selection: Selection, after: int) -> int:
        text, values = self._matching(selection, after)
        return int(self._db.execute(f"SELECT count(*) {text}", values).fetchone()[0])

    def sets(self, after: str, limit: int) -> list[Set]:
        """All that ever held a record, in the order of their specs. None if no record ever was."""
        rows = self._db.execute(
            "SELECT * FROM sets WHERE spec > ? ORDER BY spec LIMIT ?", (after, limit)
        ).fetchall()
        branches = [pair for pair in BRANCHES.items() if pair[0] > after] if rows else []
        return sorted(Set(*row) for row in rows + branches)[:limit]
