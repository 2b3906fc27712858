"""Takes documents out of whatever compresses or holds them, told by content and not by name."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import struct
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any, Self

from catalake.model.problems import Place, Problem
from catalake.sources.documents import READ_ERRORS, Document, chunks_of, is_clutter, unreadable

MAX_ARCHIVE_DEPTH = 4
MAX_EXPANSION = 500
FREE_EXPANSION_BYTES = 64 * 1024 * 1024

# zipfile raises RuntimeError for a member that is packed in an unknown way.
_ZIP_ERRORS = (*READ_ERRORS, zipfile.BadZipFile, RuntimeError, ValueError, struct.error)
# Office files and e-books are zip files too, with Dublin Core about themselves inside.
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml", "META-INF/container.xml"}

Members = Iterator[Document | Problem]


class ChunkStream(io.RawIOBase):
    """Chunks of bytes as a readable file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(filter(None, self._chunks), b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


class _Expansion:
    """Compares all that comes out of one file, at any depth, with what has been read of it."""

    def __init__(self) -> None:
        self._packed = 0
        self._unpacked = 0

    @property
    def is_excessive(self) -> bool:
        return self._unpacked > FREE_EXPANSION_BYTES + MAX_EXPANSION * self._packed

    def packed(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._packed += len(chunk)
            yield chunk

    def unpacked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._unpacked += len(chunk)
            if self.is_excessive:
                raise OSError(f"it unpacks to more than {MAX_EXPANSION} times its size")
            yield chunk


def unpack(document: Document) -> Members:
    expansion = _Expansion()
    return _unpack(replace(document, chunks=expansion.packed(document.chunks)), expansion, 0)


def _unpack(document: Document, expansion: _Expansion, depth: int) -> Members:
    try:
        head, document = document.peek(512)
        members = _members(head, document)
        if members is None:
            yield document
            return
        if depth == MAX_ARCHIVE_DEPTH:
            reason = f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep"
            yield Problem("failed", Place(document.name), reason)
            return
        for member in members:
            if isinstance(member, Problem):
                yield member
                continue
            counted = replace(member, chunks=expansion.unpacked(member.chunks))
            yield from _unpack(counted, expansion, depth + 1)
            if expansion.is_excessive:
                return
    except READ_ERRORS as error:
        yield unreadable(document.name, error)


def _members(head: bytes, document: Document) -> Members | None:
    stream = ChunkStream(document.chunks)
    content: io.BufferedIOBase
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_members(document, io.BufferedReader(stream))
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        return _tar_members(document.name, stream)
    if head.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BufferedReader(stream))
    elif re.match(rb"BZh[1-9]1AY&SY", head):
        content = bz2.BZ2File(io.BufferedReader(stream))
    elif head.startswith(b"\xfd7zXZ\0"):
        content = lzma.LZMAFile(io.BufferedReader(stream))  # noqa: SIM115
    else:
        return None
    return iter([replace(document, chunks=chunks_of(content))])


def _zip_members(document: Document, stream: IO[bytes]) -> Members:
    name = document.name
    # A zip file is read from its end, which a stream does not allow.
    with tempfile.TemporaryFile() as spool:
        shutil.copyfileobj(stream, spool)
        try:
            archive = zipfile.ZipFile(spool)
        except _ZIP_ERRORS as error:
            raise OSError("the zip file is damaged or cut short") from error
        if _OFFICE_PARTS.intersection(archive.namelist()):
            reason = "is an office document or an e-book, not a file of records"
            yield Problem("failed" if document.named else "note", Place(name), reason)
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.filename.endswith("/") and not is_clutter(entry.filename):
                yield Document(f"{name}/{entry.filename}", _zip_chunks(archive, entry), named=False)


def _zip_chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.flag_bits & 1:
        raise OSError("it is protected by a password")
    try:
        with archive.open(entry) as member:
            yield from chunks_of(member)
    except _ZIP_ERRORS as error:
        raise OSError(str(error) or "the zip file is damaged") from error


class _StrictEntry(tarfile.TarInfo):
    """tarfile takes a damaged or missing header for the archive's end, and says nothing."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        try:
            return super().frombuf(buf, encoding, errors)
        except tarfile.HeaderError as error:
            if buf == bytes(tarfile.BLOCKSIZE):
                raise
            raise OSError("the tar file is damaged or cut short") from error


def _tar_members(name: str, stream: Any) -> Members:
    with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictEntry, errors="replace") as archive:
        while entry := archive.next():
            # tarfile would remember every entry.
            archive.members.clear()  # type: ignore[attr-defined]
            if entry.isfile() and not is_clutter(entry.name):
                chunks = chunks_of(archive.extractfile(entry))
                yield Document(f"{name}/{entry.name.removeprefix('./')}", chunks, named=False)
    # A compressed tar file's checksum comes after its last member.
    while stream.read(tarfile.RECORDSIZE):
        pass
