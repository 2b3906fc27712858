"""Versioned tables: the data behind a record. This module has what it takes to cite them.

DuckDB and pint are loaded when they are first needed.
"""

from catalake.catalog import Catalog
from catalake.model import arks
from catalake.query.limits import Limits, Table
from catalake.tables import reading, sql, subsets, versions
from catalake.tables.model import NotInTablesError, State, TableState, shown
from catalake.tables.subsets import Subset, address

__all__ = [
    "NotInTablesError",
    "State",
    "Subset",
    "address",
    "resolve",
    "sql_rows",
    "subset",
    "subset_rows",
    "table",
]


def resolve(
    catalog: Catalog, name: str, version: int | None = None, at: str | None = None
) -> State:
    """The dataset of that name or ARK, at that version, or at that time, or else as it is."""
    ark = arks.parse(name)
    state = versions.resolve(catalog.graph, name.rpartition("/")[2], version, at)
    if ark and ark.naan != state.naan:
        raise NotInTablesError(f"There is no such ARK here. Is it {state.ark}?")
    return state


def table(catalog: Catalog, state: State, name: str) -> TableState:
    if found := versions.table_of(catalog.graph.run, state, name):
        return found
    raise NotInTablesError(f"{state.name} has no table {shown(name)} at version {state.version}.")


def subset(catalog: Catalog, state: State, path: str) -> Subset:
    """Of a path like `Table/V+I@100~200`, without percent escapes. Its `path` is canonical."""
    name, _, selection = path.partition("/")
    return subsets.parse(table(catalog, state, name), selection or "*@*")


def subset_rows(catalog: Catalog, wanted: Subset, limits: Limits) -> Table:
    """In the order of the key."""
    return reading.limited(catalog.settings.tables_folder, wanted, limits)


def sql_rows(catalog: Catalog, state: State, text: str, limits: Limits) -> Table:
    tables = versions.tables_of(catalog.graph.run, state)
    return sql.run(catalog.settings.tables_folder, tables, text, limits)
