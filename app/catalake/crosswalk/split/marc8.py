"""Decodes MARC-8, and says where it cannot."""

import re
import unicodedata

from pymarc.marc8_mapping import CODESETS, ODD_MAP

_ASCII, _ANSEL, _EAST_ASIAN = b"BE1"
_ESCAPE = re.compile(rb"\x1b(?:(\$?[)-])|\$?[(,]|\$|(?=[gbps]))!?([!-~])")
_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")
_ACCENTED = re.compile(rb"[\x80-\xff][\xe0-\xfe]*[^\x80-\xff]?")


def _look_up(charset: int, code: int) -> tuple[int, int] | None:
    """A code point, and whether it is a combining mark. A set may be placed in either half."""
    table = CODESETS.get(charset, {})
    if found := table.get(code) or table.get(code ^ 0x80):
        return found[0], found[1]
    return (ODD_MAP[code], 0) if code in ODD_MAP else None


def decode(data: bytes, warnings: list[str]) -> str:
    if data.isascii() and b"\x1b" not in data and b"&#" not in data:
        return data.decode()
    halves = [_ASCII, _ANSEL]
    text: list[str] = []
    marks: list[str] = []
    at = 0
    while at < len(data):
        code, width = data[at], 1
        if code == 0x1B and (escape := _ESCAPE.match(data, at)):
            halves[bool(escape[1])] = _ASCII if escape[2] == b"s" else escape[2][0]
            at = escape.end()
            continue
        charset = _ANSEL if 0x80 <= code < 0xA0 else halves[code >> 7]
        if charset == _EAST_ASIAN and code > 0x20:
            code, width = int.from_bytes(data[at : at + 3]) & 0x7F7F7F, 3
        at += width
        found = (code, 0) if code <= 0x20 else _look_up(charset, code)
        if not found:
            warnings.append("bytes that are not MARC-8 were replaced by U+FFFD")
        point, is_mark = found or (0xFFFD, 0)
        # Marks come before their letter in MARC-8, and after it in Unicode.
        if is_mark:
            marks.append(chr(point))
        else:
            text += [chr(point), *marks]
            marks.clear()
    # MARC-8 writes the characters that it lacks as references.
    whole = _REFERENCE.sub(lambda found: chr(int(found[1], 16)), "".join(text + marks))
    return unicodedata.normalize("NFC", whole)


def is_plausible(data: bytes) -> bool:
    """False for Latin-1, whose letters are undefined in MARC-8 or accents on nothing."""
    if b"\x1b" in data:
        return True
    sound = odd = 0
    for run in _ACCENTED.findall(data):
        found = _look_up(_ANSEL, run[0]) if run[0] in CODESETS[_ANSEL] else None
        if not found or (found[1] and run[-1] < 0x80 and not run[-1:].isalpha()):
            odd += 1
        elif not found[1] or len(decode(run, [])) == 1:
            sound += 1
    return not odd or sound > odd
