"""Binary MARC, transcribed field by field to MARCXML."""

import logging
import re
from collections.abc import Callable, Iterator
from typing import cast
from xml.sax.saxutils import escape, quoteattr

import pymarc
from pymarc.exceptions import PymarcException

from catalake.crosswalk.split.encoding import Encoding
from catalake.crosswalk.split.fragment import FragmentParser, remove_illegal
from catalake.crosswalk.split.items import MAX_RECORD_BYTES, TOO_LARGE, Context, Item, RawRecord
from catalake.errors import InputError
from catalake.model.problems import Place, Problem
from catalake.sources.documents import Document

logging.getLogger("pymarc").setLevel(logging.ERROR)

_RECORD_END = b"\x1d"
_FIELD_END = b"\x1e"
_PADDING = b"\xef\xbb\xbf\r\n\t \x00\x1a"
_LEADER_AND_DIRECTORY = re.compile(rb"[\d ]{5}[ -~]{19}(?:\w{3}\d{9}){2}")
_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")
_UTF_8 = Encoding(b"", None)


def recognises(head: bytes) -> bool:
    # The second test finds a file whose first record is damaged.
    return bool(_LEADER_AND_DIRECTORY.match(head.lstrip(_PADDING))) or (
        not head.lstrip(_PADDING).startswith(b"<")
        and bool(re.search(rb"(?:\d{12}){3}\x1e.*\x1e..\x1f[a-z0-9]", head, re.DOTALL))
    )


def _pieces(chunks: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Splits at terminators, not by stated lengths, so that a wrong one costs nothing more."""
    offset, rest = 0, b""
    for chunk in chunks:
        *pieces, rest = (rest + chunk).split(_RECORD_END)
        if len(rest) > MAX_RECORD_BYTES:
            raise OSError(TOO_LARGE)
        for piece in pieces:
            yield offset, piece + _RECORD_END
            offset += len(piece) + 1
    yield offset, rest


def records(document: Document) -> Iterator[Item]:
    parser = FragmentParser()
    count = 0
    for offset, piece in _pieces(document.chunks):
        data = piece.lstrip(_PADDING)
        if data in (b"", _RECORD_END):
            continue
        count += 1
        place = Place(document.name, count, byte=offset + len(piece) - len(data))
        warnings: list[str] = []
        try:
            original, root = parser.parse(_to_xml(data, warnings), {}, warnings)
        except InputError as error:
            yield Problem("failed", place, str(error))
            continue
        yield from (Problem("warning", place, reason) for reason in dict.fromkeys(warnings))
        yield RawRecord("marc", original, root, place, Context())


def _with_true_lengths(data: bytes, warnings: list[str]) -> bytes:
    """Rebuilds leader and directory from the terminators.

    Editors that convert or change a record often leave its stated lengths as they were.
    """
    directory, *fields, tail = data[24:].split(_FIELD_END)
    entries = sorted((directory[at : at + 12] for at in range(0, len(directory), 12)), key=_offset)
    if tail != _RECORD_END or len(directory) % 12 or not directory.isalnum():
        raise InputError("the directory is damaged")
    if len(fields) != len(entries):
        entries, fields = _salvaged(entries, fields, warnings)
    rebuilt, offset = b"", 0
    for entry, content in zip(entries, fields, strict=True):
        if len(content) > 9998 or offset > 99999:
            raise InputError("the record is larger than ISO 2709 allows; export it as MARCXML")
        rebuilt += b"%s%04d%05d" % (entry[:3], len(content) + 1, offset)
        offset += len(content) + 1
    leader = b"%05d%s%05d%s" % (
        min(26 + len(rebuilt) + offset, 99999),
        data[5:12],
        25 + len(rebuilt),
        data[17:24],
    )
    return _FIELD_END.join([leader + rebuilt, *fields, _RECORD_END])


def _salvaged(
    entries: list[bytes], fields: list[bytes], warnings: list[str]
) -> tuple[list[bytes], list[bytes]]:
    """With a terminator too many or too few, tags are certain only as far as the lengths agree.

    The rest is kept in field 887, which MARC sets aside for data that it cannot place.
    """
    pairs = enumerate(zip(entries, fields, strict=False), 1)
    sure = max((n for n, (entry, field) in pairs if int(entry[3:7]) == len(field) + 1), default=0)
    if not any(entry.startswith(b"245") for entry in entries[:sure]):
        raise InputError("the directory does not match the record's fields")
    tag = entries[sure - 1][:3].decode()
    warnings.append(f"the directory does not match the fields; those after {tag} are kept in 887")
    rest = [b"  \x1fa" + field.replace(b"\x1f", b"$") for field in fields[sure:]]
    return entries[:sure] + [b"887"] * len(rest), fields[:sure] + rest


def _offset(entry: bytes) -> bytes:
    return entry[7:]


def _from_marc8(data: bytes) -> str:
    if data.isascii() and b"\x1b" not in data and b"&#" not in data:
        return data.decode()
    # MARC-8 writes the characters that it lacks as references.
    text: str = pymarc.marc8_to_unicode(data, hide_utf8_warnings=True)
    return _REFERENCE.sub(lambda found: chr(int(found[1], 16)), text)


def _decoder(data: bytes, warnings: list[str]) -> Callable[[bytes], str]:
    """Leaders often lie about the encoding. Bytes that are valid UTF-8 hardly ever do."""
    _, guess = _UTF_8.decode(data)
    declares_utf8 = data[9:10] == b"a"
    if not guess:
        return bytes.decode if declares_utf8 or not data.isascii() else _from_marc8
    if not declares_utf8:
        return _from_marc8
    if len(data.decode(errors="ignore")) == len(data.decode("ascii", "ignore")) and re.search(
        rb"\x1b[($,)]|[\xe1-\xe5\xe8\xf0][aeiouAEIOUcn]", data
    ):
        warnings.append("the leader declares UTF-8, but the record was read as MARC-8")
        return _from_marc8
    warnings.append("bytes that are not UTF-8 were read as Windows-1252")
    return lambda part: _UTF_8.decode(part)[0]


def _to_xml(data: bytes, warnings: list[str]) -> str:
    if not data.endswith(_RECORD_END):
        raise InputError("the file ends in the middle of this record")
    decode = _decoder(data, warnings)

    def text(raw: object) -> str:
        return escape(remove_illegal(decode(cast(bytes, raw)), warnings))

    try:
        record = pymarc.Record(_with_true_lengths(data, warnings), to_unicode=False)
        leader = str(record.leader)
        lines = [f"<leader>{escape(leader[:9])}a{escape(leader[10:])}</leader>"]
        for field in record.fields:
            if field.is_control_field():
                lines.append(f'<controlfield tag="{field.tag}">{text(field.data)}</controlfield>')
                continue
            first, second = map(quoteattr, field.indicators or "  ")
            subfields = "".join(
                f"<subfield code={quoteattr(code)}>{text(value)}</subfield>"
                for code, value in field.subfields
            )
            lines.append(
                f'<datafield tag="{field.tag}" ind1={first} ind2={second}>{subfields}</datafield>'
            )
    except (PymarcException, ValueError, IndexError) as error:
        raise InputError(f"not a valid MARC record: {error}") from error
    return "\n".join(['<record xmlns="http://www.loc.gov/MARC21/slim">', *lines, "</record>"])
