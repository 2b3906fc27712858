"""The limits that make a query safe to offer in public."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

from catalake.errors import QueryError, UnavailableError
from catalake.model.record import Json
from catalake.settings import Settings

MAX_QUERY_CHARACTERS = 65_536
MAX_RESULT_BYTES = 32 * 1024 * 1024
MAX_CONCURRENT_QUERIES = 4

_slots = threading.BoundedSemaphore(MAX_CONCURRENT_QUERIES)


@dataclass(frozen=True)
class Limits:
    seconds: float
    rows: int

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.query_seconds, settings.query_rows)

    @contextmanager
    def admit(self, text: str) -> Iterator[None]:
        if not text.strip():
            raise QueryError("The query is empty.")
        if len(text) > MAX_QUERY_CHARACTERS:
            raise QueryError(f"The query is longer than {MAX_QUERY_CHARACTERS} characters.")
        # The wait is short, so that queued queries cannot take up all the server's threads.
        if not _slots.acquire(timeout=2):
            raise UnavailableError("Too many queries are running. Try again in a moment.")
        try:
            yield
        finally:
            _slots.release()

    def overdue(self) -> QueryError:
        return QueryError(f"The query was stopped at the time limit of {self.seconds:g} seconds.")


@dataclass
class Table:
    columns: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    truncated: bool = False
    _size: int = 0

    def add(self, row: list[Any], limits: Limits) -> bool:
        """Takes the row if it fits. The first that does not marks the table as cut."""
        self._size += len(json.dumps(row))
        self.truncated = len(self.rows) == limits.rows or self._size > MAX_RESULT_BYTES
        if not self.truncated:
            self.rows.append(row)
        return not self.truncated

    def to_json(self) -> Json:
        return {"columns": self.columns, "rows": self.rows, "truncated": self.truncated}
