"""Edges in the graph."""

from collections import defaultdict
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
    for record_id, *parts in graph.run("relations", ids=list(relations)):
        relations[record_id].append(Relation(*parts))
    for found in relations.values():
        found.sort(key=lambda other: (other.type, not other.is_out, other.name, other.record_id))
    return relations


def linked_ids(graph: Graph, kind: str) -> frozenset[str]:
    """The records at either end of an edge of this type."""
    # One row of lists, since the driver's time goes by the row.
    [(starts, ends)] = graph.run(f"edge_ends:{kind}")
    return frozenset(starts + ends)


def replace_edges(run: Run, ids: Collection[str], wanted: set[Edge]) -> tuple[int, int]:
    """Makes `wanted` the edges that touch these records; counts those added and removed."""
    present = {Edge(*row) for row in run("edges_touching", ids=list(ids))}
    added, removed = wanted - present, present - wanted
    for kind in EDGE_TYPES:
        ends = defaultdict(list)
        for edge in removed:
            if edge.type == kind:
                ends[edge.start].append(edge.end)
        if ends:
            run(f"delete_edges:{kind}", rows=[{"start": s, "ends": e} for s, e in ends.items()])
        if rows := [edge._asdict() for edge in sorted(added) if edge.type == kind]:
            run(f"create_edges:{kind}", rows=rows)
    if touched := {end for edge in added | removed for end in (edge.start, edge.end)}:
        [sequence] = take_sequence_numbers(run, 1)
        run("append_relink", sequence=sequence, at=now(), recordIds=sorted(touched))
    return len(added), len(removed)


def count_edges(graph: Graph) -> dict[str, int]:
    return {kind: graph.run(f"count_edges:{kind}")[0][0] for kind in EDGE_TYPES}
