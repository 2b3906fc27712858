"""The `file` method: a file, or every file below a folder."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path

from catalake.model.problems import Problem
from catalake.sources.documents import Document, Meter, chunks_of, is_clutter, unreadable


def _printable(path: Path | str) -> str:
    return os.fsencode(path).decode(errors="replace")


def name_of(location: str) -> str:
    path = Path(location)
    return _printable(path.resolve().name if path.name in ("", "..") else path.name)


def _below(top: Path) -> Iterator[tuple[Path, int] | Problem]:
    """Files and their sizes, in order of name. Links are followed, but not in circles."""
    visited = set()
    waiting = [str(top)]
    while waiting:
        path = Path(waiting.pop())
        try:
            status = path.stat()
            if not stat.S_ISDIR(status.st_mode):
                # A pipe that merely lies in a folder would block for ever.
                if stat.S_ISREG(status.st_mode) or path == top:
                    yield path, status.st_size
            elif (status.st_dev, status.st_ino) not in visited:
                visited.add((status.st_dev, status.st_ino))
                entries = (str(entry) for entry in path.iterdir() if not is_clutter(entry.name))
                waiting += sorted(entries, reverse=True)
        except OSError as error:
            yield unreadable(_printable(path), error)


def _metered(chunks: Iterator[bytes], meter: Meter) -> Iterator[bytes]:
    for chunk in chunks:
        meter.done += len(chunk)
        yield chunk


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    top = Path(location)
    meter.total = sum(found[1] for found in _below(top) if not isinstance(found, Problem)) or None
    for found in _below(top):
        if isinstance(found, Problem):
            yield found
            continue
        path = found[0]
        try:
            with path.open("rb") as file:
                yield Document(_printable(path), _metered(chunks_of(file), meter), path == top)
        except OSError as error:
            yield unreadable(_printable(path), error)
