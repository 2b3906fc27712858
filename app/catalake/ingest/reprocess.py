"""The work of a reprocess job: applies today's crosswalks to the stored originals."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from catalake.catalog import Catalog
from catalake.crosswalk.mapping import descriptive_identity
from catalake.crosswalk.reader import Reader
from catalake.crosswalk.split.items import Context
from catalake.errors import CatalakeError
from catalake.ingest.adoption import awaits_harvest, keep_id
from catalake.ingest.job import Job
from catalake.ingest.ledger import Ledger
from catalake.ingest.request import Request
from catalake.ingest.writer import Writer
from catalake.model.batching import batched
from catalake.model.problems import Place, Problem
from catalake.model.record import Record
from catalake.store import sources
from catalake.store.records import CONTEXT_KEYS, read_versions

_RECORDS_PER_PAGE = 500


def requests_for(catalog: Catalog, names: Sequence[str]) -> list[Request]:
    """For the sources named, or for all."""
    known = [source["name"] for source in sources.read_all(catalog.graph)]
    if unknown := [name for name in names if name not in known]:
        raise CatalakeError(f"There is no source {unknown[0]}. `catalake source list` shows them.")
    return [Request((), source=name, kind="reprocess") for name in dict.fromkeys(names or known)]


def reprocess(job: Job, reader: Reader) -> None:
    catalog = job.catalog
    catalog.index.catch_up()
    total, done = catalog.size_of_source(job.source), job.position.get("done", 0)
    # What the job has rewritten comes later in the sequence, so these bounds hold on a resume.
    after = job.position.get("after", 0)
    [(rewritten,)] = catalog.graph.run(
        "count_revisions", jobId=job.id, after=job.checkpoint_sequence, deleted=False
    )
    job.report.counts["updated"] += rewritten
    for ids in batched(catalog.ids_of_source(job.source), _RECORDS_PER_PAGE):
        stored = read_versions(catalog.graph, ids, after, job.first_sequence)
        with closing(Ledger(job.source)) as ledger:
            writer = Writer(job, ledger)
            for _, record, context in stored:
                _map_again(job, reader, writer, record, context)
                done += 1
                job.progress("Mapping", done, total)
            writer.finish()
        if stored:
            job.checkpoint(after=max(sequence for sequence, _, _ in stored), done=done)


def _map_again(
    job: Job, reader: Reader, writer: Writer, old: Record, context: dict[str, str]
) -> None:
    place = Place(f"record {old.record_id}")
    if not old.raw_metadata or awaits_harvest(job.catalog.graph, old):
        why = "it was migrated, and is mapped when it is first harvested"
        job.report.note(
            Problem("skipped", place, why if old.raw_metadata else "it has no original")
        )
        return
    wrapper = Context(*(context.get(key, "") for key in CONTEXT_KEYS))
    for item in reader.map_again(old, wrapper, place):
        if isinstance(item, Problem):
            job.report.note(item)
        elif item.is_withdrawn:
            writer.remove(old.record_id)
        else:
            if item.source_id != (old.source_id or descriptive_identity(old)):
                keep_id(job.lease, job.source, old.record_id, item)
            new = replace(
                item.record,
                record_id=old.record_id,
                source=old.source,
                source_rights=old.source_rights,
                data_steward=old.data_steward,
            )
            writer.put_as_it_is(new, context)
