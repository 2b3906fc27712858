"""`/api/v1/health`: checks whose cost does not grow with the catalog."""

import logging
import shutil
import tempfile
from importlib.metadata import version
from typing import NamedTuple

from flask import Blueprint, Response

from catalake import __version__
from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.model.record import Json
from catalake.store.records import read_records
from catalake.store.state import read_state
from catalake.web.context import catalog
from catalake.web.contract import BOOLEAN, INTEGER, TEXT, Operation, record_of, resource_of
from catalake.web.envelope import API, failure, resource, success
from catalake.web.probe import Probe

log = logging.getLogger(__name__)
routes = Blueprint("health", __name__, url_prefix=API)

SAMPLED_CHANGES = 100
PATIENCE_SECONDS = 20


class _Part(NamedTuple):
    name: str
    version: str
    report: Json
    faults: dict[str, object]
    """Each sentence, and whether it is true."""

    def to_json(self) -> Json:
        about = {"name": self.name, "version": self.version}
        return about | {"healthy": not any(self.faults.values()), "report": self.report}


def _count_damaged(lake: Catalog, ids: list[str]) -> int:
    try:
        read_records(lake.graph, ids)
    except (ValueError, TypeError, LookupError):
        return 1 if len(ids) == 1 else sum(_count_damaged(lake, [one]) for one in ids)
    return 0


def _database(lake: Catalog) -> _Part:
    graph, state = lake.graph, read_state(lake.graph)
    numbers = list(range(state.sequence, 0, -1)[:SAMPLED_CHANGES])
    revisions = graph.run("revisions_among", numbers=numbers)
    missing = len(numbers) - len(revisions) - len(graph.run("relinks_among", numbers=numbers))
    damaged = _count_damaged(lake, list({record_id for _, record_id in revisions}))
    ahead = int(state.linked_sequence > state.sequence)
    report = {"warnings": int(state.linked_sequence < state.sequence), "errors": missing}
    faults: dict[str, object] = {
        f"The history lacks {missing} of the latest changes.": missing,
        f"{damaged} of the latest records cannot be read.": damaged,
        "The edges are noted as being ahead of the records.": ahead,
    }
    return _Part(*graph.product, report | {"corrupted": damaged, "invalid": ahead}, faults)


def _search(lake: Catalog) -> _Part:
    state = read_state(lake.graph)
    lake.index.searcher()  # Makes a missing index anew.
    lag, indexed = lake.index.lag(state), lake.index.searcher().num_docs
    [(stored,)] = lake.graph.run("live_record_count")
    # The counts can be compared only while nothing changes.
    is_at_rest = lag == 0 and read_state(lake.graph).sequence == state.sequence
    fault = f"The search index has {indexed} records, and the graph has {stored}."
    report = {"records": indexed, "lag": state.sequence if lag is None else lag}
    return _Part("Tantivy", version("tantivy"), report, {fault: is_at_rest and indexed != stored})


def _processor(lake: Catalog) -> _Part:
    free_mb = shutil.disk_usage(lake.folder.path).free // 2**20
    fault = f"The data folder has {free_mb} MB free, which is less than DL_DISK_RESERVE_MB."
    faults: dict[str, object] = {fault: free_mb < lake.settings.disk_reserve_mb}
    try:
        with tempfile.TemporaryFile(dir=lake.folder.path, buffering=0) as file:
            file.write(b"health")
    except OSError as error:
        faults[f"The data folder cannot be written: {error.strerror}."] = True
    return _Part("Catalake", __version__, {"freeMegabytes": free_mb}, faults)


_CHECKS = {"database": _database, "search": _search, "processor": _processor}
_PROBE = Probe(lambda lake: {key: check(lake) for key, check in _CHECKS.items()})
_REPORT = {"type": "object", "additionalProperties": INTEGER}
_PART = record_of({"name": TEXT, "version": TEXT, "healthy": BOOLEAN, "report": _REPORT})


def _unhealthy(detail: str, parts: Json | None = None) -> Response:
    log.warning("Unhealthy: %s", detail)
    return failure(500, detail, parts)


@routes.post("/health")
@Operation(
    "health",
    "Check the engine, the latest changes, the search index and the disk",
    resource_of("system", record_of(dict.fromkeys(_CHECKS, _PART))),
)
def health() -> Response:
    try:
        parts = _PROBE.start(catalog()).result(PATIENCE_SECONDS)
    except TimeoutError:
        return _unhealthy(f"The catalog has not answered within {PATIENCE_SECONDS} seconds.")
    except CatalakeError as error:
        return _unhealthy(str(error))
    attributes = {key: part.to_json() for key, part in parts.items()}
    if faults := [text for part in parts.values() for text, holds in part.faults.items() if holds]:
        return _unhealthy(" ".join(faults), attributes)
    return success(resource("system", attributes))
