"""What one verification has seen and found, kept on disk so that memory does not grow."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from catalake.backup import contents
from catalake.backup.derivation import Origin
from catalake.store.graph import Graph

FINDINGS_LISTED = 1000
_NUMBERS_PER_READ = 10_000


class Finding(NamedTuple):
    check: str
    record_id: str | None
    message: str


class Latest(NamedTuple):
    """A record's last revision."""

    revision: int
    sequence: int
    is_live: bool
    origin: Origin


class Audit:
    """Checks run beside writers. So a finding names the records that it rests on and the number
    at which it held, and lapses if one of those records has changed since.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.state = contents.settled_state(graph)
        self.skipped: dict[str, str] = {}
        """The checks that could not run, each with the reason."""
        # The empty name is a temporary file that is gone when the connection closes.
        self.db = sqlite3.connect("")
        self.db.executescript(
            """
            CREATE TABLE latest (id PRIMARY KEY, revision, sequence, is_live, created_at, source);
            CREATE TABLE finding (kind, id, message, other, since);
            CREATE TABLE touched (id PRIMARY KEY, sequence) WITHOUT ROWID;
            """
        )

    def close(self) -> None:
        self.db.close()

    def find(
        self,
        check: str,
        record_id: str | None,
        message: str,
        *,
        since: int | None = None,
        other: str | None = None,
    ) -> None:
        row = (check, record_id, message, other, since)
        self.db.execute("INSERT INTO finding VALUES (?, ?, ?, ?, ?)", row)

    def latest(self, record_id: str) -> Latest | None:
        row = self.db.execute("SELECT * FROM latest WHERE id = ?", (record_id,)).fetchone()
        return Latest(row[1], row[2], bool(row[3]), Origin(*row[4:])) if row else None

    def note_latest(self, record_id: str, latest: Latest) -> None:
        row = (record_id, *latest[:3], *latest.origin)
        self.db.execute("REPLACE INTO latest VALUES (?, ?, ?, ?, ?, ?)", row)

    def count_live(self) -> int:
        return int(self.db.execute("SELECT count(*) FROM latest WHERE is_live").fetchone()[0])

    def live_ids(self) -> Iterator[list[str]]:
        """In pages."""
        cursor = self.db.execute("SELECT id FROM latest WHERE is_live ORDER BY sequence")
        while rows := cursor.fetchmany(1000):
            yield [record_id for (record_id,) in rows]

    def _drop_lapsed(self) -> None:
        [(earliest,)] = self.db.execute("SELECT min(since) FROM finding")
        if earliest is None:
            return
        latest = contents.settled_state(self.graph).sequence
        for after in range(earliest, latest, _NUMBERS_PER_READ):
            span = {"after": after, "until": after + _NUMBERS_PER_READ}
            touched = [(number, key) for number, key in self.graph.run("revised_between", **span)]
            for (relink,) in self.graph.run("relinks_between", **span):
                touched += [(relink["sequence"], key) for key in relink["recordIds"]]
            self.db.executemany(
                "REPLACE INTO touched (sequence, id) VALUES (?, ?)", sorted(touched)
            )
        self.db.execute(
            """DELETE FROM finding WHERE EXISTS (SELECT 1 FROM touched
               WHERE touched.id IN (finding.id, finding.other) AND sequence > since)"""
        )

    def conclude(self) -> tuple[dict[str, int], list[Finding]]:
        """How many findings each check has, and the first of each."""
        self._drop_lapsed()
        counts = dict(self.db.execute("SELECT kind, count(*) FROM finding GROUP BY kind"))
        first = "SELECT kind, id, message FROM finding WHERE kind = ? ORDER BY rowid LIMIT ?"
        return counts, [
            Finding(*row)
            for kind in counts
            for row in self.db.execute(first, (kind, FINDINGS_LISTED))
        ]
