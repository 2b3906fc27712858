"""Backups, restoring them, and checking a catalog against itself."""

from catalake.catalog import Catalog


def back_up_if_changed(catalog: Catalog) -> None:
    """Raises CatalakeError if the backup cannot be written."""


def restore_if_empty(catalog: Catalog) -> str | None:
    """A sentence on what was restored, if anything was."""
    return None
