"""Takes results until the limits on rows and bytes are reached."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from catalake.query.gremlin.data.values import Vertex, parts_of
from catalake.query.gremlin.execution import Results
from catalake.query.gremlin.storage.reader import COHORT
from catalake.query.limits import Limits


class _FullError(Exception):
    pass


def _vertices_in(value: Any) -> Iterator[Vertex]:
    if isinstance(value, Vertex):
        yield value
    for part in parts_of(value):
        yield from _vertices_in(part)


class Output:
    def __init__(self, results: Results, limits: Limits) -> None:
        self._results = results
        self._rows = limits.rows
        self._room = limits.result_bytes
        self.check = results.budget.check

    def properties(self, element: Any) -> dict[str, Any]:
        """Counted as they are read: one row can hold more vertices than there is room for."""
        self.check()
        stored = self._results.reader.stored(element) if self._results.with_properties else {}
        self._room -= len(str(element.id)) + len(element.label)
        for key, value in stored.items():
            items = value if isinstance(value, tuple) else [value]
            self._room -= len(key) + sum(len(str(item)) for item in items)
        if self._room < 0:
            raise _FullError
        return stored

    def pour(self, take: Callable[[Any], bool]) -> bool:
        """Hands each result to `take` until it says no. Says whether the result is cut."""
        remaining = islice(self._results.values, self._rows + 1)
        taken = 0
        try:
            while batch := list(islice(remaining, COHORT)):
                self._results.reader.regroup(self._vertices(batch))
                for value in batch:
                    self.check()
                    if taken == self._rows or not take(value):
                        return True
                    taken += 1
        except _FullError:
            return True
        return False

    def _vertices(self, batch: list[Any]) -> Iterator[Vertex]:
        for value in batch:
            self.check()
            yield from _vertices_in(value)


def status_message(rows: int, is_cut: bool) -> str:
    return f"The result was cut after {rows} rows." if is_cut else ""
