"""What passes between Catalake and a query's worker process."""

from typing import Literal, NamedTuple

RESULTS_JSON = "application/sparql-results+json"


class Question(NamedTuple):
    snapshot: str
    text: str
    origin: str
    prefixes: dict[str, str]
    table_type: str
    """The media type for solutions and booleans."""
    graph_type: str | None
    """The media type for triples. None asks for them as a table."""
    rows: int
    result_bytes: int
    seconds: float


class Answer(NamedTuple):
    body: bytes
    is_graph: bool
    truncated: bool


class Failure(NamedTuple):
    kind: Literal["syntax", "evaluation", "storage"]
    message: str
