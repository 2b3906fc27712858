"""The work of a removal job: a source goes, and its records leave tombstones."""

from contextlib import closing

from catalake.ingest.job import Job
from catalake.ingest.ledger import Ledger
from catalake.ingest.writer import Writer
from catalake.store import sources
from catalake.store.graph import Run


def remove_source(job: Job) -> None:
    catalog = job.catalog
    catalog.index.catch_up()
    sources.forget_marks(job.lease, job.source, lasting=True)
    # The source itself goes last, so that a removal that is cut short can be asked for again.
    for name in reversed(sources.with_copies(catalog.graph, job.source)):
        with closing(Ledger(name)) as ledger:
            ids = job.counted("Deleting", catalog.ids_of_source(name), catalog.size_of_source(name))
            Writer(job, ledger).delete(ids)
        _forget(job, name)


def _forget(job: Job, name: str) -> None:
    def write(run: Run) -> None:
        # It may have been registered anew while this job waited.
        if "request" not in (sources.read(run, name) or {}):
            run("delete_source", name=name)

    job.lease.write(write)
