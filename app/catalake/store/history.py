"""When revisions were made. Their times come from one clock, and never go backwards."""

import json
import zlib
from datetime import UTC, datetime
from typing import NamedTuple

from catalake.model.record import Json
from catalake.store.graph import Graph, Run
from catalake.store.state import State


class Stamped(NamedTuple):
    sequence: int
    record_id: str
    at: str
    stored: Json | None
    """The record in its stored form. None for a deletion."""


def clock(run: Run) -> str:
    """The database's, which all nodes share."""
    [(milliseconds,)] = run("clock")
    return f"{datetime.fromtimestamp(milliseconds / 1000, UTC):%Y-%m-%dT%H:%M:%S.%fZ}"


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


def await_writes(graph: Graph) -> State:
    """Returns when the write under way has ended. A later one takes a later time."""
    return State(*graph.write(lambda run: run("catalog_state"))[0])


def stamped_revisions(graph: Graph, after: int, until: int) -> list[Stamped]:
    """`until` is a number that the catalog has reached."""
    rows = graph.run("stamped_revisions", after=after, until=until)
    lacking = until - after - len(rows)
    if lacking and graph.run("count_relinks", after=after, until=until)[0][0] < lacking:
        # A commit may show its last number before its revisions.
        await_writes(graph)
        rows = graph.run("stamped_revisions", after=after, until=until)
    return [
        Stamped(sequence, record_id, at, json.loads(zlib.decompress(packed)) if packed else None)
        for sequence, record_id, at, packed in rows
    ]
