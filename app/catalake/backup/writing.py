"""Writes a backup: under a hidden name, then renamed, sharing what it can with an earlier one."""

import fcntl
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from isal import isal_zlib

from catalake import __version__
from catalake.backup import contents, layout, tables
from catalake.backup.contents import KEPT, Vertex
from catalake.backup.layout import Backup, RecentCheck
from catalake.backup.lines import MALFORMED, to_line
from catalake.backup.space import require_room
from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.index.position import Progress
from catalake.model.moments import stamp
from catalake.model.record import Json
from catalake.store.files import locked, sha256_of, sync
from catalake.store.graph import Graph
from catalake.store.restoring import require_restored, require_whole
from catalake.store.state import read_state

SEGMENT_NUMBERS = 10_000
_PARTIAL = ".catalake-partial-"
_COMPRESSION = 2
_GZIP = isal_zlib.MAX_WBITS | 16
_BYTES_BETWEEN_LOOKS = 4_000_000
_NOT_OF_A_CATALOG = ("leaseHolder", "leaseNode", "leaseRenewedAt", "linkedSequence", "restoreId")


class BackupError(CatalakeError):
    def __init__(self, folder: Path, cause: str) -> None:
        super().__init__(f"No backup was written to {folder}. {cause}.")
        self.cause = cause
        """Names no path."""


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BackupError(folder, error.strerror or type(error).__name__) from error


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def _identity(graph: Graph, sequence: int) -> str:
    """History is only appended to, and each entry has its microsecond. So one entry stands for
    all before it, also where a restored catalog has gone another way under the same id.
    """
    found = contents.history_between(graph, sequence - 1, sequence)
    return _hash([[entry.get(key) for key in ("sequence", "at", "job")] for _, entry in found])


def _watched(label: str, rows: Iterable[Any]) -> int:
    """The same in any order."""
    ignored = dict.fromkeys(KEPT[label].unwatched)
    return sum(int(_hash(properties | ignored), 16) for (properties,) in rows)


def digest_of(graph: Graph) -> str:
    """Changes with everything that is worth a backup."""
    state = read_state(graph)
    watched = {
        label: contents.scan(graph, "all_of_label", label, partial(_watched, label))
        for label, kept in KEPT.items()
        if kept.is_watched
    }
    return _hash([state.catalog_id, _identity(graph, state.sequence), watched])


class _Draft:
    def __init__(self, catalog: Catalog, path: Path, check: RecentCheck) -> None:
        self._check = check
        self._catalog = catalog
        self._graph = catalog.graph
        self._path = path

    def _write(self, name: str, lines: Iterable[bytes]) -> Json:
        path, count, unchecked = self._path / name, 0, 0
        # Reported here, since the graph takes an OSError for a lost connection.
        with _reported(self._path.parent):
            with path.open("wb") as file:
                packer = isal_zlib.compressobj(_COMPRESSION, wbits=_GZIP)
                for line in lines:
                    file.write(packer.compress(line))
                    count, unchecked = count + 1, unchecked + len(line)
                    if unchecked > _BYTES_BETWEEN_LOOKS:
                        require_room(self._catalog, self._path)
                        unchecked = 0
                file.write(packer.flush())
            sync(path)
            size, checksum = path.stat().st_size, sha256_of(path)
        return {"name": name, "lines": count, "bytes": size, "sha256": checksum}

    def _write_label(self, label: str, rows: Iterable[Any]) -> Json:
        lines = (to_line(Vertex(label, properties)) for (properties,) in rows)
        return self._write(f"state-{label}.jsonl.gz", lines)

    def _state(self) -> Json:
        graph = self._graph
        [(catalog,)] = graph.run("catalog_properties")
        counted = {"records": "metadata", "tombstones": "tombstone", "sources": "source"}
        return {
            # Taken first: what changes while the rest is read then counts as not yet backed up.
            "digest": digest_of(graph),
            "catalog": {key: catalog[key] for key in sorted(catalog.keys() - _NOT_OF_A_CATALOG)},
            "counts": {name: contents.count(graph, label) for name, label in counted.items()},
            "state": [
                contents.scan(graph, "all_of_label", label, partial(self._write_label, label))
                for label in KEPT
                if label != tables.VERSIONS
            ],
        }

    def state(self) -> Json:
        """All that changes in place, as of one sequence number.

        Writers are held up only if one of them came between.
        """
        before = contents.settled_state(self._graph).sequence
        state = self._state()
        if contents.settled_state(self._graph).sequence == before:
            return state
        return self._graph.write(lambda _: self._state())

    def table_versions(self) -> Json:
        """Up to those that the datasets were at, which is why no writer has to wait for this."""
        rows = tables.versions_of(self._graph, self._path)
        return self._write_label(tables.VERSIONS, rows)

    def _history_lines(self, after: int, until: int, reached: Progress) -> Iterator[bytes]:
        for numbers, page in contents.history(self._graph, after, until):
            try:
                is_whole = [entry["sequence"] for _, entry in page] == list(numbers)
                yield from map(to_line, page)
            except MALFORMED:
                is_whole = False
            if not is_whole:
                where = f"between the changes {numbers[0]} and {numbers[-1]}"
                cause = f"The catalog's history is damaged {where}; `catalake verify` says more"
                raise BackupError(self._path.parent, cause)
            reached(numbers[-1], until)

    def _share(self, name: str, identity: str, earlier: Iterable[Backup]) -> Json | None:
        for backup in earlier:
            for file in backup.graph_files:
                is_same = file["name"] == name and file.get("identity") == identity
                if is_same and not backup.damage_in(file, self._check.checksum):
                    try:
                        os.link(backup.path / name, self._path / name)
                    except OSError:
                        require_room(self._catalog, self._path, file["bytes"])
                        sync(shutil.copyfile(backup.path / name, self._path / name))
                    return file
        return None

    def history(self, sequence: int, earlier: list[Backup], progress: Progress) -> Iterator[Json]:
        for after in range(0, sequence, SEGMENT_NUMBERS):
            until = min(after + SEGMENT_NUMBERS, sequence)
            name = f"history-{after + 1:010}-{until:010}.jsonl.gz"
            identity = _identity(self._graph, until)
            if until - after == SEGMENT_NUMBERS and (file := self._share(name, identity, earlier)):
                yield file
                continue
            lines = self._history_lines(after, until, lambda done, _: progress(done, sequence))
            yield self._write(name, lines) | {"identity": identity}


def _remove(backup: Path) -> None:
    """Renamed first, so that half a backup is never taken for a damaged one."""
    shutil.rmtree(backup.rename(backup.with_name(_PARTIAL + uuid.uuid4().hex)))


@contextmanager
def _turn_in(folder: Path) -> Iterator[None]:
    """Several catalogs may share the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        for leftover in folder.glob(f"{_PARTIAL}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        yield


def _write(
    catalog: Catalog,
    draft_path: Path,
    earlier: list[Backup],
    check: RecentCheck,
    progress: Progress,
) -> Path:
    require_room(catalog, draft_path)
    draft = _Draft(catalog, draft_path, check)
    state = draft.state()
    state["state"].append(draft.table_versions())
    try:
        state[layout.TABLES] = tables.copy_into(catalog, draft_path, earlier, check)
    except tables.DamagedTableError as error:
        raise BackupError(draft_path.parent, f"{error}; `catalake verify` says more") from error
    # A clock that was set back must not make this backup an old one.
    later = (backup.time + timedelta(microseconds=1) for backup in earlier)
    time = max([datetime.now(UTC), *later])
    manifest = {
        "format": layout.FORMAT,
        "formatVersion": layout.VERSION,
        "writtenBy": f"Catalake {__version__}",
        "createdAt": stamp(time),
        "checkedAt": stamp(check.time),
        **state,
        "history": list(draft.history(state["catalog"]["sequence"], earlier, progress)),
    }
    written = json.dumps(manifest, indent=1).encode() + b"\n"
    files = {layout.MANIFEST: written, layout.CHECKSUMS: layout.checksum_list(manifest, written)}
    for name, content in files.items():
        (draft_path / name).write_bytes(content)
        sync(draft_path / name)
    sync(draft_path)
    name = layout.name_for(time, state["catalog"]["catalogId"])
    path = draft_path.rename(draft_path.with_name(name))
    sync(path.parent)
    return path


def write_backup(
    catalog: Catalog, progress: Progress, *, prune: bool, check: RecentCheck | None = None
) -> Backup:
    """The caller holds the data folder's lock for backups."""
    folder = catalog.settings.backup_folder
    with _reported(folder), _turn_in(folder):
        earlier = layout.backups_in(folder)
        draft = folder / (_PARTIAL + uuid.uuid4().hex)
        draft.mkdir()
        try:
            new = Backup.at(_write(catalog, draft, earlier, check or RecentCheck(None), progress))
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        if new.fault or not new.catalog_id:
            raise BackupError(folder, "It cannot be read back")
        own = [b for b in earlier if b.is_of(new.catalog_id) and b.has_own_name(new.catalog_id)]
        for old in own[catalog.settings.backups_kept - 1 :] if prune else ():
            _remove(old.path)
        return new


def newest_of(catalog: Catalog) -> Backup | None:
    catalog_id = read_state(catalog.graph).catalog_id
    found = layout.backups_in(catalog.settings.backup_folder)
    return next((backup for backup in found if backup.is_of(catalog_id)), None)


def holds(backup: Backup | None, graph: Graph, checksum: Callable[[Path], str] = sha256_of) -> bool:
    """Whether it is undamaged, and nothing worth a backup has happened since."""
    if not backup or backup.manifest.get("digest") != digest_of(graph):
        return False
    return not backup.first_fault(checksum)


def back_up(
    catalog: Catalog, progress: Progress = lambda done, total: None, *, if_changed: bool = False
) -> Backup | None:
    """None for an empty catalog, whose backup would only hide those that matter."""
    with locked(catalog.folder.lock("backup")):
        require_whole(catalog.folder)
        require_restored(catalog.graph)
        catalog.views.flush()
        if contents.is_empty(catalog.graph):
            return None
        newest = newest_of(catalog) if if_changed else None
        check = RecentCheck(newest)
        if holds(newest, catalog.graph, check.checksum):
            return None
        return write_backup(catalog, progress, prune=True, check=check)
