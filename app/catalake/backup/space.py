"""Keeps a backup or a restore from filling the disk under the engine."""

import errno
import shutil
from pathlib import Path

from catalake.catalog import Catalog

MB = 1 << 20


def require_room(catalog: Catalog, where: Path, needed: int = 0) -> None:
    """The reserve holds on the data folder's file system only."""
    if where.stat().st_dev != catalog.folder.path.stat().st_dev:
        return
    free, reserve = shutil.disk_usage(where).free, catalog.settings.disk_reserve_mb
    if free - needed < reserve * MB:
        demand = f"about {needed // MB + 1:,} MB are needed, " if needed else ""
        raise OSError(
            errno.ENOSPC,
            f"The disk is too full: {demand}{free // MB:,} MB are free, and DL_DISK_RESERVE_MB "
            f"keeps {reserve:,} MB for the database",
        )
