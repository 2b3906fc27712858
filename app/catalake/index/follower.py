"""Keeps the index level with the change sequence. Any process on the data folder may do it."""

import json
import shutil
import threading
import uuid
from collections.abc import Callable
from typing import NamedTuple

import tantivy

from catalake.errors import UnavailableError
from catalake.index import documents
from catalake.store.files import locked, write_private
from catalake.store.folder import DataFolder
from catalake.store.graph import Graph
from catalake.store.records import changes
from catalake.store.state import State, read_state

_WRITER_BYTES = 96_000_000
_CHANGES_PER_COMMIT = 100_000


class Position(NamedTuple):
    version: int
    catalog_id: str
    build: str
    """Changes when the index is made anew, which tells readers to open it again."""
    sequence: int


class SearchIndex:
    def __init__(self, graph: Graph, folder: DataFolder) -> None:
        self._graph = graph
        self._folder = folder
        self._position_file = folder.search / "position.json"
        self._opened: tuple[Position, tantivy.Index] | None = None
        self._opening = threading.Lock()

    def _open(self) -> tuple[Position, tantivy.Index] | None:
        """None if the index is missing, damaged or of another version."""
        with self._opening:
            try:
                position = Position(*json.loads(self._position_file.read_bytes()))
                if position.version != documents.VERSION:
                    return None
                if not self._opened or self._opened[0].build != position.build:
                    index = tantivy.Index.open(str(self._folder.search))
                    index.config_reader("manual")
                    self._opened = position, index
                elif self._opened[0] != position:
                    self._opened[1].reload()
                    self._opened = position, self._opened[1]
            except (OSError, ValueError, TypeError):
                self._opened = None
            return self._opened

    def searcher(self) -> tantivy.Searcher:
        """Sees all that any process has indexed by now."""
        opened = self._open()
        if not opened or not opened[0].sequence:
            self.catch_up()
            opened = self._open()
        if not opened:
            raise UnavailableError("The search index is being rebuilt.")
        return opened[1].searcher()

    def _usable(self, state: State) -> tuple[Position, tantivy.Index] | None:
        opened = self._open()
        is_ours = opened and opened[0].catalog_id == state.catalog_id
        return opened if opened and is_ours and opened[0].sequence <= state.sequence else None

    def catch_up(
        self, progress: Callable[[int, int], None] = lambda done, total: None, *, wait: bool = True
    ) -> None:
        state = read_state(self._graph)
        if (opened := self._usable(state)) and opened[0].sequence == state.sequence:
            return
        with locked(self._folder.lock("search"), wait=wait) as lock:
            if lock is None:
                return
            state = read_state(self._graph)
            position, index = self._usable(state) or self._create(state)
            start = position.sequence
            while position.sequence < state.sequence:
                until = min(position.sequence + _CHANGES_PER_COMMIT, state.sequence)
                # One thread keeps documents in sequence order, which is how ties rank.
                writer = index.writer(_WRITER_BYTES, num_threads=1)
                try:
                    for reached, page in changes(self._graph, position.sequence, until):
                        for change in page:
                            # Also for a first revision: a crash may make us read it twice.
                            writer.delete_documents_by_term("recordId", change.record_id)
                            if change.record:
                                writer.add_document(
                                    documents.document(change.record, change.sequence)
                                )
                        progress(reached - start, state.sequence - start)
                    writer.commit()
                finally:
                    writer.wait_merging_threads()
                position = position._replace(sequence=until)
                write_private(self._position_file, json.dumps(position))

    def _create(self, state: State) -> tuple[Position, tantivy.Index]:
        shutil.rmtree(self._folder.search, ignore_errors=True)
        self._folder.search.mkdir(exist_ok=True)
        index = tantivy.Index(documents.SCHEMA, str(self._folder.search), reuse=False)
        position = Position(documents.VERSION, state.catalog_id, uuid.uuid4().hex, 0)
        write_private(self._position_file, json.dumps(position))
        return position, index
