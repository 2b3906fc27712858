"""Works out a document's character encoding, and decodes its records."""

import codecs
import re
from collections.abc import Iterator

from catalake.errors import InputError

_BYTE_ORDERS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a byte-order mark, the zero bytes of the first two ASCII characters give these away.
_WIDE = {
    "utf-32-le": rb"[^\0]\0\0\0",
    "utf-32-be": rb"\0\0\0[^\0]",
    "utf-16-le": rb"[^\0]\0[^\0]\0",
    "utf-16-be": rb"\0[^\0]\0[^\0]",
}
_DECLARED = re.compile(rb"""[^<]*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_SINGLE_BYTE = re.compile(r"iso8859|cp(?:125|8[0-9]{2}$|437)|koi8|mac-|tis-")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_ALIASES = {
    "ansi": "cp1252",
    "iso-10646-ucs-2": "utf-16",
    "ucs-2": "utf-16",
    "unicode": "utf-16",
    "windows-31j": "cp932",
    "windows-874": "cp874",
    "x-sjis": "cp932",
}
# Windows writes its own, larger character sets under these names.
_SUPERSETS = {
    "big5": "cp950",
    "euc_kr": "cp949",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
}
_MARKUP = b"<?xml version='1.0'?>"


def _codec(label: str) -> str | None:
    try:
        name = codecs.lookup(_ALIASES.get(label.lower(), label)).name
        is_like_ascii = _MARKUP.decode(name, "replace") == _MARKUP.decode()
    except (LookupError, ValueError):
        return None
    if "escape" in name:
        return None
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    if not is_like_ascii or name in ("ascii", "utf-8-sig"):
        return "utf-8"
    return _SUPERSETS.get(name, name)


def _is_utf8_beyond_chance(head: bytes) -> bool:
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return sum(character >= "\u0800" for character in text) > 1


def _windows_1252(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)


class Encoding:
    def __init__(self, head: bytes, charset: str | None) -> None:
        self._name = self._detect(head, charset)
        # These are scanned as they are and decoded record by record, since their label often
        # outlives a conversion to UTF-8.
        self._by_record = self._name == "utf-8" or bool(_SINGLE_BYTE.match(self._name))
        self._lines_end_in_cr = head.count(b"\r") > 1 and b"\n" not in head

    @staticmethod
    def _detect(head: bytes, charset: str | None) -> str:
        for mark, name in _BYTE_ORDERS:
            if head.startswith(mark):
                return name
        for name, pattern in _WIDE.items():
            if re.match(pattern, head):
                return name
        declared = _DECLARED.match(head)
        label = declared[1].decode() if declared else charset or "utf-8"
        codec = _codec(label)
        if declared and not codec:
            raise InputError(f"the declared encoding {label} is unknown")
        if not codec or codec == "utf-8":
            return "utf-8"
        # A label often outlives a conversion to UTF-8.
        is_stale = not _SINGLE_BYTE.match(codec) and _is_utf8_beyond_chance(head)
        return "utf-8" if is_stale else codec

    def scannable(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """The document in bytes where markup is ASCII."""
        if not self._by_record:
            texts = codecs.iterdecode(chunks, self._name, "replace")
            chunks = (text.encode(errors="replace") for text in texts)
        if self._lines_end_in_cr:
            return (chunk.replace(b"\r", b"\n") for chunk in chunks)
        return chunks

    def decode(self, data: bytes) -> tuple[str, str | None]:
        """The text of a stretch of `scannable`, and a warning if it took a guess."""
        try:
            text = data.decode()
        except UnicodeDecodeError:
            pass
        else:
            damaged = not self._by_record and "\ufffd" in text
            return text, f"some bytes are not valid {self._name}" if damaged else None
        if self._name in ("iso8859-1", "cp1252"):
            return data.decode("latin-1").translate(_C1_AS_WINDOWS), None
        if self._name != "utf-8":
            text = data.decode(self._name, "replace")
            return text, f"some bytes are not valid {self._name}" if "\ufffd" in text else None
        text = data.decode(errors="surrogateescape")
        first = _STRAY_BYTE.search(text)
        text = _STRAY_BYTE.sub(lambda found: _windows_1252(ord(found[0]) - 0xDC00), text)
        near = text[max(first.start() - 10, 0) : first.end() + 10] if first else ""
        return text, (
            f"bytes that are not UTF-8 were read as Windows-1252, near {near!r}; "
            "if that is wrong, declare the file's encoding"
        )


_C1_AS_WINDOWS = {byte: _windows_1252(byte) for byte in range(0x80, 0xA0)}
