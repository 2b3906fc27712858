"""Records in the graph: the live vertex, its revisions, and its tombstone."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import xxhash

from catalake.model.record import Json, Record
from catalake.store.graph import Graph, Rows, Run
from catalake.store.history import pages, revision_rows, revision_time
from catalake.store.packing import pack_original, pack_stored, unpack, unpack_original
from catalake.store.state import take_sequence_numbers
from catalake.workers import MOST_PROCESSES, Workers, one_ahead

T = TypeVar("T")

CHANGES_PER_PAGE = 1000
CHANGES_WITHOUT_WORKERS = 5000
CONTEXT_KEYS = ("headerId", "sectionId", "parentSectionId", "sectionType")

_NOT_MAPPED = (
    *("revision", "metadata_format", "data_steward", "source", "source_id", "source_rights"),
    *("created_at", "updated_at", "number_views", "raw_metadata", "raw_checksum"),
)


class Head(NamedTuple):
    """Where a record's history stands."""

    record_id: str
    revision: int
    sequence: int
    created_at: str
    fingerprint: str | None
    """None for a deleted record."""
    source: str | None


class Version(NamedTuple):
    record: Record
    fingerprint: str
    context: dict[str, str]
    """What the wrapper said, which mapping the original again will need."""


def content_hash(record: Record) -> str:
    """Of the mapped values alone, so that two spellings of one record have the same."""
    unset: Json = dict.fromkeys(_NOT_MAPPED)
    mapped = replace(record, record_id="", **unset)
    return xxhash.xxh3_128_hexdigest(json.dumps(mapped.to_stored()).encode())


def context_of(revision: Mapping[str, Any]) -> dict[str, str]:
    return {key: revision[key] for key in CONTEXT_KEYS if revision.get(key)}


def fingerprint(record: Record, context: Mapping[str, object], mapped_hash: str = "") -> str:
    """Equal for two versions if the second needs no revision. A revision holds all that it takes.

    `mapped_hash` saves computing `content_hash` again.
    """
    wrapper = context_of(context)
    stated = (record.metadata_format, record.data_steward, record.source_rights, wrapper)
    content = repr((mapped_hash or content_hash(record), record.raw_checksum, stated))
    return xxhash.xxh3_128_hexdigest(content.encode())


class Change(NamedTuple):
    sequence: int
    record_id: str
    revision: int
    record: Record | None
    """Without its original. None for a deletion."""


def heads(run: Run, ids: Sequence[str]) -> dict[str, Head]:
    found = {row[0]: Head(*row) for row in run("live_heads", ids=ids)}
    if missing := [record_id for record_id in ids if record_id not in found]:
        found |= {row[0]: Head(*row) for row in run("deleted_heads", ids=missing)}
    return found


def write_versions(run: Run, versions: Sequence[Version], known: dict[str, Head], job: str) -> None:
    """A record from another catalog keeps its time of creation and its views."""
    if not versions:
        return
    numbers = take_sequence_numbers(run, len(versions))
    at = revision_time(run, numbers[0])
    revisions: list[Json] = []
    created: list[Json] = []
    replaced: list[Json] = []
    viewed: list[Json] = []
    for sequence, version in zip(numbers, versions, strict=True):
        head = known.get(version.record.record_id)
        record = replace(
            version.record,
            revision=head.revision + 1 if head else 1,
            created_at=head.created_at if head else version.record.created_at or at,
            number_views=None,
            updated_at=at,
            raw_metadata=None,
        )
        revisions.append(
            _revision(sequence, record.record_id, record.revision, at, job)
            | {
                "record": pack_stored(record.to_stored()),
                "original": pack_original(version.record.raw_metadata or ""),
                **version.context,
            }
        )
        vertex = record.to_vertex() | {"sequence": sequence, "fingerprint": version.fingerprint}
        (replaced if head and head.fingerprint else created).append(vertex)
        if not head and version.record.number_views:
            viewed.append({"recordId": record.record_id, "views": version.record.number_views})
    run("append_revisions", rows=revisions)
    run("delete_tombstones", ids=[row["recordId"] for row in created if row["revision"] > 1])
    run("create_records", rows=created)
    run("replace_records", rows=replaced)
    if viewed:
        run("count_views", rows=viewed)


def _revision(sequence: int, record_id: str, revision: int | None, at: str, job: str) -> Json:
    return {"sequence": sequence, "recordId": record_id, "revision": revision, "at": at, "job": job}


def write_deletions(run: Run, live: Sequence[Head], job: str) -> None:
    if not live:
        return
    numbers = take_sequence_numbers(run, len(live))
    at = revision_time(run, numbers[0])
    numbered = zip(numbers, live, strict=True)
    revisions = [_revision(n, head.record_id, head.revision + 1, at, job) for n, head in numbered]
    ids = [head.record_id for head in live]
    run("append_revisions", rows=[row | {"deleted": True} for row in revisions])
    run("delete_records", ids=ids)
    run("delete_view_counts", ids=ids)
    tombstones = zip(revisions, live, strict=True)
    run(
        "create_tombstones",
        rows=[
            row | {"createdAt": head.created_at, "source": head.source} for row, head in tombstones
        ],
    )


def read_records(graph: Graph, ids: Sequence[str]) -> list[Record]:
    """The live ones among `ids`, in that order, with their originals."""
    found = {}
    for packed, original, views in graph.run("records", ids=ids):
        record = unpack(packed, original)
        record.number_views = views
        found[record.record_id] = record
    return [found[record_id] for record_id in ids if record_id in found]


def read_versions(
    graph: Graph, ids: Sequence[str], after: int, until: int
) -> list[tuple[int, Record, dict[str, str]]]:
    """Sequence number, record with original, and context of those last changed in that range."""
    versions = []
    for sequence, stored in graph.run("versions", ids=ids, after=after, until=until):
        record = unpack(stored["record"], stored["original"])
        versions.append((sequence, record, context_of(stored)))
    return versions


def read_revisions(
    graph: Graph, sequences: Sequence[int], *, with_originals: bool
) -> dict[int, tuple[Record, str]]:
    """By sequence number: the record, and the OAI identifier that it came with."""
    rows = graph.run("numbered_revisions", sequences=sequences, originals=with_originals)
    return {n: (unpack(packed, original), header or "") for n, packed, original, header in rows}


def read_descriptions(graph: Graph, ids: Sequence[str]) -> dict[str, Record]:
    """The live ones among `ids`, without their originals."""
    return descriptions(graph.run, ids)


def descriptions(run: Run, ids: Sequence[str]) -> dict[str, Record]:
    rows = run("descriptions", ids=ids)
    records = (replace(unpack(packed), number_views=views) for packed, views in rows)
    return {record.record_id: record for record in records}


def read_originals(graph: Graph, ids: Sequence[str]) -> dict[str, str]:
    rows = graph.run("originals", ids=ids)
    return {record_id: unpack_original(original) for record_id, original in rows}


def ids_with_values(graph: Graph, equal: Json, listed: Json, limit: int) -> list[str]:
    """Records whose properties have the values in `equal`, and whose lists hold those in `listed`.

    This scans the catalog, unless `equal` has a `recordId`.
    """
    name = "record_with_values" if "recordId" in equal else "records_with_values"
    return [row[0] for row in graph.run(name, equal=equal, listed=listed, limit=limit)]


def _changed_rows(graph: Graph, page: tuple[int, int]) -> Rows:
    return list(map(tuple, revision_rows(graph, "changes", *page)))


def _as_changes(rows: Rows) -> list[Change]:
    return [Change(n, key, number, unpack(p) if p else None) for n, key, number, p in rows]


def changes(graph: Graph, after: int, until: int) -> Iterator[tuple[int, list[Change]]]:
    """Pages of changed records, each with the sequence number that it reaches."""
    bounds = pages(after, until, CHANGES_PER_PAGE)
    for (_, end), rows in zip(
        bounds, one_ahead(partial(_changed_rows, graph), bounds), strict=True
    ):
        yield end, _as_changes(rows)


def _derived(derive: Callable[[Change], T], rows: Rows) -> list[T]:
    return list(map(derive, _as_changes(rows)))


def derived_from_changes(
    graph: Graph, after: int, until: int, derive: Callable[[Change], T]
) -> Iterator[tuple[int, list[T]]]:
    """As `changes`, with what `derive` makes of each: for many of them, in other processes."""
    if until - after <= CHANGES_WITHOUT_WORKERS:
        yield from ((end, list(map(derive, page))) for end, page in changes(graph, after, until))
        return
    bounds = pages(after, until, CHANGES_PER_PAGE)
    with Workers(partial(_derived, derive)) as workers:
        made = workers.map((_changed_rows(graph, page) for page in bounds), MOST_PROCESSES)
        yield from zip((end for _, end in bounds), made, strict=True)


def changed_ids(graph: Graph, after: int, until: int) -> Iterator[tuple[int, dict[str, int]]]:
    """As `changes`, with only each record's id and its last revision on the page."""
    for start, end in pages(after, until, CHANGES_PER_PAGE):
        yield end, dict(revision_rows(graph, "changed_ids", start, end))
