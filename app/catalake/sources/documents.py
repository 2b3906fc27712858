"""A document as a stream of bytes, taken out of whatever gzip, zip or tar holds it."""

import gzip
import io
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any

from catalake.model.problems import Place, Problem

CHUNK_BYTES = 256 * 1024
MAX_ARCHIVE_DEPTH = 4

# zipfile raises RuntimeError for a member that is encrypted or packed in an unknown way.
READ_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, tarfile.TarError)


@dataclass
class Meter:
    """How far the reading has come, in bytes as they lie at the source."""

    done: int = 0
    total: int | None = None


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


@dataclass(frozen=True)
class Document:
    name: str
    chunks: Iterator[bytes]
    named: bool
    """The user asked for this very document, so it is a failure if it holds no records."""
    charset: str | None = None

    def peek(self, size: int) -> tuple[bytes, "Document"]:
        """The first `size` bytes or more, and a document that still begins with them."""
        head = b""
        while len(head) < size and (chunk := next(self.chunks, None)) is not None:
            head += chunk

        def chunks() -> Iterator[bytes]:
            yield head
            yield from self.chunks

        return head, replace(self, chunks=chunks())


def chunks_of(stream: Any) -> Iterator[bytes]:
    # read1 hands over what it has, so all before a damaged spot still arrives.
    return iter(lambda: stream.read1(CHUNK_BYTES), b"")


def is_clutter(name: str) -> bool:
    """Hidden files, and what macOS adds to an archive."""
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePosixPath(name).parts)


def unreadable(name: str, error: BaseException) -> Problem:
    cause = error.strerror if isinstance(error, OSError) and error.strerror else error
    return Problem("failed", Place(name), f"could not be read to its end: {cause}")


def unpack(document: Document, depth: int = 0) -> Iterator[Document | Problem]:
    try:
        head, document = document.peek(512)
        stream = io.BufferedReader(ChunkStream(document.chunks))
        members: Iterator[Document | Problem]
        if head.startswith(b"\x1f\x8b"):
            members = iter([replace(document, chunks=chunks_of(gzip.GzipFile(fileobj=stream)))])
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            members = _zip_members(document.name, stream)
        elif head[257:262] == b"ustar" and b"\0" in head[:257]:
            members = _tar_members(document.name, stream)
        else:
            yield document
            return
        if depth == MAX_ARCHIVE_DEPTH:
            reason = f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep"
            yield Problem("failed", Place(document.name), reason)
            return
        for member in members:
            yield from [member] if isinstance(member, Problem) else unpack(member, depth + 1)
    except READ_ERRORS as error:
        yield unreadable(document.name, error)


def _zip_members(name: str, stream: IO[bytes]) -> Iterator[Document | Problem]:
    with ExitStack() as stack:
        # A zip file is read from its end, which a stream does not allow.
        spool = stack.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(stream, spool)
        archive = stack.enter_context(zipfile.ZipFile(spool))
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if entry.is_dir() or is_clutter(entry.filename):
                continue
            try:
                with archive.open(entry) as member:
                    yield Document(f"{name}/{entry.filename}", chunks_of(member), named=False)
            except READ_ERRORS as error:
                yield unreadable(f"{name}/{entry.filename}", error)


def _tar_members(name: str, stream: IO[bytes]) -> Iterator[Document]:
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and not is_clutter(entry.name):
                yield Document(f"{name}/{entry.name}", chunks_of(archive.extractfile(entry)), False)
