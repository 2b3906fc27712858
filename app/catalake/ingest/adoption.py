"""Lets harvested records take over the ones that were copied from another catalog."""

from collections.abc import Mapping

from catalake.catalog import Catalog
from catalake.crosswalk.reader import Mapped
from catalake.store.state import Lease


class Adoption:
    def __init__(self, catalog: Catalog, lease: Lease, source: str) -> None:
        pass

    def kept_ids(self, candidates: Mapping[str, Mapped | None]) -> dict[str, str]:
        return {}

    def close(self) -> None:
        pass
