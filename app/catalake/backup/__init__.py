"""Backups, restoring them, and checking a catalog against itself."""

from catalake.backup.restoring import restore_if_empty
from catalake.backup.writing import back_up, newest_of
from catalake.catalog import Catalog

__all__ = ["back_up_if_changed", "latest_backup_time", "restore_if_empty"]


def back_up_if_changed(catalog: Catalog) -> None:
    """Raises CatalakeError if the backup cannot be written."""
    back_up(catalog, if_changed=True)


def latest_backup_time(catalog: Catalog) -> float | None:
    """In seconds since 1970. Reads manifests only."""
    newest = newest_of(catalog)
    return newest.time.timestamp() if newest and not newest.fault else None
