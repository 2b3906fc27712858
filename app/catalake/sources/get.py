"""The `get` method: one document over HTTP, unless it is as the last run left it."""

from collections.abc import Iterator

from catalake.model.problems import Place, Problem
from catalake.sources import addresses
from catalake.sources.addresses import public_url
from catalake.sources.archives import unpack
from catalake.sources.documents import Document
from catalake.sources.oai import envelope
from catalake.sources.visit import Checkpoint, Found, Origin, Visit
from catalake.sources.web import Download, WebClient

__all__ = ["documents", "public_url"]

_FINISHED = {"is_finished": True}
_OAI_ERROR_STATUSES = (400, 404, 422)
_OPENING_BYTES = 8192
_USE_OAI = "is the address of an OAI-PMH repository; harvest it with --method oai-pmh"


def documents(origin: Origin, visit: Visit) -> Iterator[Found]:
    if visit.cursor == _FINISHED:
        return
    url = addresses.with_parameters(addresses.parse(origin.location), origin.options)
    place = Place(public_url(origin.location))
    key = f"get {origin.format or '*'} {public_url(str(url))}"
    conditions = {} if visit.is_full else visit.recall([key]).get(key, {})
    tolerated = (*_OAI_ERROR_STATUSES, 304) if conditions else _OAI_ERROR_STATUSES
    with (
        WebClient(origin, visit) as web,
        web.stream(url, headers=conditions, tolerate=tolerated) as download,
    ):
        if download.status == 304:
            yield Problem("note", place, "has not changed since the last run")
            yield Checkpoint(_FINISHED)
            return
        if download.status in _OAI_ERROR_STATUSES:
            is_repository = _is_repository(download.opening(_OPENING_BYTES))
            raise download.refusal(f"this {_USE_OAI}" if is_repository else "")
        visit.meter.total = download.length
        whole = Document(place.file, download.chunks(visit.meter), True, download.charset)
        yield from map(_unless_repository, unpack(whole))
        if visit.has_records:
            yield Checkpoint(_FINISHED, {key: {} if visit.failures else _conditions(download)})


def _conditions(download: Download) -> dict[str, str]:
    given = {"If-None-Match": download.etag, "If-Modified-Since": download.last_modified}
    return {name: value for name, value in given.items() if value}


def _is_repository(opening: bytes) -> bool:
    said = envelope.read(opening, "Identify")
    return said is not None and not said.has_records and (said.has_verb or "badVerb" in said.errors)


def _unless_repository(found: Document | Problem) -> Document | Problem:
    if isinstance(found, Problem) or not found.named:
        return found
    # `unpack` has read the first bytes, so this cannot fail.
    opening, found = found.peek(_OPENING_BYTES)
    return Problem("failed", Place(found.name), _USE_OAI) if _is_repository(opening) else found
