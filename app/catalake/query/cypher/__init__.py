"""Public Cypher."""

from catalake.catalog import Catalog
from catalake.model.record import Json
from catalake.query.cypher import guard
from catalake.query.cypher.execution import execute
from catalake.query.limits import Limits, Table


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    with limits.admit(text) as deadline:
        return execute(catalog.graph, guard.checked(text), parameters, limits, deadline)
