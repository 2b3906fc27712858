"""How good the records of a source are. Each figure is the count of a search that says which."""

from collections.abc import Iterable
from typing import NamedTuple

from tantivy import Query, Searcher

from catalake.index import flaws
from catalake.index.documents import SCHEMA, stored_links
from catalake.index.memo import remembered
from catalake.index.search import Criteria, count, missing_targets, query_for, written_key
from catalake.index.syntax import all_of
from catalake.model.links import Links

_LISTED = 10
_STAMPS_LISTED = 50


class Example(NamedTuple):
    text: str
    filter_value: str
    records: int
    relation: str = ""


class Finding(NamedTuple):
    records: int
    examples: list[Example]
    """The commonest."""
    targets: int = 0
    is_cut: bool = False


class Quality(NamedTuple):
    total: int
    lacking: dict[str, int]
    """By the values of the filter `lacks`, as the others are by those of their filters."""
    unresolved: dict[str, Finding]
    dangling: dict[str, Finding]


def _scope(searcher: Searcher, source: str) -> Query:
    return query_for(searcher, Criteria(source=source))[0]


def _counts(
    searcher: Searcher, field: str, scope: Query, prefix: str = "", most: int | None = None
) -> dict[str, int]:
    found = searcher.terms_with_prefix(field, prefix, scope, most)
    return {term: records for term, records in found if records}


def lacking(searcher: Searcher, source: str = "") -> dict[str, int]:
    return dict.fromkeys(flaws.LACKS, 0) | _counts(searcher, "lacks", _scope(searcher, source))


def _unresolved(searcher: Searcher, scope: Query, name: str) -> list[Example]:
    commonest = _counts(searcher, "unresolvedValue", scope, f"{name}:", _LISTED)
    return [Example(term.partition(":")[2], term, records) for term, records in commonest.items()]


def _having(field: str, term: str, scope: Query) -> Query:
    return all_of([scope, Query.term_query(SCHEMA, field, term, "basic")])


def _first(searcher: Searcher, field: str, term: str, scope: Query) -> Links:
    [(_, address)] = searcher.search(_having(field, term, scope), 1, False).hits
    return stored_links(searcher.doc(address))


def _dangling(searcher: Searcher, source: str, kind: str) -> Finding:
    scope = _scope(searcher, source)
    missing = missing_targets(searcher, kind, source)
    examples = []
    for key, records in missing.commonest:
        references = _first(searcher, "stated", f"{kind}:{key}", scope).references
        stated = next(r for r in references if r.key == key and flaws.target_kind(r) == kind)
        examples.append(Example(stated.via, f"{kind}:{written_key(key)}", records, stated.relation))
    records = count(searcher, all_of([scope, missing.query]))
    return Finding(records, examples, missing.targets, missing.is_cut)


@remembered
def assess(searcher: Searcher, source: str) -> Quality:
    """Of one source, or of all if that is empty."""
    scope = _scope(searcher, source)
    return Quality(
        count(searcher, scope),
        lacking(searcher, source),
        {
            name: Finding(records, _unresolved(searcher, scope, name))
            for name, records in _counts(searcher, "unresolved", scope).items()
        },
        {kind: _dangling(searcher, source, kind) for kind in flaws.TARGET_KINDS},
    )


def stamps(searcher: Searcher, source: str, keys: Iterable[str]) -> tuple[int, list[Example]]:
    """How many of these identifiers the records of a source carry, and the commonest."""
    scope = _scope(searcher, source)
    counted = ((key, count(searcher, _having("key", key, scope))) for key in keys)
    carriers = {key: records for key, records in counted if records}
    commonest = sorted(carriers, key=lambda key: (-carriers[key], key))[:_STAMPS_LISTED]
    examples = [
        Example(_first(searcher, "key", key, scope).keys[key], written_key(key), carriers[key])
        for key in commonest
    ]
    return len(carriers), examples
