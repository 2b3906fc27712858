"""Lets DuckDB read a large file itself, if one pattern proves that it would read it as we do."""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from io import BufferedReader
from itertools import islice
from typing import NamedTuple

import re2

from catalake.model.batching import batched
from catalake.tables import duck
from catalake.tables.model import EMPTY
from catalake.tables.sheet import LONGEST_CELL, SEPARATORS, Sheet
from catalake.tables.spellings import CLOCK, ISO_DAY, PLAIN_INTEGER, day_pattern
from catalake.tables.survey import Field, Plan

_CHUNK = 1 << 22
_THREADS = min(os.cpu_count() or 1, 4)
_BLANKS = r" \t\r\n\x00\x{a0}"
_TIME = rf"{ISO_DAY}[T ]{CLOCK}(?:\.[0-9]{{1,6}})?"


class Form(NamedTuple):
    pattern: str
    sql: str
    """With {} for the cell."""


_FORMS = {
    "integer": Form(PLAIN_INTEGER, "TRY_CAST({} AS BIGINT)"),
    "boolean": Form("true|false|TRUE|FALSE|True|False", "TRY_CAST({} AS BOOLEAN)"),
    "date": Form(ISO_DAY, "{}::DATE"),
    "datetime": Form(_TIME, "{}::TIMESTAMP"),
    "utc": Form(f"{_TIME}(?:Z|[-+](?:0[0-9]|1[0-4])(?::[0-5][0-9])?)", "{}::TIMESTAMPTZ"),
    EMPTY: Form("", "{}"),
}


def _number(style: str) -> Form:
    point, cell = (r"\.", "{}") if style == "point" else (",", "replace({}, ',', '.')")
    pattern = rf"-?(?:0|[1-9][0-9]{{0,17}})(?:{point}[0-9]+)?(?:[eE][-+]?[0-9]{{1,2}})?"
    return Form(pattern, f"TRY_CAST({cell} AS DOUBLE)")


def _local_day(field: Field, example: str) -> Form | None:
    """Such as 31.01.2024, where the first rows have settled the order."""
    found = re.fullmatch(r"\d\d?([./-])\d\d?\1\d{4}( \d\d?:\d\d(:\d\d)?)?", example)
    if not found or len({spelling.style for spelling in field.fitting}) > 1:
        return None
    sign, time, seconds = found.groups()
    pattern = day_pattern(field.spelling.style, sign)
    layout = sign.join({"d": "%d", "m": "%m", "y": "%Y"}[part] for part in field.spelling.style)
    if time:
        pattern += " (?:[01]?[0-9]|2[0-3]):[0-5][0-9]" + ":[0-5][0-9]" * bool(seconds)
        layout += " %H:%M" + ":%S" * bool(seconds)
    cast = "DATE" if field.type == "date" else "TIMESTAMP"
    return Form(pattern, f"strptime({{}}, '{layout}')::{cast}")


def _cell(field: Field, example: str, separator: str, *, is_key: bool) -> Form:
    if field.type == "text":
        edge, inner = f'[^{_BLANKS}"{separator}]', rf'[^\r\n\x00"{separator}]'
        bare = f"{edge}(?:{inner}*{edge})?"
        edge, inner = f'(?:[^{_BLANKS}"]|"")', r'(?:[^\r\x00"]|"")'
        within, sql = f"{edge}(?:{inner}*{edge})?", "nfc_normalize({})"
    else:
        form = _number(field.spelling.style) if field.type == "number" else _FORMS[field.type]
        if field.type in ("date", "datetime"):
            form = _local_day(field, example) or form
        within, sql = form
        if field.marker and not is_key:
            within += "|" + re2.escape(field.marker.text)
            sql = sql.format(f"nullif({{}}, {duck.literal(field.marker.text)})")
        bare = within
    optional = "" if is_key else "?"
    return Form(f'(?:(?:{bare}){optional}|"(?:{within}){optional}")', sql)


def _chunks(file: BufferedReader, newline: bytes) -> Iterator[bytes]:
    """Whole rows. One that is too long ends in the middle, and so fails the pattern."""
    lines = iter(partial(file.readline, LONGEST_CELL), b"")
    while chunk := file.read(_CHUNK) + file.readline(LONGEST_CELL):
        is_open = b'"' in chunk and chunk.count(b'"') % 2
        for line in islice(lines, 1000) if is_open else ():
            chunk += line
            if line.count(b'"') % 2 or len(chunk) > _CHUNK + duck.LONGEST_ROW:
                break
        yield chunk if file.peek(1) else chunk.rstrip(b"\r\n") + newline


def _is_all_like(sheet: Sheet, row: str) -> bool:
    options = re2.Options()
    options.max_mem, options.log_errors = 256 << 20, False
    with sheet.path.open("rb") as file, ThreadPoolExecutor(_THREADS) as pool:
        head = [file.readline(LONGEST_CELL) for _ in range(sheet.skipped or 0)]
        newline = b"\r\n" if head and head[0].endswith(b"\r\n") else b"\n"
        if not all(re.fullmatch(rb"[^\r\n]*" + newline, line) for line in head):
            return False
        pattern = re2.compile(b"(?:%s%s)*" % (row.encode(), newline), options)
        chunks = _chunks(file, newline)
        for some in batched(chunks, 4 * _THREADS):
            if not all(pool.map(lambda chunk: bool(pattern.fullmatch(chunk)), some)):
                return False
    return True


def _begins_with(source: str, example: list[str]) -> bool:
    """DuckDB counts the lines above the first row in a way of its own."""
    import duckdb

    with suppress(duckdb.Error), duck.cursor() as cursor:
        first = cursor.execute(f"FROM {source} LIMIT 1").fetchall()
        return first == [tuple(cell or None for cell in example)]
    return False


def select(
    sheet: Sheet, plan: Plan, fields: list[Field], example: list[str]
) -> tuple[str, str] | None:
    """A statement to prepare, and the SELECT of the rows, if all are as plain as the first ones."""
    table, separator = plan.table, sheet.separator
    numbers = [field for field in fields if field.type == "number"]
    signs = {field.spelling.style for field in numbers}
    is_mixed = "comma" in signs and ("point" in signs or separator == ",")
    has_row_numbers = table.is_numbered and any(field.name in table.key for field in fields)
    if separator not in SEPARATORS or is_mixed or has_row_numbers:
        return None
    forms = [
        _cell(field, cell, separator, is_key=field.name in table.key)
        for field, cell in zip(fields, example, strict=True)
    ]
    row = f"[{separator}]".join(form.pattern for form in forms)
    if all(field.type == EMPTY for field in fields) or not _is_all_like(sheet, row):
        return None
    cells = [f"c{place}" for place in range(len(fields))]
    source = duck.csv(sheet.path, dict.fromkeys(cells, "VARCHAR"), separator, sheet.skipped or 0)
    if not _begins_with(source, example):
        return None
    stored = {cells[at]: at for at, field in plan.fields.items() if field.type != EMPTY}
    values = ", ".join(f"{forms[at].sql.format(cell)} AS {cell}" for cell, at in stored.items())
    names = ", ".join(f"{cell} AS {duck.quoted(fields[at].name)}" for cell, at in stored.items())
    if not table.is_numbered:
        return "", f"SELECT {names} FROM (SELECT {values} FROM {source})"
    # Only one thread could count rows as they pass, but a table knows their places.
    is_filled = " OR ".join(f"given.{cell} IS NOT NULL" for cell in cells)
    number = f"rowid + {int(table.highest or 0) + 1} AS {duck.quoted(table.key[0])}"
    return (
        f"CREATE TEMP TABLE placed AS SELECT {values} FROM {source} given WHERE {is_filled}",
        f"SELECT {number}, {names} FROM placed",
    )
