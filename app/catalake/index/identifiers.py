"""Looks up, by identifier key, the records that carry it and those that point to it."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from tantivy import FieldType, Query, Searcher

from catalake.index.documents import SCHEMA, stored_links
from catalake.index.search import count
from catalake.index.syntax import all_of
from catalake.model.edges import Edge
from catalake.model.links import MAX_HOLDERS, Links, Reference, edges_of


class IdentifierIndex:
    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher

    def _load(self, query: Query) -> list[Links]:
        hits = (
            self._searcher.search(query, size).hits
            if (size := count(self._searcher, query))
            else []
        )
        return [stored_links(self._searcher.doc(address)) for _, address in hits]

    def count_holders(self, key: str) -> int:
        return count(self._searcher, Query.term_query(SCHEMA, "key", key, "basic"))

    def is_stamp(self, key: str) -> bool:
        # The term's frequency still counts deleted documents, so it only rules out.
        return self._searcher.doc_freq("key", key) > MAX_HOLDERS and (
            self.count_holders(key) > MAX_HOLDERS
        )

    def without_stamps(self, keys: Iterable[str]) -> set[str]:
        return {key for key in set(keys) if not self.is_stamp(key)}

    def edges_touching(self, records: Collection[Links]) -> set[Edge]:
        own = self.without_stamps(key for links in records for key in links.keys)
        named = self.without_stamps(ref.key for links in records for ref in links.references)
        return edges_of(records, self._holders(own | named), self._referrers(own))

    def records(self, ids: Iterable[str]) -> list[Links]:
        return self._load(Query.term_set_query(SCHEMA, "recordId", list(ids)))

    def holders_until(self, keys: Iterable[str], sequence: int) -> list[Links]:
        """Holders of any of `keys` that have not changed since `sequence`."""
        early = Query.range_query(SCHEMA, "sequence", FieldType.Integer, 0, sequence)
        return self._load(all_of([Query.term_set_query(SCHEMA, "key", list(keys)), early]))

    def _holders(self, keys: Collection[str]) -> dict[str, list[Links]]:
        found = defaultdict(list)
        for links in self._load(Query.term_set_query(SCHEMA, "key", list(keys))):
            for key in links.keys:
                if key in keys:
                    found[key].append(links)
        return found

    def _referrers(self, keys: Collection[str]) -> dict[str, list[tuple[Links, Reference]]]:
        found = defaultdict(list)
        for links in self._load(Query.term_set_query(SCHEMA, "target", list(keys))):
            for reference in links.references:
                if reference.key in keys:
                    found[reference.key].append((links, reference))
        return found
