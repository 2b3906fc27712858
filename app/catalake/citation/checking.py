"""Computes a citation's hashes anew, from what is stored, the records' history and the tables."""

import json
from collections.abc import Iterator

from catalake.catalog import Catalog
from catalake.citation import citing, records, results, tabular
from catalake.citation.questions import Question, query_hash
from catalake.errors import QueryError, UnavailableError
from catalake.model.citations import COLLECTION, SEARCH, Citation
from catalake.query.limits import Limits, Table
from catalake.store import citations
from catalake.store.citations import DamagedError

_SECONDS_FOR_A_TABLE = 600


def _query_hash(citation: Citation) -> str:
    if citation.language == COLLECTION:
        return citing.collection_hash(citation.title, citation.creators)
    parameters = json.loads(citation.parameters)
    return query_hash(citation.language, citation.normalized_query, parameters, citation.dataset)


def _asked_again(catalog: Catalog, citation: Citation) -> Table:
    """Under limits of its own, since the operator may have lowered those that it was made under."""
    limits = Limits(
        seconds=_SECONDS_FOR_A_TABLE,
        rows=citation.count + 1,
        result_bytes=10 * citation.size + Limits.result_bytes,
        characters=len(citation.query) + Limits.characters,
    )
    return tabular.answer(catalog, Question.of(citation), limits)[0]


def _fault(catalog: Catalog, citation: Citation) -> str | None:
    graph = catalog.graph
    table = results.from_bytes(b"".join(citations.result(graph, citation)))
    if len(table.rows) != citation.count:
        return f"its result has {len(table.rows):,} rows, not {citation.count:,}"
    if _query_hash(citation) != citation.query_hash:
        return "its query does not match its hash"
    citations.credit(graph, citation.pid)
    cited = citations.cited_revisions(graph, citation)
    found = records.stored_revisions(graph, (each.sequence for each in cited))
    rows = {each: records.search_row(each, stored) for each, stored in found}
    if lost := [each for each in cited if each not in rows]:
        return f"revision {lost[0].revision} of the record {lost[0].record_id} is gone"
    if citation.language == SEARCH and not citation.is_detached:
        table, basis = Table(records.SEARCH_COLUMNS, list(rows.values())), "the records' history"
    elif citation.dataset and not citation.is_detached:
        basis = f"version {citation.dataset_version} of {citation.dataset}"
        try:
            table = _asked_again(catalog, citation)
        except (QueryError, UnavailableError) as error:
            return f"it cannot be made anew from {basis}. {str(error).rstrip('.')}"
    elif citation.language == COLLECTION:
        table, basis = (
            citing.member_table(citations.read(graph.run, citation.members)),
            "its members",
        )
    else:
        basis = "its rows"
    if results.sha256(results.to_bytes(table.columns, table.rows)) != citation.result_hash:
        return f"made anew from {basis}, its result has another hash"
    return None


def is_in_history(catalog: Catalog, citation: Citation) -> bool:
    """Each change has its microsecond, so the one that it was made after stands for all before."""
    if citation.language == COLLECTION:
        return not any(m.is_detached for m in citations.read(catalog.graph.run, citation.members))
    if citation.dataset:
        cited = citations.cited_records(catalog.graph, citation.pid)
        found = records.stored_revisions(catalog.graph, (each.sequence for each in cited))
        return tabular.has_version(catalog, citation) and [each for each, _ in found] == cited
    changed_at = citations.change_time(catalog.graph.run, citation.sequence)
    return not citation.records or changed_at == citation.timestamp


def faults(catalog: Catalog) -> Iterator[str | None]:
    """For each citation, what is wrong with it."""
    for _, pid in citations.in_order(catalog.graph):
        try:
            [citation] = citations.read(catalog.graph.run, [pid])
            fault = _fault(catalog, citation)
            yield fault and str(DamagedError(pid, fault))
        except DamagedError as error:
            yield str(error)
        except (ValueError, LookupError, TypeError):
            yield str(DamagedError(pid, "it, or a revision that it cites, cannot be read"))
