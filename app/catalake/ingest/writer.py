"""Writes the records of one run or page of one source, in batches, and only those that changed."""

from collections import Counter
from collections.abc import Iterable, Iterator

from catalake.crosswalk.mapping import Mapped
from catalake.crosswalk.split.items import MARKED_DELETED, Deletion
from catalake.ingest.adoption import Adoption, taken_over
from catalake.ingest.job import Job
from catalake.ingest.ledger import Ledger
from catalake.model.batching import batched
from catalake.model.formats import FORMATS
from catalake.model.problems import Problem
from catalake.model.record import Record, camel_case, make_record_id
from catalake.store.graph import Run
from catalake.store.records import Version, fingerprint, heads, write_deletions, write_versions

BATCH_RECORDS = 1000
BATCH_CHARACTERS = 16_000_000


def _version(mapped: Mapped) -> Version:
    record = mapped.record
    context = {camel_case(key): text for key, text in mapped.context._asdict().items() if text}
    return Version(record, fingerprint(record, context, mapped.content_hash), context)


class Writer:
    """Deletions and revivals wait until `finish`. An input that both holds a record and deletes
    it would otherwise add two revisions every time that it is read.
    """

    def __init__(self, job: Job, ledger: Ledger, adoption: Adoption | None = None) -> None:
        self._graph = job.catalog.graph
        self._job = job
        self._ledger = ledger
        self._report = job.report
        self._adoption = adoption
        self._batch: list[Version] = []
        self._batch_size = 0
        self._adoptable: dict[str, Mapped] = {}
        self._outlines: dict[str, Mapped] = {}

    def put(self, mapped: Mapped) -> None:
        if mapped.is_withdrawn:
            self.withdraw(Deletion(mapped.source_id, mapped.family, mapped.place))
            self._report.note(Problem("skipped", mapped.place, MARKED_DELETED))
            return
        is_kept, problem = self._ledger.admit(mapped)
        record = mapped.record
        if not is_kept and self._ledger.is_doomed(record.record_id):
            self._report.counts["unchanged"] += 1
            self._ledger.postpone(record.record_id, _version(mapped.whole()))
            return
        if problem:
            self._report.note(problem)
        if is_kept:
            self._ledger.cancel(record.record_id)
            self._report.note_unresolved(record)
            if self._adoption:
                self._adoptable[record.record_id] = mapped
            if mapped.map_after_all:
                self._outlines[record.record_id] = mapped
            self._queue(_version(mapped), may_revive=False)

    def put_as_it_is(self, record: Record, context: dict[str, str]) -> None:
        """For a record that has its id already."""
        if self._ledger.has_seen(record.record_id):
            self.flush()
        self._ledger.see(record.record_id)
        self._ledger.cancel(record.record_id)
        self._report.note_unresolved(record)
        self._queue(Version(record, fingerprint(record, context), context), may_revive=False)

    def remove(self, record_id: str) -> None:
        self._ledger.postpone(record_id, None)

    def withdraw(self, deletion: Deletion) -> None:
        for family in [deletion.family] if deletion.family else FORMATS:
            self._ledger.withdraw(family, deletion.source_id)

    def finish(self) -> None:
        self.flush()
        for version in self._ledger.revivals():
            self._report.counts["unchanged"] -= 1
            self._queue(version, may_revive=True)
        self.flush(may_revive=True)
        self.delete(self._ledger.deletions())
        self.delete(self._namesakes())

    def _namesakes(self) -> Iterator[str]:
        """Records of earlier runs that were kept apart under an id that is now withdrawn."""
        withdrawn = self._ledger.withdrawn()
        for claims in batched(withdrawn, BATCH_RECORDS):
            number = 1
            while claims:
                number += 1
                ids = {make_record_id(self._job.source, *claim, number): claim for claim in claims}
                known = heads(self._graph.run, list(ids))
                yield from (found for found in known if not self._ledger.has_seen(found))
                claims = [ids[found] for found in known]

    def _queue(self, version: Version, *, may_revive: bool) -> None:
        self._batch.append(version)
        self._batch_size += len(version.record.raw_metadata or "")
        if len(self._batch) >= BATCH_RECORDS or self._batch_size >= BATCH_CHARACTERS:
            self.flush(may_revive=may_revive)

    def flush(self, *, may_revive: bool = False) -> None:
        batch, self._batch, self._batch_size = self._batch, [], 0
        if self._job.request.method == "dataasee":
            batch = self._without_adopted(batch)
        kept = self._kept_ids([version.record.record_id for version in batch])
        own = {kept_id: record_id for record_id, kept_id in kept.items()}
        for version in batch:
            version.record.record_id = kept.get(version.record.record_id, version.record.record_id)
        for kept_id in own:
            self._ledger.see(kept_id)

        outlines, self._outlines = self._outlines, {}

        def whole(version: Version) -> Version:
            outline = outlines.get(version.record.record_id)
            return _version(outline.whole()) if outline else version

        def write(run: Run) -> tuple[Counter[str], list[Version]]:
            known = heads(run, [version.record.record_id for version in batch])
            counts: Counter[str] = Counter()
            changed, dead = [], []
            for version in batch:
                head = known.get(version.record.record_id)
                if head and head.fingerprint == version.fingerprint:
                    # What this job wrote since its checkpoint has not been counted yet.
                    as_written = "added" if head.revision == 1 or may_revive else "updated"
                    is_uncounted = head.sequence > self._job.checkpoint_sequence
                    counts[as_written if is_uncounted else "unchanged"] += 1
                elif head and not head.fingerprint and not may_revive:
                    dead.append(whole(version))
                else:
                    counts["updated" if head and head.fingerprint else "added"] += 1
                    changed.append(whole(version))
            write_versions(run, changed, known, self._job.id)
            return counts, dead

        if batch:
            counts, dead = self._job.lease.write(write)
            self._report.counts.update(counts)
            for version in dead:
                record = version.record
                record.record_id = own.get(record.record_id, record.record_id)
                if not self._ledger.is_doomed(record.record_id):
                    self._ledger.postpone(record.record_id, version)
            self._report.counts["unchanged"] += len(dead)

    def _without_adopted(self, batch: list[Version]) -> list[Version]:
        """Migrating again must not put DatAasee's version back over a harvested one."""
        copies = [version.record.record_id for version in batch if not version.record.source_id]
        adopted = taken_over(self._graph, copies)
        self._report.counts["unchanged"] += len(adopted)
        return [version for version in batch if version.record.record_id not in adopted]

    def _kept_ids(self, ids: list[str]) -> dict[str, str]:
        adoptable, self._adoptable = self._adoptable, {}
        if not self._adoption or not ids:
            return {}
        return self._adoption.kept_ids({record_id: adoptable.get(record_id) for record_id in ids})

    def delete(self, ids: Iterable[str]) -> None:
        for batch in batched(ids, BATCH_RECORDS):
            kept = self._kept_ids(batch)
            batch = list(dict.fromkeys(kept.get(record_id, record_id) for record_id in batch))
            live = [head for head in heads(self._graph.run, batch).values() if head.fingerprint]
            self._report.counts["deleted"] += len(live)
            if live:
                self._delete_live([head.record_id for head in live])

    def _delete_live(self, ids: list[str]) -> None:
        def write(run: Run) -> None:
            live = [head for head in heads(run, ids).values() if head.fingerprint]
            write_deletions(run, live, self._job.id)

        self._job.lease.write(write)
