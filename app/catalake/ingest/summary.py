"""A stored job as the API and the command line show it."""

import json

from catalake.ingest.job import STORED_PROBLEMS
from catalake.ingest.report import COUNTS
from catalake.ingest.request import public_part
from catalake.model.record import Json
from catalake.store import jobs
from catalake.store.graph import Graph


def summary(job: Json) -> Json:
    request = public_part(job["request"]) if "request" in job else None
    origins = request.origins() if request else []
    counts = {name: job.get(name, 0) for name in (*COUNTS, "edgesAdded", "edgesRemoved")}
    seconds = job.get("seconds", 0)
    stage = job.get("stage")
    return {
        "jobId": job["jobId"],
        "kind": request.kind if request else "ingest",
        "source": job["source"],
        "method": origins[0].method if origins else None,
        "format": request and request.format,
        "options": request.options if request else "",
        "full": bool(request and request.full),
        "state": job["state"],
        "complete": job["state"] == "complete",
        "cancelling": bool(job.get("cancelRequested")),
        "error": job.get("error"),
        "progress": stage and {"stage": stage, "done": job["done"], "total": job.get("total")},
        **counts,
        "seconds": seconds,
        "rate": round(sum(counts[name] for name in COUNTS) / seconds, 1) if seconds else 0,
        "queuedAt": job.get("queuedAt") or job["startedAt"],
        "startedAt": job.get("startedAt"),
        "finishedAt": job.get("finishedAt"),
        "resumed": job.get("resumed", 0),
    }


def details(graph: Graph, job: Json) -> Json:
    """With the stored problems, rejected records first."""
    problems = jobs.read_problems(graph, job["jobId"], job.get("problemPages", 0))
    problems.sort(key=lambda problem: list(STORED_PROBLEMS).index(problem["kind"]))
    return summary(job) | {
        "unresolved": json.loads(job.get("unresolved", "{}")),
        "problems": problems,
        "problemsNotListed": max(job.get("problemCount", 0) - len(problems), 0),
    }
