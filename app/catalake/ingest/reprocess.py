"""The work of a reprocess job: applies today's crosswalks to the stored originals."""

from collections.abc import Sequence

from catalake.catalog import Catalog
from catalake.crosswalk.reader import Reader
from catalake.errors import CatalakeError
from catalake.ingest.job import Job
from catalake.ingest.request import Request
from catalake.store import sources


def requests_for(catalog: Catalog, names: Sequence[str]) -> list[Request]:
    """For the sources named, or for all."""
    known = [source["name"] for source in sources.read_all(catalog.graph)]
    if unknown := [name for name in names if name not in known]:
        raise CatalakeError(f"There is no source {unknown[0]}. `catalake source list` shows them.")
    return [Request((), source=name, kind="reprocess") for name in dict.fromkeys(names or known)]


def reprocess(job: Job, reader: Reader) -> None:
    raise NotImplementedError
