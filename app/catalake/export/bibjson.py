"""A record as BibJSON."""

import re
from collections.abc import Sequence

from catalake import bundled
from catalake.model.record import Agent, Json, Record
from catalake.store.edges import Relation

_BELOW_A_DOCTORATE = re.compile(r"master|bachelor|diplom|magist|maîtrise|mestrado|lisans", re.I)
PUBLISHER_KEYS = {
    "phdthesis": "school",
    "mastersthesis": "school",
    "techreport": "institution",
    "misc": "howpublished",
}


def _person(agent: Agent) -> Json:
    return {"name": agent.name} | ({"id": agent.data} if agent.data else {})


def entry_type(resource_type: str | None, genre: str | None) -> str:
    about_type = bundled.vocabularies().resource_types.rows.get(resource_type or "")
    kind = about_type["bibtex"] if about_type else "misc"
    is_lower_degree = kind == "phdthesis" and _BELOW_A_DOCTORATE.search(genre or "")
    return "mastersthesis" if is_lower_degree else kind


def to_bibjson(record: Record, relations: Sequence[Relation], base: str) -> Json:
    kind = entry_type(record.resource_type, record.genre)
    year = record.publication_year
    entry: Json = {
        "entrytype": kind,
        "cid": record.record_id,
        "author": [_person(creator) for creator in record.creators] or None,
        "title": record.name,
        "year": None if year is None else str(year),
        "identifier": [{"type": scheme, "id": value} for scheme, value in record.identifiers],
    }
    if kind == "article":
        entry["journal"] = {"name": record.container_title} if record.container_title else None
    elif kind in ("incollection", "inproceedings"):
        entry["booktitle"] = record.container_title
    urls = [record.data_location, *(link.data for link in record.external_items)]
    optional = {
        PUBLISHER_KEYS.get(kind, "publisher"): record.publisher,
        "editor": [_person(agent) for agent in record.contributors if agent.role == "Editor"],
        "volume": record.volume,
        "number": record.issue,
        "pages": record.pages,
        "edition": record.version,
        "abstract": record.description,
        "license": record.license and [{"type": record.license.name, "url": record.license.data}],
        "link": [{"url": url} for url in dict.fromkeys(urls) if url],
        "relations": [relation.to_native() for relation in relations],
    }
    return entry | {key: value for key, value in optional.items() if value}
