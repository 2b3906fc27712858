"""Keeps the RDF index level with the change sequence, as a series of snapshots.

Oxigraph cannot be read while another process writes to it. So a catch-up writes to a copy, made
of hard links, and publishes it when it is whole. A published snapshot never changes.
"""

import fcntl
import logging
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from catalake.errors import UnavailableError
from catalake.index import checksums
from catalake.index.position import Follower, Position, Progress
from catalake.model import rdf
from catalake.slots import Slots
from catalake.store.files import locked
from catalake.store.folder import DataFolder
from catalake.store.graph import Graph
from catalake.store.state import State, read_state

log = logging.getLogger(__name__)

_CHANGES_LEFT_TO_A_QUERY = 1000
# Few, so that queries waiting for a build cannot take up all the server's threads.
_WAITING_QUERIES = 6
_REBUILDING = "The RDF index is being rebuilt."


class RdfIndex(Follower):
    def __init__(self, graph: Graph, folder: DataFolder) -> None:
        super().__init__(graph, folder.rdf, folder.lock("rdf"))
        self._waiting = Slots(_WAITING_QUERIES, _REBUILDING)

    @property
    def _version(self) -> int:
        return rdf.VERSION

    def _position(self) -> Position | None:
        position = super()._position()
        return position if position and (self._path / position.build).is_dir() else None

    def _goal(self, state: State) -> int:
        """Records whose edges are still to come are left out."""
        return state.linked_sequence

    def follow_ingest(self, progress: Progress) -> None:
        """A first build that takes but a moment is left to the first query, which may not come."""
        with locked(self._lock):
            state = read_state(self._graph)
            if state.sequence < _CHANGES_LEFT_TO_A_QUERY and not self._usable(state):
                return
        self.catch_up(progress)

    @contextmanager
    def snapshot(self) -> Iterator[Path]:
        """Holds every ingest that has ended, and is not removed while it is in use."""
        for _ in range(5):
            if position := self.for_query():
                with ExitStack() as stack:
                    path = self._path / position.build
                    # It may have been replaced and removed since the position was read.
                    if _claim(stack, path, fcntl.LOCK_SH) and path.is_dir():
                        yield path
                        return
        raise UnavailableError(f"{_REBUILDING} Try again in a moment.")

    @contextmanager
    def published(self) -> Iterator[tuple[Position, Path] | None]:
        """The snapshot as it is, however far behind. It is not removed while it is in use."""
        with ExitStack() as stack:
            with self.at_rest() as position:
                found = position and (position, self._path / position.build)
                is_there = found and _claim(stack, found[1], fcntl.LOCK_SH)
            yield found if is_there else None

    def discard(self, snapshot: Path) -> None:
        """For a snapshot that turned out to be damaged."""
        log.warning("The RDF index is damaged and will be rebuilt.")
        with locked(self._lock):
            if (position := self._position()) and position.build == snapshot.name:
                self._position_file.unlink(missing_ok=True)

    def for_query(self) -> Position | None:
        """That of the snapshot which a query would get now."""
        state = read_state(self._graph)
        if not (position := self._usable(state)):
            with self._waiting.one():
                self.catch_up()
        elif position.sequence < state.linked_sequence == state.sequence:
            # An ingest died before its last step, or is at it now and holds the lock.
            self.catch_up(wait=False)
        else:
            return position
        return self._usable(read_state(self._graph))

    def _advance(self, position: Position | None, state: State, progress: Progress) -> None:
        if position:
            try:
                self._publish(position, state, progress)
                return
            except (OSError, RuntimeError) as error:
                log.warning("The RDF index cannot be updated and will be rebuilt: %s", error)
        try:
            self._publish(None, state, progress)
        except (OSError, RuntimeError) as error:
            log.error("The RDF index cannot be built: %s", error)
            raise UnavailableError("The RDF index cannot be written. The log says why.") from error

    def _publish(self, old: Position | None, state: State, progress: Progress) -> None:
        # Imported here, so that commands that leave this index alone start sooner.
        from catalake.index.rdf.loading import apply_changes

        new = Position(self._version, state.history_id, uuid.uuid4().hex, self._goal(state))
        path = self._path / new.build
        self._path.mkdir(exist_ok=True)
        try:
            if old:
                _copy(self._path / old.build, path)
            apply_changes(self._graph, path, old.sequence if old else 0, new.sequence, progress)
            checksums.note_tables(path)
            self._note(new)
        finally:
            self._remove_unused()

    def _remove_unused(self) -> None:
        current = self._position()
        for path in self._path.glob("*/"):
            with ExitStack() as stack:
                is_old = not current or path.name != current.build
                if is_old and _claim(stack, path, fcntl.LOCK_EX | fcntl.LOCK_NB):
                    shutil.rmtree(path, ignore_errors=True)


def _claim(stack: ExitStack, snapshot: Path, mode: int) -> bool:
    try:
        descriptor = os.open(snapshot, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, mode)
    except (FileNotFoundError, BlockingIOError):
        return False
    return True


def _copy(old: Path, new: Path) -> None:
    if not (old / "CURRENT").exists():
        # Oxigraph would take the folder for a new, empty store.
        raise FileNotFoundError("its file CURRENT is missing")
    new.mkdir()
    for file in old.iterdir():
        # Table files are never written to again, so snapshots can share them.
        if file.suffix == ".sst":
            with suppress(OSError):
                os.link(file, new / file.name)
                continue
        if not file.name.startswith("LOG"):
            shutil.copyfile(file, new / file.name)
