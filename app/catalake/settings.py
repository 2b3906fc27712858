"""Settings, read from the environment."""

import os
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from catalake.errors import UsageError


def _variable(name: str, default: object, kind: type, **options: Any) -> Any:
    return field(default=default, metadata={"variable": name, "kind": kind}, **options)


@dataclass(frozen=True)
class Settings:
    data: Path = _variable("DL_DATA", Path("data"), Path)
    port: int = _variable("DL_PORT", 8343, int)
    base: str = _variable("DL_BASE", "", str)
    user: str = _variable("DL_USER", "admin", str)
    password: str | None = _variable("DL_PASS", None, str, repr=False)
    crosswalks: Path | None = _variable("DL_CROSSWALKS", None, Path)
    backup: Path | None = _variable("DL_BACKUP", None, Path)
    backups_kept: int = _variable("DL_BACKUP_KEEP", 5, int)
    disk_reserve_mb: int = _variable("DL_DISK_RESERVE_MB", 256, int)
    harvest_seconds: float = _variable("DL_HARVEST_SECONDS", 60.0, float)
    harvest_attempts: int = _variable("DL_HARVEST_ATTEMPTS", 6, int)
    proxies: str = _variable("DL_PROXIES", "", str)
    query_seconds: float = _variable("DL_QUERY_SECONDS", 10.0, float)
    query_rows: int = _variable("DL_QUERY_ROWS", 1000, int)
    query_characters: int = _variable("DL_QUERY_CHARACTERS", 65_536, int)
    query_result_bytes: int = _variable("DL_QUERY_BYTES", 32_000_000, int)
    query_concurrency: int = _variable("DL_QUERY_CONCURRENCY", 4, int)
    engine_memory_mb: int = _variable("DL_ENGINE_MEMORY_MB", 2048, int)

    @property
    def origin(self) -> str:
        return self.base.rstrip("/") or f"http://127.0.0.1:{self.port}"

    @property
    def backup_folder(self) -> Path:
        return (self.backup or self.data / "backup").absolute()

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        if environment.get("DB_URI"):
            raise UsageError("DB_URI is set, but this release runs on its embedded engine only.")
        return cls(
            **{
                setting.name: _parse(setting, text)
                for setting in fields(cls)
                if (text := environment.get(setting.metadata["variable"]))
            }
        )


def environment_for_children() -> dict[str, str]:
    """Without the settings, which hold passwords."""
    return {name: text for name, text in os.environ.items() if not name.startswith(("DL_", "DB_"))}


def _parse(setting: Field[Any], text: str) -> Any:
    variable, kind = setting.metadata["variable"], setting.metadata["kind"]
    if kind not in (int, float):
        return kind(text)
    ceiling = 65535 if setting.name == "port" else 10**9
    try:
        if 0 < (number := kind(text)) <= ceiling:
            return number
    except ValueError:
        pass
    noun = "whole number" if kind is int else "number"
    raise UsageError(f"{variable} must be a {noun} above 0 and up to {ceiling}, not {text!r}.")
