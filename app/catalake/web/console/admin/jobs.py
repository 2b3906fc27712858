"""The list of jobs, and the page of one."""

import math
from collections import Counter

from flask import Blueprint, Response, request

from catalake.ingest import queue
from catalake.ingest.summary import details, summary
from catalake.store import jobs, sources
from catalake.web.console.admin.forms import Answer, admin_page, see_job
from catalake.web.console.page import address
from catalake.web.context import catalog
from catalake.web.jobs import JOBS_PER_PAGE, stored_job

routes = Blueprint("jobs", __name__, url_prefix="/jobs")

PROBLEMS_PER_PAGE = 100


@routes.app_template_filter()
def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


@routes.get("")
def listing() -> Response:
    filters = {key: request.args.get(key, "") for key in ("source", "state")}
    before = request.args.get("before", "")
    found = jobs.newest(catalog().graph, JOBS_PER_PAGE + 1, before=before, **filters)
    shown = [summary(job) for job in found[:JOBS_PER_PAGE]]
    return admin_page(
        "jobs",
        jobs=shown,
        filters=filters,
        states=jobs.STATES,
        older=shown[-1]["queuedAt"] if len(found) > len(shown) else None,
        is_busy=any(job["state"] in jobs.PENDING for job in shown),
    )


def _pages(current: int, last: int, kind: str) -> list[tuple[int | None, str]]:
    near = sorted({1, last, *range(max(current - 2, 1), min(current + 2, last) + 1)})
    pages: list[tuple[int | None, str]] = []
    for before, number in zip([0, *near], near, strict=False):
        pages += [(None, "")] if number > before + 1 else []
        pages.append((number, address(request.path, kind=kind, page=number) + "#problems"))
    return pages


@routes.get("/<job_id>")
def show(job_id: str) -> Response:
    graph = catalog().graph
    job = details(graph, stored_job(job_id))
    kinds = Counter(problem["kind"] for problem in job["problems"])
    kind = asked if (asked := request.args.get("kind", "")) in kinds else next(iter(kinds), "")
    problems = [problem for problem in job["problems"] if problem["kind"] == kind]
    last = max(math.ceil(len(problems) / PROBLEMS_PER_PAGE), 1)
    current = min(max(request.args.get("page", 1, type=int), 1), last)
    return admin_page(
        "job",
        job=job,
        kinds=kinds,
        kind=kind,
        problems=problems[(current - 1) * PROBLEMS_PER_PAGE : current * PROBLEMS_PER_PAGE],
        pages=_pages(current, last, kind),
        current=current,
        has_source=bool(sources.read(graph.run, job["source"])),
        is_unfinished=job["state"] in jobs.UNFINISHED,
        is_busy=job["state"] in jobs.PENDING,
    )


@routes.post("/<job_id>/cancel")
def cancel(job_id: str) -> Answer:
    return see_job(queue.cancel(catalog(), stored_job(job_id)["jobId"])["jobId"])
