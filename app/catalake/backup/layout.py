"""A backup on disk: its name, manifest and checksums, and the folder that holds several."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from catalake.errors import CatalakeError
from catalake.model.moments import stamp
from catalake.model.record import Json
from catalake.store.files import sha256_of
from catalake.store.folder import check_format

FORMAT = "catalake-backup"
VERSION = 2
MANIFEST = "manifest.json"
CHECKSUMS = "SHA256SUMS"
TABLES = "tables"
"""The folder of the tables' files, and their list in the manifest. Version 1 has neither."""

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_NAME = re.compile(r"catalake-(\d{8}T\d{6}\.\d{6}Z)-\w+")
_ID_IN_NAME = 12
_TIME_BETWEEN_CHECKS = timedelta(days=1)

_FILE = {"name": re.compile(r"[\w-]+\.jsonl\.gz"), "lines": int, "bytes": int, "sha256": str}
_TABLE_FILE = {"name": re.compile(rf"{TABLES}/[\w-]+\.parquet"), "bytes": int, "sha256": str}
_SHAPE = {
    "format": re.compile(FORMAT),
    "createdAt": str,
    "catalog": {"name": str, "catalogId": str, "formatVersion": int, "sequence": int},
    "counts": {"records": int},
    "history": [_FILE],
    "state": [_FILE],
    TABLES: [_TABLE_FILE],
}


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(value.get(k), v) for k, v in shape.items())
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, re.Pattern):
        return isinstance(value, str) and bool(shape.fullmatch(value))
    return isinstance(value, shape)


class DamagedError(CatalakeError):
    def __init__(self, backup: Path, fault: str) -> None:
        super().__init__(f"The backup {backup} is damaged: {fault}.")


def name_for(time: datetime, catalog_id: str) -> str:
    return f"catalake-{time:{_STAMP}}-{catalog_id[:_ID_IN_NAME]}"


def checksum_list(manifest: Json, as_written: bytes) -> bytes:
    """As `sha256sum --check` reads it."""
    files = [{"name": MANIFEST, "sha256": hashlib.sha256(as_written).hexdigest()}]
    files += manifest["history"] + manifest["state"] + manifest.get(TABLES, [])
    return "".join(f"{file['sha256']}  {file['name']}\n" for file in files).encode()


def _read_manifest(backup: Path) -> Json:
    try:
        written = (backup / MANIFEST).read_bytes()
        manifest = json.loads(written)
        if manifest["formatVersion"] > VERSION:
            raise CatalakeError(
                f"The backup {backup} has format version {manifest['formatVersion']}, and this "
                f"release reads up to version {VERSION}. Use a newer Catalake."
            )
        if not _fits({TABLES: []} | manifest, _SHAPE):
            raise DamagedError(backup, f"{MANIFEST} is not the manifest of a backup")
        if (backup / CHECKSUMS).read_bytes() != checksum_list(manifest, written):
            raise DamagedError(backup, f"{MANIFEST} and {CHECKSUMS} do not match")
        manifest["time"] = datetime.fromisoformat(manifest["createdAt"]).astimezone(UTC)
    except OSError as error:
        raise _unreadable(backup, Path(error.filename or MANIFEST).name, error) from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise DamagedError(backup, f"{MANIFEST} is not the manifest of a backup") from error
    check_format(manifest["catalog"]["formatVersion"], f"The catalog in the backup {backup}")
    return dict(manifest)


def _unreadable(backup: Path, name: str, error: OSError) -> DamagedError:
    missing = isinstance(error, FileNotFoundError)
    return DamagedError(
        backup, f"{name} is {'missing' if missing else f'unreadable: {error.strerror}'}"
    )


@dataclass(frozen=True)
class Backup:
    path: Path
    time: datetime
    manifest: Json
    """Empty if it cannot be used, and then `fault` says why."""
    fault: CatalakeError | None = None

    @classmethod
    def at(cls, path: Path) -> "Backup":
        try:
            manifest = _read_manifest(path)
        except CatalakeError as fault:
            return cls(path, _stated_time(path), {}, fault)
        return cls(path, manifest.pop("time"), manifest)

    @property
    def graph_files(self) -> list[Json]:
        return [*self.manifest.get("history", ()), *self.manifest.get("state", ())]

    @property
    def table_files(self) -> list[Json]:
        return list(self.manifest.get(TABLES, ()))

    @property
    def files(self) -> list[Json]:
        return self.graph_files + self.table_files

    @property
    def size(self) -> int:
        return sum(file["bytes"] for file in self.files)

    @property
    def catalog_id(self) -> str | None:
        return self.manifest["catalog"]["catalogId"] if self.manifest else None

    def has_own_name(self, catalog_id: str) -> bool:
        """Whether it is still called as that catalog called it."""
        return self.path.name == name_for(self.time, catalog_id)

    def is_of(self, catalog_id: str) -> bool:
        return self.catalog_id == catalog_id or (
            isinstance(self.fault, DamagedError) and self.has_own_name(catalog_id)
        )

    def damage_in(
        self, file: Json, checksum: Callable[[Path], str] = sha256_of
    ) -> DamagedError | None:
        try:
            if checksum(self.path / file["name"]) == file["sha256"]:
                return None
        except OSError as error:
            return _unreadable(self.path, file["name"], error)
        return DamagedError(self.path, f"{file['name']} does not match its checksum")

    def first_fault(self, checksum: Callable[[Path], str] = sha256_of) -> CatalakeError | None:
        """Reads every file."""
        damage = (self.damage_in(file, checksum) for file in self.files)
        return self.fault or next(filter(None, damage), None)

    def summary(self) -> Json:
        """Without a path."""
        known = {"name": self.path.name, "createdAt": stamp(self.time)}
        if not self.manifest:
            return known
        place = {key: self.manifest["catalog"][key] for key in ("catalogId", "sequence")}
        return known | place | dict(self.manifest["counts"]) | {"bytes": self.size}


def _stated_time(path: Path) -> datetime:
    """Of a backup that cannot be used. One that states none may be the newest."""
    with suppress(ValueError):
        if named := _NAME.match(path.name):
            return datetime.strptime(named[1], _STAMP).replace(tzinfo=UTC)
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        stated = json.loads((path / MANIFEST).read_bytes())["createdAt"]
        return datetime.fromisoformat(stated).astimezone(UTC)
    return datetime.now(UTC)


def is_backup(path: Path) -> bool:
    """Also if it is damaged. Other programs have files called manifest.json too."""
    with suppress(OSError):
        if _NAME.fullmatch(path.name) and path.is_dir():
            return True
        return any(path.glob("state-*.jsonl.gz")) or (
            f'"{FORMAT}"'.encode() in (path / MANIFEST).read_bytes()
        )
    return False


def _entries(folder: Path) -> Iterator[Path]:
    try:
        yield from (path for path in folder.iterdir() if not path.name.startswith("."))
    except FileNotFoundError:
        return
    except OSError as error:
        raise CatalakeError(f"Cannot read the backups in {folder}: {error.strerror}.") from error


def backups_in(folder: Path) -> list[Backup]:
    """Newest first, by the time that each states. Only their manifests are checked."""
    found = [Backup.at(path) for path in _entries(folder) if is_backup(path)]
    # Another process may have removed an old one meanwhile.
    remaining = (backup for backup in found if backup.path.exists())
    return sorted(remaining, key=lambda backup: (backup.time, backup.path.name), reverse=True)


class RecentCheck:
    """Spares each of a day's many small harvests from reading the whole of the last backup."""

    def __init__(self, backup: Backup | None) -> None:
        self.time = datetime.now(UTC)
        """Since when all files that it vouches for have been read or written."""
        self._read = cached_checksums()
        self._listed: dict[Path, Json] = {}
        with suppress(OSError, LookupError, TypeError, ValueError):
            checked = datetime.fromisoformat(backup.manifest["checkedAt"]) if backup else None
            if backup and checked and timedelta(0) <= self.time - checked < _TIME_BETWEEN_CHECKS:
                self._written = (backup.path / MANIFEST).stat().st_mtime_ns
                self._listed = {backup.path / file["name"]: file for file in backup.files}
                self.time = checked

    def checksum(self, path: Path) -> str:
        status, file = path.stat(), self._listed.get(path)
        if file and file["bytes"] == status.st_size and status.st_mtime_ns < self._written:
            return str(file["sha256"])
        return self._read(path)


def cached_checksums() -> Callable[[Path], str]:
    """Reads a file that several backups share but once."""
    known: dict[tuple[int, int, int], str] = {}

    def checksum(path: Path) -> str:
        status = path.stat()
        key = (status.st_dev, status.st_ino, status.st_mtime_ns)
        if key not in known:
            known[key] = sha256_of(path)
        return known[key]

    return checksum
