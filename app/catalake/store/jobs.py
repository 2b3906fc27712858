"""Jobs in the graph, with their problems and the record ids that a full run has seen."""

import json
from collections.abc import Iterator, Sequence

from catalake.model.batching import batched
from catalake.model.record import Json
from catalake.store.graph import Graph, Run

PENDING = ("queued", "running", "interrupted")
"""A job in one of these states will be brought to its end without being asked."""
UNFINISHED = (*PENDING, "paused")
STATES = (*UNFINISHED, "complete", "incomplete", "failed", "cancelled")

KEPT_PER_SOURCE = 50

_PAGES_PER_STATEMENT = 200


def save(run: Run, job_id: str, **properties: object) -> bool:
    """Whether someone has asked to cancel the job."""
    return bool(run("save_job", jobId=job_id, properties=properties)[0][0])


def read(run: Run, job_id: str) -> Json | None:
    return next((properties for (properties,) in run("job", jobId=job_id)), None)


def in_states(run: Run, states: Sequence[str]) -> list[Json]:
    """Oldest first."""
    found = [properties for (properties,) in run("jobs_in_states", states=list(states))]
    return sorted(found, key=lambda job: job["queuedAt"])


def newest(
    graph: Graph, limit: int, *, before: str = "", source: str = "", state: str = ""
) -> list[Json]:
    rows = graph.run("jobs_before", limit=limit, before=before or "9", source=source, state=state)
    return [properties for (properties,) in rows]


def latest_of_each_source(graph: Graph) -> list[Json]:
    return [properties for (properties,) in graph.run("latest_jobs")]


def count_by_state(graph: Graph) -> dict[str, int]:
    return dict.fromkeys(STATES, 0) | dict(graph.run("count_jobs"))


def _keys(job_id: str, pages: range) -> Iterator[list[str]]:
    return batched((f"{job_id}:{number}" for number in pages), _PAGES_PER_STATEMENT)


def save_problems(run: Run, job_id: str, page: int, problems: Sequence[Json]) -> None:
    run("save_job_problems", key=f"{job_id}:{page}", problems=json.dumps(problems))


def read_problems(graph: Graph, job_id: str, pages: int) -> list[Json]:
    problems = []
    for keys in _keys(job_id, range(pages)):
        found: dict[str, str] = dict(graph.run("job_problems", keys=keys))
        problems += [problem for key in keys for problem in json.loads(found.get(key, "[]"))]
    return problems


def delete_problems(run: Run, job_id: str, pages: range) -> None:
    for keys in _keys(job_id, pages):
        run("delete_job_problems", keys=keys)


def save_seen(run: Run, job_id: str, page: int, ids: Sequence[str]) -> None:
    run("save_job_page", key=f"{job_id}:{page}", ids=ids)


def read_seen(graph: Graph, job_id: str, pages: int) -> Iterator[str]:
    for keys in _keys(job_id, range(pages)):
        for (ids,) in graph.run("job_pages", keys=keys):
            yield from ids


def finish(run: Run, job: Json, **properties: object) -> None:
    """Also drops what only resuming needed, and thins out the source's older jobs."""
    for keys in _keys(job["jobId"], range(job.get("seenPages", 0))):
        run("delete_job_pages", keys=keys)
    unset = dict.fromkeys(("checkpoint", "seenPages", "stalls", "stage", "cancelRequested"))
    save(run, job["jobId"], **unset, **properties)
    for (old,) in run("older_jobs", source=job["source"], kept=KEPT_PER_SOURCE):
        delete_problems(run, old["jobId"], range(old.get("problemPages", 0)))
        # Revisions name the job that wrote them.
        if any(old.get(count) for count in ("added", "updated", "deleted")) or old.get("error"):
            save(run, old["jobId"], isPruned=True, problemPages=0)
        else:
            run("delete_job", jobId=old["jobId"])
