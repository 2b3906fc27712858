"""The routes that start, show and cancel jobs, and that manage sources."""

from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from catalake import sources as methods
from catalake.ingest import queue, schedule
from catalake.ingest.job import STORED_PROBLEMS
from catalake.ingest.report import COUNTS
from catalake.ingest.reprocess import requests_for
from catalake.ingest.request import Request, source_name
from catalake.ingest.summary import details, summary
from catalake.model.record import Json
from catalake.store import jobs, sources
from catalake.web.context import base, catalog
from catalake.web.contract import (
    BOOLEAN,
    INTEGER,
    TEXT,
    Operation,
    checked,
    json_body,
    list_of,
    or_null,
    record_of,
    resource_of,
)
from catalake.web.envelope import API, resource, success

routes = Blueprint("jobs", __name__, url_prefix=API)

JOBS_PER_PAGE = 50
PROBLEMS_PER_PAGE = 500


def _text(title: str, longest: int = 4095, *, optional: bool = True) -> Json:
    return {
        "type": ["string", "null"] if optional else "string",
        "title": title,
        "maxLength": longest,
    }


_SOURCE_NAME = _text("The name of a source", optional=False) | {"minLength": 1}
_HARVEST = {
    "source": _text("The address to fetch", optional=False)
    | {"pattern": "^[hH][tT][tT][pP][sS]?://"},
    "method": {"type": "string", "enum": [name for name in methods.METHODS if name != "file"]},
    "format": _text("A format or OAI-PMH metadata prefix. Without it, the best offered", 255),
    "rights": _text("The terms of use of the source's metadata"),
    "steward": _text("Who looks after the source"),
    "options": _text("A query string, such as set=a&from=2020-01-01"),
    "username": _text("A user name or S3 access key", 255),
    "password": _text("A password or S3 secret key", 255),
    "name": _text("The source's name. Without it, the address"),
    "full": BOOLEAN | {"title": "Fetch everything, and delete what the source no longer has"},
    "allowMassDeletion": BOOLEAN | {"title": "Let a full run delete most of the source"},
}
_REQUIRED = {"required": ["source", "method"]}
_JOB: Json = {
    **dict.fromkeys(("jobId", "source", "options", "queuedAt"), TEXT),
    "kind": {"type": "string", "enum": ["ingest", "reprocess", "removal"]},
    "state": {"type": "string", "enum": list(jobs.STATES)},
    **dict.fromkeys(("method", "format", "error", "startedAt", "finishedAt"), or_null(TEXT)),
    **dict.fromkeys(("full", "complete", "cancelling"), BOOLEAN),
    **dict.fromkeys((*COUNTS, "edgesAdded", "edgesRemoved", "resumed"), INTEGER),
    "seconds": {"type": "number"},
    "rate": {"type": "number", "description": "Records a second"},
    "progress": record_of({"stage": TEXT, "done": INTEGER, "total": or_null(INTEGER)})
    | {"type": ["object", "null"]},
}
_PROBLEM = record_of(
    {
        "kind": {"type": "string", "enum": list(STORED_PROBLEMS)},
        **dict.fromkeys(("file", "reason"), TEXT),
        **dict.fromkeys(("record", "line", "byte"), or_null(INTEGER)),
    },
    optional={"sourceId": TEXT},
)
_DETAILS = {
    "unresolved": {"type": "object"},
    "problems": list_of(_PROBLEM),
    "problemsNotListed": INTEGER,
}
_STARTED = resource_of("system", record_of({"started": BOOLEAN}, optional={"jobId": TEXT}))


def _harvest_body() -> Json:
    body = json_body()
    for key in ("source", "method", "format"):
        if isinstance(body.get(key), str):
            body[key] = body[key].strip().lower() if key == "method" else body[key].strip()
    return checked(body)


def harvest_request(body: Json) -> Request:
    whole = Request(
        [body["source"]],
        source=body.get("name"),
        full=body.get("full", False),
        allow_mass_deletion=body.get("allowMassDeletion", False),
        method=body["method"],
        format=Request.format_named(body.get("format")),
        options=body.get("options") or "",
        rights=body.get("rights"),
        steward=body.get("steward"),
        username=body.get("username"),
        password=body.get("password"),
    )
    whole.check()
    return whole.by_source()[0]


def _accepted(job_id: str, status: int = 202) -> Response:
    address = f"{base()}{API}/jobs/{job_id}"
    started = resource("system", {"started": True, "jobId": job_id})
    response = success(started, links={"related": address})
    response.status_code, response.location = status, address
    return response


def _job(attributes: Json) -> Json:
    return resource("job", attributes) | {"id": attributes["jobId"]}


def stored_job(job_id: str) -> Json:
    return jobs.read(catalog().graph.run, job_id) or abort(404, "No such job.")


def _known_source(text: str) -> str:
    name = source_name(text)
    return name if sources.read(catalog().graph.run, name) else abort(404, "No such source.")


@routes.post("/ingest")
@Operation(
    "ingest",
    "Start a harvest, or with an empty body ask whether a job is under way",
    _STARTED,
    body={"type": "object", "properties": _HARVEST, "if": {"minProperties": 1}, "then": _REQUIRED},
    statuses=(200, 202, 400),
)
def ingest() -> Response:
    if not (body := _harvest_body()):
        return success(resource("system", {"started": queue.is_busy(catalog())}))
    return _accepted(queue.submit(catalog(), harvest_request(body), only_if_idle=True))


@routes.get("/jobs")
@Operation(
    "jobs",
    "The jobs, newest first",
    list_of(resource_of("job", record_of(_JOB))),
    parameters={"source": TEXT, "state": _JOB["state"], "before": TEXT},
    statuses=(200, 400),
)
def list_jobs() -> Response:
    filters = {key: request.args[key] for key in ("source", "state") if request.args.get(key)}
    if filters.get("state", "queued") not in jobs.STATES:
        abort(400, f"A job's state is one of: {', '.join(jobs.STATES)}.")
    before = request.args.get("before", "")
    found = jobs.newest(catalog().graph, JOBS_PER_PAGE + 1, before=before, **filters)
    page = [summary(job) for job in found[:JOBS_PER_PAGE]]
    links = {}
    if len(found) > len(page):
        query = urlencode(filters | {"before": page[-1]["queuedAt"]})
        links["next"] = f"{base()}{API}/jobs?{query}"
    return success(list(map(_job, page)), links=links)


@routes.get("/jobs/<job_id>")
@Operation(
    "job",
    "A job with its problems, rejected records first",
    resource_of("job", record_of(_JOB | _DETAILS)),
    parameters={"job_id": TEXT, "page": {"type": "integer", "minimum": 0}},
    statuses=(200, 404),
)
def show_job(job_id: str) -> Response:
    job = details(catalog().graph, stored_job(job_id))
    page = max(request.args.get("page", 0, type=int), 0)
    rest = job["problems"][page * PROBLEMS_PER_PAGE :]
    links = {}
    if len(rest) > PROBLEMS_PER_PAGE:
        links["next"] = f"{base()}{API}/jobs/{job_id}?page={page + 1}"
    return success(_job(job | {"problems": rest[:PROBLEMS_PER_PAGE]}), links=links)


@routes.post("/jobs/<job_id>/cancel")
@Operation(
    "cancel",
    "Cancel a job, which keeps what it has written",
    resource_of("job", record_of(_JOB)),
    parameters={"job_id": TEXT},
    statuses=(200, 404),
)
def cancel_job(job_id: str) -> Response:
    return success(_job(summary(queue.cancel(catalog(), stored_job(job_id)["jobId"]))))


@routes.post("/sources")
@Operation(
    "register",
    "Register a source or change it, and harvest it now and then on schedule",
    _STARTED,
    body={
        "type": "object",
        "properties": _HARVEST
        | {"every": _text("An interval such as 6h or 1d", 5) | {"pattern": schedule.INTERVAL}},
        **_REQUIRED,
    },
    statuses=(201, 400),
)
def add_source() -> Response:
    body = _harvest_body()
    return _accepted(schedule.register(catalog(), harvest_request(body), body.get("every")), 201)


@routes.post("/sources/remove")
@Operation(
    "remove",
    "Remove a source and delete its records",
    _STARTED,
    body=record_of({"source": _SOURCE_NAME}),
    statuses=(202, 400, 404),
)
def remove_source() -> Response:
    name = _known_source(checked(json_body())["source"])
    return _accepted(schedule.unregister(catalog(), name))


@routes.post("/reprocess")
@Operation(
    "reprocess",
    "Apply the crosswalks to the stored originals of one source, or of all",
    resource_of("system", record_of({"started": BOOLEAN, "jobIds": list_of(TEXT)})),
    body=record_of({}, optional={"source": _SOURCE_NAME}),
    statuses=(202, 400, 404),
)
def reprocess() -> Response:
    body = checked(json_body())
    names = [_known_source(body["source"])] if "source" in body else []
    ids = [queue.submit(catalog(), each) for each in requests_for(catalog(), names)]
    response = success(resource("system", {"started": bool(ids), "jobIds": ids}))
    response.status_code = 202
    return response
