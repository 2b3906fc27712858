"""The overview, and what can be done to a source that the catalog has."""

import re

from flask import Blueprint, Response, abort, request

from catalake.errors import CatalakeError, UnavailableError
from catalake.ingest import queue, schedule
from catalake.ingest.reprocess import requests_for
from catalake.ingest.request import public_part
from catalake.ingest.summary import summary
from catalake.model.record import Json
from catalake.store import jobs, sources
from catalake.web.console.admin.forms import Answer, admin_page, see, see_job, typed
from catalake.web.context import catalog

routes = Blueprint("sources", __name__)

_RECENT_JOBS = 10
_UNITS = {"s": "second", "m": "minute", "h": "hour", "d": "day", "w": "week"}


@routes.app_template_filter()
def interval(every: str | None) -> str:
    if not (found := re.fullmatch(schedule.INTERVAL, every or "")):
        return "Only on request"
    count, unit = found[1], _UNITS[found[2]]
    return f"Every {unit}" if count == "1" else f"Every {count} {unit}s"


def named_source() -> Json:
    found = sources.read(catalog().graph.run, request.args.get("source", ""))
    return found or abort(404, "There is no such source. It may have been removed.")


def _shown(source: Json) -> Json:
    asked = public_part(source["request"]) if "request" in source else None
    # An upload under its name leaves a registered source what it is.
    method = asked.origins()[0].method if asked else source.get("method")
    records = catalog().size_of_source(source["name"])
    return source | {"records": records, "asked": asked, "method": method}


def _recent_jobs(source: str = "") -> list[Json]:
    return [summary(job) for job in jobs.newest(catalog().graph, _RECENT_JOBS, source=source)]


@routes.get("")
def overview() -> Response:
    graph = catalog().graph
    return admin_page(
        "overview",
        sources=list(map(_shown, sources.read_all(graph))),
        latest={job["source"]: summary(job) for job in jobs.latest_of_each_source(graph)},
        jobs=_recent_jobs(),
        total=catalog().index.searcher().num_docs,
        is_busy=queue.is_busy(catalog()),
    )


@routes.get("/")
def with_slash() -> Answer:
    return see("/admin")


@routes.get("/source")
def show() -> Response:
    source = _shown(named_source())
    recent = _recent_jobs(source["name"])
    is_busy = any(job["state"] in jobs.PENDING for job in recent)
    return admin_page("source", source=source, jobs=recent, is_busy=is_busy)


@routes.post("/source/schedule")
def change_schedule() -> Answer:
    name = named_source()["name"]
    schedule.change(catalog(), name, typed("every") or None)
    return see("/admin/source", source=name, saved=1)


@routes.post("/source/run")
def run() -> Answer:
    try:
        return see_job(schedule.run_early(catalog(), named_source()["name"]))
    except UnavailableError:
        raise
    except CatalakeError as error:
        abort(409, str(error))


@routes.post("/source/reprocess")
def reprocess() -> Answer:
    [wanted] = requests_for(catalog(), [named_source()["name"]])
    return see_job(queue.submit(catalog(), wanted))


@routes.get("/source/remove")
def confirm_removal() -> Response:
    name, *copies = names = sources.with_copies(catalog().graph, named_source()["name"])
    records = sum(map(catalog().size_of_source, names))
    return admin_page("remove", name=name, copies=copies, records=records)


@routes.post("/source/remove")
def remove() -> Answer:
    return see_job(schedule.unregister(catalog(), named_source()["name"]))
