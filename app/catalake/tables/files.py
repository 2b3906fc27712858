"""The tables' folder. A file is whole and synced before a version names it, and never changes.

Whoever changes a table holds the lock on its draft folder. The folder says which file is about to
be committed, so that the next writer can tell what a killed one has left.
"""

import fcntl
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from catalake.catalog import Catalog
from catalake.errors import CatalakeError, DiskFullError, is_disk_full
from catalake.store.files import sha256_of, sync, write_private
from catalake.store.graph import Graph
from catalake.tables import versions
from catalake.tables.model import TableState, file_name, folded

_DRAFTS = ".drafts"
_INTENT = "intent.json"


@contextmanager
def _held(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Its holder removes the folder, so whoever has waited for it begins again."""
    while True:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
        try:
            descriptor = os.open(folder, os.O_RDONLY)
        except FileNotFoundError:
            continue
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                is_held = os.path.samestat(os.fstat(descriptor), folder.stat())
            except (BlockingIOError, FileNotFoundError):
                is_held = False
            if is_held or not wait:
                yield is_held
                return
        finally:
            os.close(descriptor)


def _clear(graph: Graph, draft: Path) -> None:
    if (draft / _INTENT).exists():
        dataset, name, change = json.loads((draft / _INTENT).read_bytes())
        # As a write, which waits for a commit that is still under way.
        table = graph.write(lambda run: versions.table_of(run, versions.latest(run, dataset), name))
        if not table or table.id != change:
            (draft.parents[1] / file_name(dataset, change)).unlink(missing_ok=True)
    for path in draft.iterdir():
        path.unlink()


def sweep(catalog: Catalog) -> None:
    """Removes what killed writers have left."""
    for draft in list((catalog.settings.tables_folder / _DRAFTS).glob("*")):
        with _held(draft, wait=False) as is_held:
            if is_held:
                _clear(catalog.graph, draft)
                draft.rmdir()


class Draft:
    def __init__(self, catalog: Catalog, path: Path) -> None:
        self._reserve = catalog.settings.disk_reserve_mb * 2**20
        self.folder = catalog.settings.tables_folder
        self.path = path
        self.id = secrets.token_hex(8)

    def require_room(self, needed: int = 0) -> None:
        if shutil.disk_usage(self.path).free - needed < self._reserve:
            raise DiskFullError

    def publish(self, file: Path, table: TableState) -> str:
        """Gives the checksum."""
        self.require_room()
        file.chmod(0o444)
        sync(file)
        checksum = sha256_of(file)
        write_private(self.path / _INTENT, json.dumps([table.dataset, table.name, self.id]))
        file.rename(self.folder / file_name(table.dataset, self.id))
        sync(self.folder)
        return checksum


@contextmanager
def draft_of(catalog: Catalog, dataset: str, table: str) -> Iterator[Draft]:
    """The turn to change one table, among all processes and nodes that share the folder."""
    name = hashlib.sha256(f"{dataset}/{folded(table)}".encode()).hexdigest()[:32]
    path = catalog.settings.tables_folder / _DRAFTS / name
    try:
        sweep(catalog)
        with _held(path, wait=True):
            _clear(catalog.graph, path)
            try:
                yield Draft(catalog, path)
                (path / _INTENT).unlink(missing_ok=True)
            finally:
                # If the database cannot say what became of a commit, a later writer asks again.
                with suppress(CatalakeError):
                    _clear(catalog.graph, path)
                    path.rmdir()
    except OSError as error:
        if is_disk_full(error):
            raise DiskFullError from error
        raise
