"""The one table of query languages."""

from collections.abc import Callable

from catalake.catalog import Catalog
from catalake.model.record import Json
from catalake.query import cypher
from catalake.query.limits import Limits, Table

LANGUAGES: dict[str, Callable[[Catalog, str, Json, Limits], Table]] = {"cypher": cypher.run}
