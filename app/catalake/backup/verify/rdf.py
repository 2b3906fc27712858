"""The RDF index against the records and the edges."""

from collections import Counter
from functools import partial
from itertools import groupby
from typing import Any

from pyoxigraph import BlankNode, DefaultGraph, NamedNode, RdfFormat, Store

from catalake.backup.verify.audit import Audit
from catalake.backup.verify.edges import edges_from
from catalake.catalog import Catalog
from catalake.index import checksums
from catalake.index.position import Progress
from catalake.index.rdf.loading import EDGES, n_triples, record_node
from catalake.model import rdf
from catalake.model.rdf import NEUTRAL_ORIGIN
from catalake.model.record import Record
from catalake.store.records import changes

_NAMESPACE = rdf.records_namespace(NEUTRAL_ORIGIN)


def _statements(store: Store, subject: NamedNode) -> Counter[tuple[NamedNode, Any]]:
    """A blank node stands as what is said about it, since its name is arbitrary."""

    def content(term: Any) -> Any:
        if not isinstance(term, BlankNode):
            return term
        return frozenset((q.predicate, q.object) for q in store.quads_for_pattern(term, None, None))

    quads = store.quads_for_pattern(subject, None, None, DefaultGraph())
    return Counter((quad.predicate, content(quad.object)) for quad in quads)


def _compare(audit: Audit, store: Store, records: list[Record], since: int) -> None:
    find = partial(audit.find, "rdf", since=since)
    edges = edges_from(audit, [record.record_id for record in records])
    triples = [
        triple for record in records for triple in rdf.record_triples(record, NEUTRAL_ORIGIN)
    ]
    triples += [
        rdf.edge_triple(edge.start, edge.type, edge.end, NEUTRAL_ORIGIN)
        for edge in edges
        if edge.type in rdf.EDGE_PREDICATES
    ]
    # Through a store, so that values are normalised as they are in the index.
    reference = Store()
    reference.load(n_triples(triples), RdfFormat.N_TRIPLES, lenient=True)
    for record in records:
        have, want = (_statements(s, record_node(record.record_id)) for s in (store, reference))
        if have == want:
            continue
        if not have:
            find(record.record_id, "is missing from the index")
            continue
        properties = set()
        for predicate, value in (have - want) + (want - have):
            if predicate in EDGES and isinstance(value, NamedNode):
                other = value.value.removeprefix(_NAMESPACE)
                verdict = "is surplus" if have[predicate, value] else "is missing"
                find(record.record_id, f"the edge {predicate} to {other} {verdict}", other=other)
            else:
                properties.add(str(predicate))
        if properties:
            find(record.record_id, f"differs from the record in {', '.join(sorted(properties))}")


def _check_subjects(audit: Audit, store: Store, since: int) -> None:
    for graph in store.named_graphs():
        audit.find("rdf", None, f"it has the named graph {graph}")
    for subject, _ in groupby(quad.subject for quad in store):
        if isinstance(subject, NamedNode):
            record_id = subject.value.removeprefix(_NAMESPACE)
            if not ((latest := audit.latest(record_id)) and latest.is_live):
                audit.find("rdf", record_id, "is in the index, but not in the catalog", since=since)
        elif not any(store.quads_for_pattern(None, None, subject)):
            audit.find("rdf", None, f"the node {subject} belongs to no record")


def check_rdf(audit: Audit, catalog: Catalog, progress: Progress) -> None:
    with catalog.rdf.published() as published:
        if not published:
            audit.skipped["rdf"] = "there is no index yet; it is built when it is first needed"
            return
        position, path = published
        for name in (damaged := checksums.damaged_tables(path)):
            audit.find("rdf", None, f"the file {name} is damaged")
        if damaged:
            return
        since = min(position.sequence, audit.state.sequence)
        try:
            store = Store.read_only(str(path))
            for reached, page in changes(audit.graph, 0, since):
                current = [
                    record
                    for sequence, record_id, _, record in page
                    if record and (last := audit.latest(record_id)) and last.sequence == sequence
                ]
                _compare(audit, store, current, since)
                progress(reached, since)
            _check_subjects(audit, store, since)
        except (OSError, RuntimeError) as error:
            audit.find("rdf", None, f"the index cannot be read: {error}")
