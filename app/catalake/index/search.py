"""The one search function, behind the API and the command line."""

import fnmatch
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tantivy import FieldType, Order, Query, Searcher

from catalake import bundled
from catalake.errors import QueryError
from catalake.index import syntax
from catalake.index.documents import SCHEMA, stored_summary
from catalake.model.formats import FAMILY_OF, FORMATS
from catalake.model.identifiers import readings
from catalake.model.record import Json

UNKNOWN = "Unknown"
SEARCH_FACETS = {
    "resourceTypes": ("resourceType", 20),
    "years": ("year", 20),
    "languages": ("language", 20),
    "licenses": ("license", 20),
    "categories": ("category", 20),
    "sources": ("source", 20),
    "schemas": ("metadataFormat", 20),
}
_YEAR_LIMIT = 10**6
_IDS_PER_PAGE = 10_000


@dataclass(frozen=True)
class Criteria:
    """Empty parts are skipped; all others must match."""

    search: str = ""
    resourcetype: str = ""
    language: str = ""
    license: str = ""
    category: str = ""
    format: str = ""
    source: str = ""
    doi: str = ""
    from_year: int | None = None
    till_year: int | None = None
    newest: bool | None = None


class Results(NamedTuple):
    total: int
    hits: list[Json]
    facets: dict[str, list[Json]]


def _like(pattern: str, names: Iterable[str]) -> list[str]:
    glob = re.sub(r"[*?\[]", r"[\g<0>]", pattern.casefold()).replace("%", "*")
    return [name for name in names if fnmatch.fnmatchcase(name.casefold(), glob)]


def _facet_values(searcher: Searcher, field: str, wanted: str) -> list[str]:
    """The values that `wanted` stands for: by name, with `%` as wildcard, or by an alias."""
    present = [value for value, _ in searcher.terms_with_prefix(field, "")]
    vocabularies = bundled.vocabularies()
    if field == "source" and wanted in present:
        return [wanted]
    if field == "metadataFormat" and (family := FAMILY_OF.get(wanted.lower())):
        return list(FORMATS[family].names)
    if (named := _like(wanted, present)) or "%" in wanted:
        return named
    if field == "language":
        language = vocabularies.languages.resolve(wanted)
        return [language.name] if language else _like(f"%{wanted}%", present)
    if field == "license" and (licence := vocabularies.licenses.resolve(wanted)):
        return [licence.name]
    if field == "resourceType" and (kind := vocabularies.resource_types.resolve([wanted])):
        return [kind]
    return []


def _filters(searcher: Searcher, criteria: Criteria) -> Iterator[Query]:
    facets = {
        "resourceType": criteria.resourcetype,
        "language": criteria.language,
        "license": criteria.license,
        "category": criteria.category,
        "metadataFormat": criteria.format,
        "source": criteria.source,
    }
    for field, wanted in facets.items():
        if wanted.casefold() == UNKNOWN.casefold() and field != "source":
            yield Query.all_query().and_must_not_match(Query.exists_query(field))
        elif wanted:
            yield Query.term_set_query(SCHEMA, field, _facet_values(searcher, field, wanted))
    if criteria.doi:
        spellings = [criteria.doi.lower(), *(found.key for found in readings(criteria.doi))]
        yield Query.term_set_query(SCHEMA, "identifier", spellings)
    if criteria.from_year is not None or criteria.till_year is not None:
        low, high = (
            default if year is None else max(-_YEAR_LIMIT, min(year, _YEAR_LIMIT))
            for year, default in (
                (criteria.from_year, -_YEAR_LIMIT),
                (criteria.till_year, _YEAR_LIMIT),
            )
        )
        yield Query.range_query(SCHEMA, "publicationYear", FieldType.Integer, low, high)


def of_source(name: str) -> Query:
    return Query.term_query(SCHEMA, "source", name, "basic")


def count(searcher: Searcher, query: Query) -> int:
    return int(searcher.search(query, 1).count)  # type: ignore[attr-defined]


def query_for(searcher: Searcher, criteria: Criteria) -> tuple[Query, bool]:
    """The query, and whether its scores mean anything."""
    words = syntax.parse(criteria.search)
    filters = (Query.const_score_query(query, 0.0) for query in _filters(searcher, criteria))
    return syntax.all_of([words or Query.all_query(), *filters]), words is not None


def count_facets(
    searcher: Searcher, facets: Mapping[str, tuple[str, int]], query: Query | None = None
) -> dict[str, list[Json]]:
    """For each name, the commonest values of its field, up to the given number."""
    requests = {
        # Each segment contributes more than is shown, so that the sums are exact.
        name: {"terms": {"field": field, "size": size * 3, "segment_size": max(size, 2000)}}
        for name, (field, size) in facets.items()
    }
    for request in requests.values():
        if request["terms"]["field"] != "keyword":
            request["terms"]["missing"] = UNKNOWN
    counted = searcher.aggregate(query or Query.all_query(), requests)
    return {
        name: sorted(
            ({"name": b["key"], "value": b["doc_count"]} for b in counted[name]["buckets"]),
            key=lambda entry: (-entry["value"], entry["name"]),
        )[:size]
        for name, (_, size) in facets.items()
    }


def search(searcher: Searcher, criteria: Criteria, page: int, size: int) -> Results:
    try:
        query, is_ranked = query_for(searcher, criteria)
        order = {True: "newest", False: "oldest", None: None if is_ranked else "sequence"}
        found = searcher.search(
            query,
            size,
            offset=min(page * size, searcher.num_docs),
            order_by_field=order[criteria.newest],
            order=Order.Asc,
        )
        facets = count_facets(searcher, SEARCH_FACETS, query)
    except ValueError as error:
        raise QueryError("A wildcard matches too many words; give more letters.") from error
    hits = [stored_summary(searcher.doc(address)) for _, address in found.hits]
    return Results(found.count, hits, facets)  # type: ignore[attr-defined]


def all_ids(searcher: Searcher, query: Query) -> Iterator[str]:
    """Every match in sequence order, paged by key."""
    after = 0
    while True:
        later = Query.range_query(SCHEMA, "sequence", FieldType.Integer, after + 1, None)
        hits = searcher.search(
            syntax.all_of([query, later]), _IDS_PER_PAGE, False, "sequence", order=Order.Asc
        ).hits
        if not hits:
            return
        yield from (stored_summary(searcher.doc(address))["recordId"] for _, address in hits)
        after = hits[-1][0]
