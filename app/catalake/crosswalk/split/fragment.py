"""Turns the text of one record into XML that stands on its own and is well-formed."""

import html.entities
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

from catalake.crosswalk.split.items import MAX_RECORD_BYTES, TOO_LARGE, Element
from catalake.errors import InputError
from catalake.model.words import NOT_IN_XML

_REFERENCE = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(#?[\w.-]{1,40});", re.DOTALL)
_CDATA = re.compile(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)", re.DOTALL)
_SURROGATE_PAIR = re.compile(r"&#(5[56]\d{3}|x[dD][89abAB]\w\w);&#(5[67]\d{3}|x[dD][c-fC-F]\w\w);")
_UNPREFIXED = re.compile(r"<[\w.-]+[\s/>]")
_ROOT = re.compile(r"""(<[^\s/>]+)((?:[^>"']|"[^"]*"|'[^']*')*)""")
_UNDECLARED_PREFIX = re.compile(r"Namespace prefix (\S+) (?:for \S+ )?on \S+ is not defined")
_ENVELOPE = re.compile(r"openarchives\.org/OAI/2\.0/$|/zing/srw|/search-ws/")
_NOT_PLAIN = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)|[<%]")
_MOST_ENTITIES = 5000
_REWORDED = {
    "EntityRef": "an & must be written as &amp;",
    "Excessive depth": "elements are nested more than 256 deep",
}
USUAL_NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "lido": "http://www.lido-schema.org",
    "marc": "http://www.loc.gov/MARC21/slim",
    "mods": "http://www.loc.gov/mods/v3",
    "oai_dc": "http://www.openarchives.org/OAI/2.0/oai_dc/",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


class MalformedError(InputError):
    def __init__(self, reason: str, line: int) -> None:
        super().__init__(reason)
        self.line = line
        """Counted from the record's first line."""


def remove_illegal(text: str, warnings: list[str]) -> str:
    if found := NOT_IN_XML.search(text):
        warnings.append(_illegal(ord(found[0])))
        return NOT_IN_XML.sub(lambda found: _stand_in(ord(found[0])), text)
    return text


def _illegal(code: int) -> str:
    return f"the character U+{code:04X} is illegal in XML and was removed"


def _stand_in(code: int) -> str:
    return " " if code in (0x0B, 0x0C, 0x1C, 0x1D, 0x1E, 0x1F) else ""


def _code(number: str) -> int:
    return int(number[1:], 16) if number.startswith("x") else int(number)


def _declare(text: str, namespaces: Mapping[str, str]) -> str:
    """Adds to the root element those of `namespaces` that the record uses and does not declare."""
    root = _ROOT.match(text)
    if not root:
        return text
    added = ""
    for prefix, uri in namespaces.items():
        attribute = f"xmlns:{prefix}" if prefix else "xmlns"
        if re.search(rf"\s{re.escape(attribute)}\s*=", root[2]) or not uri:
            continue
        if (
            f"{prefix}:" in text
            if prefix
            else not _ENVELOPE.search(uri) and _UNPREFIXED.search(text)
        ):
            added += f" {attribute}={quoteattr(uri)}"
    return root[1] + added + text[root.end(1) :]


def _refuse_runaway_cdata(text: str) -> None:
    """A record that is cut inside CDATA may run on, well-formed, to the next record's CDATA."""
    root = _ROOT.match(text)
    for section in _CDATA.finditer(text):
        if root and "<![CDATA[" in section[1] and root[1] in section[1]:
            line = text.count("\n", 0, section.start()) + 1
            raise MalformedError("not well-formed XML: a CDATA section is never closed", line)


class _NoTree:
    def close(self) -> None:
        pass


def _parser(target: Any = None) -> Any:
    """Sees no document type declaration, so it cannot load a DTD or an external entity."""
    return etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        target=target,
    )


_TREES = _parser()


def tree_of(original: bytes) -> Element:
    root: Element = etree.fromstring(original, _TREES)
    return root


class FragmentParser:
    def __init__(self) -> None:
        self._entities: dict[str, str] = {}
        self._parser, self._checker = _parser(), _parser(_NoTree())

    def _check(self, text: str) -> str:
        """Building no tree is three times as quick, but only logs faults of namespaces."""
        with suppress(etree.XMLSyntaxError):
            etree.fromstring(text, self._checker)
            if not self._checker.error_log:
                return text
        etree.fromstring(text, self._parser)
        return text

    def declare_entity(self, name: str, value: str) -> None:
        """Only plain text is taken, so entities cannot multiply each other."""
        if not _NOT_PLAIN.search(value) and len(self._entities) < _MOST_ENTITIES:
            self._entities.setdefault(name, value.replace('"', "&quot;").replace("'", "&apos;"))

    def repaired(self, text: str, namespaces: Mapping[str, str], warnings: list[str]) -> str:
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if "<![CDATA[" in text:
            _refuse_runaway_cdata(text)
        text = _declare(text, namespaces)
        try:
            return self._check(text)
        except (etree.XMLSyntaxError, ValueError):
            text = self.resolve_references(remove_illegal(text, warnings), warnings)
        declared: set[str] = set()
        while True:
            try:
                return self._check(text)
            except etree.XMLSyntaxError as error:
                missing = _UNDECLARED_PREFIX.match(error.msg)
                if not missing or missing[1] in declared or len(declared) > 20:
                    reason = re.sub(r",? line \d+(?:, column \d+)?", "", error.msg)
                    reason = next((new for old, new in _REWORDED.items() if old in reason), reason)
                    raise MalformedError(
                        f"not well-formed XML: {reason}", error.lineno or 1
                    ) from None
                prefix = missing[1]
                declared.add(prefix)
                warnings.append(f"the namespace prefix {prefix} is not declared")
                uri = USUAL_NAMESPACES.get(prefix, f"urn:x-undeclared:{prefix}")
                text = _declare(text, {prefix: uri})

    def resolve_references(self, text: str, warnings: list[str]) -> str:
        size = len(text)

        def resolve(found: re.Match[str]) -> str:
            nonlocal size
            name = found[1]
            if name is None or name in ("amp", "lt", "gt", "quot", "apos"):
                return found[0]
            if re.fullmatch(r"#(?:x[0-9a-fA-F]+|[0-9]+)", name):
                code = _code(name[1:])
                if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF or NOT_IN_XML.match(chr(code)):
                    warnings.append(_illegal(code))
                    return _stand_in(code)
            elif name in self._entities:
                size += len(self._entities[name])
                if size > MAX_RECORD_BYTES:
                    raise MalformedError(f"{TOO_LARGE} with its entities expanded", 1)
                return self._entities[name]
            elif character := html.entities.html5.get(f"{name};"):
                warnings.append(f"&{name}; is not declared and was read as in HTML")
                return escape(character, {'"': "&quot;"})
            return found[0]

        return _REFERENCE.sub(resolve, _SURROGATE_PAIR.sub(_join_surrogates, text))


def _join_surrogates(found: re.Match[str]) -> str:
    """Some exporters write a character beyond U+FFFF as two references, as Java holds it."""
    try:
        return b"".join(_code(half).to_bytes(2) for half in found.groups()).decode("utf-16-be")
    except ValueError:
        return found[0]
