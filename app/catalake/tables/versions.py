"""Datasets and versions in the graph. One counter numbers the changes to all tables of a set."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from catalake.errors import InputError, QueryError, UnavailableError
from catalake.model.batching import batched
from catalake.model.moments import end_of, stamp
from catalake.model.record import Json
from catalake.store.graph import Graph, Run
from catalake.store.history import clock
from catalake.tables.model import (
    MOST_TABLES,
    Column,
    NotInTablesError,
    Part,
    State,
    TableState,
    dataset_key,
    shown,
)

_VERSIONS_PER_READ = 500
_PLAIN = (
    *("dataset", "rows", "highest", "version", "at", "tag"),
    *("added", "updated", "deleted", "id", "sha256"),
)
_OF_COLUMNS = ("columns", "types", "units", "concepts")
_OF_PARTS = ("parts", "partRows", "partOverrides")


class MissingVersionError(UnavailableError):
    pass


def _as_lists(names: tuple[str, ...], items: Iterable[tuple[object, ...]]) -> Json:
    return {name: [item[place] for item in items] for place, name in enumerate(names)}


def _to_vertex(table: TableState) -> Json:
    return {
        "key": f"{table.dataset}/{table.version}",
        "table": table.name,
        "keyColumns": list(table.key),
        "isNumbered": table.is_numbered,
        **{name: getattr(table, name) for name in _PLAIN},
        **_as_lists(_OF_COLUMNS, table.columns),
        **_as_lists(_OF_PARTS, table.parts),
    }


def _from_vertex(vertex: Json) -> TableState:
    return TableState(
        name=vertex["table"],
        key=tuple(vertex["keyColumns"]),
        is_numbered=vertex["isNumbered"],
        columns=tuple(map(Column, *(vertex[name] for name in _OF_COLUMNS))),
        parts=tuple(map(Part, *(vertex[name] for name in _OF_PARTS))),
        **{name: vertex[name] for name in _PLAIN},
    )


def _state(dataset: Json, version: Json) -> State:
    tables = dict(zip(version["tables"], version["tableVersions"], strict=True))
    names = dataset["name"], dataset["naan"], dataset["recordId"]
    return State(*names, version["version"], version["at"], dataset["version"], tables)


def vertices(run: Run, dataset: str, numbers: Iterable[int]) -> Iterator[Json]:
    for keys in batched((f"{dataset}/{number}" for number in numbers), _VERSIONS_PER_READ):
        found = {vertex["key"]: vertex for (vertex,) in run("table_versions", keys=keys)}
        if missing := [key for key in keys if key not in found]:
            raise MissingVersionError(f"The graph lacks the table version {missing[0]}.")
        yield from (found[key] for key in keys)


def changes(run: Run, dataset: str, numbers: Iterable[int]) -> Iterator[TableState]:
    return map(_from_vertex, vertices(run, dataset, numbers))


def tables_of(run: Run, state: State) -> list[TableState]:
    return list(changes(run, state.key, state.tables.values()))


def history(run: Run, state: State, count: int) -> list[TableState]:
    """The changes that led to this version, the last first."""
    return list(changes(run, state.key, range(state.version, 0, -1)[:count]))


def table_of(run: Run, state: State | None, name: str) -> TableState | None:
    if state and (own := state.table_named(name)):
        return next(changes(run, state.key, [state.tables[own]]))
    return None


def latest(run: Run, name: str) -> State | None:
    return next((_state(found, found) for (found,) in run("dataset", key=dataset_key(name))), None)


def all_latest(graph: Graph) -> list[State]:
    states = (_state(found, found) for (found,) in graph.run("datasets"))
    return sorted(states, key=lambda state: state.key)


def resolve(graph: Graph, name: str, version: int | None = None, at: str | None = None) -> State:
    """The dataset at that version, or as it was at that time, or else as it is."""
    if version is not None and at:
        raise QueryError("Give a version or a time, not both.")
    if not (rows := graph.run("dataset", key=dataset_key(name))):
        raise NotInTablesError(f"There is no dataset {shown(name)}.")
    [(dataset,)] = rows
    numbers = range(1, dataset["version"] + 1)

    def vertex(number: int) -> Json:
        return next(vertices(graph.run, dataset["key"], [number]))

    if at and not (
        version := bisect_right(numbers, end_of(at, "Z"), key=lambda n: vertex(n)["at"])
    ):
        raise NotInTablesError(f"{dataset['name']} began later, at {vertex(1)['at']}.")
    if version is None:
        return _state(dataset, dataset)
    if version not in numbers:
        raise NotInTablesError(f"{dataset['name']} has the versions 1 to {numbers[-1]}.")
    return _state(dataset, vertex(version))


def commit(
    graph: Graph,
    dataset: str,
    naan: str,
    before: TableState | None,
    table: TableState,
    record: Callable[[Run, State | None], str],
) -> tuple[State, TableState]:
    """Makes `table` the next version. `record` writes the dataset's record and gives its id."""

    def write(run: Run) -> tuple[State, TableState]:
        state = latest(run, dataset)
        current = table_of(run, state, table.name)
        if state and current and current.id == table.id:
            return state, current  # Only the answer to the commit was lost.
        if (current and current.id) != (before and before.id):
            raise UnavailableError(
                f"{table.name} was changed meanwhile, by a restore or by a node that has another "
                "DL_TABLES. Nothing was written."
            )
        number, at = state.version + 1 if state else 1, clock(run)
        if state:
            at = max(at, stamp(datetime.fromisoformat(state.at) + timedelta(microseconds=1)))
        tables = (state.tables if state else {}) | {table.name: number}
        if len(tables) > MOST_TABLES:
            raise InputError(f"A dataset may have {MOST_TABLES:,} tables.")
        heads = {"tables": list(tables), "tableVersions": list(tables.values())}
        new = replace(table, version=number, at=at)
        properties = heads | {
            "name": state.name if state else dataset,
            "naan": state.naan if state else naan,
            "recordId": record(run, state),
            "version": number,
            "at": at,
        }
        run("add_table_version", properties=_to_vertex(new) | heads)
        run("put_dataset", key=table.dataset, properties=properties)
        return _state(properties, properties), new

    return graph.write(write)
