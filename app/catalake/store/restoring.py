"""The mark that a restore leaves in the data folder until the catalog is whole again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from catalake.errors import UnavailableError
from catalake.store.files import locked, sync, write_private
from catalake.store.folder import DataFolder
from catalake.store.graph import RESTORING, Graph
from catalake.store.state import State, latest_state, read_state

_MARK = "restoring.json"


def unfinished_restore(data: Path) -> Path | None:
    """The backup that is being restored, or was when the restore was interrupted."""
    try:
        return Path(json.loads((data / _MARK).read_bytes())["backup"])
    except FileNotFoundError:
        return None


@contextmanager
def restoring(folder: DataFolder, backup: Path) -> Iterator[None]:
    """The mark stays if the work fails."""
    with locked(folder.lock("restore")):
        write_private(folder.path / _MARK, json.dumps({"backup": str(backup.absolute())}))
        sync(folder.path)
        yield
        (folder.path / _MARK).unlink()
        sync(folder.path)


def forget_if_redone(graph: Graph, folder: DataFolder) -> None:
    """Another node may have finished the restore in which this one was killed."""
    if graph.engine.is_shared and (folder.path / _MARK).exists():
        with locked(folder.lock("restore"), wait=False) as lock:
            if lock is not None and not latest_state(graph).is_restoring:
                (folder.path / _MARK).unlink(missing_ok=True)


def require_restored(graph: Graph) -> State:
    """The restore may be that of another node, whose data folder cannot be seen from here."""
    if (state := read_state(graph)).is_restoring:
        raise UnavailableError(RESTORING)
    return state


def require_whole(folder: DataFolder, *, wait: bool = False) -> None:
    """With `wait`, only an interrupted restore is an error."""
    if not (folder.path / _MARK).exists():
        return
    with locked(folder.lock("restore"), wait=wait) as lock:
        if lock is None:
            raise UnavailableError("The catalog is being restored from a backup.")
        if (folder.path / _MARK).exists():
            raise UnavailableError(
                "A restore was interrupted, so the catalog is not whole. "
                "`catalake restore` does it again."
            )
