"""Datasets, their tables and columns, as of one version. No I/O."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from catalake.errors import InputError, QueryError
from catalake.model import arks
from catalake.model.record import Json

TYPES = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "datetime": "TIMESTAMP",
    "utc": "TIMESTAMPTZ",
}
"""Each with its type in SQL."""
EMPTY = "empty"
"""The type of a column that has had no value yet. No file holds it."""
NUMERIC = ("integer", "number")
TEMPORAL = ("date", "datetime", "utc")

MOST_COLUMNS = 1000
MOST_TABLES = 1000
LONGEST_NAME = 255

_DATASET = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_TABLE = re.compile(r"\w[\w-]{0,63}")


class NotInTablesError(QueryError):
    """There is no such dataset, table, column or version."""


def shown(text: str) -> str:
    """Users' text in a message."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def tidy_name(name: str) -> str:
    visible = re.sub("[\x00-\x1f\x7f\ufeff]", " ", unicodedata.normalize("NFC", name))
    return " ".join(visible.split())


def folded(name: str) -> str:
    """Equal for names that mean the same table or column, since SQL ignores their case."""
    return tidy_name(name).casefold()


def free_name(wanted: str, taken: Collection[str]) -> str:
    """`taken` holds folded names."""
    name, number = wanted, 1
    while folded(name) in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name


def dataset_key(name: str) -> str:
    return arks.without_hyphens(name).lower()


def check_names(dataset: str, table: str) -> None:
    if not _DATASET.fullmatch(dataset):
        raise InputError(
            f"{shown(dataset)} cannot name a dataset. It is part of an ARK, so it takes up to 64 "
            "of the letters A to Z, digits, - and _, and begins with a letter or a digit."
        )
    if re.fullmatch(arks.MINTED, dataset):
        raise InputError(f"{shown(dataset)} looks like a citation's name. Choose another.")
    if not _TABLE.fullmatch(unicodedata.normalize("NFC", table)):
        raise InputError(
            f"{shown(table)} cannot name a table. It takes up to 64 letters, digits, - and _."
        )


class Column(NamedTuple):
    name: str
    type: str
    unit: str = ""
    concept: str = ""

    @property
    def sql_type(self) -> str:
        return TYPES.get(self.type, "VARCHAR")

    def to_json(self) -> Json:
        return {key: value or None for key, value in self._asdict().items()}


def column_named(columns: Iterable[Column], name: str) -> Column | None:
    wanted = folded(name)
    return next((column for column in columns if column.name.casefold() == wanted), None)


class Part(NamedTuple):
    """One Parquet file of a table."""

    id: str
    rows: int
    overrides: int
    """How many of its rows correct or delete a row of an earlier part."""


def file_name(dataset: str, part_id: str) -> str:
    return f"{dataset}-{part_id}.parquet"


@dataclass(frozen=True)
class TableState:
    """A table as one change has left it."""

    dataset: str
    """The dataset's key."""
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    is_numbered: bool
    """The key is a number that Catalake gives."""
    parts: tuple[Part, ...] = ()
    """Oldest first."""
    rows: int = 0
    highest: str = ""
    """No row has ever had a higher value in the key's first column."""
    version: int = 0
    at: str = ""
    tag: str = ""
    added: int = 0
    updated: int = 0
    deleted: int = 0
    id: str = ""
    """Of the change, and of the one file that it may have written."""
    sha256: str = ""
    """Of that file."""

    @property
    def key_columns(self) -> list[Column]:
        by_name = {column.name: column for column in self.columns}
        return [by_name[name] for name in self.key]

    def to_json(self) -> Json:
        columns = [column.to_json() for column in self.columns]
        shape = {"name": self.name, "rows": self.rows, "key": list(self.key), "columns": columns}
        return shape | {"version": self.version, "at": self.at}

    def change_to_json(self) -> Json:
        counts = {name: getattr(self, name) for name in ("added", "updated", "deleted", "rows")}
        when = {"version": self.version, "at": self.at, "tag": self.tag or None}
        return when | {"table": self.name} | counts


@dataclass(frozen=True)
class State:
    """A dataset at one version."""

    name: str
    naan: str
    record_id: str
    version: int
    at: str
    latest: int
    tables: dict[str, int]
    """By name, the version that last changed each."""

    @property
    def key(self) -> str:
        return dataset_key(self.name)

    @property
    def ark(self) -> arks.Ark:
        return arks.Ark(self.naan, self.name)

    def table_named(self, name: str) -> str | None:
        return next((own for own in self.tables if folded(own) == folded(name)), None)
