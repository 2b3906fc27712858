"""The data that ships with the package: `crosswalks/`, `preload/` and `cypher/`."""

import csv
from functools import cache
from pathlib import Path

from catalake.model.vocabularies import Row, Vocabularies

_PACKAGE = Path(__file__).parent


def folder(name: str) -> Path:
    """Inside the package when installed from a wheel, at the top level in a checkout."""
    packaged = _PACKAGE / name
    return packaged if packaged.is_dir() else _PACKAGE.parents[1] / name


def _table(name: str) -> list[Row]:
    with (folder("preload") / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, restval=""))


@cache
def vocabularies() -> Vocabularies:
    return Vocabularies(_table)
