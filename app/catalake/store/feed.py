"""The change sequence as others may follow it. Only what a record says today is handed out."""

from collections.abc import Iterator
from typing import NamedTuple

from catalake.model.record import Json, Record
from catalake.store.graph import Graph
from catalake.store.history import pages, revision_rows
from catalake.store.packing import unpack
from catalake.store.records import context_of, heads

_EVENTS_PER_READ = 100


class Event(NamedTuple):
    sequence: int
    record_id: str
    revision: int
    at: str
    is_deletion: bool
    is_superseded: bool
    """A later event is about the same record."""
    record: Record | None = None
    context: dict[str, str] | None = None


def events(graph: Graph, after: int, until: int, *, with_records: bool) -> Iterator[Event]:
    for start, end in pages(after, until, _EVENTS_PER_READ):
        rows = revision_rows(graph, "feed_events", start, end)
        latest = heads(graph.run, list({row[1] for row in rows}))
        current = {head.sequence for head in latest.values()}
        contents = {}
        if with_records:
            ids = [row[1] for row in rows if row[0] in current]
            contents = {row[0]: row[1:] for row in graph.run("feed_contents", ids=ids)}
        for sequence, record_id, revision, at, deleted in rows:
            # The record may have changed between the two reads.
            is_current = sequence in (contents if with_records and not deleted else current)
            event = Event(sequence, record_id, revision, at, bool(deleted), not is_current)
            yield _filled(event, *contents[sequence]) if sequence in contents else event


def _filled(event: Event, revision: Json, views: int) -> Event:
    record = unpack(revision["record"], revision["original"])
    record.number_views = views
    return event._replace(record=record, context=context_of(revision))
