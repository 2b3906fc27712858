"""Registered sources, and when each is harvested next."""

import hashlib
import re

from catalake.catalog import Catalog
from catalake.errors import CatalakeError, UsageError
from catalake.ingest import queue
from catalake.ingest import request as requests
from catalake.ingest.report import Report
from catalake.ingest.request import Request
from catalake.model.record import Json
from catalake.store import jobs, sources
from catalake.store.graph import Run
from catalake.store.state import Lease, now

INTERVAL = r"^([1-9][0-9]{0,3})([smhdw])$"

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_FIRST_RETRY_SECONDS = 900


def seconds_of(every: str) -> int:
    if not (found := re.fullmatch(INTERVAL, every)):
        raise UsageError(f"{every!r} is no interval. Write it like 30m, 6h, 1d or 2w.")
    return int(found[1]) * _SECONDS[found[2]]


def secret_key(source: str) -> str:
    return "source-" + hashlib.sha256(source.encode()).hexdigest()[:32]


def register(catalog: Catalog, request: Request, every: str | None) -> str:
    """Adds or changes a source, and gives the id of the job that harvests it now."""
    name = str(request.source)
    properties = {
        "nextRunAt": every and now(seconds_of(every)),
        "every": every,
        "method": request.origins()[0].method,
        "request": requests.keep(catalog.folder, secret_key(name), request),
        "addedAt": now(),
        "copiedFrom": None,
        "failures": None,
    }
    job = queue.new_job(catalog, request)

    def write(run: Run) -> None:
        run("save_source", name=name, properties=properties)
        queue.add(run, job)

    catalog.graph.write(write)
    return str(job["jobId"])


def _registered(run: Run, name: str) -> Json:
    source = sources.read(run, name)
    if not source or "request" not in source:
        raise UsageError("This source has no stored address. Add it as a source first.")
    return source


def change(catalog: Catalog, name: str, every: str | None) -> None:
    """The next run is one interval from now. Settings and credentials stay."""
    properties = {"every": every, "nextRunAt": every and now(seconds_of(every))}

    def write(run: Run) -> None:
        if _registered(run, name).get("every") != every:
            run("update_source", name=name, properties=properties)

    catalog.graph.write(write)


def run_early(catalog: Catalog, name: str) -> str:
    """Gives the id of a job that harvests the source, which may be one that is under way."""
    source = _registered(catalog.graph.run, name)
    request = requests.fetch(catalog.folder, secret_key(name), source["request"])
    for job in jobs.in_states(catalog.graph.run, jobs.PENDING):
        if requests.public_part(job["request"]) == request.public():
            return str(job["jobId"])
    return queue.submit(catalog, request)


def unregister(catalog: Catalog, name: str) -> str:
    """Ends the source's schedule and jobs, and gives the id of the job that deletes its records."""
    if not sources.read(catalog.graph.run, name):
        raise CatalakeError(f"There is no source {name}. `catalake source list` shows them.")
    removal = queue.new_job(catalog, Request((), source=name, kind="removal"))

    def write(run: Run) -> None:
        run("update_source", name=name, properties=dict.fromkeys(("every", "nextRunAt", "request")))
        for job in jobs.in_states(run, jobs.UNFINISHED):
            if job["source"] == name and job["jobId"] != removal["jobId"]:
                queue.stop(catalog, run, job)
        queue.add(run, removal)

    queue.notice_interruptions(catalog)
    catalog.graph.write(write)
    requests.discard(catalog.folder, secret_key(name))
    return str(removal["jobId"])


def is_any_due(catalog: Catalog) -> bool:
    return bool(_due(catalog, catalog.graph.run))


def _due(catalog: Catalog, run: Run) -> list[Json]:
    return [
        source
        for (source,) in run("due_sources", now=now())
        if not requests.is_for_another_node(catalog, secret_key(source["name"]), source["request"])
    ]


def queue_due(catalog: Catalog, lease: Lease) -> None:
    def write(run: Run) -> None:
        busy = {job["source"] for job in jobs.in_states(run, jobs.PENDING)}
        for source in _due(catalog, run):
            later = {"nextRunAt": now(seconds_of(source["every"]))}
            run("update_source", name=source["name"], properties=later)
            if source["name"] not in busy:
                _queue(catalog, run, source)

    lease.write(write)


def _queue(catalog: Catalog, run: Run, source: Json) -> None:
    try:
        request = requests.fetch(catalog.folder, secret_key(source["name"]), source["request"])
    except CatalakeError as error:
        job = queue.new_job(catalog, Request((), source=source["name"]))
        queue.add(run, job)
        queue.end_unstarted(catalog, run, job, "failed", str(error))
    else:
        queue.add(run, queue.new_job(catalog, request))


def note_outcome(run: Run, name: str, report: Report) -> None:
    """A source that could not be read is tried again early, after ever longer pauses."""
    source = sources.read(run, name)
    if not source or not source.get("every"):
        return
    is_unread = report.error or any(
        problem.kind == "failed" and problem.place.record is None for problem in report.problems
    )
    properties: Json = {"failures": None}
    if is_unread:
        failures = source.get("failures", 0)
        retry = now(_FIRST_RETRY_SECONDS * 2 ** min(failures, 12))
        properties = {"failures": failures + 1, "nextRunAt": min(source["nextRunAt"], retry)}
    run("update_source", name=name, properties=properties)
