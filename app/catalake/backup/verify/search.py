"""The search index against one that is made from the history for the purpose."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from tantivy import FieldType, Index, Query, Searcher

from catalake.backup.verify.audit import Audit
from catalake.catalog import Catalog
from catalake.index import checksums, documents
from catalake.index.documents import SCHEMA
from catalake.index.follower import add_changes
from catalake.index.position import Progress
from catalake.index.search import all_ids, count

_NUMBERS_PER_READ = 5000
# Each differing word costs two searches, and one wrong record has hundreds.
_WORDS_TRACED = 1000


class Reference:
    def __init__(self, audit: Audit, folder: Path, progress: Progress) -> None:
        self._audit = audit
        self._progress = progress
        self._index = Index(SCHEMA, str(folder), reuse=False)
        self._sequence = 0

    def at(self, sequence: int) -> Searcher:
        """Only forwards."""

        def reached(done: int) -> None:
            self._progress(done, self._audit.state.sequence)

        add_changes(self._audit.graph, self._index, self._sequence, sequence, reached)
        self._sequence = sequence
        self._index.reload()
        return self._index.searcher()


class Opened(NamedTuple):
    searcher: Searcher | None
    sequence: int
    faults: list[str]


def open_search(catalog: Catalog) -> Opened | None:
    """The index as it is, however far behind. Damaged files are not opened."""
    path = catalog.folder.search
    with catalog.index.at_rest() as position:
        if not position:
            return None
        if damaged := checksums.damaged_segments(path):
            return Opened(None, 0, [f"the file {name} is damaged" for name in damaged])
        try:
            return Opened(Index.open(str(path)).searcher(), position.sequence, [])
        except (OSError, ValueError) as error:
            return Opened(None, 0, [f"the index cannot be opened: {error}"])


def _entries(searcher: Searcher, after: int) -> list[tuple[Any, ...]]:
    query = Query.range_query(
        SCHEMA, "sequence", FieldType.Integer, after + 1, after + _NUMBERS_PER_READ
    )
    hits = searcher.search(query, max(count(searcher, query), 1)).hits
    addresses = [address for _, address in hits]
    stored = [searcher.doc(address) for address in addresses]
    ids = [documents.stored_summary(document)["recordId"] for document in stored]
    contents = [(*document["hit"], *document["links"]) for document in stored]
    numbers = (searcher.fast_field_values(name, addresses) for name in documents.NUMBERS)
    return list(zip(ids, contents, *numbers, strict=True))


def _differing_entries(actual: Searcher, wanted: Searcher, until: int) -> Iterator[tuple[str, str]]:
    for after in range(0, until, _NUMBERS_PER_READ):
        have, want = (set(_entries(searcher, after)) for searcher in (actual, wanted))
        for record_id in sorted({entry[0] for entry in have ^ want}):
            query = Query.term_query(SCHEMA, "recordId", record_id, "basic")
            if not count(actual, query):
                yield record_id, "is missing from the index"
            elif not count(wanted, query):
                yield record_id, "is in the index, but not in the catalog"
            else:
                yield record_id, "its entry is not that of its latest revision"


def _differing_words(actual: Searcher, wanted: Searcher) -> Iterator[tuple[str | None, str]]:
    for field in (*documents.KEYS, *documents.FACETS, *documents.WEIGHTS, *documents.FLAWS):
        # With a filter, deleted documents are not counted.
        have, want = (
            {pair for pair in searcher.terms_with_prefix(field, "", Query.all_query()) if pair[1]}
            for searcher in (actual, wanted)
        )
        for word in islice(sorted({word for word, _ in have ^ want}), _WORDS_TRACED):
            query = Query.term_query(SCHEMA, field, word, "basic")
            holders = set(all_ids(actual, query)) ^ set(all_ids(wanted, query))
            for record_id in sorted(holders) or (None,):
                yield record_id, f'the field {field} differs from the record, as in "{word}"'


def check_search(audit: Audit, opened: Opened, reference: Reference) -> None:
    actual, sequence, faults = opened
    for fault in faults:
        audit.find("search", None, fault)
    if actual is None:
        return
    wanted = reference.at(sequence)
    named: set[str | None] = set()
    try:
        for found in (
            _differing_entries(actual, wanted, sequence),
            _differing_words(actual, wanted),
        ):
            for record_id, message in found:
                if record_id not in named:
                    named.add(record_id)
                    audit.find("search", record_id, message)
    except (OSError, ValueError, LookupError) as error:
        audit.find("search", None, f"the index cannot be read: {error}")
    if not named and actual.num_docs != wanted.num_docs:
        audit.find("search", None, f"it has {actual.num_docs} records, not {wanted.num_docs}")
