"""Parts for formats whose document is written piece by piece."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from catalake.export.format import Format, Item, Options
from catalake.model.record import Json

Many = Callable[[Iterable[Item], Options], Iterator[str]]


def listing(media_type: str, suffix: str, many: Many) -> Format:
    """A format in which one record is a list of one."""
    return Format(media_type, suffix, lambda item, options: "".join(many([item], options)), many)


def to_text(value: Json) -> str:
    return json.dumps(value, ensure_ascii=False)


def json_array(entries: Iterable[str], before: str = "", after: str = "") -> Iterator[str]:
    """One entry on each line."""
    yield before + "["
    for number, entry in enumerate(entries):
        yield (",\n" if number else "\n") + entry
    yield f"\n]{after}\n"


class Spool:
    """The records that an export has passed, and text that waits for its end, kept on disk."""

    def __init__(self) -> None:
        # The empty name is a temporary file. Any thread may collect an abandoned export.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.execute("CREATE TABLE passed (id TEXT PRIMARY KEY) WITHOUT ROWID")
        self._db.execute("CREATE TABLE waiting (id TEXT, text TEXT)")

    def close(self) -> None:
        self._db.close()

    def distinct(self, items: Iterable[Item]) -> Iterator[Item]:
        insert = "INSERT OR IGNORE INTO passed VALUES (?)"
        return (i for i in items if self._db.execute(insert, (i.record.record_id,)).rowcount)

    def postpone(self, record_id: str, text: str) -> None:
        self._db.execute("INSERT INTO waiting VALUES (?, ?)", (record_id, text))

    def postponed(self, *, has_passed: bool) -> Iterator[str]:
        """The texts whose record was in the export, or those whose record was not."""
        query = "SELECT text FROM waiting WHERE (id IN (SELECT id FROM passed)) = ? ORDER BY rowid"
        return (row[0] for row in self._db.execute(query, (has_passed,)))


def distinct(items: Iterable[Item]) -> Iterator[Item]:
    """Files may hold a record twice, and a bibliography must not hold a key twice."""
    with closing(Spool()) as spool:
        yield from spool.distinct(items)
