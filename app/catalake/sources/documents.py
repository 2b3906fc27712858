"""A document as a stream of bytes."""

import lzma
import tarfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from catalake.model.problems import Place, Problem

CHUNK_BYTES = 256 * 1024
NOTHING_FOUND = "holds no records"

READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError)


@dataclass
class Meter:
    """How far the reading has come, in bytes as they lie at the source, or in records of a list."""

    done: int = 0
    total: int | None = None


class Listing(NamedTuple):
    """The format in which an OAI-PMH list was asked for."""

    prefix: str
    family: str | None
    """None if the prefix does not tell, as with METS."""


@dataclass(frozen=True)
class Document:
    name: str
    chunks: Iterator[bytes]
    named: bool
    """The user asked for this very document, so it is a failure if it holds no records."""
    charset: str | None = None
    listing: Listing | None = None
    """Set for a page of an OAI-PMH harvest, whose method deals with tokens and errors itself."""

    def peek(self, size: int) -> tuple[bytes, "Document"]:
        """The first `size` bytes, and a document that still begins with them."""
        taken = bytearray()
        cut: Exception | None = None
        try:
            while len(taken) < size and (chunk := next(self.chunks, None)) is not None:
                taken += chunk
        except READ_ERRORS as error:
            if not taken:
                raise
            # The records before the damage are still to be read.
            cut = error

        def chunks() -> Iterator[bytes]:
            yield bytes(taken)
            if cut:
                raise cut
            yield from self.chunks

        return bytes(taken[:size]), replace(self, chunks=chunks())


def chunks_of(stream: Any) -> Iterator[bytes]:
    # read1 hands over what it has, so all before a damaged spot still arrives.
    return iter(lambda: stream.read1(CHUNK_BYTES), b"")


def is_clutter(name: str) -> bool:
    """Hidden files, and what macOS adds to an archive."""
    parts = PurePosixPath(name).parts
    return any((part.startswith(".") and part != "..") or part == "__MACOSX" for part in parts)


def unreadable(name: str, error: BaseException) -> Problem:
    cause = error.strerror if isinstance(error, OSError) and error.strerror else error
    return Problem("failed", Place(name), f"could not be read to its end: {cause}")
