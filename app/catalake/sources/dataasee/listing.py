"""Reads DatAasee 0.5: its listing, and then the records that the listing leaves out."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from catalake.model.edges import EDGE_TYPES, SAME
from catalake.model.exact import is_record_id
from catalake.model.problems import Place, Problem
from catalake.model.record import Json
from catalake.sources.addresses import public_url
from catalake.sources.dataasee.remote import NOT_OFFERED, Remote, is_count, part
from catalake.sources.visit import Checkpoint, Entry, Found, Visit
from catalake.sources.web import FetchError

LISTING_PAGE = 100
_MOST_PAGES_WITHOUT_NEWS = 20
_WITHOUT_SOURCE = "SELECT recordId FROM metadata WHERE source IS NULL SKIP {} LIMIT {}"


def _items(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _until_exhausted(ids_on: Callable[[int], list[object]]) -> Iterator[str]:
    previous: list[object] = []
    for page in count():
        # A server that knows no paging gives the same page again.
        if (ids := ids_on(page)) in ([], previous):
            return
        yield from (str(found) for found in ids if is_record_id(found))
        previous = ids


class Listing:
    def __init__(self, remote: Remote, visit: Visit) -> None:
        self._remote = remote
        self._visit = visit
        self._place = Place(remote.name)
        self._sources: dict[str, str] = {}
        # The empty name is a temporary file that is gone when the connection closes.
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE seen (id PRIMARY KEY) WITHOUT ROWID")

    def close(self) -> None:
        self._db.close()

    def _is_new(self, record_id: str) -> bool:
        added = self._db.execute("INSERT OR IGNORE INTO seen VALUES (?)", (record_id,)).rowcount
        self._visit.meter.done += added
        return bool(added)

    def _mark(self, page: int) -> str:
        return f"listing {self._remote.name} {page}"

    def entries(self) -> Iterator[Found]:
        meter = self._visit.meter
        total = part(self._remote.optional("stats"), "data", "attributes", "total")
        meter.done, meter.total = 0, total if is_count(total) else None
        first_page = (self._visit.cursor or {}).get("page", 0)
        for mark in map(self._mark, range(first_page)):
            for record_id in self._visit.recall([mark]).get(mark, {}).get("ids", ()):
                self._is_new(record_id)
        yield from self._listed(first_page)
        # These are asked for whatever the total says, since that may be an hour old.
        for record_id in _until_exhausted(self._inserted_ids):
            yield from self._unlisted(record_id)
        if meter.total is None:
            reason = "gives no total at /stats, so records that it does not list may be missing"
            yield Problem("warning", self._place, reason)
            return
        hits = _until_exhausted(self._searched_ids)
        while meter.done < meter.total and (hit := next(hits, None)):
            yield from self._unlisted(hit)
        if meter.done < meter.total:
            reason = f"counts {meter.total} records, but only {meter.done} could be found"
            yield Problem("failed", self._place, reason)

    def _listed(self, first_page: int) -> Iterator[Found]:
        pages_without_news = 0
        for page in count(first_page):
            answer = self._remote.page("metadata", source="%", format="%", page=page)
            if part(answer, "meta", "name") == "Catalake":
                raise FetchError("it is a Catalake whose change feed is missing or fails")
            news = []
            for number, item in enumerate(answer["data"], page * LISTING_PAGE + 1):
                place = self._place._replace(record=number)
                if not is_record_id(record_id := part(item, "attributes", "recordId")):
                    yield Entry({"native": part(item, "attributes")}, place)
                elif self._is_new(record_id):
                    news.append(record_id)
                    yield from self._with_source(item["attributes"], place)
            yield Checkpoint({"page": page + 1}, {self._mark(page): {"ids": news}})
            if len(answer["data"]) < LISTING_PAGE and not (news and part(answer, "links", "next")):
                return
            pages_without_news = 0 if news else pages_without_news + 1
            if pages_without_news == _MOST_PAGES_WITHOUT_NEWS:
                raise FetchError("its listing keeps repeating the same records")

    def _fetch(self, record_id: object) -> Json | None:
        if not is_record_id(record_id):
            return None
        answer = self._remote.optional("metadata", NOT_OFFERED, id=record_id)
        native = part(answer, "data", "attributes")
        return native if part(native, "recordId") == record_id else None

    def _with_source(self, native: Json, place: Place) -> Iterator[Found]:
        """A listing has the database's link, such as #49:0, where a single record has the URL."""
        source = native.get("source")
        if isinstance(source, str) and source.startswith("#"):
            if source not in self._sources:
                url = part(self._fetch(native["recordId"]), "source")
                if not isinstance(url, str) or url.startswith("#"):
                    url = self._remote.name
                    reason = "its source cannot be looked up, so this catalog stands in for that"
                    yield Problem("warning", place, reason)
                self._sources[source] = url
            source = self._sources[source]
        source = public_url(source) if isinstance(source, str) else source
        yield Entry({"native": native | {"source": source}}, place)

    def _inserted_ids(self, page: int) -> list[object]:
        query = _WITHOUT_SOURCE.format(page * LISTING_PAGE, LISTING_PAGE)
        answer = self._remote.optional("metadata", language="sql", query=query)
        rows = _items(part(answer, "data", "attributes", "result"))
        return [part(row, "recordId") for row in rows]

    def _searched_ids(self, page: int) -> list[object]:
        hits = _items(part(self._remote.optional("metadata", page=page), "data"))
        return [part(hit, "attributes", "recordId") for hit in hits]

    def _unlisted(self, record_id: str) -> Iterator[Found]:
        if not self._is_new(record_id):
            return
        if native := self._fetch(record_id):
            yield from self._with_source(native | {"related": self._related(native)}, self._place)
        else:
            reason = f"the record {record_id} is neither listed nor to be fetched"
            yield Problem("failed", self._place, reason, source_id=record_id)

    def _related(self, native: Json) -> Json:
        """A single record has edges in place of `related`. Their `isOut` is the wrong way round."""
        related: Json = defaultdict(list)
        for edge in _items(native.get("relations")):
            kind = str(part(edge, "type"))
            if kind in EDGE_TYPES and kind != SAME and part(edge, "isOut") is False:
                selfies = _items(part(self._fetch(part(edge, "recordId")), "identifiers"))
                dois = [pair for pair in selfies if part(pair, "name") == "doi"]
                related[kind] += [part(pair, "data") for pair in dois[:1] or selfies]
        return related
