"""Writes a stretch of the change sequence into an Oxigraph store."""

from collections.abc import Iterable
from json.encoder import encode_basestring
from pathlib import Path

from pyoxigraph import BlankNode, NamedNode, RdfFormat, Store

from catalake.index.position import Progress
from catalake.model import rdf
from catalake.model.rdf import NEUTRAL_ORIGIN, Blank, Iri, Term, Time, Triple
from catalake.store.graph import Graph
from catalake.store.records import changes

_CHANGES_PER_LOAD = 10_000
_RECORDS_PER_READ = 1000
# Below this, a transaction is quicker than the bulk loader, which writes files of its own.
_BULK_BYTES = 1_000_000
_EDGES = frozenset(map(NamedNode, rdf.EDGE_PREDICATES.values()))


def _term(term: Term) -> str:
    if isinstance(term, str):
        return encode_basestring(term)  # JSON's escapes are a subset of those of N-Triples.
    if isinstance(term, Iri):
        return f"<{term.value}>"
    if isinstance(term, Blank):
        return f"_:{term.label}"
    if isinstance(term, Time):
        return f'"{term.value}"^^<{rdf.XSD}dateTime>'
    return f'"{term}"^^<{rdf.XSD}integer>'


def _lines(triples: Iterable[Triple]) -> bytes:
    return "".join(f"{_term(s)} <{p}> {_term(o)} .\n" for s, p, o in triples).encode()


def _node(record_id: str) -> NamedNode:
    return NamedNode(rdf.record_iri(NEUTRAL_ORIGIN, record_id).value)


def _remove_properties(store: Store, subject: NamedNode | BlankNode) -> None:
    for quad in store.quads_for_pattern(subject, None, None):
        if quad.predicate not in _EDGES:
            store.remove(quad)
            if isinstance(quad.object, BlankNode):
                _remove_properties(store, quad.object)


def _remove_edges(store: Store, start: NamedNode | None, end: NamedNode | None) -> None:
    for quad in store.quads_for_pattern(start, None, end):
        if quad.predicate in _EDGES:
            store.remove(quad)


def _replace_records(
    graph: Graph, store: Store, after: int, until: int, progress: Progress
) -> Iterable[bytes]:
    """Removes what changed, and gives the lines to load in its place."""
    latest: dict[str, bytes] = {}
    for reached, page in changes(graph, after, until):
        for _, record_id, revision, record in page:
            if revision > 1:
                _remove_properties(store, _node(record_id))
            if record:
                latest[record_id] = _lines(rdf.record_triples(record, NEUTRAL_ORIGIN))
            else:
                latest.pop(record_id, None)
                # No relink names the edges that go with a deleted record.
                _remove_edges(store, _node(record_id), None)
                _remove_edges(store, None, _node(record_id))
        progress(reached, until)
    return latest.values()


def _replace_edges(graph: Graph, store: Store, after: int, until: int) -> Iterable[bytes]:
    """Edges have no history. Those of today may be ahead of `until`, but never behind it."""
    relinks = graph.run("relinked_records", after=after, until=until)
    ids = sorted({record_id for (touched,) in relinks for record_id in touched})
    for record_id in ids:
        _remove_edges(store, _node(record_id), None)
    for start in range(0, len(ids), _RECORDS_PER_READ):
        edges = graph.run("outgoing_edges", ids=ids[start : start + _RECORDS_PER_READ])
        yield _lines(rdf.edge_triple(a, kind, b, NEUTRAL_ORIGIN) for a, kind, b in edges)


def apply_changes(graph: Graph, path: Path, after: int, until: int, progress: Progress) -> None:
    """The store at `path` must hold exactly the changes up to `after`. It is closed on return."""

    def report(reached: int, _: int) -> None:
        progress(reached - after, until - after)

    store = Store(path)
    for start in range(after, until, _CHANGES_PER_LOAD):
        end = min(start + _CHANGES_PER_LOAD, until)
        records = _replace_records(graph, store, start, end, report)
        lines = b"".join([*records, *_replace_edges(graph, store, start, end)])
        load = store.bulk_load if len(lines) > _BULK_BYTES else store.load
        load(lines, RdfFormat.N_TRIPLES, lenient=True)
    store.flush()
