"""The targets of relations that no record carries.

Any record that arrives may change them, so no entry can hold them. They take a pass over the terms.
"""

from typing import NamedTuple

from tantivy import Query, Searcher

from catalake.index.documents import SCHEMA

MOST_TARGETS = 50_000
"""Of each kind, only so many are looked up: those that most records name."""

_KEPT = 10


class Missing(NamedTuple):
    query: Query
    """The records that name any of the targets."""
    targets: int
    commonest: list[tuple[str, int]]
    """Keys, with the number of records that name each."""
    is_cut: bool


def is_carried(searcher: Searcher, key: str) -> bool:
    # The term's frequency still counts deleted documents, so it only rules out.
    return bool(
        searcher.doc_freq("key", key)
        and searcher.search(Query.term_query(SCHEMA, "key", key, "basic"), 1, False).hits
    )


def missing(searcher: Searcher, kind: str, scope: Query) -> Missing:
    stated = searcher.terms_with_prefix("stated", f"{kind}:", scope, MOST_TARGETS + 1)
    named = [(term.partition(":")[2], records) for term, records in stated if records]
    absent = [entry for entry in named[:MOST_TARGETS] if not is_carried(searcher, entry[0])]
    query = Query.term_set_query(SCHEMA, "stated", [f"{kind}:{key}" for key, _ in absent])
    return Missing(query, len(absent), absent[:_KEPT], len(named) > MOST_TARGETS)
