"""Public Cypher."""

from catalake.catalog import Catalog
from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query import access
from catalake.query.cypher import guard, outline, patterns
from catalake.query.cypher.execution import execute
from catalake.query.limits import Limits, Table
from catalake.query.text import position


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    access.require(catalog.graph, "Cypher")
    with limits.admit(text) as deadline:
        statement = guard.checked(text)
        found = outline.patterns(statement)
        expressions = [token.text for token in found]
        invalid = patterns.first_invalid(catalog.graph, expressions, parameters, deadline)
        if invalid is not None:
            raise QueryError(patterns.INVALID, *position(text, found[invalid].at))
        table = execute(catalog.graph, statement, parameters, limits, deadline)
    table.columns = table.columns or outline.columns(statement)
    return table
