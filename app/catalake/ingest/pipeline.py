"""One ingest: read, write, index and link."""

import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

from catalake import sources
from catalake.catalog import Catalog
from catalake.crosswalk.reader import Mapped, Reader
from catalake.crosswalk.split.items import Deletion
from catalake.ingest.interconnect import interconnect
from catalake.ingest.ledger import Ledger
from catalake.ingest.report import COUNTS, Report
from catalake.ingest.writer import Writer
from catalake.model.problems import Place, Problem
from catalake.sources.documents import Meter
from catalake.sources.get import public_url
from catalake.store import state
from catalake.store.state import Lease, now

Progress = Callable[[str, int, int | None], None]
"""Takes what is being done, how much of it is done, and the total if it is known."""


@dataclass(frozen=True)
class Request:
    locations: Sequence[str]
    source: str | None = None
    rights: str | None = None
    steward: str | None = None
    full: bool = False
    """The input is all that the source has, so what it lacks is deleted."""
    allow_mass_deletion: bool = False


def by_source(locations: Sequence[str], source: str | None) -> dict[str, list[str]]:
    given = source and public_url(source.encode(errors="replace").decode())
    grouped = defaultdict(list)
    for location in locations:
        grouped[given or sources.default_name(location)].append(location)
    return grouped


@contextmanager
def _lease(catalog: Catalog, progress: Progress) -> Iterator[Lease]:
    for wait in (False, True):
        with state.lease(catalog.graph, catalog.folder, wait=wait) as lease:
            if lease:
                yield lease
                return
        progress("Waiting for another ingest", 0, None)


def ingest(
    catalog: Catalog, reader: Reader, request: Request, progress: Progress = lambda *_: None
) -> Report:
    report = Report()
    started = time.monotonic()
    with _lease(catalog, progress) as lease:
        for name, locations in by_source(request.locations, request.source).items():
            _SourceRun(catalog, lease, request, report, name).run(reader, locations, progress)
        catalog.index.catch_up(partial(progress, "Indexing"))
        interconnect(catalog, lease, report, partial(progress, "Linking"))
        catalog.rdf.follow_ingest(partial(progress, "Indexing for SPARQL"))
    report.seconds = time.monotonic() - started
    return report


class _SourceRun:
    def __init__(
        self, catalog: Catalog, lease: Lease, request: Request, report: Report, name: str
    ) -> None:
        self._catalog = catalog
        self._lease = lease
        self._request = request
        self._report = report
        self._name = name
        self._job = uuid.uuid4().hex
        self._before = report.counts.copy()
        self._started = now()
        self._rights, self._steward = self._source_terms()
        self._gap: Problem | None = None
        self._formats: Counter[str | None] = Counter()

    def _save_job(self, **properties: object) -> None:
        self._lease.write(lambda run: run("save_job", jobId=self._job, properties=properties))

    def _source_terms(self) -> tuple[str, str]:
        """Rights and steward: as given now, or else as given before."""
        stored = self._catalog.graph.run("source_terms", name=self._name)
        rights, steward = stored[0] if stored else ("", "")
        return (
            rights if self._request.rights is None else self._request.rights,
            steward if self._request.steward is None else self._request.steward,
        )

    def _save_source(self, **properties: object) -> None:
        properties["lastRunAt"] = self._started
        self._lease.write(lambda run: run("save_source", name=self._name, properties=properties))

    def run(self, reader: Reader, locations: list[str], progress: Progress) -> None:
        self._save_job(source=self._name, state="running", startedAt=self._started)
        with closing(Ledger(self._name)) as ledger:
            graph = self._catalog.graph
            writer = Writer(graph, self._lease, ledger, self._report, self._name, self._job)
            for location in locations:
                self._read(reader, location, writer, progress)
            writer.finish()
            if self._request.full:
                self._delete_missing(ledger, writer)
        if self._formats:
            self._save_source(format=self._formats.most_common(1)[0][0])
        counts = {name: self._report.counts[name] - self._before[name] for name in COUNTS}
        outcome = "incomplete" if counts["failed"] else "complete"
        self._save_job(state=outcome, finishedAt=now(), **counts)

    def _read(self, reader: Reader, location: str, writer: Writer, progress: Progress) -> None:
        meter = Meter()
        progress(f"Reading {self._name}", 0, None)
        for item in reader.read(location, meter):
            if isinstance(item, Mapped):
                # A location that yields nothing must not leave a source behind.
                if not self._formats:
                    method = sources.method_for(location)
                    self._save_source(method=method, rights=self._rights, steward=self._steward)
                self._formats[item.record.metadata_format] += 1
                item.record.source_rights, item.record.data_steward = self._rights, self._steward
                writer.put(item)
            elif isinstance(item, Deletion):
                writer.withdraw(item)
            else:
                self._report.note(item)
                if item.kind == "failed" or item.leaves_gap:
                    self._gap = self._gap or item
            progress(f"Reading {self._name}", meter.done, meter.total)

    def _delete_missing(self, ledger: Ledger, writer: Writer) -> None:
        place = Place(self._name)
        if self._gap:
            reason = f"--full deleted nothing, since the input is not complete: {self._gap.place}"
            self._report.note(Problem("failed", place, reason))
            return
        self._catalog.index.catch_up()
        tally = Counter(map(ledger.has_seen, self._catalog.ids_of_source(self._name)))
        if tally[False] > tally[True] and not self._request.allow_mass_deletion:
            reason = (
                f"--full would delete {tally[False]} of the source's {tally.total()} records; "
                "add --allow-mass-deletion if that is intended"
            )
            self._report.note(Problem("failed", place, reason))
            return
        ids = self._catalog.ids_of_source(self._name)
        writer.delete(record_id for record_id in ids if not ledger.has_seen(record_id))
