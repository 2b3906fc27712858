"""Edges in the graph."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from catalake.model.edges import EDGE_TYPES, Edge
from catalake.model.record import Json, camel_case
from catalake.store.graph import Graph, Run
from catalake.store.state import now, take_sequence_numbers


class Relation(NamedTuple):
    """An edge as one of its records sees it, with a summary of the record at its other end."""

    type: str
    is_out: bool
    record_id: str
    name: str
    publication_year: int | None
    resource_type: str | None
    metadata_quality: str
    via: str
    relation: str
    doi: str | None

    def to_native(self) -> Json:
        return {camel_case(key): value for key, value in self._asdict().items()}


def read_relations(graph: Graph, ids: Sequence[str]) -> dict[str, list[Relation]]:
    relations: dict[str, list[Relation]] = {record_id: [] for record_id in ids}
    for record_id, found in graph.run("relations", ids=list(relations)):
        relations[record_id] = sorted(
            map(Relation._make, found),
            key=lambda other: (other.type, not other.is_out, other.name, other.record_id),
        )
    return relations


def _create(run: Run, kind: str, edges: list[Edge]) -> None:
    """Groups edges by their busier end: the engine copies a vertex each time that it finds it."""
    degree = Counter(end for edge in edges for end in (edge.start, edge.end))
    hubs: dict[str, dict[str, list[Json]]] = {"from": defaultdict(list), "to": defaultdict(list)}
    for edge in edges:
        side, hub = (
            ("to", edge.end) if degree[edge.end] > degree[edge.start] else ("from", edge.start)
        )
        hubs[side][hub].append(edge._asdict())
    for side, groups in hubs.items():
        if groups:
            rows = [{"id": hub, "edges": group} for hub, group in groups.items()]
            run(f"create_edges_{side}:{kind}", hubs=rows)


def linked_ids(graph: Graph, kind: str) -> frozenset[str]:
    """The records at either end of an edge of this type."""
    # One row of lists, since the driver's time goes by the row.
    [(starts, ends)] = graph.run(f"edge_ends:{kind}")
    return frozenset(starts + ends)


def replace_edges(
    run: Run, ids: Collection[str], wanted: set[Edge], *, is_change: bool = True
) -> tuple[int, int]:
    """Makes `wanted` the edges that touch these records; counts those added and removed.

    Restored edges are no change, and take no sequence number.
    """
    [(touching,)] = run("edges_touching", ids=list(ids))
    present = Counter(map(Edge._make, touching))
    # An edge is listed once for each of its ends among `ids`. More often means that it is doubled.
    right = {e for e in wanted & present.keys() if present[e] <= (e.start in ids) + (e.end in ids)}
    added, removed = wanted - right, present.keys() - right
    for kind in EDGE_TYPES:
        ends = defaultdict(list)
        for edge in removed:
            if edge.type == kind:
                ends[edge.start].append(edge.end)
        if ends:
            run(f"delete_edges:{kind}", rows=[{"start": s, "ends": e} for s, e in ends.items()])
        _create(run, kind, sorted(edge for edge in added if edge.type == kind))
    touched = {end for edge in added | removed for end in (edge.start, edge.end)}
    if touched and is_change:
        [sequence] = take_sequence_numbers(run, 1)
        run("append_relink", sequence=sequence, at=now(), recordIds=sorted(touched))
    return len(added), len(removed)


def count_edges(graph: Graph) -> dict[str, int]:
    return {kind: graph.run(f"count_edges:{kind}")[0][0] for kind in EDGE_TYPES}
