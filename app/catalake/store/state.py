"""The catalog's own bookkeeping: its change sequence and the ingest lease."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeVar

import neo4j

from catalake.errors import CatalakeError, UnavailableError
from catalake.model.moments import stamp
from catalake.store.files import locked
from catalake.store.folder import FORMAT_VERSION, DataFolder, check_format
from catalake.store.graph import RESTORING, Graph, Run, patience
from catalake.store.presence import is_present, present
from catalake.store.statements import statements

log = logging.getLogger(__name__)

T = TypeVar("T")

_SECONDS_BETWEEN_CLAIMS = 0.5
_SECONDS_TO_RELEASE = 1


class State(NamedTuple):
    catalog_id: str
    format_version: int
    sequence: int
    """The number of the last committed change."""
    linked_sequence: int
    """The edges reflect every change up to this one."""
    restore_id: str = ""
    is_restoring: bool = False

    @property
    def history_id(self) -> str:
        """A restore keeps the catalog's id, but may give its numbers to other changes."""
        return self.catalog_id + self.restore_id


class LeaseLostError(UnavailableError):
    """The job stays as it is, for the process that has the lease now."""


def now(seconds_later: float = 0) -> str:
    return stamp(datetime.now(UTC) + timedelta(seconds=seconds_later))


def _create_indexes(session: neo4j.Session) -> None:
    for name, text in statements().items():
        if name.startswith("setup_"):
            session.run(text).consume()


def create_catalog(graph: Graph) -> None:
    graph.run("create_catalog", catalogId=uuid.uuid4().hex, formatVersion=FORMAT_VERSION)


def set_up(graph: Graph, folder: DataFolder) -> None:
    with locked(folder.lock("setup")):
        if rows := graph.run("catalog_state"):
            check_format(State(*rows[0]).format_version, "The database")
        elif graph.engine.is_shared and graph.run("foreign_vertex"):
            raise CatalakeError(
                "The database holds other data, which public queries would show and a restore "
                "would delete. Give Catalake an empty database."
            )
        graph.in_session(_create_indexes)
        if not rows:
            create_catalog(graph)
        elif State(*rows[0]).format_version < FORMAT_VERSION:
            # Every version so far has only added labels and indexes.
            graph.run("raise_format_version", formatVersion=FORMAT_VERSION)


class NoCatalogError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("The database has lost its catalog.")


def _state(run: Run) -> State:
    if not (rows := run("catalog_state")):
        raise NoCatalogError
    return State(*rows[0])


def read_state(graph: Graph) -> State:
    return _state(graph.run)


def latest_state(graph: Graph) -> State:
    """Asks a cluster's leader. No later read of this process is behind its answer."""
    return graph.transaction(_state)


def take_sequence_numbers(run: Run, count: int) -> range:
    [(last,)] = run("take_sequence_numbers", count=count)
    return range(last - count + 1, last + 1)


class Lease:
    """The right to change records and edges. Every write checks that it is still held."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.holder = uuid.uuid4().hex

    def require(self, run: Run) -> None:
        if not run("renew_lease", holder=self.holder, now=now()):
            raise LeaseLostError("Another ingest has taken over the catalog; this one stops.")

    def fenced(self, work: Callable[[Run], T]) -> Callable[[Run], T]:
        def checked(run: Run) -> T:
            self.require(run)
            return work(run)

        return checked

    def write(self, work: Callable[[Run], T]) -> T:
        return self._graph.write(self.fenced(work), holder=self.holder)

    def release(self) -> None:
        self._graph.write(lambda run: run("release_lease", holder=self.holder), holder=self.holder)


def _rival(graph: Graph, run: Run, node: str) -> tuple[str | None, bool]:
    """The holder, and whether it is alive. With the folder's lock in hand, ours cannot be."""
    if not (rows := run("lease_holder")):
        raise NoCatalogError
    [(holder, its_node)] = rows
    return holder, bool(
        holder and graph.engine.is_shared and its_node != node and is_present(run, holder)
    )


def _end_transactions(graph: Graph, holder: str) -> None:
    """One that has stalled in the middle of a write would keep its locks."""
    if graph.engine.is_shared and graph.product.name == "Neo4j":
        text = statements()["end_transactions"]
        graph.in_session(lambda session: session.run(text, holder=holder).consume())


def _claim(graph: Graph, held: Lease, node: str, *, to_restore: bool) -> bool:
    def claim(run: Run) -> bool:
        if _rival(graph, run, node)[1]:
            return False
        if _state(run).is_restoring and not to_restore:
            raise UnavailableError(RESTORING)
        run("claim_lease", holder=held.holder, now=now())
        run("note_lease_node", node=node)
        run("abandon_running_jobs")
        if graph.engine.is_shared:
            run("forget_presence")
        return True

    holder, is_alive = _rival(graph, graph.run, node)
    if is_alive:
        return False
    if holder:
        log.info("The lease is taken over from a process that has ended or stalled.")
        _end_transactions(graph, holder)
    return graph.write(claim, holder=held.holder)


@contextmanager
def lease(
    graph: Graph, folder: DataFolder, *, wait: bool, to_restore: bool = False
) -> Iterator[Lease | None]:
    """None if another ingest is running and `wait` is off."""
    with locked(folder.lock("ingest"), wait=wait) as lock:
        while lock is not None:
            if not _rival(graph, graph.run, folder.place)[1]:
                held = Lease(graph)
                with present(graph, [held.holder, folder.node], folder.lease_seconds):
                    if _claim(graph, held, folder.place, to_restore=to_restore):
                        with _releasing(graph, held):
                            yield held
                        return
            if not wait:
                break
            time.sleep(_SECONDS_BETWEEN_CLAIMS)
        yield None


@contextmanager
def awaited_lease(
    graph: Graph, folder: DataFolder, waiting: Callable[[], None], *, to_restore: bool = False
) -> Iterator[Lease]:
    """`waiting` is called if it is not free at once."""
    for wait in (False, True):
        with lease(graph, folder, wait=wait, to_restore=to_restore) as held:
            if held:
                yield held
                return
        waiting()


@contextmanager
def _releasing(graph: Graph, held: Lease) -> Iterator[None]:
    try:
        yield
    except BaseException:
        # Other nodes would have to wait for the lease to run out.
        if graph.engine.is_shared and graph.engine.is_up():
            with suppress(CatalakeError), patience(_SECONDS_TO_RELEASE):
                held.release()
        raise
    held.release()
