"""The one set of limits that makes queries safe to offer in public, in every language."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

from neo4j.exceptions import Neo4jError

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.settings import Settings
from catalake.slots import Slots

TOO_MUCH_MEMORY = "The query was stopped: it needs too much memory."


@cache
def _slots(count: int) -> Slots:
    return Slots(count, "Too many queries are running.")


def raise_if_too_large(error: Neo4jError) -> None:
    """Neo4j calls these transient, but the same query would only strain it again."""
    if re.search("OutOfMemory|MemoryLimit|StackOverFlow", error.code or ""):
        raise QueryError(TOO_MUCH_MEMORY) from error


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def timeout(self) -> float:
        """For a transaction, where 0 would mean none."""
        return max(self.remaining, 0.001)

    def overdue(self) -> QueryError:
        return QueryError(f"The query was stopped at the time limit of {self._seconds:g} seconds.")

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise self.overdue()


@dataclass(frozen=True)
class Limits:
    seconds: float = Settings.query_seconds
    rows: int = Settings.query_rows
    characters: int = Settings.query_characters
    result_bytes: int = Settings.query_result_bytes
    concurrent: int = Settings.query_concurrency
    has_pages: bool = True
    """Whether a GraphQL list ends at the usual size unless the query gives one."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(
            settings.query_seconds,
            settings.query_rows,
            settings.query_characters,
            settings.query_result_bytes,
            settings.query_concurrency,
        )

    @contextmanager
    def admit(self, text: str) -> Iterator[Deadline]:
        """Every query runs inside this, once."""
        if not text.strip():
            raise QueryError("The query is empty.")
        if len(text) > self.characters:
            raise QueryError(f"The query is longer than {self.characters} characters.")
        with _slots(self.concurrent).one():
            yield Deadline(self.seconds)


@dataclass
class Table:
    columns: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    truncated: bool = False
    _size: int = 0
    revisions: set[tuple[str, int]] = field(default_factory=set, kw_only=True, compare=False)
    """The records that it was made from, where the language knows."""

    def add(self, row: list[Any], limits: Limits) -> bool:
        """Takes the row if it fits. The first that does not marks the table as cut."""
        self._size += len(json.dumps(row))
        self.truncated = len(self.rows) == limits.rows or self._size > limits.result_bytes
        if not self.truncated:
            self.rows.append(row)
        return not self.truncated

    def to_json(self) -> Json:
        return {"columns": self.columns, "rows": self.rows, "truncated": self.truncated}

    def to_objects(self) -> list[Json]:
        """The rows as the DatAasee API gives them."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@dataclass
class Documents(Table):
    """Rows that each have keys of their own. The columns are all of these, as they come."""

    columns: list[str] = field(default_factory=list)
    _documents: list[Json] = field(default_factory=list)

    def take(self, document: Json, limits: Limits) -> bool:
        new = [key for key in document if key not in self.columns]
        if not self.add([document.get(key) for key in self.columns + new], limits):
            return False
        self._documents.append(document)
        self.columns += new
        for row in self.rows[:-1] if new else ():
            row += [None] * len(new)
        return True

    def to_objects(self) -> list[Json]:
        return self._documents
