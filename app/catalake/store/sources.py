"""Sources in the graph, and the marks by which a method knows what it has fetched before."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from catalake.model.record import Json
from catalake.store.graph import Graph, Run
from catalake.store.state import Lease

_MARKS_PER_DELETION = 5000


def read(run: Run, name: str) -> Json | None:
    return next((properties for (properties,) in run("source", name=name)), None)


def read_all(graph: Graph) -> list[Json]:
    return [properties for (properties,) in graph.run("sources")]


def with_copies(graph: Graph, name: str) -> list[str]:
    """The source, and those that it brought along if it is another catalog."""
    return [name, *(copy for (copy,) in graph.run("sources_copied_from", name=name))]


def _mark_key(source: str, key: str) -> str:
    return hashlib.sha256(json.dumps([source, key]).encode()).hexdigest()[:32]


def recall(graph: Graph, source: str, keys: Sequence[str]) -> dict[str, Json]:
    named = {_mark_key(source, key): key for key in keys}
    return {named[key]: json.loads(value) for key, value in graph.run("marks", keys=list(named))}


def save_marks(run: Run, source: str, marks: Mapping[str, Json], job: str) -> None:
    rows = [
        {"key": _mark_key(source, key), "source": source, "job": job, "value": json.dumps(value)}
        | {"isLasting": bool(value.get("isLasting"))}
        for key, value in marks.items()
    ]
    if rows:
        run("save_marks", rows=rows)


def forget_marks(lease: Lease, source: str, *, except_job: str = "", lasting: bool = False) -> None:
    def delete_some(run: Run) -> bool:
        rows = run(
            "delete_marks",
            source=source,
            keptJob=except_job,
            all=lasting,
            limit=_MARKS_PER_DELETION,
        )
        return bool(rows and rows[0][0])

    while lease.write(delete_some):
        pass
