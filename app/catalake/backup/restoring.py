"""Chooses and checks a backup, and decides whether it may replace the catalog."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import orjson

from catalake.backup import contents, layout, tables
from catalake.backup.layout import Backup, DamagedError
from catalake.backup.lines import MALFORMED, read_lines
from catalake.backup.replay import replay
from catalake.backup.space import require_room
from catalake.backup.writing import holds, newest_of, write_backup
from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.ingest.job import Progress
from catalake.model.record import Json, Record
from catalake.store import state
from catalake.store.files import locked
from catalake.store.restoring import forget_if_redone, restoring, unfinished_restore
from catalake.store.state import Lease

log = logging.getLogger(__name__)

# Graph and indexes together, against the size of the backup.
_GROWTH = 10


class Restored(NamedTuple):
    backup: Backup
    replaced: Backup | None
    """The backup of the catalog that was there before."""

    def __str__(self) -> str:
        records = self.backup.manifest["counts"]["records"]
        return f"Restored {records:,} records from {self.backup.path}"


class NotEmptyError(CatalakeError):
    """A restore would overwrite a catalog."""


def _check_entry(entry: Json, numbers: Iterator[int] | None) -> None:
    label, properties = entry["label"], entry["properties"]
    if numbers is None:
        needed = {contents.KEPT[label].key}
    elif label not in contents.HISTORY or properties["sequence"] != next(numbers):
        raise ValueError("out of sequence")
    elif label == "relink":
        needed = {"recordIds"}
    elif properties.get("deleted"):
        needed = {"recordId", "revision"}
    else:
        needed = {"recordId", "revision", "original"}
        Record.from_stored(properties["record"])
    if missing := needed - properties.keys():
        raise KeyError(min(missing))


def _check_lines(backup: Backup) -> None:
    """Checksums vouch for the bytes. This finds what a newer release or an editor put there."""
    numbers = count(1)
    for file in backup.graph_files:
        is_history, done = file in backup.manifest["history"], 0
        try:
            for line in read_lines(backup.path / file["name"]):
                _check_entry(orjson.loads(line), numbers if is_history else None)
                done += 1
        except (OSError, EOFError, *MALFORMED) as error:
            raise CatalakeError(
                f"The backup {backup.path} was edited, or is of a newer Catalake: line {done + 1} "
                f"of {file['name']} cannot be restored ({type(error).__name__}: {error})."
            ) from error
    if next(numbers) - 1 != backup.manifest["catalog"]["sequence"]:
        raise DamagedError(backup.path, "its history is not complete")
    tables.require_complete(backup)


def choose(path: Path) -> Backup:
    """The backup at `path`, or else the newest in it, checked in full.

    An older one is never taken in silence for a damaged one, since that loses records.
    """
    if path.is_file():
        raise CatalakeError(f"{path} is a file, and a backup is a folder. Unpack an archive first.")
    found = [Backup.at(path)] if layout.is_backup(path) else layout.backups_in(path)
    if not found:
        raise CatalakeError(f"There is no backup in {path}.")
    checksum = layout.cached_checksums()
    if fault := found[0].first_fault(checksum):
        older = next((backup for backup in found[1:] if not backup.first_fault(checksum)), None)
        advice = f" An older one is whole: `catalake restore {older.path}`" if older else ""
        raise CatalakeError(f"{fault} Nothing was changed.{advice}")
    _check_lines(found[0])
    return found[0]


@contextmanager
def _alone(catalog: Catalog, progress: Progress) -> Iterator[Lease]:
    """No ingest, backup or other restore runs meanwhile."""
    waiting = partial(progress, "Waiting for an ingest or another restore", 0, None)
    with (
        state.awaited_lease(catalog.graph, catalog.folder, waiting, to_restore=True) as lease,
        locked(catalog.folder.lock("backup")),
    ):
        yield lease


def _is_free(catalog: Catalog) -> bool:
    return (
        state.read_state(catalog.graph).is_restoring
        or contents.is_empty(catalog.graph)
        or (not catalog.graph.engine.is_shared and bool(unfinished_restore(catalog.folder.path)))
    )


def _require_free(catalog: Catalog) -> None:
    if not _is_free(catalog):
        raise NotEmptyError(
            f"The catalog in {catalog.folder.path} is not empty, so nothing was changed. Name a "
            "new folder with --data, or add --force to back this catalog up and replace it."
        )


def _secure(catalog: Catalog, newest: Backup | None, progress: Progress) -> Backup | None:
    """Removes no backup, since any of them may be the one that is wanted next."""
    try:
        catalog.views.flush()
        if holds(newest, catalog.graph):
            return newest
        return write_backup(catalog, lambda *at: progress("Backing up", *at), prune=False)
    except CatalakeError as error:
        log.warning("The restore goes on without a backup of its own. %s", error)
        return None


def _require_room(catalog: Catalog, backup: Backup) -> None:
    held = 0
    # The engine keeps the room of what is deleted.
    for folder in (catalog.folder.search, catalog.folder.rdf):
        for path in folder.rglob("*"):
            with suppress(FileNotFoundError):
                held += path.stat().st_size
    try:
        graph = sum(file["bytes"] for file in backup.graph_files) * _GROWTH
        require_room(catalog, catalog.folder.path, max(graph - held, 0))
        tables.require_room_for(catalog, backup)
    except OSError as error:
        raise CatalakeError(f"{error.strerror}. Nothing was restored.") from error


def _restore(
    catalog: Catalog, lease: Lease, backup: Backup, progress: Progress, *, force: bool
) -> Restored:
    replaced, is_repeat = None, bool(unfinished_restore(catalog.folder.path))
    if force and not _is_free(catalog):
        replaced = _secure(catalog, newest_of(catalog), progress)
    with locked(catalog.folder.lock("write")):
        if not force:
            _require_free(catalog)
        try:
            with restoring(catalog.folder, backup.path):
                replay(catalog, lease, backup, progress)
        except (OSError, ValueError, CatalakeError) as error:
            cause = str(getattr(error, "strerror", None) or error).rstrip(".")
            raise CatalakeError(
                f"The restore failed. {cause}. The backup is unharmed; the catalog is not served "
                "until `catalake restore` has succeeded."
            ) from error
    if replaced:
        tables.remove_surplus(catalog, replaced, backup)
    if force or is_repeat:
        # An empty catalog takes the newest backup, which must not be of the state just given up.
        with suppress(CatalakeError):
            if found := layout.backups_in(catalog.settings.backup_folder):
                _secure(catalog, found[0], progress)
    return Restored(backup, replaced)


def restore(
    catalog: Catalog, backup: Backup, progress: Progress = lambda *_: None, *, force: bool = False
) -> Restored:
    """`backup` comes from `choose`."""
    if not force:
        _require_free(catalog)
    _require_room(catalog, backup)
    with _alone(catalog, progress) as lease:
        # The wait may have been long, and a newer backup may have displaced this one.
        if fault := backup.first_fault():
            raise CatalakeError(f"{fault} Nothing was changed.")
        return _restore(catalog, lease, backup, progress, force=force)


def _is_restored_elsewhere(catalog: Catalog) -> bool:
    """Which backup another node was asked for, this one cannot know."""
    is_restoring = state.read_state(catalog.graph).is_restoring
    return is_restoring and not unfinished_restore(catalog.folder.path)


def restore_if_empty(catalog: Catalog) -> str | None:
    """A sentence on what was restored, if anything was. An interrupted restore is done again.

    Raises CatalakeError sooner than leave an empty or an older catalog to be served.
    """
    folder = catalog.settings.backup_folder
    forget_if_redone(catalog.graph, catalog.folder)
    if catalog.graph.engine.is_shared and _is_restored_elsewhere(catalog):
        return None
    if not _is_free(catalog) or not (
        unfinished_restore(catalog.folder.path) or layout.backups_in(folder)
    ):
        return None
    with _alone(catalog, lambda stage, *_: log.info("%s.", stage)) as lease:
        if not _is_free(catalog):
            return None
        interrupted = unfinished_restore(catalog.folder.path)
        try:
            backup = choose(interrupted or folder)
        except CatalakeError as error:
            raise CatalakeError(
                f"An interrupted restore cannot be done again. {error}\n"
                "Name a backup for `catalake restore`."
                if interrupted
                else f"The catalog is empty, and its newest backup cannot be restored. {error}\n"
                "To start with an empty catalog, set DL_BACKUP to another folder."
            ) from error
        _require_room(catalog, backup)
        log.info("Restoring the backup %s.", backup.path)
        return str(_restore(catalog, lease, backup, lambda *_: None, force=False))
