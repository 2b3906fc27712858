"""The work of an ingest job: takes in a source page by page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain

from catalake.crosswalk.copies import Copied
from catalake.crosswalk.mapping import Mapped
from catalake.crosswalk.reader import Harvested, Reader
from catalake.crosswalk.split.items import Deletion
from catalake.errors import StoppedError
from catalake.ingest.adoption import Adoption
from catalake.ingest.job import Job
from catalake.ingest.ledger import Ledger
from catalake.ingest.writer import Writer
from catalake.model.batching import batched
from catalake.model.problems import Place, Problem
from catalake.model.record import Json, Record
from catalake.sources import PAGED_METHODS
from catalake.sources.visit import Checkpoint, Origin, Removal, Visit
from catalake.store import jobs, sources
from catalake.store.graph import Run
from catalake.store.state import now, read_state

_IDS_PER_PAGE = 1000


class Harvest:
    def __init__(self, job: Job, reader: Reader) -> None:
        self._job = job
        self._reader = reader
        self._request = request = job.request
        self._graph = job.catalog.graph
        self._origins = request.origins()
        # Files that are read together share their ids, so none can be left out or resumed alone.
        self._has_pages = len(self._origins) == 1 or request.method in PAGED_METHODS
        self._known = sources.read(self._graph.run, job.source) or {}
        self._terms = {
            name: self._known.get(name, "") if given is None else given
            for name, given in (("rights", request.rights), ("steward", request.steward))
        }
        self._started = now()
        self._formats: Counter[str] = Counter(job.position.get("formats", {}))
        self._gap: str | None = job.position.get("gap")
        self._noted_sources: set[str] = set()

    def run(self) -> None:
        job = self._job
        self._note_new_terms()
        with ExitStack() as stack:
            self._adoption = None
            has_copies = bool(self._known.get("hasCopies"))
            if (has_copies or self._known.get("hasAliases")) and self._request.method != "dataasee":
                adoption = Adoption(job.catalog, job.lease, job.source, has_copies=has_copies)
                self._adoption = stack.enter_context(closing(adoption))
            self._originals = None
            # Adoption compares a record's values, which an outline lacks.
            if not self._adoption:
                path, scope = job.catalog.folder.known_originals, [job.source, self._terms]
                originals = self._reader.known_originals(path, scope)
                self._originals = stack.enter_context(closing(originals))
            self._all_seen = stack.enter_context(closing(Ledger(job.source)))
            for record_id in jobs.read_seen(self._graph, job.id, job.seen_pages):
                self._all_seen.see(record_id)
            self._open_page()
            stack.callback(lambda: self._ledger.close())
            try:
                for number in range(job.position.get("origin", 0), len(self._origins)):
                    self._read(number, self._origins[number])
            except StoppedError:
                if job.is_cancelled:
                    self._writer.finish()
                raise
            self._writer.finish()
            if self._request.full:
                self._delete_missing()
        self._note_outcome()

    def _note_new_terms(self) -> None:
        """Other terms concern every record, so nothing may be skipped as fetched before."""
        if self._known and any(self._known.get(k, "") != v for k, v in self._terms.items()):
            sources.forget_marks(self._job.lease, self._job.source)
            self._save_source(self._job.source, **self._terms)

    def _open_page(self) -> None:
        self._ledger = Ledger(self._job.source)
        self._writer = Writer(self._job, self._ledger, self._adoption)

    def _read(self, number: int, origin: Origin) -> None:
        job = self._job
        visit = Visit(settings=job.catalog.settings, is_full=self._request.full, stop=job.stop)
        visit.catalog_id = read_state(self._graph).catalog_id
        if self._has_pages:
            visit.recall = partial(sources.recall, self._graph, job.source)
        if number == job.position.get("origin"):
            visit.cursor = job.position["cursor"]
        job.progress("Reading", 0, None)
        for item in self._reader.harvest(origin, visit, self._originals):
            if not isinstance(item, Checkpoint):
                self._take(item)
            elif self._has_pages:
                self._commit_page(number, item)
            job.progress("Reading", visit.meter.done, visit.meter.total)

    def _take(self, item: Harvested) -> None:
        if isinstance(item, Mapped):
            self._note_own_source()
            record = item.record
            self._formats[record.metadata_format or ""] += 1
            record.source_rights, record.data_steward = self._terms.values()
            self._writer.put(item)
        elif isinstance(item, Copied):
            self._note_own_source()
            self._note_copied_source(item.record)
            self._formats["dataasee"] += 1
            self._writer.put_as_it_is(item.record, item.context)
        elif isinstance(item, Deletion):
            self._writer.withdraw(item)
        elif isinstance(item, Removal):
            self._writer.remove(item.record_id)
        elif isinstance(item, Problem):
            self._job.report.note(item)
            if item.kind == "failed" or item.leaves_gap:
                self._gap = self._gap or self._job.public_text(str(item.place))

    def _commit_page(self, number: int, checkpoint: Checkpoint) -> None:
        job = self._job
        self._writer.finish()
        first_page = job.seen_pages
        seen = list(batched(self._ledger.seen(), _IDS_PER_PAGE)) if self._request.full else []
        for record_id in chain.from_iterable(seen):
            self._all_seen.see(record_id)
        job.seen_pages += len(seen)

        def write(run: Run) -> None:
            sources.save_marks(run, job.source, checkpoint.marks, job.id)
            for page, ids in enumerate(seen, first_page):
                jobs.save_seen(run, job.id, page, ids)

        formats = dict(self._formats)
        job.checkpoint(
            write, origin=number, cursor=checkpoint.cursor, formats=formats, gap=self._gap
        )
        self._ledger.close()
        self._open_page()

    def _save_source(self, name: str, **properties: object) -> None:
        self._job.lease.write(lambda run: run("save_source", name=name, properties=properties))

    def _scopes(self) -> list[str]:
        """The sets that are harvested, with "" for no restriction."""
        return self._request.option("set") or self._request.option("prefix") or [""]

    def _note_own_source(self) -> None:
        if self._job.source not in self._noted_sources:
            self._noted_sources.add(self._job.source)
            self._save_source(
                self._job.source,
                method=self._origins[0].method,
                lastRunAt=self._started,
                scopes=sorted({*self._known.get("scopes", ()), *self._scopes()}),
                copiedFrom=None,
                **self._terms,
            )

    def _note_copied_source(self, record: Record) -> None:
        if not (name := record.source) or name in self._noted_sources:
            return
        self._noted_sources.add(name)
        known = sources.read(self._graph.run, name)
        properties: Json = {"hasCopies": True}
        if not known or known.get("copiedFrom"):
            properties |= {
                "copiedFrom": self._job.source,
                "method": "dataasee",
                "format": record.metadata_format,
                "rights": record.source_rights or "",
                "steward": record.data_steward or "",
                "lastRunAt": self._started,
            }
        self._save_source(name, **properties)

    def _note_outcome(self) -> None:
        """A location that fails and yields nothing must not leave a source behind."""
        is_complete = self._job.report.is_complete
        if is_complete or self._formats:
            self._note_own_source()
        properties: Json = {"lastRunAt": self._started}
        if self._formats:
            properties["format"] = self._formats.most_common(1)[0][0]
        if is_complete:
            properties["lastSuccessAt"] = now()
        if is_complete and self._request.full:
            properties["scopes"] = self._scopes()
        name = self._job.source
        self._job.lease.write(lambda run: run("update_source", name=name, properties=properties))

    def _delete_missing(self) -> None:
        job = self._job
        job.catalog.index.catch_up()
        names = sources.with_copies(self._graph, job.source)
        tally = Counter(is_seen for _, is_seen in self._stock(names))
        # What this run or a refused one has added must not make the loss look small.
        held = tally.total() - job.report.counts["added"]
        held = max(min(held, self._known.get("heldBeforeRefusal", held)), tally[False])
        refusal = self._refusal(tally[False], held)
        noted = {"heldBeforeRefusal": held if refusal and tally[False] * 2 > held else None}
        job.lease.write(lambda run: run("update_source", name=job.source, properties=noted))
        if refusal:
            job.report.note(Problem("failed", Place(job.source), refusal))
        elif tally[False]:
            # What other runs have fetched may be among the deleted, and must be fetched again.
            sources.forget_marks(job.lease, job.source, except_job=job.id)
            missing = (record_id for record_id, is_seen in self._stock(names) if not is_seen)
            self._writer.delete(job.counted("Deleting", missing, tally[False]))

    def _stock(self, names: Sequence[str]) -> Iterator[tuple[str, bool]]:
        for record_id in chain.from_iterable(map(self._job.catalog.ids_of_source, names)):
            yield record_id, self._ledger.has_seen(record_id) or self._all_seen.has_seen(record_id)

    def _refusal(self, missing: int, held: int) -> str | None:
        if self._gap:
            return f"--full deleted nothing, since the input is not complete: {self._gap}"
        if self._request.allow_mass_deletion or not missing:
            return None
        asked = self._scopes()
        if "" not in asked and not set(self._known.get("scopes", ())) <= set(asked):
            why = ", which was also harvested with other sets or prefixes"
        elif missing * 2 > held:
            why = ""
        else:
            return None
        return (
            f"--full would delete {missing} of the source's {held} records{why}; "
            "add --allow-mass-deletion if that is intended"
        )
