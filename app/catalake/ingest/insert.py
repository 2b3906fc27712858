"""Writes one record that belongs to no source, without waiting for an ingest."""

from dataclasses import replace

from catalake.catalog import Catalog
from catalake.crosswalk.native import to_record
from catalake.ingest.interconnect import settle
from catalake.model.dataasee import INSERTED_FORMAT, inserted_id
from catalake.model.identifiers import normalise
from catalake.model.links import names_container
from catalake.model.record import Json, Record
from catalake.store.graph import Run
from catalake.store.records import Version, descriptions, fingerprint, heads, write_versions

JOB = "insert"


def _identity(record: Record) -> list[str]:
    """What tells a record from its namesakes, with a DOI first. A journal's ISSN does not."""
    own = [pair for pair in record.identifiers if not names_container(record, pair.name)]
    keys = (
        found.key if (found := normalise(value, scheme)) else value
        for scheme, value in own or record.identifiers
    )
    return sorted(keys, key=lambda key: not key.startswith("doi:"))


def _is_same(one: Record, other: Record) -> bool:
    ours, theirs = set(_identity(one)), set(_identity(other))
    shared = ours & theirs
    if one.doi and other.doi:
        return any(key.startswith("doi:") for key in shared)
    return bool(shared) or not (ours or theirs)


def insert(catalog: Catalog, native: Json) -> str:
    """Gives the record's id once the record can be fetched and found."""
    record = to_record(native)
    record.metadata_format = INSERTED_FORMAT
    record.source_rights, record.data_steward = "not known", "dataasee admin"
    year = int(native["publicationYear"])
    described = (native["publisher"], year, native["name"], native.get("version"))
    usual = inserted_id(*described)
    apart = [inserted_id(*described, key) for key in _identity(record)] or [usual]

    def write(run: Run) -> str:
        known = heads(run, [*apart, usual])
        live = descriptions(run, list(known))
        same = (key for key in [*apart, usual] if key in live and _is_same(record, live[key]))
        record_id = next(same, apart[0] if usual in live else usual)
        version = Version(replace(record, record_id=record_id), fingerprint(record, {}), {})
        if record_id not in known or known[record_id].fingerprint != version.fingerprint:
            write_versions(run, [version], known, JOB)
        return record_id

    record_id = catalog.graph.write(write)
    catalog.index.catch_up()
    settle(catalog)
    return record_id
