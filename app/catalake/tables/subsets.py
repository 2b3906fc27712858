"""The path of a subset, `COLUMNS@RANGES/FOLDS`, and its one canonical spelling."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote

from catalake.errors import QueryError
from catalake.tables.duck import quoted
from catalake.tables.model import (
    NUMERIC,
    Column,
    NotInTablesError,
    State,
    TableState,
    column_named,
    shown,
)
from catalake.tables.spellings import read_as, tidy

FIRST_ROWS = 10
MOST_RANGES = 100
MOST_FOLDS = 1_000_000

Bound = tuple[str, ...]
"""Values of the key's first columns. None at all is an open end."""
Range = tuple[Bound, Bound]

_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_PIECE = re.compile(r'"(?:[^"]|"")*"|.', re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[+@~/,"]|^(\*|\.\.?)$')


class Subset(NamedTuple):
    table: TableState
    columns: tuple[str, ...] | None = None
    """Beside the key. None is all of them."""
    ranges: tuple[Range, ...] | None = None
    """None is the first rows, and none at all is every row."""
    is_inverse: bool = False
    folds: int | None = None

    @property
    def selected(self) -> list[Column]:
        by_name = {column.name: column for column in self.table.columns}
        names = by_name if self.columns is None else self.columns
        return [by_name[name] for name in dict.fromkeys([*self.table.key, *names])]

    @property
    def rows_text(self) -> str:
        """What follows the first @."""
        ranges = "+".join(
            "~".join(map(spelled_bound, ends if ends[0] != ends[1] else ends[:1]))
            for ends in self.ranges or ()
        )
        return "@" * self.is_inverse + (ranges or "*")

    @property
    def path(self) -> str:
        """From the table's name on, and escaped for an address."""
        names = ["*"] if self.columns is None else map(_spelled, self.columns or self.table.key)
        selection = "+".join(names) + ("" if self.ranges is None else f"@{self.rows_text}")
        steps = self.table.name, selection, str(self.folds or "")
        return "/".join(quote(step, safe="+@~,*:") for step in steps if step)


def _spelled(text: str) -> str:
    return quoted(text) if _NEEDS_QUOTES.search(text) else text


def spelled_bound(bound: Bound) -> str:
    return ",".join(map(_spelled, bound))


def _split(text: str, sign: str) -> list[str]:
    """At each such sign that is outside quotes."""
    pieces = [""]
    for piece in _PIECE.findall(text):
        if piece == sign:
            pieces.append("")
        else:
            pieces[-1] += piece
    return pieces


def _unquoted(text: str) -> str:
    return found[1].replace('""', '"') if (found := _QUOTED.fullmatch(text.strip())) else text


def _columns(table: TableState, text: str) -> tuple[tuple[str, ...] | None, str]:
    """And what follows them. A name may go without quotes where that leaves no doubt."""
    if re.match(r"\*($|[@/])", text):
        return None, text[1:]
    names: list[str] = []
    text, start = f"+{text}", 0
    while text[start : start + 1] == "+":
        start += 1
        within = _QUOTED.match(text, start)
        ends = [found.start() for found in re.finditer("[+@/]|$", text[start : start + 600])]
        for end in [within.end() - start, *ends] if within else ends:
            if column := column_named(table.columns, _unquoted(text[start : start + end])):
                break
        else:
            wanted = within[1] if within else text[start : start + ends[0]]
            raise NotInTablesError(f"{table.name} has no column {shown(wanted)}.")
        names.append(column.name)
        start += end
    return tuple(name for name in dict.fromkeys(names) if name not in table.key), text[start:]


def _number(text: str, *, is_exact: bool) -> str:
    """Among integers, rounding to a double could move a bound past a key."""
    short = repr(float(text) + 0).removesuffix(".0").replace("+", "")
    if not is_exact or Decimal(short) == Decimal(text):
        return short
    whole, _, fraction = f"{Decimal(text):f}".partition(".")
    return f"{whole}.{fraction}".rstrip("0").rstrip(".")


def _value(column: Column, text: str) -> str:
    """A bound need not be a possible key: 2.5 lies between two integers."""
    kinds = {"integer": NUMERIC, "date": ("date", "datetime")}.get(column.type, (column.type,))
    # 1,500 is one and a half to some.
    for kind in () if column.type in NUMERIC and "," in text else kinds:
        value = tidy(text) if column.sql_type == "VARCHAR" else read_as(kind, tidy(text))
        if value and kind == "number":
            return _number(value, is_exact=column.type == "integer")
        if value:
            return value.removesuffix("T00:00:00") if kind == "datetime" else value
    raise QueryError(f"{shown(text)} is no value of {shown(column.name)}, of type {column.type}.")


def _bound(table: TableState, text: str) -> Bound:
    values = _split(text, ",") if table.key[1:] else [text]
    if len(values) > len(table.key):
        raise QueryError(f"{shown(text)} has more values than the key: {', '.join(table.key)}.")
    return tuple(map(_value, table.key_columns, map(_unquoted, values))) if text else ()


def _order(table: TableState, bound: Bound) -> list[Decimal | str]:
    pairs = zip(table.key_columns, bound, strict=False)
    # Before its Z, a time sorts as text.
    return [
        Decimal(v) if c.type in NUMERIC else v[: -1 if c.type == "utc" else None] for c, v in pairs
    ]


def _ranges(table: TableState, text: str) -> tuple[Range, ...]:
    if len(pieces := _split(text, "+")) > MOST_RANGES:
        raise QueryError(f"A subset may have {MOST_RANGES} ranges.")
    ranges = set()
    for piece in pieces:
        ends = _split(piece, "~")
        if len(ends) > 2 or not any(ends):
            raise QueryError(f"{shown(piece)} is no range. Write it like 100~200, 100~ or 100.")
        low, high = _bound(table, ends[0]), _bound(table, ends[-1])
        shared = min(len(low), len(high))
        if _order(table, low[:shared]) > _order(table, high[:shared]):
            raise QueryError(f"The range {shown(piece)} ends before it begins.")
        ranges.add((low, high))
    return tuple(sorted(ranges, key=lambda ends: [_order(table, end) for end in ends]))


def parse(table: TableState, text: str) -> Subset:
    """`text` follows the table's name and a slash, and has no percent escapes any more."""
    columns, rest = _columns(table, text)
    rows, *more = _split(rest.rstrip("/"), "/")
    if not (rows or more):
        return Subset(table, columns)
    if not rows.startswith("@"):
        raise QueryError("The columns are followed by @ and the rows, as in V+I@* or V@*/10.")
    is_inverse = rows.startswith("@@")
    rows = rows[1 + is_inverse :]
    ranges = () if rows == "*" and not is_inverse else _ranges(table, rows)
    if not more:
        return Subset(table, columns, ranges, is_inverse)
    with suppress(ValueError):
        if 0 < (folds := int("/".join(more))) <= MOST_FOLDS:
            return Subset(table, columns, ranges, is_inverse, folds)
    raise QueryError(f"The number of folds must be from 1 to {MOST_FOLDS:,}.")


def address(state: State, path: str = "", *, is_pinned: bool = True) -> str:
    """Without an origin. `path` is already escaped."""
    return f"/{state.ark}" + f"/{path}" * bool(path) + f"?version={state.version}" * is_pinned


def table_path(table: TableState) -> str:
    return quote(table.name)
