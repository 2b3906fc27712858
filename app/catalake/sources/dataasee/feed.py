"""Follows the change feed of another Catalake."""

from collections.abc import Iterator

from catalake.model.exact import is_record_id
from catalake.model.problems import Place, Problem
from catalake.model.record import PROPERTY_OF, Json
from catalake.sources.dataasee.remote import Remote, is_count, part
from catalake.sources.visit import Checkpoint, Entry, Found, Removal, Visit
from catalake.sources.web import FetchError

CHANGES_PER_PAGE = 1000
_KEYS_NAMED = 10


def offered_by(remote: Remote) -> str | None:
    """The catalog's id, if it has a feed."""
    catalog_id = part(remote.optional("changes", limit=1), "meta", "catalogId")
    return catalog_id if is_record_id(catalog_id) else None


def _stamp(item: object) -> list[object] | None:
    """Tells a change from one that took the same number in another history."""
    sequence, record_id, at = (part(item, "attributes", k) for k in ("sequence", "recordId", "at"))
    is_whole = is_count(sequence) and sequence and is_record_id(record_id) and isinstance(at, str)
    return [sequence, record_id, at[:40]] if is_whole else None


def _continues(remote: Remote, position: Json, catalog_id: str) -> bool:
    if position.get("catalogId") != catalog_id:
        return False
    if not (last := position["last"]):
        return True
    again = remote.page("changes", since=last[0] - 1, limit=1)["data"]
    return [_stamp(item) for item in again[:1]] == [last]


def _found(change: object, place: Place) -> Iterator[Found]:
    if part(change, "superseded") is True:
        return
    if part(change, "change") != "deleted":
        yield Entry({key: part(change, key) for key in ("record", "context")}, place)
    elif is_record_id(record_id := part(change, "recordId")):
        yield Removal(record_id)
    else:
        yield Problem("failed", place, "a deletion that names no record")


def _unknown_keys(items: list[object]) -> set[str]:
    records = (part(item, "attributes", "record") for item in items)
    keys = {key for record in records if isinstance(record, dict) for key in record}
    return keys - PROPERTY_OF.keys()


def follow(remote: Remote, visit: Visit, catalog_id: str) -> Iterator[Found]:
    if catalog_id == visit.catalog_id:
        raise FetchError("it is this very catalog, or shares its id through a backup")
    mark = f"changes {remote.name}"
    start: Json = {"catalogId": catalog_id, "since": 0, "last": None}
    position = visit.cursor or (not visit.is_full and visit.recall([mark]).get(mark)) or start
    if not _continues(remote, position, catalog_id):
        reason = (
            "is another catalog than last time, or was restored, so all of it is read again; "
            "--full also deletes the records that it no longer has"
        )
        yield Problem("warning", Place(remote.name), reason)
        position = start
    has_warned = False
    while True:
        since = position["since"]
        page = remote.page("changes", since=since, limit=CHANGES_PER_PAGE, records="true")
        cursor, latest = _checked_progress(page, catalog_id, since)
        items = page["data"]
        if not has_warned and (unknown := sorted(_unknown_keys(items))[:_KEYS_NAMED]):
            has_warned = True
            reason = f"has keys that this release leaves out: {ascii(unknown)[1:-1]:.300}"
            yield Problem("warning", Place(remote.name), reason)
        for item in items:
            stamp = _stamp(item)
            place = Place(f"{remote.name}, change {stamp[0] if stamp else f'after {since}'}")
            yield from _found(part(item, "attributes"), place)
        visit.meter.done, visit.meter.total = cursor, latest
        last = _stamp(items[-1]) if items else position["last"]
        position = position | {"since": cursor, "last": last}
        # Later runs go on from before the first failure, so that they try that record again.
        if visit.failures:
            position["hasFailed"] = True
        yield Checkpoint(position, {} if "hasFailed" in position else {mark: position})
        if cursor == latest:
            return


def _checked_progress(page: Json, catalog_id: str, since: int) -> tuple[int, int]:
    cursor, latest = part(page, "meta", "cursor"), part(page, "meta", "latest")
    if not (is_count(cursor) and is_count(latest)):
        raise FetchError("its change feed gives no cursor")
    if part(page, "meta", "catalogId") != catalog_id or latest < since:
        raise FetchError("the catalog was replaced or restored while it was being read")
    if not (since < cursor <= latest or cursor == latest):
        raise FetchError(f"its change feed does not get beyond change {since}")
    return cursor, latest
