"""The lists that a record's edges give. Each entry comes with its position, in that order."""

from collections.abc import Collection, Iterable
from graphlib import CycleError, TopologicalSorter

from catalake.model.edges import PART_OF
from catalake.query.graphql.reading import Batch, Reader
from catalake.store.edges import Relation, read_relations

_NEW_VERSION = "isNewVersionOf"
_TO_A_PART = {(PART_OF, False), ("hasPart", True)}
# Positions go into cursors, which a whole title would make too long.
_TITLE_IN_POSITION = 100


def _by_title(relation: Relation) -> str:
    return f"{relation.name[:_TITLE_IN_POSITION]}\0{relation.record_id}"


def selected(
    relations: Iterable[Relation], kinds: Collection[str] | None, is_out: bool | None
) -> list[tuple[str, Relation]]:
    return sorted(
        (f"{relation.type} {not relation.is_out:d} {_by_title(relation)}", relation)
        for relation in relations
        if (kinds is None or relation.type in kinds) and is_out in (None, relation.is_out)
    )


def parts(relations: Iterable[Relation]) -> list[tuple[str, str]]:
    return sorted(
        {(_by_title(r), r.record_id) for r in relations if (r.type, r.is_out) in _TO_A_PART}
    )


def version_chains(batch: Batch) -> dict[str, list[tuple[str, str]]]:
    """For each record of the batch, all its versions, the oldest first."""
    edges = _version_edges(batch.reader, batch.ids)
    chains: dict[str, list[tuple[str, str]]] = {}
    for record_id in batch.ids:
        if record_id not in chains:
            members = _oldest_first(_connected(record_id, edges), edges)
            chain = [(f"{number:09d}", member) for number, member in enumerate(members)]
            chains |= dict.fromkeys(members, chain)
    return chains


def _version_edges(reader: Reader, ids: Collection[str]) -> dict[str, list[Relation]]:
    """Follows all chains at once, a step for each call to the engine."""
    edges: dict[str, list[Relation]] = {}
    while ids:
        relations = reader.load(read_relations, ids)
        edges |= {at: [r for r in relations[at] or [] if r.type == _NEW_VERSION] for at in ids}
        ids = {r.record_id for at in ids for r in edges[at] if r.record_id not in edges}
    return edges


def _connected(start: str, edges: dict[str, list[Relation]]) -> set[str]:
    found, reached = {start}, {start}
    while reached := {edge.record_id for at in reached for edge in edges[at]} - found:
        found |= reached
    return found


def _oldest_first(members: set[str], edges: dict[str, list[Relation]]) -> list[str]:
    years = {edge.record_id: edge.publication_year or 0 for at in members for edge in edges[at]}
    by_year = sorted(members, key=lambda member: (years.get(member, 0), member))
    older = {at: sorted(edge.record_id for edge in edges[at] if edge.is_out) for at in by_year}
    try:
        return list(TopologicalSorter(older).static_order())
    except CycleError:
        return by_year
