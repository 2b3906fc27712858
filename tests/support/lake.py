"""A catalog in the test's own process."""

import shutil
import threading
from contextlib import contextmanager, suppress
from unittest import mock

from catalake.index.search import Criteria
from catalake.ingest import pipeline
from catalake.ingest.summary import details
from catalake.store import jobs, state
from support.reading import built_in_reader
from support.xml import collection


class Death(BaseException):
    """Like SIGKILL, it leaves no chance to write anything more."""


class Lake:
    def __init__(self, catalog, folder):
        self.catalog = catalog
        self._input = folder / "input.xml"

    def cypher(self, text, **parameters):
        rows = self.catalog.graph.in_session(lambda session: list(session.run(text, parameters)))
        return [tuple(row) for row in rows]

    def wipe(self):
        self.catalog.graph.writing(lambda target: target.run("MATCH (n) DETACH DELETE n").consume())
        shutil.rmtree(self.catalog.folder.secrets, ignore_errors=True)
        shutil.rmtree(self.catalog.settings.tables_folder, ignore_errors=True)
        state.create_catalog(self.catalog.graph)
        self.catalog.index.catch_up()

    def ingest(self, *records, source="test", **options):
        self._input.write_text(collection(*records), encoding="utf-8")
        request = pipeline.Request([str(self._input)], source=source, **options)
        return pipeline.ingest(self.catalog, built_in_reader(), request)

    def harvest(self, url, method="oai-pmh", progress=lambda *_: None, **options):
        request = pipeline.Request([url], method=method, **options)
        return pipeline.ingest(self.catalog, built_in_reader(), request, progress)

    def work(self):
        """Does what a server would, and gives the reports."""
        return list(iter(lambda: pipeline.run_next(self.catalog, threading.Event()), None))

    def jobs(self):
        """Newest first."""
        return [details(self.catalog.graph, job) for job in jobs.newest(self.catalog.graph, 100)]

    def job(self, report):
        return details(self.catalog.graph, jobs.read(self.catalog.graph.run, report.job_ids[0]))

    @contextmanager
    def dying(self, deadly_write, is_committed=False):
        """Ends the block at that write under the lease, counted from 1. Gives the writes."""
        write, writes = state.Lease.write, []

        def counted(lease, work):
            if threading.current_thread().name == "heartbeat":
                return write(lease, work)
            writes.append(work)
            if len(writes) != deadly_write:
                return write(lease, work)
            if is_committed:
                write(lease, work)
            raise Death

        with mock.patch.object(state.Lease, "write", counted), suppress(Death):
            yield writes

    @property
    def sequence(self):
        return state.read_state(self.catalog.graph).sequence

    def titles(self):
        return sorted(name for (name,) in self.cypher("MATCH (m:metadata) RETURN m.name"))

    def edges(self):
        """As (title, type, title), sorted."""
        return sorted(self.cypher("MATCH (a)-[e]->(b) RETURN a.name, type(e), b.name"))

    def fetch(self, title):
        [(record_id,)] = self.cypher("MATCH (m:metadata {name: $t}) RETURN m.recordId", t=title)
        return self.catalog.fetch(record_id)

    def search(self, text="", **filters):
        hits = self.catalog.search(Criteria(search=text, **filters), 0, 100).hits
        return [hit["name"] for hit in hits]


def ingest_sample(lake, corpus):
    """Every third file of each format, as a source of that name. Gives the records added."""
    added = 0
    for name in ("datacite", "dc", "marc", "mods", "lido", "oai"):
        files = [str(path) for path in sorted((corpus / name).glob("*.xml"))[::3]]
        request = pipeline.Request(files, source=name)
        added += pipeline.ingest(lake.catalog, built_in_reader(), request).counts["added"]
    return added
