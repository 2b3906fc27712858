"""The history against itself, and the records and tombstones against the history."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

from catalake.backup import contents
from catalake.backup.derivation import Origin, live_vertex, record_in, tombstone
from catalake.backup.lines import MALFORMED
from catalake.backup.verify.audit import Audit, Latest
from catalake.index.position import Progress
from catalake.model.record import Json, Record, checksum
from catalake.store.graph import Run
from catalake.store.packing import unpack_original
from catalake.store.state import State


def _check_numbers(audit: Audit, numbers: range, page: list[contents.Vertex]) -> None:
    used = Counter(entry["sequence"] for _, entry in page)
    for times, run in groupby(numbers, used.__getitem__):
        if times != 1:
            first, *rest = run
            which = f"changes {first} to {rest[-1]} are" if rest else f"change {first} is"
            audit.find("history", None, f"{which} {'there twice' if times else 'missing'}")


def _check_counter(audit: Audit) -> None:
    def beyond(run: Run) -> list[Any]:
        last = State(*run("catalog_state")[0]).sequence
        return list(run("revised_after", after=last))

    for sequence, record_id in audit.graph.write(beyond):
        audit.find("history", record_id, f"change {sequence} lies beyond the catalog's last number")


def _content_faults(revision: Json, record: Record) -> Iterator[str]:
    if (record.record_id, record.revision) != (revision["recordId"], revision["revision"]):
        yield f"holds revision {record.revision} of {record.record_id}"
    try:
        found = checksum(unpack_original(revision["original"]))
    except MALFORMED:
        yield "has an original that cannot be read"
    else:
        if record.raw_checksum not in (None, found):
            yield "has an original that does not match its MD5"


def _follow(audit: Audit, revision: Json) -> Json | None:
    """The vertex that the revision stands for. None if it cannot be read."""
    record_id, number = revision.get("recordId", ""), revision.get("revision", 0)
    before = audit.latest(record_id) or Latest(0, 0, False, Origin(None, None))
    is_live, origin, vertex, faults = not revision.get("deleted"), before.origin, None, []
    if number != before.revision + 1:
        faults.append(f"follows revision {before.revision}" if before.revision else "is the first")
    if is_live:
        try:
            record = record_in(revision)
            faults += _content_faults(revision, record)
            vertex, origin = live_vertex(revision, record), Origin(record.created_at, record.source)
        except MALFORMED:
            faults.append("cannot be read")
    else:
        vertex = tombstone(revision, origin)
    for fault in faults:
        audit.find("history", record_id, f"revision {number} {fault}")
    audit.note_latest(record_id, Latest(number, revision["sequence"], is_live, origin))
    return vertex


def _views_differ(audit: Audit, vertices: list[Json]) -> list[str]:
    counted = dict(
        map(tuple, audit.graph.run("view_counts", ids=[v["recordId"] for v in vertices]))
    )
    return [
        v["recordId"] for v in vertices if v.get("numberViews") != counted.get(v["recordId"], 0)
    ]


def _compare(audit: Audit, expected: dict[int, Json]) -> None:
    """Vertices of other revisions have their turn elsewhere."""
    run, since = audit.graph.run, audit.state.sequence
    ids = sorted({vertex.get("recordId", "") for vertex in expected.values()})
    live, dead = (
        [vertex for (vertex,) in run(name, ids=ids) if vertex.get("sequence") in expected]
        for name in ("record_vertices", "tombstone_vertices")
    )
    for vertex in live + dead:
        wanted = expected[vertex["sequence"]]
        keys = (vertex.keys() | wanted.keys()) - {"numberViews"}
        if differing := sorted(key for key in keys if vertex.get(key) != wanted.get(key)):
            message = f"differs from its revision in {', '.join(differing)}"
            audit.find("records", vertex["recordId"], message, since=since)
    # Views take no number, so a difference is looked at twice.
    if suspects := _views_differ(audit, live):
        for record_id in _views_differ(audit, [v for (v,) in run("record_vertices", ids=suspects)]):
            audit.find("records", record_id, "numberViews differs from its view count", since=since)


def _check_presence(audit: Audit, label: str, is_live: bool) -> None:
    def collect(rows: Iterator[Any]) -> None:
        audit.db.executescript("DROP TABLE IF EXISTS found; CREATE TABLE found (id, sequence);")
        audit.db.executemany("INSERT INTO found VALUES (?, ?)", map(tuple, rows))

    contents.scan(audit.graph, "places_of_label", label, collect)
    find = partial(audit.find, "records", since=audit.state.sequence)
    wanted = f"SELECT id, sequence FROM latest WHERE is_live = {is_live:d}"
    for (key,) in audit.db.execute(f"SELECT id FROM ({wanted}) EXCEPT SELECT id FROM found"):
        find(key, f"has no {label} vertex")
    for key, _ in audit.db.execute(f"SELECT * FROM found EXCEPT {wanted}"):
        why = "is not of its latest revision" if audit.latest(key) else "has no history"
        find(key, f"its {label} vertex {why}")


def check_records(audit: Audit, progress: Progress) -> bool:
    """False if a revision cannot be read, so that nothing can be derived from the history."""
    is_readable = True
    for numbers, page in contents.history(audit.graph, 0, audit.state.sequence):
        _check_numbers(audit, numbers, page)
        revisions = (entry for label, entry in page if label == "revision")
        expected = {revision["sequence"]: _follow(audit, revision) for revision in revisions}
        is_readable &= all(expected.values())
        _compare(audit, {sequence: vertex for sequence, vertex in expected.items() if vertex})
        progress(numbers[-1], audit.state.sequence)
    _check_counter(audit)
    _check_presence(audit, "metadata", is_live=True)
    _check_presence(audit, "tombstone", is_live=False)
    return is_readable
