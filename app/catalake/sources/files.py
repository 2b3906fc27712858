"""The `file` method: a file, or every file below a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from catalake.model.problems import Problem
from catalake.sources.documents import Document, Meter, chunks_of, is_clutter, unreadable


def _printable(path: Path | str) -> str:
    return os.fsencode(path).decode(errors="replace")


def name_of(location: str) -> str:
    path = Path(location)
    return _printable(path.resolve().name if path.name in ("", "..") else path.name)


def _below(folder: Path, visited: set[Path]) -> Iterator[Path | Problem]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        yield unreadable(_printable(folder), error)
        return
    for entry in entries:
        if is_clutter(entry.name):
            continue
        if entry.is_dir():
            yield from _below(entry, visited)
        elif entry.is_file() or not entry.exists():
            yield entry


def _metered(chunks: Iterator[bytes], meter: Meter) -> Iterator[bytes]:
    for chunk in chunks:
        meter.done += len(chunk)
        yield chunk


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    top = Path(location)
    found = list(_below(top, set())) if top.is_dir() else [top]
    meter.total = sum(p.stat().st_size for p in found if isinstance(p, Path) and p.is_file())
    for path in found:
        if isinstance(path, Problem):
            yield path
            continue
        try:
            with path.open("rb") as file:
                yield Document(_printable(path), _metered(chunks_of(file), meter), path == top)
        except OSError as error:
            yield unreadable(_printable(path), error)
