"""MongoDB's `find`, translated to parameterised Cypher."""

from catalake.catalog import Catalog
from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query.cypher.execution import execute
from catalake.query.cypher.patterns import INVALID, first_invalid
from catalake.query.limits import Documents, Limits, Table
from catalake.query.mql.request import parse
from catalake.query.mql.translation import projected, translate


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    with limits.admit(text) as deadline:
        if parameters:
            raise QueryError("MQL takes no parameters; write the values into the query.")
        find = parse(text)
        statement, values = translate(find)
        names = [name for name, _ in values.patterns]
        invalid = first_invalid(catalog.graph, names, values, deadline, is_ours=True)
        if invalid is not None:
            values.patterns[invalid][1].fail("$regex", INVALID)
        found = execute(catalog.graph, statement, values, limits, deadline, is_ours=True)
    documents = Documents(
        projected(find.projection) if any(find.projection.values()) and not find.is_count else []
    )
    for [document] in found.rows:
        documents.take({key: value for key, value in document.items() if value is not None}, limits)
    documents.truncated |= found.truncated
    return documents
