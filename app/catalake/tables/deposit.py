"""Changes a table. Each change is one version, or leaves no trace."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, NamedTuple

from catalake.catalog import Catalog
from catalake.ingest import insert
from catalake.model.arks import Ark
from catalake.model.record import Json
from catalake.store.graph import Run
from catalake.tables import batches, duck, versions
from catalake.tables.batches import Batch
from catalake.tables.files import Draft, draft_of
from catalake.tables.model import NotInTablesError, State, TableState, dataset_key, shown
from catalake.tables.parts import Writer
from catalake.tables.request import Request

Reader = Callable[[Draft, TableState | None], Batch]


class Outcome(NamedTuple):
    state: State
    table: TableState
    is_changed: bool
    notes: list[str]

    def to_json(self) -> Json:
        counts = {} if self.is_changed else dict.fromkeys(("added", "updated", "deleted"), 0)
        return {
            "dataset": self.state.name,
            "recordId": self.state.record_id,
            "changed": self.is_changed,
            **self.table.change_to_json(),
            **counts,
            "version": self.state.version,
            "at": self.state.at,
            "key": list(self.table.key),
            "columns": [column.to_json() for column in self.table.columns],
            "notes": self.notes,
        }


def _record_writer(catalog: Catalog, request: Request) -> Callable[[Run, State | None], str]:
    stated, settings = request.record, catalog.settings
    given = {key: stated[key] for key in ("description", "license") if stated.get(key)}
    if stated.get("title", "").strip():
        given["name"] = stated["title"]
    if stated.get("creators"):
        given["creators"] = [{"name": name} for name in stated["creators"]]
    usual = {
        "name": request.dataset,
        "creators": [{"name": settings.name}],
        "publisher": settings.name,
        "publicationYear": datetime.now(UTC).year,
        "resourceType": "Dataset",
        "identifiers": [{"name": "ark", "data": str(Ark(settings.naan, request.dataset))}],
    }

    def write(run: Run, state: State | None) -> str:
        if not state:
            return insert.write(run, usual | given)
        if given:
            insert.amend(run, state.record_id, given)
        return state.record_id

    return write


def _change(catalog: Catalog, request: Request, read: Reader) -> Outcome:
    graph, record = catalog.graph, _record_writer(catalog, request)
    with draft_of(catalog, dataset_key(request.dataset), request.table) as draft:
        draft.require_room()
        # From a cluster's leader, since another node may just have written.
        state = graph.transaction(lambda run: versions.latest(run, request.dataset))
        before = versions.table_of(graph.run, state, request.table)
        batch = read(draft, before)
        with duck.cursor() as cursor:
            table, file = Writer(cursor, draft, batch).write(before, is_replacing=request.replace)
        shape = table.columns, table.key, table.parts
        is_changed = not before or shape != (before.columns, before.key, before.parts)
        if state and before and not is_changed and request.tag in ("", before.tag):
            if request.record:
                graph.write(lambda run: record(run, state))
            outcome = Outcome(state, before, False, batch.plan.notes)
        else:
            checksum = draft.publish(file, table) if file else ""
            table, naan = replace(table, tag=request.tag, sha256=checksum), catalog.settings.naan
            done = versions.commit(graph, request.dataset, naan, before, table, record)
            outcome = Outcome(*done, True, batch.plan.notes)
    if request.record or not state:
        insert.make_known(catalog)
    return outcome


def import_file(catalog: Catalog, request: Request, source: Path | IO[bytes]) -> Outcome:
    """CSV or TSV, also compressed with gzip."""

    def read(draft: Draft, before: TableState | None) -> Batch:
        return batches.of_file(draft, batches.received(draft, source), request, before)

    return _change(catalog, request, read)


def change_rows(catalog: Catalog, request: Request, rows: list[Json], keys: list[Any]) -> Outcome:
    """Adds or corrects `rows`, and deletes those with `keys`. Without either, it describes."""

    def read(draft: Draft, before: TableState | None) -> Batch:
        if not before and (keys or not (rows or request.types)):
            raise NotInTablesError(f"{request.dataset} has no table {shown(request.table)}.")
        return batches.of_objects(draft, rows, keys, request, before)

    return _change(catalog, request, read)
