"""Documents in, mapped records out. `ingest` and `convert` both read through this."""

import weakref
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from catalake import sources
from catalake.crosswalk.copies import Copied, copied
from catalake.crosswalk.known import KnownOriginals
from catalake.crosswalk.loading import read_crosswalks
from catalake.crosswalk.mapping import Done, Mapped, Mapper, Split, Unmapped
from catalake.crosswalk.split import split
from catalake.crosswalk.split.items import Context, Deletion, RawRecord
from catalake.model.formats import FAMILY_OF, FORMATS
from catalake.model.problems import Place, Problem
from catalake.model.record import Record, checksum
from catalake.sources.documents import NOTHING_FOUND, Document, Listing, Meter
from catalake.sources.visit import Checkpoint, Entry, Found, Origin, Removal, Visit
from catalake.workers import Workers

Harvested = Mapped | Copied | Deletion | Removal | Problem | Checkpoint

RECORDS_WITHOUT_WORKERS = 1000
_BATCH_RECORDS = 50
_BATCH_CHARACTERS = 500_000
# Enough to keep the workers busy while the database takes a thousand records.
_BATCHES_AHEAD = 20


def _batches(items: Iterator[Split]) -> Iterator[list[Split]]:
    """A record too large for a batch ends them, so that few such are in memory at once."""
    batch, size = list[Split](), 0
    for item in items:
        batch.append(item)
        if isinstance(item, Unmapped):
            size += len(item.raw.original)
        elif isinstance(item, Mapped):
            size += len(item.record.raw_metadata or "")
        if len(batch) == _BATCH_RECORDS or size > _BATCH_CHARACTERS:
            yield batch
            if size > 4 * _BATCH_CHARACTERS:
                return
            batch, size = [], 0
    if batch:
        yield batch


class Reader:
    def __init__(
        self, crosswalk_folder: Path | None = None, only_format: str | None = None
    ) -> None:
        self._mapper = Mapper(read_crosswalks(crosswalk_folder))
        self._format = only_format
        self._count = 0
        self._workers = Workers(self._mapper)
        weakref.finalize(self, self._workers.close)

    def read(self, location: str, meter: Meter) -> Iterator[Mapped | Deletion | Problem]:
        """A file, folder or URL, from its start."""
        for item in self.harvest(Origin(location, sources.method_for(location)), Visit(meter)):
            if isinstance(item, Mapped | Deletion | Problem):
                yield item

    def known_originals(self, path: Path, scope: object) -> KnownOriginals:
        return KnownOriginals(path, self._mapper, scope)

    def harvest(
        self, origin: Origin, visit: Visit, known: KnownOriginals | None = None
    ) -> Iterator[Harvested]:
        """With `known`, records that were mapped before come as outlines."""
        asked = (origin.format or "").lower()
        only_format = asked if asked in FAMILY_OF else self._format
        has_pages = visit.cursor is not None
        for found in sources.harvest(origin, visit):
            is_named = isinstance(found, Document) and found.named
            for item in self._items(found, only_format, known):
                kind = item.kind if isinstance(item, Problem) else None
                if isinstance(item, Problem) and kind == "failed":
                    visit.failures.append(item)
                yield item
                if isinstance(item, Checkpoint):
                    has_pages = True
                    visit.failures.clear()
                elif is_named or kind != "note":
                    visit.has_records = True
        if not visit.has_records and not has_pages:
            yield Problem("failed", Place(sources.default_name(origin.location)), NOTHING_FOUND)

    def _items(
        self, found: Found, only_format: str | None, known: KnownOriginals | None
    ) -> Iterator[Harvested]:
        if isinstance(found, Document):
            yield from self.read_document(found, only_format, known)
        elif isinstance(found, Entry):
            yield from copied(found)
        else:
            yield found

    def read_document(
        self,
        document: Document,
        only_format: str | None = None,
        known: KnownOriginals | None = None,
    ) -> Iterator[Done]:
        items = self._split(document, only_format or self._format)
        for item, results in self._with_results(map(known.recall, items) if known else items):
            if known and isinstance(item, Unmapped):
                known.note(item, results)
            yield from results

    def _with_results(self, items: Iterator[Split]) -> Iterator[tuple[Split, list[Done]]]:
        is_first = True
        for item in items:
            if not isinstance(item, Unmapped):
                yield item, [item]
            elif is_first or self._count < RECORDS_WITHOUT_WORKERS:
                is_first, self._count = False, self._count + 1
                yield item, list(self._mapper.map(item))
            else:
                yield from self._by_workers(_batches(chain([item], items)))

    def _by_workers(self, batches: Iterator[list[Split]]) -> Iterator[tuple[Split, list[Done]]]:
        sent: deque[list[Split]] = deque()

        def tasks() -> Iterator[list[Unmapped]]:
            for batch in batches:
                sent.append(batch)
                yield [item for item in batch if isinstance(item, Unmapped)]

        for answers in map(iter, self._workers.map(tasks(), _BATCHES_AHEAD)):
            for item in sent.popleft():
                yield item, next(answers) if isinstance(item, Unmapped) else [item]

    def _split(self, document: Document, only_format: str | None) -> Iterator[Split]:
        listing = document.listing
        family = listing.family if listing else FAMILY_OF.get(only_format or "")
        names = [listing.prefix.lower() if listing else "", only_format or ""]
        for item in split(document, self._mapper.signatures):
            if isinstance(item, Deletion) and family:
                yield item._replace(family=family)
            elif not isinstance(item, RawRecord):
                yield item
            elif family in (None, item.family):
                own = [name for name in names if FAMILY_OF.get(name) == item.family]
                yield Unmapped(item, [*own, *FORMATS[item.family].names][0], item.family)
            else:
                yield from self._other_format(item, listing, only_format)

    def _other_format(
        self, raw: RawRecord, listing: Listing | None, only_format: str | None
    ) -> Iterator[Split]:
        found = FORMATS[raw.family]
        if not listing or not listing.family:
            reason = f"a {found.title} record, and only {only_format} was asked for"
            yield Problem("skipped", raw.place, reason, True, raw.context.header_id)
            return
        yield Problem("warning", raw.place, f"a {found.title} record in a list of {listing.prefix}")
        # Its id is made as for the list's format, so that the list's deletions reach it.
        yield Unmapped(raw, found.names[0], listing.family)

    def map_again(
        self, record: Record, context: Context, place: Place
    ) -> Iterator[Mapped | Problem]:
        """What today's crosswalks make of a stored record's original."""
        original = record.raw_metadata or ""
        document = Document(place.file, iter([original.encode()]), True, "utf-8")
        items = split(document, self._mapper.signatures)
        if not (raw := next((item for item in items if isinstance(item, RawRecord)), None)):
            yield Problem("failed", place, "no crosswalk recognises its original")
            return
        name = record.metadata_format or FORMATS[raw.family].names[0]
        found = Unmapped(replace(raw, place=place, context=context), name, raw.family)
        for item in self._mapper.map(found):
            if isinstance(item, Mapped):
                item.record.raw_metadata, item.record.raw_checksum = original, checksum(original)
            yield item
