"""Finds XML records inside any wrapper. Each is parsed alone, so a broken one costs only itself."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from catalake.crosswalk.split.encoding import Encoding
from catalake.crosswalk.split.fragment import FragmentParser, MalformedError
from catalake.crosswalk.split.items import (
    MAX_RECORD_BYTES,
    TOO_LARGE,
    Context,
    Deletion,
    Item,
    RawRecord,
    Signature,
)
from catalake.crosswalk.split.markup import Entity, Markup, Tag, split_name
from catalake.crosswalk.split.mets import Mets
from catalake.crosswalk.split.window import Window
from catalake.errors import InputError
from catalake.model.problems import Place, Problem
from catalake.sources.documents import Document

MAX_WRAPPER_DEPTH = 200

_ATTRIBUTE = re.compile(r"""([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
# These describe a repository, a set or a record's provenance, not a resource.
_NOT_RECORDS = {"identify", "listsets", "setdescription", "amdsec", "extrarecorddata"}
_NO_RECORDS = "holds no DataCite, Dublin Core, MARC, MODS or LIDO records"


@dataclass
class _Open:
    """An element of the wrapper whose end has not come yet."""

    tag: Tag
    name: str
    line: int
    attributes: dict[str, str]
    namespaces: dict[str, str]
    ignored: bool = False
    holds_records: bool = False
    children: set[str] = field(default_factory=set)
    family: str | None = None
    """Set when its children show that it is a record itself."""
    header_id: str | None = None


class Scanner:
    def __init__(self, document: Document, head: bytes, signatures: Sequence[Signature]) -> None:
        self._document = document
        self._head = head
        self._signatures = signatures
        self._record_names = {name for signature in signatures for name in signature.elements}
        self._parser = FragmentParser()
        self._open: list[_Open] = []
        self._mets: Mets | None = None
        self._count = 0
        self._is_answer = False

    def items(self) -> Iterator[Item]:
        try:
            self._encoding = Encoding(self._head, self._document.charset)
            self._window = Window(self._encoding.scannable(self._document.chunks))
            self._markup = Markup(self._window)
            for token in self._markup.tokens():
                if isinstance(token, Tag):
                    yield from self._end(token) if token.is_closing else self._start(token)
                elif isinstance(token, Entity) and not re.search(rb"&[^#]|[<%]", token.value):
                    self._parser.entities[self._decode(token.name)] = self._decode(token.value)
                self._let_go()
        except InputError as error:
            yield Problem("failed", Place(self._document.name), str(error))
            return
        yield from self._release_mets()
        if self._window.error:
            raise self._window.error
        yield from self._verdict()

    def _verdict(self) -> Iterator[Problem]:
        name = self._document.name
        if self._open and (self._count or self._is_answer):
            reason = f"ends before </{self._decode(self._open[0].tag.name)}>; it was cut short"
            yield Problem("failed", Place(name, line=self._window.line(self._window.end)), reason)
        elif not self._count:
            is_fault = self._document.named and not self._is_answer
            yield Problem("failed" if is_fault else "note", Place(name), _NO_RECORDS)

    def _let_go(self) -> None:
        """Keeps only the bytes of open elements that may yet turn out to be records."""
        keep = position = self._markup.position
        for element in reversed(self._open):
            if element.holds_records or position - element.tag.start > MAX_RECORD_BYTES:
                break
            keep = element.tag.start
        self._window.keep_from = keep

    def _decode(self, data: bytes) -> str:
        return self._encoding.decode(data)[0]

    def _text(self, element: _Open, end: int) -> str:
        text = self._decode(self._window.slice(element.tag.end, end)).strip()
        if text.startswith("<![CDATA["):
            return text.removeprefix("<![CDATA[").removesuffix("]]>").strip()
        return self._unescape(text)

    def _unescape(self, text: str) -> str:
        if "&" not in text:
            return text
        text = self._parser.resolve_references(text, [])
        return re.sub(r"&#?\w+;", lambda found: html.unescape(found[0]), text)

    def _element(self, tag: Tag) -> tuple[_Open, str]:
        prefix, name = split_name(tag.name)
        parent = self._open[-1] if self._open else None
        namespaces = parent.namespaces if parent else {}
        attributes = {}
        for key, double, single in _ATTRIBUTE.findall(self._decode(tag.attributes)):
            value = self._unescape(double or single)
            if key.partition(":")[0] == "xmlns":
                namespaces = {**namespaces, key.partition(":")[2]: value}
            else:
                attributes[key.lower()] = value
        element = _Open(tag, name, self._window.line(tag.start), attributes, namespaces)
        element.ignored = name in _NOT_RECORDS or bool(
            parent and (parent.ignored or (name == "about" and parent.header_id is not None))
        )
        return element, namespaces.get(prefix, "")

    def _start(self, tag: Tag) -> Iterator[Item]:
        element, namespace = self._element(tag)
        if not element.ignored and (family := self._family_of(element, namespace)):
            yield from self._record(element, family)
            return
        if len(self._open) == MAX_WRAPPER_DEPTH:
            if not self._count and b"<?xml" not in self._head and not self._document.named:
                self._open.clear()  # Text or HTML, whose tags need not close.
            else:
                raise InputError(f"elements are nested more than {MAX_WRAPPER_DEPTH} deep")
        if self._open and not element.ignored:
            self._note_child(self._open[-1], element, namespace)
        if element.name in ("oai-pmh", "searchretrieveresponse"):
            self._is_answer = True
        elif element.name == "mets":
            yield from self._release_mets()
            self._mets = Mets(element.attributes.get("objid", ""))
        elif element.name == "div" and self._mets:
            outer = [other.attributes for other in self._open if other.name == "div"]
            self._mets.note_division(element.attributes, list(outer))
        self._open.append(element)
        if tag.is_empty:
            yield from self._close(tag)

    def _family_of(self, element: _Open, namespace: str) -> str | None:
        for signature in self._signatures:
            if element.name in signature.elements and (
                not signature.first_children
                or namespace.startswith(signature.namespaces)
                or self._markup.first_child(element.tag) in signature.first_children
            ):
                return signature.family
        return None

    def _note_child(self, parent: _Open, child: _Open, namespace: str) -> None:
        if len(parent.children) < 100:
            parent.children.add(child.name)
        for signature in self._signatures:
            if namespace.startswith(signature.field_namespaces):
                parent.family = signature.family
                child.ignored = True
            elif not namespace and len(parent.children & signature.fields) > 1:
                parent.family = signature.family

    def _end(self, tag: Tag) -> Iterator[Item]:
        names = [element.tag.name for element in self._open]
        if tag.name in names:
            del self._open[len(names) - names[::-1].index(tag.name) :]
            yield from self._close(tag)
        elif self._open and split_name(tag.name)[1] in self._record_names:
            place = self._next_place(self._window.line(tag.start))
            yield Problem("failed", place, f"</{self._decode(tag.name)}> has no start tag")

    def _close(self, tag: Tag) -> Iterator[Item]:
        element = self._open.pop()
        parent = self._open[-1] if self._open else None
        if element.ignored:
            return
        if element.name == "mets":
            yield from self._release_mets()
        elif element.name == "identifier" and parent and parent.name == "header":
            parent.attributes["identifier"] = self._text(element, tag.start)
        elif element.name == "header" and parent and "identifier" in element.attributes:
            yield from self._header(element, parent)
        elif element.name in ("error", "diagnostic") and self._is_answer:
            yield from self._server_error(element, tag)
        elif not element.holds_records:
            yield from self._leftover(element, tag)

    def _leftover(self, element: _Open, tag: Tag) -> Iterator[Item]:
        """An element with no record in it may be one, or hold one that we cannot read."""
        if element.family:
            yield from self._parse(element, element.family, tag.end, None)
        elif element.name == "recorddata" and not element.children:
            # SRU packs records as escaped text on request.
            data = self._text(element, tag.start).encode()
            inner = Scanner(replace(self._document, chunks=iter([data])), b"", self._signatures)
            inner._count = self._count
            yield from inner.items()
            self._count = inner._count
        elif element.name == "recorddata" or (element.name == "record" and element.header_id):
            yield Problem("failed", self._next_place(element.line), _NO_RECORDS)

    def _header(self, header: _Open, parent: _Open) -> Iterator[Deletion]:
        parent.header_id = header.attributes["identifier"]
        if header.attributes.get("status") == "deleted":
            yield Deletion(parent.header_id, None, Place(self._document.name, line=header.line))
            self._is_answer = True
            # Some servers still send the metadata of a deleted record.
            parent.ignored = parent.name == "record"

    def _server_error(self, element: _Open, tag: Tag) -> Iterator[Problem]:
        code = element.attributes.get("code", "an error")
        if code != "noRecordsMatch":
            text = " ".join(re.sub(r"<[^>]*>", " ", self._text(element, tag.start)).split())
            place = Place(self._document.name, line=element.line)
            reason = f"the server answered with {code}: {text}"
            yield Problem("failed" if self._document.named else "warning", place, reason)

    def _next_place(self, line: int) -> Place:
        self._count += 1
        for element in self._open:
            element.holds_records = True
        return Place(self._document.name, self._count, line)

    def _record(self, element: _Open, family: str) -> Iterator[Item]:
        end, nested = self._markup.extent(element.tag)
        if end is not None:
            self._markup.position = end
            yield from self._parse(element, family, end, nested)
            return
        too_large = nested is None and self._window.end > element.tag.start + MAX_RECORD_BYTES
        reason = TOO_LARGE if too_large else f"<{self._decode(element.tag.name)}> is never closed"
        yield Problem("failed", self._next_place(element.line), reason)
        if nested is not None:
            self._markup.position = nested
        else:
            element.ignored = element.holds_records = True
            self._open.append(element)

    def _parse(self, element: _Open, family: str, end: int, nested: int | None) -> Iterator[Item]:
        place = self._next_place(element.line)
        if end - element.tag.start > MAX_RECORD_BYTES:
            yield Problem("failed", place, TOO_LARGE)
            return
        text, guess = self._encoding.decode(self._window.slice(element.tag.start, end))
        warnings = [guess] if guess else []
        try:
            original, root = self._parser.parse(text, element.namespaces, warnings)
        except MalformedError as error:
            yield Problem("failed", place._replace(line=element.line + error.line - 1), str(error))
            self._markup.position = nested or self._markup.position
            return
        yield from (Problem("warning", place, reason) for reason in dict.fromkeys(warnings))
        record = RawRecord(family, original, root, place, Context(self._take_header_id(element)))
        sections = [
            outer.attributes.get("id", "") for outer in self._open if outer.name == "dmdsec"
        ]
        if self._mets and sections:
            self._mets.hold(sections[-1], record)
        else:
            yield record

    def _take_header_id(self, record: _Open) -> str:
        """An OAI identifier names the first record under it, or all sections of a METS document."""
        for element in (record, *reversed(self._open)):
            if header_id := element.header_id:
                element.header_id = header_id if self._mets else ""
                return header_id
        return ""

    def _release_mets(self) -> Iterator[RawRecord]:
        if self._mets:
            yield from self._mets.release()
            self._mets = None
