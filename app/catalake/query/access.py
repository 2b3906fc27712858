"""Which query languages the database can offer safely, and as which user they run."""

import threading
import time
from weakref import WeakKeyDictionary

from catalake.errors import SwitchedOffError
from catalake.query import reader_check
from catalake.store.endpoints import Credentials, Endpoint
from catalake.store.graph import Graph

_SECONDS_OF_TRUST = 300
_SECONDS_OF_DISTRUST = 10

_findings: WeakKeyDictionary[Graph, tuple[float, str | None]] = WeakKeyDictionary()
_checking = threading.Lock()


def is_neo4j(graph: Graph) -> bool:
    return graph.engine.is_shared and graph.product.name == "Neo4j"


def _fault_of_reader(graph: Graph) -> str | None:
    """Looked for again now and then, since rights change while a node runs."""
    with _checking:
        until, fault = _findings.get(graph, (0.0, None))
        if time.monotonic() >= until:
            fault = reader_check.fault(graph.engine.endpoint(), may_write=is_neo4j(graph))
            seconds = _SECONDS_OF_DISTRUST if fault else _SECONDS_OF_TRUST
            _findings[graph] = time.monotonic() + seconds, fault
        return fault


def _obstacle(graph: Graph, language: str) -> str | None:
    if not graph.engine.is_shared:
        return None
    endpoint = graph.engine.endpoint()
    if is_neo4j(graph) and language == "SQL":
        return "the database is Neo4j, which has no SQL. Use Cypher or another language."
    if endpoint.reader_auth:
        fault = _fault_of_reader(graph)
    else:
        fault = None if is_neo4j(graph) else "ArcadeDB lets read transactions write"
    if fault:
        return f"{fault}. Set DB_READER_USER and DB_READER_PASS to a user who can only read."
    if language == "SQL" and not (endpoint.query_url or "").startswith(("http://", "https://")):
        return "ArcadeDB takes it over HTTP. Set DB_NAME, and DB_HTTP_URL like https://host:2490."
    return None


def _why_off(graph: Graph, language: str) -> str | None:
    obstacle = _obstacle(graph, language)
    return obstacle and f"{language} is switched off: {obstacle}"


def switched_off(graph: Graph) -> list[str]:
    """For each language that is off, why and what to set. Needs the database, set up."""
    return [reason for language in ("Cypher", "SQL") if (reason := _why_off(graph, language))]


def require(graph: Graph, language: str) -> None:
    if reason := _why_off(graph, language):
        raise SwitchedOffError(reason)


def credentials(graph: Graph, endpoint: Endpoint, *, is_ours: bool) -> Credentials | None:
    """A statement that Catalake wrote itself needs no reader on an outside database."""
    if graph.engine.is_shared and is_ours:
        return endpoint.auth
    require(graph, "Cypher")
    return endpoint.reader_auth or endpoint.auth
