"""The tables' files and versions in a backup, a restore and a check. Neither ever changes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from catalake.backup.layout import TABLES, Backup, DamagedError, RecentCheck
from catalake.backup.lines import MALFORMED, read_batches
from catalake.backup.space import require_room
from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.index.position import Progress
from catalake.model.record import Json
from catalake.store.files import sha256_of, sync
from catalake.store.graph import Graph
from catalake.tables import versions
from catalake.tables.model import file_name

VERSIONS = "tableVersion"

_PARTIAL = ".restoring"


class DamagedTableError(CatalakeError):
    pass


def _vertices(backup: Path, label: str) -> Iterator[Json]:
    if (path := backup / f"state-{label}.jsonl.gz").exists():
        yield from (properties for batch in read_batches(path) for _, properties in batch)


def _files_named_in(backup: Path) -> dict[str, str]:
    """With their checksums."""
    written = (version for version in _vertices(backup, VERSIONS) if version["sha256"])
    return {f"{TABLES}/{file_name(v['dataset'], v['id'])}": v["sha256"] for v in written}


def _live(catalog: Catalog, name: str) -> Path:
    return catalog.settings.tables_folder / Path(name).name


def _is_whole(path: Path, checksum: str) -> bool:
    with suppress(OSError):
        return sha256_of(path) == checksum
    return False


def versions_of(graph: Graph, draft: Path) -> Iterator[tuple[Json]]:
    for dataset in _vertices(draft, "dataset"):
        numbers = range(1, dataset["version"] + 1)
        yield from zip(versions.vertices(graph.run, dataset["key"], numbers))


def _copy(catalog: Catalog, source: Path, target: Path) -> None:
    require_room(catalog, target.parent, source.stat().st_size)
    sync(shutil.copyfile(source, target))


def copy_into(
    catalog: Catalog, draft: Path, earlier: list[Backup], check: RecentCheck
) -> list[Json]:
    """Linked to an earlier backup's, but never to the live file, whose damage it must survive."""
    files = []
    for name, checksum in _files_named_in(draft).items():
        (target := draft / name).parent.mkdir(exist_ok=True)
        for backup in earlier:
            with suppress(OSError):
                if check.checksum(backup.path / name) == checksum:
                    source = backup.path / name
                    break
        else:
            source = _live(catalog, name)
            if not _is_whole(source, checksum):
                raise DamagedTableError(f"The file {name} is missing or damaged")
        if source.parent != catalog.settings.tables_folder:
            with suppress(OSError):
                os.link(source, target)
        if not target.exists():
            _copy(catalog, source, target)
        files.append({"name": name, "bytes": target.stat().st_size, "sha256": checksum})
    if files:
        sync(draft / TABLES)
    return files


def require_complete(backup: Backup) -> None:
    listed = {file["name"]: file["sha256"] for file in backup.table_files}
    with suppress(*MALFORMED):
        if _files_named_in(backup.path) == listed:
            return
    raise DamagedError(backup.path, "its tables' files are not those that their versions name")


def require_room_for(catalog: Catalog, backup: Backup) -> None:
    if lacking := [
        file for file in backup.table_files if not _live(catalog, file["name"]).exists()
    ]:
        catalog.settings.tables_folder.mkdir(parents=True, exist_ok=True)
        require_room(
            catalog, catalog.settings.tables_folder, sum(file["bytes"] for file in lacking)
        )


def copy_out_of(catalog: Catalog, backup: Backup, progress: Progress) -> None:
    folder, files = catalog.settings.tables_folder, backup.table_files
    for done, file in enumerate(files):
        progress(done, len(files))
        if not _is_whole(target := _live(catalog, file["name"]), file["sha256"]):
            (folder / _PARTIAL).unlink(missing_ok=True)
            _copy(catalog, backup.path / file["name"], folder / _PARTIAL)
            (folder / _PARTIAL).replace(target).chmod(0o444)
    if files:
        sync(folder)


def remove_surplus(catalog: Catalog, replaced: Backup, restored: Backup) -> None:
    """Only files that the backup of the replaced catalog has taken care of."""
    needed = {file["name"] for file in restored.table_files}
    for file in replaced.table_files:
        if file["name"] not in needed:
            _live(catalog, file["name"]).unlink(missing_ok=True)


def faults(catalog: Catalog, progress: Progress) -> Iterator[str]:
    states, done = versions.all_latest(catalog.graph), 0
    total = sum(state.version for state in states)
    for state in states:
        written = set()
        try:
            for table in versions.changes(
                catalog.graph.run, state.key, range(1, state.version + 1)
            ):
                progress(done := done + 1, total)
                name = file_name(state.key, table.id)
                about = f"version {table.version} of {state.name}/{table.name}"
                if table.sha256:
                    written.add(table.id)
                    if not _is_whole(path := _live(catalog, name), table.sha256):
                        fault = "does not match its checksum" if path.exists() else "is missing"
                        yield f"{name}, written by {about}, {fault}"
                if not written.issuperset(part.id for part in table.parts):
                    yield f"{about} names a file that no version has written"
        except versions.MissingVersionError as error:
            yield str(error)
