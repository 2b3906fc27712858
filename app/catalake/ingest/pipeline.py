"""Brings jobs to their end: their own work first, then indexing and linking."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from catalake.catalog import Catalog
from catalake.crosswalk.reader import Reader
from catalake.errors import (
    CatalakeError,
    DiskFullError,
    StoppedError,
    UnavailableError,
    is_disk_full,
)
from catalake.ingest import queue, schedule, uploads
from catalake.ingest import request as requests
from catalake.ingest.harvest import Harvest
from catalake.ingest.interconnect import interconnect
from catalake.ingest.job import Job, Progress
from catalake.ingest.removal import remove_source
from catalake.ingest.report import COUNTS, Report
from catalake.ingest.reprocess import reprocess
from catalake.ingest.request import Request
from catalake.model.formats import FAMILY_OF
from catalake.model.record import Json
from catalake.store import jobs, state
from catalake.store.graph import Run
from catalake.store.state import Lease

log = logging.getLogger(__name__)

MOST_STALLS = 20
"""How often a job is resumed without reaching a checkpoint. It may be what kills its process."""

_CANCELLED = "The job was cancelled."


def _silent(stage: str, done: int, total: int | None) -> None:
    pass


def reader_for(request: Request, crosswalks: Path | None) -> Reader:
    folder = Path(request.crosswalks) if request.crosswalks else crosswalks
    return Reader(folder, request.format if request.format in FAMILY_OF else None)


def _lease(catalog: Catalog, progress: Progress) -> AbstractContextManager[Lease]:
    waiting = partial(progress, "Waiting for another ingest", 0, None)
    return state.awaited_lease(catalog.graph, catalog.folder, waiting)


def ingest(
    catalog: Catalog, reader: Reader, request: Request, progress: Progress = _silent
) -> Report:
    return run_now(catalog, reader, request.by_source(), progress)


def run_now(
    catalog: Catalog, reader: Reader | None, wanted: Sequence[Request], progress: Progress = _silent
) -> Report:
    """A job for each request, in this process. One that was left unfinished is resumed."""
    report = Report()
    started = time.monotonic()
    with _lease(catalog, progress) as lease:
        runner = _Runner(catalog, lease, progress, threading.Event())
        own = [runner.job_for(request) for request in wanted]
        # All are stored first, so that none is forgotten if this process dies.
        lease.write(lambda run: queue.add(run, *own))
        with _pausing(lease, own):
            for job, request in zip(own, wanted, strict=True):
                report.add(runner.run(job["jobId"], request, reader, links=job is own[-1]))
    report.seconds = time.monotonic() - started
    return report


@contextmanager
def _pausing(lease: Lease, own: Sequence[Json]) -> Iterator[None]:
    """Whoever presses Ctrl-C does not want a server to carry on."""
    ids = {job["jobId"] for job in own}

    def pause(run: Run) -> None:
        for job in jobs.in_states(run, jobs.PENDING):
            if job["jobId"] in ids:
                jobs.save(run, job["jobId"], state="paused")

    try:
        yield
    except KeyboardInterrupt:
        lease.write(pause)
        raise


def run_waiting(catalog: Catalog, progress: Progress = _silent) -> Report:
    """Every job that is unfinished or due at this moment."""
    report = Report()
    with _lease(catalog, progress) as lease:
        schedule.queue_due(catalog, lease)
        runner = _Runner(catalog, lease, progress, threading.Event())
        for job in queue.for_this_node(catalog, jobs.UNFINISHED):
            with _pausing(lease, [job]):
                report.add(runner.run(job["jobId"]))
    return report


def run_next(catalog: Catalog, shutdown: threading.Event) -> Report | None:
    """Runs the oldest job that waits or is due. None if there is none, or another is running."""
    if not queue.for_this_node(catalog, jobs.PENDING) and not schedule.is_any_due(catalog):
        return None
    with state.lease(catalog.graph, catalog.folder, wait=False) as lease:
        if not lease:
            return None
        schedule.queue_due(catalog, lease)
        waiting = queue.for_this_node(catalog, jobs.PENDING)
        runner = _Runner(catalog, lease, _silent, shutdown)
        return runner.run(waiting[0]["jobId"]) if waiting else None


def see_through(catalog: Catalog, job_id: str, progress: Progress = _silent) -> Report:
    """Runs a stored job, unless a server gets to it first."""
    with _lease(catalog, progress) as lease, _pausing(lease, [{"jobId": job_id}]):
        return _Runner(catalog, lease, progress, threading.Event()).run(job_id)


def _report_of_ended(catalog: Catalog, job_id: str) -> Report:
    job = jobs.read(catalog.graph.run, job_id) or {}
    report = Report(Counter({name: job.get(name, 0) for name in COUNTS}), job_ids=[job_id])
    report.edges_added, report.edges_removed = job.get("edgesAdded", 0), job.get("edgesRemoved", 0)
    report.error = job.get("error") or (_CANCELLED if job.get("state") == "cancelled" else None)
    return report


class _Runner:
    def __init__(
        self, catalog: Catalog, lease: Lease, progress: Progress, shutdown: threading.Event
    ) -> None:
        self._catalog = catalog
        self._lease = lease
        self._progress = progress
        self._shutdown = shutdown

    def job_for(self, request: Request) -> Json:
        """The jobs of a source keep their order, so earlier ones are ended first."""
        catalog = self._catalog
        unfinished = jobs.in_states(catalog.graph.run, jobs.UNFINISHED)
        earlier = [job for job in unfinished if job["source"] == request.source]
        for job in earlier:
            if job is earlier[-1] and self._asks_the_same(job, request):
                return job
            if job["state"] != "paused":
                self.run(job["jobId"])
        return queue.new_job(catalog, request)

    def _asks_the_same(self, job: Json, request: Request) -> bool:
        try:
            return self._request_of(job) == request.anywhere()
        except CatalakeError:
            return False

    def _request_of(self, job: Json) -> Request:
        return requests.fetch(self._catalog.folder, job["jobId"], job["request"])

    def _take(self, job_id: str, run: Run) -> Json | None:
        """None if the job has ended. It outdates its source's paused jobs of the same kind."""
        stored = jobs.read(run, job_id)
        if not stored or stored["state"] not in jobs.UNFINISHED:
            return None
        jobs.save(run, job_id, state="running")
        for other in jobs.in_states(run, ["paused"]):
            kinds = {requests.public_part(job["request"]).kind for job in (stored, other)}
            if other["source"] == stored["source"] and len(kinds) == 1:
                why = f"It was paused, and the job {job_id} has taken its place."
                queue.end_unstarted(self._catalog, run, other, "cancelled", why)
        return stored

    def run(
        self,
        job_id: str,
        request: Request | None = None,
        reader: Reader | None = None,
        *,
        links: bool = True,
    ) -> Report:
        catalog = self._catalog
        if not (stored := self._lease.write(partial(self._take, job_id))):
            return _report_of_ended(catalog, job_id)
        try:
            request = request or self._request_of(stored)
            if stored.get("stalls", 0) >= MOST_STALLS:
                raise CatalakeError(f"The job was interrupted {MOST_STALLS} times in one place.")
        except CatalakeError as error:
            cause = str(error)
            self._lease.write(
                lambda run: queue.end_unstarted(catalog, run, stored, "failed", cause)
            )
            log.warning("job %s failed: %s", job_id, cause)
            return Report(job_ids=[job_id], error=cause)
        job = Job(catalog, self._lease, stored, request, self._progress, self._shutdown)
        job.begin()
        verb = "resumed" if "checkpoint" in stored else "started"
        log.info("job %s %s: %s of %s", job_id, verb, request.kind, job.source)
        self._finish(job, self._outcome(job, reader, links))
        return job.report

    def _outcome(self, job: Job, reader: Reader | None, links: bool) -> str:
        try:
            with job.heartbeat():
                is_whole = self._work(job, reader)
                if links:
                    self._link(job)
        except StoppedError:
            job.set_aside("interrupted")
            raise
        except UnavailableError:
            # The job stays as it is, and is resumed when the database is back.
            raise
        except (CatalakeError, OSError) as error:
            job.report.error = str(error)
            return "failed"
        except Exception as error:
            if is_disk_full(error):
                raise DiskFullError from error
            log.exception("job %s met an unforeseen error", job.id)
            job.report.error = "The job met an unforeseen error. The log says which."
            return "failed"
        if not is_whole:
            job.report.error = _CANCELLED
            return "cancelled"
        return "complete" if job.report.is_complete else "incomplete"

    def _work(self, job: Job, reader: Reader | None) -> bool:
        """False if the job was cancelled before it was done."""
        if job.position.get("isDone"):
            return True
        try:
            if job.request.kind == "removal":
                remove_source(job)
            else:
                reader = reader or reader_for(job.request, self._catalog.settings.crosswalks)
                if job.request.kind == "reprocess":
                    reprocess(job, reader)
                else:
                    Harvest(job, reader).run()
        except StoppedError:
            if job.is_cancelled:
                return False
            raise
        job.checkpoint(isDone=True)
        return True

    def _link(self, job: Job) -> None:
        """What was written is indexed and linked, cancelled or not."""
        job.ignore_cancellation()
        self._catalog.index.catch_up(partial(job.progress, "Indexing"))
        interconnect(self._catalog, self._lease, job.report, partial(job.progress, "Linking"))
        self._catalog.rdf.follow_ingest(partial(job.progress, "Indexing for SPARQL"))

    def _finish(self, job: Job, outcome: str) -> None:
        def reschedule(run: Run) -> None:
            if job.request.kind == "ingest" and outcome != "cancelled":
                schedule.note_outcome(run, job.source, job.report)

        job.finish(outcome, reschedule)
        requests.discard(self._catalog.folder, job.id)
        uploads.sweep(self._catalog)
        counts = " ".join(f"{name}={job.report.counts[name]}" for name in COUNTS)
        log.info(
            "job %s %s: %s %s", job.id, outcome, counts, job.public_text(job.report.error or "")
        )
