"""Runs a question to its end, on one state of the catalog."""

import time
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import replace
from typing import Any, NamedTuple

from catalake import query
from catalake.catalog import Catalog
from catalake.citation import records, tabular
from catalake.citation.normalising import cypher_columns
from catalake.citation.questions import Question
from catalake.citation.records import Credit
from catalake.errors import QueryError, UnavailableError
from catalake.index import search
from catalake.model.citations import SEARCH, Cited
from catalake.query import access
from catalake.query.flat import record_ids
from catalake.query.limits import Deadline, Documents, Limits, Table
from catalake.settings import Settings
from catalake.slots import Slots
from catalake.store.citations import change_time
from catalake.store.graph import Run
from catalake.store.history import await_writes, clock
from catalake.store.restoring import require_restored
from catalake.store.state import State, latest_state, read_state

_ATTEMPTS = 4
_SECONDS_FOR_THE_INDEX = 10
# No change to the catalog: a visit raises the first, and a restore deals the second anew.
_UNSTEADY = ("numberViews", "@rid")


class Outcome(NamedTuple):
    table: Table
    sequence: int
    timestamp: str
    cited: list[Cited]
    credit: Credit


# A whole result is held in memory, so few are.
citing_slot = Slots(2, "Too many citations are being made.", 10).one
# Apart and with a short wait, since anyone may compare.
comparing_slot = Slots(2, "Too many citations are being run again.", 1).one


def limits_of(settings: Settings) -> Limits:
    return replace(
        Limits.of(settings),
        seconds=settings.cite_seconds,
        rows=settings.cite_rows,
        result_bytes=settings.cite_bytes,
        has_pages=False,
    )


def too_large(limits: Limits) -> QueryError:
    return QueryError(
        f"The result is over the limit of {limits.rows:,} rows or {limits.result_bytes:,} bytes, "
        "and a part of it is never cited. Narrow it, or raise DL_CITE_ROWS or DL_CITE_BYTES."
    )


def _time_of(catalog: Catalog, sequence: int) -> str:
    """A catalog that has never changed has only the present."""
    return change_time(catalog.graph.run, sequence) or clock(catalog.graph.run)


def origin_for(catalog: Catalog, question: Question, asked_at: str) -> str:
    """What the result's IRIs begin with must not depend on the name that a client calls us by."""
    return asked_at if f"{asked_at}/" in question.text else catalog.settings.origin


def _search(catalog: Catalog, question: Question) -> Outcome:
    """A searcher is a snapshot, and revisions never change, so no writer has to wait."""
    limits, criteria = limits_of(catalog.settings), question.criteria
    sequence, searcher = catalog.index.snapshot()
    deadline = Deadline(limits.seconds)
    numbers = search.sequences_of(searcher, criteria, limits.rows + 1)
    if len(numbers) > limits.rows:
        raise too_large(limits)
    table, cited, credit = Table(records.SEARCH_COLUMNS), [], Credit()
    for each, stored in records.stored_revisions(catalog.graph, numbers):
        deadline.check()
        if not table.add(records.search_row(each, stored), limits):
            raise too_large(limits)
        cited.append(each)
        credit.add(stored)
    if len(cited) != len(numbers):
        raise UnavailableError("The search index is ahead of the database. Try again.")
    return Outcome(table, sequence, _time_of(catalog, sequence), cited, credit)


def _without(keys: set[str], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without(keys, part) for key, part in value.items() if key not in keys}
    return [_without(keys, part) for part in value] if isinstance(value, list) else value


def _steadied(question: Question, table: Table) -> Table:
    """The same for one state of the catalog, however the query was laid out."""
    unasked = {key for key in _UNSTEADY if key not in question.text}
    table.rows = _without(unasked, table.rows)
    if question.language == "cypher":
        table.columns = cypher_columns(question.text, table.columns)
    if not isinstance(table, Documents):
        return table

    def place(number: int) -> tuple[bool, int, str]:
        at = question.normalized.find(table.columns[number])
        return at < 0, at, table.columns[number]

    # These columns came as the rows brought them, and the rows in any order.
    order = sorted((n for n, name in enumerate(table.columns) if name not in unasked), key=place)
    rows = [[row[n] for n in order] for row in table.rows]
    return Table([table.columns[n] for n in order], rows, revisions=table.revisions)


def _ask(catalog: Catalog, question: Question, origin: str) -> Table:
    def run() -> Table:
        query.request_origin.set(origin)
        return query.run(question.language, catalog, question.text, question.parameters, limits)

    limits = limits_of(catalog.settings)
    table = copy_context().run(run)
    if table.truncated:
        raise too_large(limits)
    return _steadied(question, table)


def _on_rdf(catalog: Catalog, ask: Callable[[], Table]) -> tuple[Table, int] | None:
    """The RDF index is a series of snapshots."""
    before = catalog.rdf.for_query()
    table = ask()
    return (table, before.sequence) if before and before == catalog.rdf.for_query() else None


def _settled(catalog: Catalog) -> tuple[str, int]:
    await_writes(catalog.graph)
    state = latest_state(catalog.graph)
    return state.history_id, state.sequence


def _between_writes(catalog: Catalog, ask: Callable[[], Table]) -> tuple[Table, int] | None:
    """The engines have no snapshots. If no change took a number meanwhile, none was needed."""
    before = _settled(catalog)
    catalog.index.catch_up()
    table = ask()
    return (table, before[1]) if _settled(catalog) == before else None


def _has_level_index(catalog: Catalog, state: State) -> bool:
    """Never waits for the index's lock, whose holder may be waiting for the turn to write."""
    deadline = time.monotonic() + _SECONDS_FOR_THE_INDEX
    while time.monotonic() < deadline:
        catalog.index.catch_up(wait=False)
        if catalog.index.lag(state) == 0:
            return True
        time.sleep(0.02)
    return False


def _holding_writers(
    catalog: Catalog, ask: Callable[[], Table], *, needs_index: bool
) -> tuple[Table, int] | None:
    def in_turn(run: Run) -> tuple[Table, int] | None:
        state = State(*run("catalog_state")[0])
        if needs_index and not _has_level_index(catalog, state):
            return None
        return ask(), state.sequence

    return catalog.graph.write(in_turn)


def _on_one_state(catalog: Catalog, question: Question, origin: str) -> tuple[Table, int]:
    def ask() -> Table:
        return _ask(catalog, question, origin)

    # An outside ArcadeDB has no lock that other nodes would wait for.
    can_hold = not catalog.graph.engine.is_shared or access.is_neo4j(catalog.graph)
    for attempt in range(_ATTEMPTS):
        if question.language == "sparql":
            found = _on_rdf(catalog, ask)
        elif attempt and can_hold:
            found = _holding_writers(catalog, ask, needs_index=question.language == "graphql")
        else:
            found = _between_writes(catalog, ask)
        if found:
            return found
    raise UnavailableError("The catalog kept changing while the query ran. Try again.")


def _of_tables(catalog: Catalog, question: Question) -> Outcome:
    limits = limits_of(catalog.settings)
    table, state = tabular.answer(catalog, question, limits)
    if table.truncated:
        raise too_large(limits)
    sequence = latest_state(catalog.graph).sequence
    cited = records.cited_at(catalog.graph, [state.record_id], set(), sequence)
    return Outcome(table, sequence, state.at, cited, records.credit_for(catalog.graph, cited))


def outcome_of(catalog: Catalog, question: Question, origin: str) -> Outcome:
    require_restored(catalog.graph)
    if question.language == SEARCH:
        return _search(catalog, question)
    if question.dataset:
        return _of_tables(catalog, question)
    table, sequence = _on_one_state(catalog, question, origin)
    named = record_ids(table.rows, origin).values()
    cited = records.cited_at(catalog.graph, named, table.revisions, sequence)
    credit = records.credit_for(catalog.graph, cited)
    return Outcome(table, sequence, _time_of(catalog, sequence), cited, credit)


def today(catalog: Catalog, question: Question, origin: str) -> tuple[Table, str]:
    """The result as any reader would get it now, which holds no writer up, and its time."""
    if question.language == SEARCH or question.dataset:
        outcome = outcome_of(catalog, replace(question, version=None), origin)
        return outcome.table, outcome.timestamp
    table = _ask(catalog, question, origin)
    return table, _time_of(catalog, read_state(catalog.graph).sequence)
