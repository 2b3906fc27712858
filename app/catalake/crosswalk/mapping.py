"""From one record's XML to a record of the catalog."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import xxhash

from catalake import bundled
from catalake.crosswalk.builder import Builder
from catalake.crosswalk.loading import Written, compiled
from catalake.crosswalk.split.fragment import tree_of
from catalake.crosswalk.split.items import Context, Deletion, RawRecord
from catalake.errors import CatalakeError, InputError
from catalake.model.problems import Place, Problem
from catalake.model.record import Record, checksum


class Unmapped(NamedTuple):
    raw: RawRecord
    format_name: str
    family: str
    """The one that its id is made for."""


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
    map_after_all: "Callable[[], Iterator[Mapped | Problem]] | None" = None
    """Set for an outline, whose `record` only serves to tell whether the catalog has it."""

    def whole(self) -> "Mapped":
        """Keeps what was set on an outline."""
        if not self.map_after_all:
            return self
        *_, whole = self.map_after_all()
        if not isinstance(whole, Mapped) or whole.source_id != self.source_id:
            raise CatalakeError(f"known.sqlite is wrong about {self.place}. Delete that file.")
        for name in ("record_id", "source", "source_rights", "data_steward"):
            setattr(whole.record, name, getattr(self.record, name))
        return whole


Done = Mapped | Deletion | Problem
Split = Unmapped | Done


class Mapper:
    def __init__(self, written: dict[str, Written]) -> None:
        self.written = written
        self._crosswalks = {family: compiled(family, each) for family, each in written.items()}
        self.signatures = [crosswalk.signature for crosswalk in self._crosswalks.values()]

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the rules as they were read, whatever happens to their files."""
        return Mapper, (self.written,)

    def __call__(self, batch: Sequence[Unmapped]) -> list[list[Done]]:
        return [list(self.map(found)) for found in batch]

    def map(self, found: Unmapped) -> Iterator[Mapped | Problem]:
        raw = found.raw
        try:
            result = self._apply_crosswalk(found)
        except InputError as error:
            result = Problem("failed", raw.place, str(error))
        except (ArithmeticError, LookupError, RecursionError, SyntaxError, ValueError) as error:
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

    def _apply_crosswalk(self, found: Unmapped) -> Mapped | Problem:
        raw = found.raw
        values = self._crosswalks[raw.family].apply(tree_of(raw.original.encode()))
        builder = Builder(values, raw.context, bundled.vocabularies())
        if skip_reason := builder.first("skip"):
            return Problem("skipped", raw.place, skip_reason)
        record = builder.build()
        is_withdrawn = bool(builder.first("deleted"))
        content_hash = xxhash.xxh3_128_hexdigest(json.dumps(record.to_stored()).encode())
        own_id = raw.context.header_id or builder.first("sourceId") or ""
        record.source_id = own_id or raw.context.section_id or None
        record.metadata_format = found.format_name
        record.raw_metadata = raw.original
        record.raw_checksum = checksum(raw.original)
        identity = record.source_id or descriptive_identity(record)
        return Mapped(
            record, found.family, identity, content_hash, raw.place, raw.context, is_withdrawn
        )


def _describes_something(record: Record) -> bool:
    return bool(record.name or record.creators or record.description)


def descriptive_identity(record: Record) -> str:
    """Stands in for the id of a record that has none, from values that seldom change."""
    names = [creator.name for creator in record.creators]
    described = [record.name, names, record.publisher, record.publication_date, record.version]
    described += [record.container_title, record.volume, record.issue, record.description]
    return "content:" + xxhash.xxh3_128_hexdigest(json.dumps(described).encode())
