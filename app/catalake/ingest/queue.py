"""Jobs wait in the graph until the process that holds the lease takes them."""

import uuid
from collections.abc import Sequence
from contextlib import suppress

from catalake.catalog import Catalog
from catalake.errors import CatalakeError, DiskFullError, UnavailableError
from catalake.ingest import request as requests
from catalake.ingest.request import Request
from catalake.model.record import Json
from catalake.store import jobs, state
from catalake.store.graph import Run
from catalake.store.state import now


def new_job(catalog: Catalog, request: Request, job_id: str = "") -> Json:
    """The properties of a job that is yet to be saved."""
    job_id = job_id or uuid.uuid4().hex
    return {
        "jobId": job_id,
        "source": request.source,
        "state": "queued",
        "queuedAt": now(),
        "request": requests.keep(catalog.folder, job_id, request),
    }


def add(run: Run, *new: Json) -> None:
    for job in new:
        # The transaction may be a repeat, and a worker may have taken the job since.
        if not jobs.read(run, job["jobId"]):
            jobs.save(run, job["jobId"], **job)


def submit(catalog: Catalog, request: Request, *, only_if_idle: bool = False) -> str:
    job = new_job(catalog, request)

    def write(run: Run) -> None:
        pending = jobs.in_states(run, jobs.PENDING) if only_if_idle else []
        if others := [other["jobId"] for other in pending if other["jobId"] != job["jobId"]]:
            requests.discard(catalog.folder, job["jobId"])
            raise UnavailableError(f"The job {others[0]} has not ended yet.")
        add(run, job)

    catalog.graph.write(write)
    return str(job["jobId"])


def is_busy(catalog: Catalog) -> bool:
    return bool(jobs.in_states(catalog.graph.run, jobs.PENDING))


def for_this_node(catalog: Catalog, states: Sequence[str]) -> list[Json]:
    """Oldest first. A job that waits for another node holds up those of its source only."""
    held_up, found = set(), []
    for job in jobs.in_states(catalog.graph.run, states):
        if requests.is_for_another_node(catalog, job["jobId"], job["request"]):
            held_up.add(job["source"])
        elif job["source"] not in held_up:
            found.append(job)
    return found


def notice_interruptions(catalog: Catalog) -> None:
    """A job cannot be running if its lease is free. Claiming the lease corrects its state."""
    if jobs.in_states(catalog.graph.run, ["running"]):
        with suppress(DiskFullError), state.lease(catalog.graph, catalog.folder, wait=False):
            pass


def end_unstarted(catalog: Catalog, run: Run, job: Json, outcome: str, error: str | None) -> None:
    """Ends a job that no process is working on."""
    jobs.finish(run, job, state=outcome, finishedAt=now(), error=error)
    requests.discard(catalog.folder, job["jobId"])


def stop(catalog: Catalog, run: Run, job: Json) -> None:
    if job["state"] == "running":
        jobs.save(run, job["jobId"], cancelRequested=True)
    elif job["state"] in jobs.UNFINISHED:
        end_unstarted(catalog, run, job, "cancelled", None)


def cancel(catalog: Catalog, job_id: str) -> Json:
    """Gives the job as it is now. One that is running stops within moments."""
    notice_interruptions(catalog)

    def write(run: Run) -> Json:
        if not (job := jobs.read(run, job_id)):
            raise CatalakeError(f"There is no job {job_id}.")
        stop(catalog, run, job)
        return jobs.read(run, job_id) or job

    return catalog.graph.write(write)
