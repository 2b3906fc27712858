"""Lets harvested records take over the ones that were copied from another catalog."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from catalake.catalog import Catalog
from catalake.crosswalk.mapping import Mapped, descriptive_identity
from catalake.ingest.orphans import Orphans
from catalake.model.batching import batched
from catalake.model.formats import FAMILY_OF
from catalake.model.record import Record, make_record_id
from catalake.store.graph import Graph, Run
from catalake.store.records import heads, read_records
from catalake.store.state import Lease

_IDS_PER_READ = 2000
_RECORDS_PER_READ = 200
_MOST_NAMESAKES = 50


def taken_over(graph: Graph, ids: Sequence[str]) -> set[str]:
    """Those among `ids` that belong to a harvested record by now."""
    return {kept_id for (kept_id,) in graph.run("kept_ids", ids=ids)}


def _own_ids(source: str, family: str, identity: str) -> Iterator[str]:
    return (make_record_id(source, family, identity, n) for n in range(1, _MOST_NAMESAKES + 1))


def _is_own_id(record_id: str, source: str, prefix: str | None, identity: str) -> bool:
    return record_id in _own_ids(source, FAMILY_OF.get(prefix or "", ""), identity)


def _is_migrated(record: Record) -> bool:
    return not record.source_id and not _is_own_id(
        record.record_id, record.source or "", record.metadata_format, descriptive_identity(record)
    )


def awaits_harvest(graph: Graph, record: Record) -> bool:
    """Such a record is recognised by its values as DatAasee mapped them, so they must stay."""
    return _is_migrated(record) and not taken_over(graph, [record.record_id])


def keep_id(lease: Lease, source: str, record_id: str, mapped: Mapped) -> None:
    """Leads harvests to the record, for which a changed crosswalk computes another id."""

    def write(run: Run) -> None:
        run("delete_alias", keptId=record_id)
        for own in _own_ids(source, mapped.family, mapped.source_id):
            if own == record_id:
                return
            if not heads(run, [own]) and not run("aliases", ids=[own]):
                run("save_aliases", rows=[{"recordId": own, "keptId": record_id}])
                run("update_source", name=source, properties={"hasAliases": True})
                return

    lease.write(write)


class Adoption:
    def __init__(
        self, catalog: Catalog, lease: Lease, source: str, *, has_copies: bool = True
    ) -> None:
        self._has_copies = has_copies
        self._catalog = catalog
        self._graph = catalog.graph
        self._lease = lease
        self._source = source
        self._orphans: Orphans | None = None

    def close(self) -> None:
        if self._orphans:
            self._orphans.close()

    def kept_ids(self, candidates: Mapping[str, Mapped | None]) -> dict[str, str]:
        """The id to use instead, for those that have one. For None it is only looked up."""
        kept, unknown = self._look_up(list(candidates))
        if unknown and self._has_copies and not self._orphans:
            self._orphans = Orphans(self._source)
            self._survey(self._orphans)
            if not self._orphans.count:
                # Later runs need the aliases, but no survey.
                settled = {"hasCopies": None, "hasAliases": True}
                self._lease.write(
                    lambda run: run("update_source", name=self._source, properties=settled)
                )
            kept, unknown = self._look_up(list(candidates))
        if self._orphans and self._orphans.count:
            new = {key: mapped for key in unknown if (mapped := candidates[key])}
            matches = self._match(self._orphans, new)
            self._save(matches)
            kept |= matches
        return kept

    def _look_up(self, ids: list[str]) -> tuple[dict[str, str], list[str]]:
        """The aliases, and the ids that have neither an alias nor a history of their own."""
        kept: dict[str, str] = dict(self._graph.run("aliases", ids=ids))
        rest = [record_id for record_id in ids if record_id not in kept]
        known = heads(self._graph.run, rest) if rest else {}
        return kept, [record_id for record_id in rest if record_id not in known]

    def _save(self, matches: dict[str, str]) -> None:
        if rows := [{"recordId": own, "keptId": kept} for own, kept in matches.items()]:
            self._lease.write(lambda run: run("save_aliases", rows=rows))

    def _survey(self, orphans: Orphans) -> None:
        """Finds the source's records whose id is not the one that a harvest would compute."""
        self._catalog.index.catch_up()
        for ids in batched(self._catalog.ids_of_source(self._source), _IDS_PER_READ):
            taken = taken_over(self._graph, ids)
            [(rows,)] = self._graph.run("source_ids", ids=[key for key in ids if key not in taken])
            # These were taken over in the Catalake that they were copied from.
            adopted = {
                make_record_id(self._source, FAMILY_OF.get(prefix, ""), source_id): record_id
                for record_id, prefix, source_id in rows
                if source_id and not _is_own_id(record_id, self._source, prefix, source_id)
            }
            self._save({own: adopted[own] for own in self._look_up(list(adopted))[1]})
            nameless = (record_id for record_id, _, source_id in rows if not source_id)
            for batch in batched(nameless, _RECORDS_PER_READ):
                for record in filter(_is_migrated, read_records(self._graph, batch)):
                    orphans.add(record)

    def _match(self, orphans: Orphans, new: dict[str, Mapped]) -> dict[str, str]:
        """Better evidence has the first choice, and each orphan is given away once."""
        matches: dict[str, str] = {}
        for way in (orphans.by_id_rule, orphans.by_original, orphans.by_identifier):
            offers = {own: way(mapped) for own, mapped in new.items() if own not in matches}
            claims = Counter(kept for offered in offers.values() for kept in offered)
            taken = taken_over(self._graph, list(claims)) | set(matches.values())
            if way == orphans.by_identifier:
                taken |= {kept for kept, claimants in claims.items() if claimants > 1}
            for own, offered in offers.items():
                if free := next((kept for kept in offered if kept not in taken), None):
                    matches[own] = free
                    taken.add(free)
        return matches
