"""The six verbs, and the envelope around their answers."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from catalake.catalog import Catalog
from catalake.export.xml import DECLARATION, Schema, element, parent
from catalake.oai import records
from catalake.oai.arguments import TOKEN, ProtocolError, checked, quoted
from catalake.oai.formats import PREFIXES, MetadataFormat
from catalake.oai.index import OaiIndex
from catalake.oai.listing import Entry, Listing, Selection
from catalake.oai.tokens import Token
from catalake.store import history
from catalake.store.restoring import require_restored
from catalake.store.state import State

PAGE_SIZES = {"ListRecords": 200, "ListIdentifiers": 1000, "ListSets": 1000}
PAGE_BYTES = 4_000_000
"""A page ends with the record that reaches this size."""

_BASE = "http://www.openarchives.org/OAI/2.0/"
_ENVELOPE = Schema(_BASE, f"{_BASE}OAI-PMH.xsd")
_IDENTIFIER = Schema(f"{_BASE}oai-identifier", f"{_BASE}oai-identifier.xsd")
_EMAIL = re.compile(r"[^\s,;<>]+@[^\s,;<>]+\.[^\s,;<>]+")
_NO_EMAIL = "not-set@catalake.invalid"
_NO_SETS = "The catalog has never had a record, and so has no sets."


class _Request(NamedTuple):
    arguments: dict[str, str]
    base_url: str
    date: str
    state: State

    @property
    def repository(self) -> str:
        return records.repository_id(self.state.catalog_id)

    def token(self) -> Token | None:
        text = self.arguments.get(TOKEN)
        return Token.read(text, self.arguments["verb"], self.state.history_id) if text else None

    def resumption(self, following: Token | None, **attributes: int) -> str:
        """A list of one page has none, and the last of several an empty one."""
        if not following and TOKEN not in self.arguments:
            return ""
        text = following and following.written(self.arguments["verb"], self.state.history_id)
        return element(TOKEN, text, **attributes)


def _format(prefix: str) -> MetadataFormat:
    if prefix not in PREFIXES:
        reason = f"There is no format {quoted(prefix)}. Choose from {', '.join(PREFIXES)}."
        raise ProtocolError("cannotDisseminateFormat", reason)
    return PREFIXES[prefix]


def _up_to_page_bytes(items: Iterable[str]) -> list[str]:
    page, size = [], 0
    for item in items:
        page.append(item)
        if (size := size + len(item.encode())) >= PAGE_BYTES:
            break
    return page


def _upcoming(
    listing: Listing, selection: Selection, token: Token, limit: int
) -> tuple[list[Entry], Token]:
    """Also counts the list, unless the catalog is as it was at the last page."""
    entries = listing.following(selection, token.after, limit)
    if not entries and token.after:
        # The rest has left the list since the last page, and no page may be empty.
        return listing.last(selection), token._replace(size=token.cursor + 1)
    if token.counted_at != listing.sequence:
        size = token.cursor + listing.count(selection, token.after)
        token = token._replace(size=size, counted_at=listing.sequence)
    return entries, token


class Provider:
    def __init__(self, catalog: Catalog) -> None:
        self._settings = catalog.settings
        self._graph = catalog.graph
        self._index = OaiIndex(catalog.graph, catalog.folder)
        self._awaited_at = ""

    def answer(self, pairs: Sequence[tuple[str, str]], base_url: str) -> str:
        date = f"{history.clock(self._graph.run)[:19]}Z"
        arguments: dict[str, str] = {}
        try:
            arguments = checked(pairs)
            verb = arguments["verb"]
            respond = {
                "Identify": self._identify,
                "ListMetadataFormats": self._list_formats,
                "ListSets": self._list_sets,
                "GetRecord": self._get_record,
            }.get(verb, self._list)
            request = _Request(arguments, base_url, date, require_restored(self._graph))
            body = [parent(verb, respond(request))]
        except ProtocolError as error:
            body = [element("error", reason, code=error.code) for reason in error.reasons]
        # The schema allows no other identifier, not even in the echo of a wrong request.
        echoed = {k: v for k, v in arguments.items() if k != "identifier" or records.is_uri(v)}
        head = [element("responseDate", date), element("request", base_url, **echoed)]
        return DECLARATION + parent("OAI-PMH", head + body, **_ENVELOPE.declared())

    def _identify(self, request: _Request) -> list[str]:
        first = history.stamped_revisions(self._graph, 0, min(request.state.sequence, 1))
        sample = f"oai:{request.repository}:{first[0].record_id if first else 'recordId'}"
        scheme = [
            element("scheme", "oai"),
            element("repositoryIdentifier", request.repository),
            element("delimiter", ":"),
            element("sampleIdentifier", sample),
        ]
        addresses = _EMAIL.findall(self._settings.email) or [_NO_EMAIL]
        return [
            element("repositoryName", self._settings.name),
            element("baseURL", request.base_url),
            element("protocolVersion", "2.0"),
            *(element("adminEmail", address) for address in addresses),
            element("earliestDatestamp", f"{first[0].at[:19]}Z" if first else request.date),
            element("deletedRecord", "persistent"),
            element("granularity", "YYYY-MM-DDThh:mm:ssZ"),
            element("compression", "gzip"),
            parent("description", [parent("oai-identifier", scheme, **_IDENTIFIER.declared())]),
        ]

    def _entries_of(self, request: _Request) -> dict[str, Entry]:
        identifier, start = request.arguments["identifier"], f"oai:{request.repository}:"
        if identifier.startswith(start) and identifier.isascii():
            with self._index.listing() as listing:
                if entries := listing.entries_of(identifier.removeprefix(start)):
                    return entries
        reason = f"There is no record {quoted(identifier)}. Identifiers here begin with {start}"
        raise ProtocolError("idDoesNotExist", reason)

    def _list_formats(self, request: _Request) -> list[str]:
        offered = PREFIXES
        if "identifier" in request.arguments:
            live = [basis for basis, e in self._entries_of(request).items() if not e.is_deleted]
            offered = {prefix: about for prefix, about in PREFIXES.items() if about.basis in live}
        if not offered:
            raise ProtocolError("noMetadataFormats", "The record was deleted.")
        return [
            parent(
                "metadataFormat",
                [
                    element("metadataPrefix", prefix),
                    element("schema", about.schema.location),
                    element("metadataNamespace", about.schema.namespace),
                ],
            )
            for prefix, about in offered.items()
        ]

    def _get_record(self, request: _Request) -> Iterable[str]:
        entries, prefix = self._entries_of(request), request.arguments["metadataPrefix"]
        format = _format(prefix)
        if format.basis not in entries:
            reason = f"{prefix} is offered only for records that came in that format."
            raise ProtocolError("cannotDisseminateFormat", reason)
        return records.records(self._graph, [entries[format.basis]], format, request.repository)

    def _list_sets(self, request: _Request) -> list[str]:
        token, size = request.token() or Token(), PAGE_SIZES["ListSets"]
        with self._index.listing() as listing:
            found = listing.sets(token.set, size + 1)
        if not found:
            raise ProtocolError("noSetHierarchy", _NO_SETS)
        page = [
            parent("set", [element("setSpec", spec), element("setName", name)])
            for spec, name in found[:size]
        ]
        following = (
            Token(set=found[size - 1].spec, cursor=token.cursor + size) if found[size:] else None
        )
        return [*page, request.resumption(following, cursor=token.cursor)]

    def _await_writes(self, date: str) -> None:
        """A revision takes its time before its commit. If a list ended without it, the next
        harvest would begin after it. Once a second is enough, since dates have no fractions.
        """
        if self._awaited_at != date:
            history.await_writes(self._graph)
            self._awaited_at = date

    def _list(self, request: _Request) -> list[str]:
        given, verb = request.arguments, request.arguments["verb"]
        names = ("metadataPrefix", "set", "from", "until")
        prefix, spec, start, end = (given.get(name, "") for name in names)
        asked = request.token() or Token(prefix, spec, start, end)
        format, size = _format(asked.prefix), PAGE_SIZES[verb]
        selection = Selection(format.basis, asked.set, asked.start, asked.end)
        with self._index.listing() as listing:
            entries, token = _upcoming(listing, selection, asked, size + 1)
        if len(entries) <= size:
            self._await_writes(request.date)
            with self._index.listing() as listing:
                entries, token = _upcoming(listing, selection, asked, size + 1)
        if not listing.sequence and asked.set:
            raise ProtocolError("noSetHierarchy", _NO_SETS)
        if not entries:
            raise ProtocolError("noRecordsMatch", "No record has this format, set and date.")
        page = _up_to_page_bytes(
            records.records(self._graph, entries[:size], format, request.repository)
            if verb == "ListRecords"
            else (records.header(entry, request.repository) for entry in entries[:size])
        )
        after, cursor = entries[len(page) - 1].sequence, token.cursor + len(page)
        following = token._replace(after=after, cursor=cursor) if entries[len(page) :] else None
        sizes = {"completeListSize": token.size, "cursor": token.cursor}
        return [*page, request.resumption(following, **sizes)]
