"""What one query reads: each thing once, in batches, and never past the deadline."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, TypeVar

from tantivy import Searcher

from catalake.catalog import Catalog
from catalake.errors import QueryError
from catalake.model.batching import batched
from catalake.model.record import Record
from catalake.query.engine_calls import absence
from catalake.query.limits import Deadline
from catalake.store.edges import Relation, read_relations
from catalake.store.graph import Graph
from catalake.store.records import read_descriptions, read_originals

T = TypeVar("T")

DEFAULT_PAGE = 20
BATCH_SIZE = 1000


class Reader:
    """The context of a query's resolvers."""

    def __init__(self, catalog: Catalog, origin: str, deadline: Deadline, rows: int) -> None:
        self.catalog = catalog
        self.origin = origin
        self.deadline = deadline
        self.truncated = False
        self.revisions: set[tuple[str, int]] = set()
        self._rows = rows
        self._longest_list = 0
        self._remembered: dict[Hashable, Any] = {}

    @cached_property
    def searcher(self) -> Searcher:
        return self.ask(self.catalog.index.searcher)

    def ask(self, read: Callable[[], T]) -> T:
        """On a thread, since a call to an engine that is away would wait past the deadline."""
        self.deadline.check()
        pool = ThreadPoolExecutor(1, "graphql")
        try:
            return pool.submit(read).result(self.deadline.remaining)
        except TimeoutError:
            if self.catalog.graph.engine.is_up():
                raise self.deadline.overdue() from None
            raise absence(self.catalog.graph) from None
        finally:
            pool.shutdown(wait=False)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._remembered:
            self._remembered[key] = compute()
        value: T = self._remembered[key]
        return value

    def load(
        self, read: Callable[[Graph, Sequence[str]], Mapping[str, T]], ids: Iterable[str]
    ) -> Mapping[str, T | None]:
        """All that `read` has given so far, which now covers `ids`."""
        known: dict[str, T | None] = self.once(read, dict)
        missing = [record_id for record_id in ids if record_id not in known]

        def fetch(part: list[str]) -> Mapping[str, T]:
            return self.ask(lambda: read(self.catalog.graph, part))

        for part in batched(missing, BATCH_SIZE):
            known.update({**dict.fromkeys(part), **fetch(part)})
        return known

    def page_size(self, first: int | None) -> int:
        if first is not None and first < 0:
            raise QueryError("The argument 'first' cannot be negative.")
        return min(DEFAULT_PAGE if first is None else first, self._rows)

    def note_list(self, first: int | None, shown: int, available: int) -> None:
        """A list is cut when it is shorter than both what was asked for and what there is."""
        self._longest_list = max(self._longest_list, shown)
        self.truncated |= shown < min(DEFAULT_PAGE if first is None else first, available)

    def shorten_lists(self) -> bool:
        """Halves the longest list allowed. False if they cannot become shorter."""
        self._rows, self._longest_list = self._longest_list // 2, 0
        return self._rows > 0


class Batch:
    """Records at one place in the query. What is asked of one of them is read for all."""

    def __init__(self, reader: Reader, ids: Sequence[str]) -> None:
        self.reader = reader
        self.ids = ids
        self._computed: dict[Hashable, Any] = {}

    def each(self, key: Hashable, compute: Callable[[], Mapping[str, T]]) -> Mapping[str, T]:
        if key not in self._computed:
            self._computed[key] = compute()
        values: Mapping[str, T] = self._computed[key]
        return values

    def description(self, record_id: str) -> Record | None:
        return self._loaded(read_descriptions)[record_id]

    def original(self, record_id: str) -> str | None:
        return self._loaded(read_originals)[record_id]

    def relations(self, record_id: str) -> list[Relation]:
        return self._loaded(read_relations)[record_id] or []

    def _loaded(
        self, read: Callable[[Graph, Sequence[str]], Mapping[str, T]]
    ) -> Mapping[str, T | None]:
        return self.each(read, lambda: self.reader.load(read, self.ids))


def batches(reader: Reader, ids: Iterable[str]) -> dict[str, Batch]:
    """The batch of each of these records."""
    made = [Batch(reader, part) for part in batched(dict.fromkeys(ids), BATCH_SIZE)]
    return {record_id: batch for batch in made for record_id in batch.ids}
