"""The data folder and its format version."""

import hashlib
import json
import secrets
import socket
from functools import cached_property
from pathlib import Path

from catalake.errors import CatalakeError
from catalake.settings import Settings
from catalake.store.files import locked, write_private

FORMAT_VERSION = 2
"""Version 2 adds citations and tables. An earlier release would leave them out of its backups."""


def check_format(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise CatalakeError(
            f"{what} has format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}. Use a newer Catalake; nothing was changed."
        )


class DataFolder:
    def __init__(self, path: Path, *, create: bool, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self.path = path.absolute()
        self.engine = self.path / "engine"
        self.search = self.path / "search"
        self.rdf = self.path / "rdf"
        self.known_originals = self.path / "known.sqlite"
        self.secrets = (settings.secrets or self.path / "secrets").absolute()
        self.lease_seconds = settings.lease_seconds
        self.password_file = self.path / "admin-password"
        self._marker = marker = self.path / "catalake.json"
        try:
            current = json.dumps({"formatVersion": FORMAT_VERSION}) + "\n"
            if not marker.exists():
                if not create:
                    raise CatalakeError(
                        f"There is no catalog in {path}. Make one with `catalake ingest`, "
                        "or name another folder with --data."
                    )
                self._refuse_foreign_folders()
                self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_private(marker, current)
            version = json.loads(marker.read_bytes())["formatVersion"]
            check_format(version, f"The folder {path}")
            if version < FORMAT_VERSION:
                write_private(marker, current)
            self._note_engine(is_outside=bool(settings.db_uri))
        except OSError as error:
            raise CatalakeError(f"Cannot use {path} as data folder: {error.strerror}.") from error
        except (ValueError, LookupError, TypeError) as error:
            raise CatalakeError(f"{marker} is damaged: it names no format version.") from error

    def _note_engine(self, *, is_outside: bool) -> None:
        """Without DB_URI, a node would start a catalog of its own from its newest backup."""
        mark = self.path / "outside-database"
        if is_outside and not self.engine.exists():
            mark.touch()
        elif not is_outside:
            if mark.exists():
                raise CatalakeError(
                    f"{self.path} belongs to a catalog in an outside database. Set DB_URI, or "
                    f"delete {mark.name} there to use the embedded engine."
                )
            self.engine.mkdir(mode=0o700, exist_ok=True)

    def _refuse_foreign_folders(self) -> None:
        """Catalake deletes and replaces what is in its own subfolders."""
        for own in (self.engine, self.search, self.rdf):
            # The marker comes first, so with it this is another process's new catalog.
            if own.exists() and not self._marker.exists():
                raise CatalakeError(
                    f"{self.path} is no data folder, and Catalake would overwrite {own.name} "
                    "in it. Name a new folder with --data."
                )

    @cached_property
    def node(self) -> str:
        """What this folder is called in a shared database. It outlasts a container."""
        path = self.path / "node-id"
        with locked(self.lock("node")):
            if not path.exists():
                write_private(path, secrets.token_hex(8))
            return path.read_text().strip()

    @cached_property
    def place(self) -> str:
        """Equal only for processes that share this folder's locks, so not for a copy of it."""
        parts = (self.node, socket.gethostname(), self.path.resolve(), self.path.stat().st_ino)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def lock(self, name: str) -> Path:
        return self.path / f"{name}.lock"

    def admin_password(self) -> tuple[str, bool]:
        """The stored password, and whether it was made just now."""
        if self.password_file.exists() and (stored := self.password_file.read_text().strip()):
            return stored, False
        password = secrets.token_hex(12)
        write_private(self.password_file, password + "\n")
        return password, True
