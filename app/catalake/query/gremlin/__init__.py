"""Public Gremlin. Catalake parses and runs it itself, and asks the store in Cypher."""

from catalake.catalog import Catalog
from catalake.model.record import Json
from catalake.query.gremlin.execution import execute
from catalake.query.gremlin.language.parser import parse
from catalake.query.gremlin.protocol import plain
from catalake.query.gremlin.protocol.output import Output
from catalake.query.gremlin.storage.connection import CATALOG
from catalake.query.limits import Limits, Table


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    with (
        limits.admit(text) as deadline,
        execute(catalog.graph, CATALOG, parse(text, parameters), deadline) as results,
    ):
        return plain.tabulate(Output(results, limits), limits, plain.as_properties)
