"""The catalog's own bookkeeping: its change sequence and the ingest lease."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeVar

from catalake.errors import CatalakeError
from catalake.store.files import locked
from catalake.store.folder import FORMAT_VERSION, DataFolder, check_format
from catalake.store.graph import Graph, Run
from catalake.store.statements import statements

T = TypeVar("T")


class State(NamedTuple):
    catalog_id: str
    format_version: int
    sequence: int
    """The number of the last committed change."""
    linked_sequence: int
    """The edges reflect every change up to this one."""


def now(seconds_later: float = 0) -> str:
    """In a form that sorts."""
    return (datetime.now(UTC) + timedelta(seconds=seconds_later)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def set_up(graph: Graph, folder: DataFolder) -> None:
    with locked(folder.lock("setup")):
        if rows := graph.run("catalog_state"):
            check_format(State(*rows[0]).format_version, "The database")
        for name in statements():
            if name.startswith("setup_"):
                graph.run(name)
        if not rows:
            graph.run("create_catalog", catalogId=uuid.uuid4().hex, formatVersion=FORMAT_VERSION)


def read_state(graph: Graph) -> State:
    return State(*graph.run("catalog_state")[0])


def take_sequence_numbers(run: Run, count: int) -> range:
    [(last,)] = run("take_sequence_numbers", count=count)
    return range(last - count + 1, last + 1)


class Lease:
    """The right to change records and edges. Every write checks that it is still held."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.holder = uuid.uuid4().hex

    def claim(self, run: Run) -> None:
        run("claim_lease", holder=self.holder, now=now())
        run("abandon_running_jobs")

    def write(self, work: Callable[[Run], T]) -> T:
        def fenced(run: Run) -> T:
            if not run("renew_lease", holder=self.holder, now=now()):
                raise CatalakeError("Another ingest has taken over the catalog; this one stops.")
            return work(run)

        return self._graph.write(fenced)


@contextmanager
def lease(graph: Graph, folder: DataFolder, *, wait: bool) -> Iterator[Lease | None]:
    """None if another ingest is running and `wait` is off."""
    # With the folder's lock in hand, any holder named in the graph is known to be dead.
    with locked(folder.lock("ingest"), wait=wait) as lock:
        if lock is None:
            yield None
            return
        held = Lease(graph)
        graph.write(held.claim)
        yield held
        graph.write(lambda run: run("release_lease", holder=held.holder))
