"""Makes the graph and the indexes what a backup says, while no one else writes."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from catalake.backup import contents, tables
from catalake.backup.citations import keep_later_citations
from catalake.backup.contents import Vertex
from catalake.backup.derivation import Origin, live_vertex, record_in, tombstone
from catalake.backup.layout import Backup
from catalake.backup.lines import read_batches
from catalake.backup.space import require_room
from catalake.catalog import Catalog
from catalake.ingest.interconnect import link_restored
from catalake.ingest.job import Progress
from catalake.model.record import Json
from catalake.store.folder import FORMAT_VERSION
from catalake.store.graph import Run, Target, runner
from catalake.store.jobs import UNFINISHED
from catalake.store.state import Lease, State

T = TypeVar("T")

_DELETIONS_PER_WRITE = 5000


def _append(batch: list[Vertex], run: Run) -> None:
    last = batch[-1].properties["sequence"]
    if State(*run("catalog_state")[0]).sequence == last:
        return  # Only the answer to the commit was lost.
    revisions = [properties for label, properties in batch if label == "revision"]
    known = sorted({revision["recordId"] for revision in revisions if revision["revision"] > 1})
    origins = {row[0]: Origin(*row[1:]) for row in run("record_origins", ids=known)}
    was_live = set(origins)
    live: dict[str, Json] = {}
    dead: dict[str, Json] = {}
    for revision in revisions:
        record_id = revision["recordId"]
        if revision.get("deleted"):
            live.pop(record_id, None)
            dead[record_id] = tombstone(revision, origins.get(record_id, Origin(None, None)))
        else:
            record = record_in(revision)
            dead.pop(record_id, None)
            live[record_id] = live_vertex(revision, record)
            origins[record_id] = Origin(record.created_at, record.source)
    run("append_revisions", rows=revisions)
    run("append_relinks", rows=[properties for label, properties in batch if label == "relink"])
    run("delete_tombstones", ids=[key for key in known if key not in was_live])
    run("delete_records", ids=[key for key in dead if key in was_live])
    run("create_tombstones", rows=list(dead.values()))
    run("create_records", rows=[row for key, row in live.items() if key not in was_live])
    run("replace_records", rows=[row for key, row in live.items() if key in was_live])
    run("mark_restored", sequence=last)


def _put(lease: Lease, label: str, rows: list[Json], target: Target) -> None:
    run = runner(target)
    lease.require(run)
    target.run(contents.for_label("put_of_label", label), rows=rows).consume()
    if label == "viewCount":
        run("restore_views", rows=rows)


def _end_jobs(lease: Lease, jobs: list[Json], at: str, target: Target) -> None:
    """Their sources are harvested again without waiting for their turn."""
    unfinished = [job for job in jobs if job.get("state") in UNFINISHED]
    _put(
        lease, "job", [job | {"state": "cancelled", "finishedAt": at} for job in unfinished], target
    )
    for job in unfinished:
        runner(target)("make_due", name=job["source"], now=at)


def _load_state(catalog: Catalog, lease: Lease, backup: Backup, name: str) -> None:
    for batch in read_batches(backup.path / name):
        require_room(catalog, catalog.folder.path)
        label, rows = batch[0].label, [properties for _, properties in batch]
        catalog.graph.writing(partial(_put, lease, label, rows), holder=lease.holder)
        if label == "job":
            end = partial(_end_jobs, lease, rows, backup.manifest["createdAt"])
            catalog.graph.writing(end, holder=lease.holder)


def replay(catalog: Catalog, lease: Lease, backup: Backup, progress: Progress) -> None:
    graph, stated = catalog.graph, backup.manifest["catalog"]

    def report(stage: str, done: int, total: int | None) -> None:
        require_room(catalog, catalog.folder.path)
        progress(stage, done, total)

    def write(work: Callable[[Run], T]) -> T:
        """The caller has the data folder's turn to write."""
        return graph.transaction(lease.fenced(work), holder=lease.holder)

    emptied = {"sequence": 0, "linkedSequence": 0, "restoreId": uuid.uuid4().hex}
    emptied["formatVersion"] = FORMAT_VERSION
    write(lambda run: run("begin_restore", properties=stated | emptied))
    while write(lambda run: run("delete_some_vertices", limit=_DELETIONS_PER_WRITE))[0][0]:
        report("Clearing the catalog", 0, None)
    for file in backup.manifest["history"]:
        for batch in read_batches(backup.path / file["name"]):
            write(partial(_append, batch))
            report("Restoring", batch[-1].properties["sequence"], stated["sequence"])
    catalog.rdf.forget()
    catalog.index.catch_up(partial(report, "Indexing"))
    link_restored(catalog, write, partial(report, "Linking"))
    catalog.rdf.follow_ingest(partial(report, "Indexing for SPARQL"))
    tables.copy_out_of(catalog, backup, partial(report, "Restoring the tables"))
    for file in backup.manifest["state"]:
        _load_state(catalog, lease, backup, file["name"])
    keep_later_citations(catalog, backup, write)
    write(lambda run: run("end_restore"))
