"""The records behind a result: which revisions they were, and who is to be credited for them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from catalake.citation.results import canonical, sha256
from catalake.export.format import Item
from catalake.model.batching import batched
from catalake.model.citations import Cited
from catalake.model.record import Agent, Json
from catalake.store.graph import Graph
from catalake.store.packing import unpack_stored
from catalake.store.records import read_revisions

SEARCH_COLUMNS = ["recordId", "revision", "name", "recordHash"]
CREATORS_CREDITED = 1000

_PER_READ = 500


def stored_revisions(graph: Graph, sequences: Iterable[int]) -> Iterator[tuple[Cited, Json]]:
    """As the history has them, which no change to the record model touches."""
    for batch in batched(sequences, _PER_READ):
        for sequence, packed, *_ in graph.run(
            "numbered_revisions", sequences=batch, originals=False
        ):
            stored = unpack_stored(packed)
            yield Cited(stored["recordId"], stored["revision"], sequence), stored


def search_row(cited: Cited, stored: Json) -> list[Any]:
    """The hash ties the result to all that the revision says, and to its original's checksum."""
    return [cited.record_id, cited.revision, stored.get("name", ""), sha256(canonical(stored))]


def cited_at(
    graph: Graph, named: Iterable[str], read: set[tuple[str, int]], sequence: int
) -> list[Cited]:
    """The revisions that were read, and those that other named records had at that point."""
    found, known = [], {record_id for record_id, _ in read}
    for batch in batched(known.union(named), _PER_READ):
        [(rows,)] = graph.run("revisions_until", ids=batch, until=sequence)
        latest = {row[0]: row for row in sorted(rows) if row[0] not in known}
        wanted = [*latest.values(), *(row for row in rows if (row[0], row[1]) in read)]
        found += [Cited(*row[:3]) for row in wanted if not row[3]]
    return found


def items(graph: Graph, cited: Sequence[Cited]) -> Iterator[Item]:
    """For an export. Edges have no history, so they have none."""
    for batch in batched(cited, _PER_READ):
        read = read_revisions(graph, [each.sequence for each in batch], with_originals=True)
        yield from (Item(read[each.sequence][0], []) for each in batch)


class Credit:
    def __init__(self) -> None:
        self._sources: Counter[tuple[str, ...]] = Counter()
        self._creators: Counter[str] = Counter()
        self._identifiers: dict[str, set[str]] = {}

    def add(self, stored: Json) -> None:
        about = ("source", "sourceRights", "dataSteward")
        self._sources[tuple(stored.get(key, "") for key in about)] += 1
        creators = [Agent(*parts) for parts in stored.get("creators", ())]
        self._creators.update({creator.name for creator in creators})
        for creator in creators:
            if creator.data:
                self._identifiers.setdefault(creator.name, set()).add(creator.data)

    def _identifier(self, name: str) -> str:
        """Namesakes get none."""
        known = self._identifiers.get(name, ())
        return next(iter(known)) if len(known) == 1 else ""

    def to_json(self) -> Json:
        def ranked(counts: Counter[Any]) -> list[tuple[Any, int]]:
            return sorted(counts.items(), key=lambda entry: (-entry[1], entry[0]))

        return {
            "sources": [
                {"name": name, "rights": rights, "steward": steward, "records": count}
                for (name, rights, steward), count in ranked(self._sources)
            ],
            "creators": [
                {"name": name, "data": self._identifier(name), "records": count}
                for name, count in ranked(self._creators)[:CREATORS_CREDITED]
            ],
            "creatorCount": len(self._creators),
        }


def credit_for(graph: Graph, cited: Iterable[Cited]) -> Credit:
    credit = Credit()
    for _, stored in stored_revisions(graph, (each.sequence for each in cited)):
        credit.add(stored)
    return credit
