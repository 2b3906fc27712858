"""Keeps the search index level with the change sequence."""

import shutil
import threading
import uuid
from collections.abc import Callable

import tantivy

from catalake.errors import UnavailableError
from catalake.index import documents
from catalake.index.position import Follower, Position, Progress
from catalake.index.search import above, count
from catalake.model.record import Json
from catalake.store.files import locked
from catalake.store.folder import DataFolder
from catalake.store.graph import Graph
from catalake.store.records import Change, derived_from_changes
from catalake.store.state import State

_WRITER_BYTES = 96_000_000
_CHANGES_PER_COMMIT = 100_000


def _has_passed(index: tantivy.Index, sequence: int) -> bool:
    index.reload()
    return count(index.searcher(), above("sequence", sequence)) > 0


def _entry(change: Change) -> tuple[str, int, Json | None]:
    fields = documents.fields_of(change.record, change.sequence) if change.record else None
    return change.record_id, change.revision, fields


def add_changes(
    graph: Graph, index: tantivy.Index, after: int, until: int, reached: Callable[[int], None]
) -> None:
    # One thread keeps documents in sequence order, which is how ties rank.
    writer = index.writer(_WRITER_BYTES, num_threads=1)
    try:
        # A crash between the commit and its note makes us read first revisions twice.
        is_repeat = _has_passed(index, after)
        for sequence, page in derived_from_changes(graph, after, until, _entry):
            for record_id, revision, fields in page:
                if is_repeat or revision > 1:
                    writer.delete_documents_by_term("recordId", record_id)
                if fields:
                    writer.add_document(documents.document(fields))
            reached(sequence)
        writer.commit()
    finally:
        writer.wait_merging_threads()


class SearchIndex(Follower):
    def __init__(self, graph: Graph, folder: DataFolder) -> None:
        super().__init__(graph, folder.search, folder.lock("search"))
        self._opened: tuple[Position, tantivy.Index] | None = None
        self._searching: tuple[Position, tantivy.Searcher] | None = None
        self._opening = threading.Lock()

    @property
    def _version(self) -> int:
        return documents.VERSION

    def _open(self) -> tuple[Position, tantivy.Index] | None:
        """None if the index is missing, damaged or of another version."""
        with self._opening:
            try:
                if not (position := self._noted()):
                    self._opened = None
                elif not self._opened or self._opened[0].build != position.build:
                    index = tantivy.Index.open(str(self._path))
                    index.config_reader("manual")
                    self._opened = position, index
                elif self._opened[0] != position:
                    self._opened[1].reload()
                    self._opened = position, self._opened[1]
            except (OSError, ValueError):
                self._opened = None
            return self._opened

    def _position(self) -> Position | None:
        return opened[0] if (opened := self._open()) else None

    def searcher(self) -> tantivy.Searcher:
        """Sees all that any process has indexed by now, and is one object until that changes."""
        opened = self._open()
        if not opened or not opened[0].sequence:
            self.catch_up()
            opened = self._open()
        if not opened:
            raise UnavailableError("The search index is being rebuilt.")
        searching = self._searching
        if not searching or searching[0] != opened[0]:
            searching = self._searching = opened[0], opened[1].searcher()
        return searching[1]

    def snapshot(self) -> tuple[int, tantivy.Searcher]:
        """A sequence number no earlier than this call, and the catalog at exactly that."""
        with locked(self._lock):
            self._level(lambda done, total: None)
            if not (opened := self._open()):
                raise UnavailableError("The search index is being rebuilt.")
            return opened[0].sequence, opened[1].searcher()

    def _advance(self, position: Position | None, state: State, progress: Progress) -> None:
        position, index = (self._open() if position else None) or self._create(state)
        start = position.sequence
        while position.sequence < state.sequence:
            until = min(position.sequence + _CHANGES_PER_COMMIT, state.sequence)
            add_changes(
                self._graph,
                index,
                position.sequence,
                until,
                lambda reached: progress(reached - start, state.sequence - start),
            )
            position = position._replace(sequence=until)
            self._note(position)

    def _create(self, state: State) -> tuple[Position, tantivy.Index]:
        shutil.rmtree(self._path, ignore_errors=True)
        self._path.mkdir(exist_ok=True)
        index = tantivy.Index(documents.SCHEMA, str(self._path), reuse=False)
        position = Position(documents.VERSION, state.history_id, uuid.uuid4().hex, 0)
        self._note(position)
        return position, index
