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
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_SINGLE_BYTE = re.compile(r"iso8859|cp(?:125|8[0-9]{2}$|437)|koi8|mac-|tis-")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def _codec(label: str) -> str:
    try:
        b"x".decode(label, "ignore")
    except LookupError:
        if label.lower().startswith("windows-874"):
            return "cp874"
        raise InputError(f"the declared encoding {label} is unknown") from None
    return codecs.lookup(label).name


def _windows_1252(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)


class Encoding:
    def __init__(self, head: bytes, charset: str | None) -> None:
        self._name = self._detect(head, charset)
        # These are scanned as they are and decoded record by record, since their label often
        # outlives a conversion to UTF-8.
        self._by_record = self._name == "utf-8" or bool(_SINGLE_BYTE.match(self._name))

    @staticmethod
    def _detect(head: bytes, charset: str | None) -> str:
        for mark, name in _BYTE_ORDERS:
            if head.startswith(mark):
                return name
        for name, pattern in _WIDE.items():
            if re.match(pattern, head):
                return name
        declared = _DECLARED.match(head)
        name = _codec(declared[1].decode() if declared else charset or "utf-8")
        # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        return "utf-8" if name.startswith(("utf-16", "utf-32", "ascii")) else name

    def scannable(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """The document in bytes where markup is ASCII."""
        if self._by_record:
            return chunks
        return (text.encode() for text in codecs.iterdecode(chunks, self._name, "replace"))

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
            return data.decode(self._name, "replace"), None
        text = data.decode(errors="surrogateescape")
        first = _STRAY_BYTE.search(text)
        text = _STRAY_BYTE.sub(lambda found: _windows_1252(ord(found[0]) - 0xDC00), text)
        near = text[max(first.start() - 10, 0) : first.end() + 10] if first else ""
        return text, (
            f"bytes that are not UTF-8 were read as Windows-1252, near {near!r}; "
            "if that is wrong, declare the file's encoding"
        )


_C1_AS_WINDOWS = {byte: _windows_1252(byte) for byte in range(0x80, 0xA0)}
