"""Documents in, mapped records out. `ingest` and `convert` both read through this."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xxhash

from catalake import bundled, sources
from catalake.crosswalk.builder import Builder
from catalake.crosswalk.copies import Copied, copied
from catalake.crosswalk.loading import load_crosswalks
from catalake.crosswalk.split import split
from catalake.crosswalk.split.items import Context, Deletion, RawRecord
from catalake.errors import InputError
from catalake.model.formats import FAMILY_OF, FORMATS
from catalake.model.problems import Place, Problem
from catalake.model.record import Record
from catalake.sources.documents import NOTHING_FOUND, Document, Listing, Meter
from catalake.sources.visit import Checkpoint, Entry, Found, Origin, Removal, Visit


class Mapped(NamedTuple):
    record: Record
    family: str
    source_id: str
    content_hash: str
    """Of the mapped values alone, so that two spellings of one record have the same."""
    place: Place
    context: Context
    is_withdrawn: bool
    """The record says of itself that it is deleted."""


Harvested = Mapped | Copied | Deletion | Removal | Problem | Checkpoint


class Reader:
    def __init__(
        self, crosswalk_folder: Path | None = None, only_format: str | None = None
    ) -> None:
        self._crosswalks = load_crosswalks(crosswalk_folder)
        self._format = only_format

    def read(self, location: str, meter: Meter) -> Iterator[Mapped | Deletion | Problem]:
        """A file, folder or URL, from its start."""
        for item in self.harvest(Origin(location, sources.method_for(location)), Visit(meter)):
            if isinstance(item, Mapped | Deletion | Problem):
                yield item

    def harvest(self, origin: Origin, visit: Visit) -> Iterator[Harvested]:
        asked = (origin.format or "").lower()
        only_format = asked if asked in FAMILY_OF else self._format
        has_pages = visit.cursor is not None
        for found in sources.harvest(origin, visit):
            is_named = isinstance(found, Document) and found.named
            for item in self._items(found, only_format):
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

    def _items(self, found: Found, only_format: str | None) -> Iterator[Harvested]:
        if isinstance(found, Document):
            yield from self.read_document(found, only_format)
        elif isinstance(found, Entry):
            yield from copied(found)
        else:
            yield found

    def read_document(
        self, document: Document, only_format: str | None = None
    ) -> Iterator[Mapped | Deletion | Problem]:
        only_format, listing = only_format or self._format, document.listing
        family = listing.family if listing else FAMILY_OF.get(only_format or "")
        names = [listing.prefix.lower() if listing else "", only_format or ""]
        signatures = [crosswalk.signature for crosswalk in self._crosswalks.values()]
        for item in split(document, signatures):
            if isinstance(item, Deletion) and family:
                yield item._replace(family=family)
            elif not isinstance(item, RawRecord):
                yield item
            elif family in (None, item.family):
                own = [name for name in names if FAMILY_OF.get(name) == item.family]
                yield from self._map(item, [*own, *FORMATS[item.family].names][0])
            else:
                yield from self._other_format(item, listing, only_format)

    def _other_format(
        self, raw: RawRecord, listing: Listing | None, only_format: str | None
    ) -> Iterator[Mapped | Problem]:
        found = FORMATS[raw.family]
        if not listing or not listing.family:
            reason = f"a {found.title} record, and only {only_format} was asked for"
            yield Problem("skipped", raw.place, reason, True, raw.context.header_id)
            return
        yield Problem("warning", raw.place, f"a {found.title} record in a list of {listing.prefix}")
        # Its id is made as for the list's format, so that the list's deletions reach it.
        for item in self._map(raw, found.names[0]):
            yield item._replace(family=listing.family) if isinstance(item, Mapped) else item

    def map_again(
        self, record: Record, context: Context, place: Place
    ) -> Iterator[Mapped | Problem]:
        """What today's crosswalks make of a stored record's original."""
        original = (record.raw_metadata or "").encode()
        signatures = [crosswalk.signature for crosswalk in self._crosswalks.values()]
        items = split(Document(place.file, iter([original]), True, "utf-8"), signatures)
        if raw := next((item for item in items if isinstance(item, RawRecord)), None):
            raw = replace(raw, original=record.raw_metadata or "", place=place, context=context)
            yield from self._map(raw, record.metadata_format or FORMATS[raw.family].names[0])
        else:
            yield Problem("failed", place, "no crosswalk recognises its original")

    def _map(self, raw: RawRecord, format_name: str) -> Iterator[Mapped | Problem]:
        try:
            result = self._apply_crosswalk(raw, format_name)
        except InputError as error:
            result = Problem("failed", raw.place, str(error))
        except (ArithmeticError, LookupError, RecursionError, ValueError) as error:
            # A value that no rule foresaw must not end a run of a million records.
            result = Problem("failed", raw.place, f"could not be mapped: {error!r}")
        if isinstance(result, Mapped) and not _describes_something(result.record):
            if not result.record.identifiers and not result.record.source_id:
                result = Problem("skipped", raw.place, "an empty record")
            else:
                yield Problem("warning", raw.place, "has no title, creator or description")
        if isinstance(result, Problem):
            result = result._replace(source_id=raw.context.header_id)
        yield result

    def _apply_crosswalk(self, raw: RawRecord, format_name: str) -> Mapped | Problem:
        values = self._crosswalks[raw.family].apply(raw.root)
        builder = Builder(values, raw.context, bundled.vocabularies())
        if skip_reason := builder.first("skip"):
            return Problem("skipped", raw.place, skip_reason)
        record = builder.build()
        is_withdrawn = bool(builder.first("deleted"))
        content_hash = xxhash.xxh3_128_hexdigest(json.dumps(record.to_stored()).encode())
        own_id = raw.context.header_id or builder.first("sourceId") or ""
        record.source_id = own_id or raw.context.section_id or None
        record.metadata_format = format_name
        record.raw_metadata = raw.original
        record.raw_checksum = hashlib.md5(raw.original.encode(), usedforsecurity=False).hexdigest()
        identity = record.source_id or descriptive_identity(record)
        return Mapped(
            record, raw.family, identity, content_hash, raw.place, raw.context, is_withdrawn
        )


def _describes_something(record: Record) -> bool:
    return bool(record.name or record.creators or record.description)


def descriptive_identity(record: Record) -> str:
    """Stands in for the id of a record that has none, from values that seldom change."""
    names = [creator.name for creator in record.creators]
    described = [record.name, names, record.publisher, record.publication_date, record.version]
    described += [record.container_title, record.volume, record.issue, record.description]
    return "content:" + xxhash.xxh3_128_hexdigest(json.dumps(described).encode())
