"""Writes a stretch of the change sequence into an Oxigraph store."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from json.encoder import encode_basestring
from pathlib import Path

from pyoxigraph import BlankNode, DefaultGraph, NamedNode, RdfFormat, Store

from catalake.index.position import Progress
from catalake.model import rdf
from catalake.model.batching import batched
from catalake.model.rdf import NEUTRAL_ORIGIN, Blank, Iri, Term, Time, Triple
from catalake.store.graph import Graph
from catalake.store.history import pages
from catalake.store.records import changes

_CHANGES_PER_LOAD = 10_000
_RECORDS_PER_READ = 1000
# Below this, a transaction is quicker than the bulk loader, which writes files of its own.
_BULK_BYTES = 1_000_000
EDGES = frozenset(map(NamedNode, rdf.EDGE_PREDICATES.values()))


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


def n_triples(triples: Iterable[Triple]) -> bytes:
    lines, last, subject = [], None, ""
    for node, predicate, value in triples:
        if node is not last:
            last, subject = node, _term(node)
        lines.append(f"{subject} <{predicate}> {_term(value)} .\n")
    return "".join(lines).encode()


def record_node(record_id: str) -> NamedNode:
    return NamedNode(rdf.record_iri(NEUTRAL_ORIGIN, record_id).value)


def _remove_properties(store: Store, subject: NamedNode | BlankNode) -> None:
    for quad in store.quads_for_pattern(subject, None, None, DefaultGraph()):
        if quad.predicate not in EDGES:
            store.remove(quad)
            if isinstance(quad.object, BlankNode):
                _remove_properties(store, quad.object)


def _remove_edges(store: Store, start: NamedNode | None, end: NamedNode | None) -> None:
    for predicate in EDGES:
        for quad in store.quads_for_pattern(start, predicate, end, DefaultGraph()):
            store.remove(quad)


@dataclass
class _Batch:
    revised: set[str] = field(default_factory=set)
    deleted: set[str] = field(default_factory=set)
    relinked: list[str] = field(default_factory=list)
    lines: bytes = b""


def _read(
    graph: Graph, after: int, until: int, reached: Callable[[int], None], *, is_rebuild: bool
) -> _Batch:
    batch = _Batch()
    new: list[str] = []
    latest: dict[str, bytes] = {}
    for sequence, page in changes(graph, after, until):
        for _, record_id, revision, record in page:
            latest[record_id] = n_triples(
                rdf.record_triples(record, NEUTRAL_ORIGIN) if record else ()
            )
            if revision > 1:
                batch.revised.add(record_id)
            else:
                new.append(record_id)
            if not record and not is_rebuild:
                batch.deleted.add(record_id)
        reached(sequence)
    # A rebuild reads the edges of each record once, since no relink need name a restored edge.
    if not is_rebuild:
        relinks = graph.run("relinked_records", after=after, until=until)
        batch.relinked = sorted({record_id for (touched,) in relinks for record_id in touched})
    starts = new if is_rebuild else batch.relinked
    pieces = list(latest.values())
    # Edges have no history. Those of today may be ahead of `until`, but never behind it.
    for ids in batched(starts, _RECORDS_PER_READ):
        edges = graph.run("outgoing_edges", ids=ids)
        pieces.append(
            n_triples(rdf.edge_triple(a, kind, b, NEUTRAL_ORIGIN) for a, kind, b in edges)
        )
    batch.lines = b"".join(pieces)
    return batch


def _write(store: Store, batch: _Batch) -> None:
    for record_id in batch.revised:
        _remove_properties(store, record_node(record_id))
    # No relink names the edges that go with a deleted record.
    for record_id in batch.deleted:
        _remove_edges(store, None, record_node(record_id))
    for record_id in batch.deleted.union(batch.relinked):
        _remove_edges(store, record_node(record_id), None)
    load = store.bulk_load if len(batch.lines) > _BULK_BYTES else store.load
    load(batch.lines, RdfFormat.N_TRIPLES, lenient=True)


def apply_changes(graph: Graph, path: Path, after: int, until: int, progress: Progress) -> None:
    """The store at `path` must hold exactly the changes up to `after`. It is closed on return."""

    def reached(sequence: int) -> None:
        progress(sequence - after, until - after)

    store = Store(path)
    # Oxigraph loads without the interpreter's lock, so the next batch is read meanwhile.
    with ThreadPoolExecutor(1) as writer:
        written = None
        for start, end in pages(after, until, _CHANGES_PER_LOAD):
            batch = _read(graph, start, end, reached, is_rebuild=not after)
            if written:
                written.result()
            written = writer.submit(_write, store, batch)
    if written:
        written.result()
    store.flush()
