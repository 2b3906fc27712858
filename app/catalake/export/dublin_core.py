"""A record as simple Dublin Core, in the container that OAI-PMH defines."""

import re
from collections.abc import Iterable, Mapping

from catalake import bundled
from catalake.export.xml import Schema, element, optional, parent
from catalake.model.identifiers import normalise
from catalake.model.links import names_container
from catalake.model.record import Record

OAI_DC = Schema(
    "http://www.openarchives.org/OAI/2.0/oai_dc/", "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
)
_DECLARED = OAI_DC.declared("oai_dc") | {"xmlns:dc": "http://purl.org/dc/elements/1.1/"}
_LABELLED = {"isbn": "urn:isbn:", "issn": "urn:issn:"}


def container(fields: Mapping[str, Iterable[str | None]]) -> str:
    """Nothing, if no field has a value."""
    children = (
        optional(f"dc:{name}", text)
        for name, texts in fields.items()
        for text in dict.fromkeys(texts)
    )
    return parent("oai_dc:dc", children, **_DECLARED)


def _self_evident(value: str, scheme: str) -> str:
    """Dublin Core has no place for the scheme, so the value must show it."""
    if not (found := normalise(value, scheme)):
        return value
    if found.scheme in _LABELLED:
        return _LABELLED[found.scheme] + found.value
    return found.url or found.value


def _citation(record: Record) -> str | None:
    """As journal platforms write it, which is what harvesters have learnt to read."""
    if not record.container_title:
        return None
    year = record.publication_year if record.volume or record.issue else None
    numbers = (("Vol. {}", record.volume), ("No. {}", record.issue), ("({})", year))
    numbering = " ".join(form.format(value) for form, value in numbers if value)
    return "; ".join(filter(None, [record.container_title, numbering, record.pages]))


def _date(record: Record) -> str | None:
    year, stated = record.publication_year, record.publication_date or ""
    if year is None:
        return stated
    written = f"{year:05d}" if year < 0 else f"{year:04d}"
    return stated if re.fullmatch(rf"{written}(-[01]\d)(-[0-3]\d)?", stated) else written


def to_dublin_core(record: Record) -> str:
    own: list[str] = []
    hosts: list[str] = []
    for scheme, value in record.identifiers:
        (hosts if names_container(record, scheme) else own).append(_self_evident(value, scheme))
    language = bundled.vocabularies().languages.resolve(record.language or "")
    licence = [record.license.data] if record.license else []
    size = None if record.size_bytes is None else f"{record.size_bytes} bytes"
    fields: dict[str, Iterable[str | None]] = {
        "title": [record.name, *(synonym.data for synonym in record.synonyms)],
        "creator": (agent.name for agent in record.creators),
        "subject": [*(subject.name for subject in record.subjects), *record.keywords],
        "description": [record.description],
        "publisher": [record.publisher],
        "contributor": (agent.name for agent in record.contributors),
        "date": [_date(record)],
        "type": [record.resource_type, record.genre],
        "format": [record.data_format, size],
        "identifier": [record.data_location, *own],
        "source": [_citation(record), *hosts],
        "language": [language.code if language else record.language],
        "relation": (_self_evident(mention.data, mention.scheme) for mention in record.mentions),
        "rights": [*licence, *(record.rights or "").split("\n")],
    }
    # A record may have none of these values, and is an element all the same.
    return container(fields) or element("oai_dc:dc", None, **_DECLARED)
