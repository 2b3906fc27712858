"""When revisions were made. Their times come from one clock, and never go backwards."""

import time
from datetime import UTC, datetime
from typing import NamedTuple

from catalake.model.moments import stamp
from catalake.model.record import Json
from catalake.store.graph import Graph, Rows, Run
from catalake.store.packing import unpack_stored
from catalake.store.presence import is_present
from catalake.store.state import now

_SECONDS_FOR_A_BATCH = 20


class Stamped(NamedTuple):
    sequence: int
    record_id: str
    at: str
    stored: Json | None
    """The record in its stored form. None for a deletion."""


def clock(run: Run) -> str:
    """The database's, which all nodes share."""
    [(milliseconds,)] = run("clock")
    return stamp(datetime.fromtimestamp(milliseconds / 1000, UTC))


def revision_time(run: Run, sequence: int) -> str:
    """For the write that has its turn and has taken this number."""
    until, span = sequence - 1, 1
    # Changes to edges take numbers too, so the last revision may lie further back.
    while until > 0:
        rows = run("revision_times", after=until - span, until=until)
        if rows and rows[0][0]:
            return max(clock(run), str(rows[0][0]))
        until, span = until - span, span * 8
    return clock(run)


def _await_holder(graph: Graph) -> bool:
    """Whether a job has committed since this call, which spares its batch from being overtaken."""
    before, deadline = graph.run("lease_renewal"), time.monotonic() + _SECONDS_FOR_A_BATCH
    [(holder, _)] = before
    while holder and is_present(graph.run, holder) and time.monotonic() < deadline:
        time.sleep(0.05)
        if graph.run("lease_renewal") != before:
            return True
    return False


def await_writes(graph: Graph) -> None:
    """After this, no write commits with a time from before this call."""
    if not graph.engine.is_shared or graph.product.name == "Neo4j":
        graph.write(lambda run: None)
    elif not _await_holder(graph):
        # ArcadeDB has no lock to wait for. Another node's write fails, and is made again.
        graph.write(lambda run: run("overtake_writes", now=now()))


def pages(after: int, until: int, size: int) -> list[tuple[int, int]]:
    return [(start, min(start + size, until)) for start in range(after, until, size)]


def revision_rows(graph: Graph, statement: str, after: int, until: int) -> Rows:
    """The statement's row for each revision up to a number that the catalog has reached."""
    rows = graph.run(statement, after=after, until=until)
    lacking = until - after - len(rows)
    if lacking and graph.run("count_relinks", after=after, until=until)[0][0] < lacking:
        # A commit may show its last number before its revisions.
        await_writes(graph)
        rows = graph.run(statement, after=after, until=until)
    return rows


def stamped_revisions(graph: Graph, after: int, until: int) -> list[Stamped]:
    rows = revision_rows(graph, "stamped_revisions", after, until)
    return [
        Stamped(sequence, record_id, at, unpack_stored(packed) if packed else None)
        for sequence, record_id, at, packed in rows
    ]
