"""The rows of one change, from a file or from JSON, checked and made ready for DuckDB."""

import csv
import gzip
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from catalake.errors import InputError
from catalake.model.batching import batched
from catalake.model.record import Json
from catalake.sources.archives import FREE_EXPANSION_BYTES, MAX_EXPANSION
from catalake.tables import duck, regular
from catalake.tables.files import Draft
from catalake.tables.model import EMPTY, MOST_COLUMNS, NUMERIC, TableState, folded, shown
from catalake.tables.request import QuestionError, Request
from catalake.tables.sheet import Row, Sheet
from catalake.tables.spellings import MISSING, tidy
from catalake.tables.survey import CELLS_AT_ONCE, Field, Plan, Survey

MASK = " mask"
"""Null for a whole row. Else DELETION, or a sign for each column of the batch."""
DELETION, GIVEN, OMITTED = "x", "1", "0"

LARGE_BYTES = 1 << 20
_BYTES_BETWEEN_LOOKS = 1 << 24


class Batch(NamedTuple):
    plan: Plan
    select: str
    """With the columns in `names`, and MASK if `is_masked`."""
    names: list[str]
    places: Callable[[int, int], str]
    """Where two rows are, each given by its position from 0."""
    is_masked: bool = False
    is_small: bool = False
    preparation: str = ""
    """A statement that comes before `select`."""


def _names(plan: Plan) -> list[str]:
    given = {field.name for field in plan.fields.values()} | set(plan.table.key)
    return [c.name for c in plan.table.columns if c.name in given and c.type != EMPTY]


def _canonical(field: Field, cells: Sequence[str]) -> list[str]:
    if field.type == "text":
        return list(map(tidy, cells))
    read = field.spelling.read
    known = {
        cell: "" if (text := tidy(cell)) in MISSING else read(text) or "" for cell in set(cells)
    }
    return list(map(known.__getitem__, cells))


def _check_key(
    table: TableState, columns: dict[str, list[str]], place: Callable[[int], str]
) -> None:
    for name in table.key:
        if name not in columns:
            raise InputError(f"{place(0)}: the key's column {shown(name)} is missing.")
        if "" in columns[name]:
            raise InputError(f"{place(columns[name].index(''))}: the key {shown(name)} is empty.")


def _numbered(
    table: TableState, given: list[str], numbers: Iterator[int], place: Callable[[int], str]
) -> list[str]:
    for index, number in enumerate(given):
        if number and not 0 < int(number) <= int(table.highest or 0):
            raise InputError(
                f"{place(index)}: there is no row {number}. A new row gets its number when "
                f"{shown(table.key[0])} is left empty."
            )
    return [number or str(next(numbers)) for number in given]


def _staged(
    draft: Draft, plan: Plan, rows: Iterator[Row], place: Callable[[int], str], masks: Sequence[str]
) -> str:
    """Writes the rows in one spelling, and gives the SQL that reads them."""
    table, names, path = plan.table, _names(plan), draft.path / "rows.csv"
    numbers = count(int(table.highest or 0) + 1 if table.is_numbered else 0)
    remaining_masks = iter(masks)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for chunk in batched(rows, CELLS_AT_ONCE // max(len(names), 1)):
            draft.require_room()
            lines, cells = zip(*chunk, strict=True)
            given = list(zip(*cells, strict=True))
            columns = {f.name: _canonical(f, given[at]) for at, f in plan.fields.items()}

            def in_chunk(index: int, lines: Sequence[int] = lines) -> str:
                return place(lines[index])

            if table.is_numbered:
                stated = columns.get(table.key[0], [""] * len(lines))
                columns[table.key[0]] = _numbered(table, stated, numbers, in_chunk)
            _check_key(table, columns, in_chunk)
            for index, row in enumerate(cells):
                # A character takes up to four bytes.
                if sum(map(len, row)) > duck.LONGEST_ROW // 4 - 40 * MOST_COLUMNS:
                    raise InputError(f"{in_chunk(index)} is too long for one row.")
            extra = [list(islice(remaining_masks, len(lines)))] if masks else []
            writer.writerows(zip(*(columns[name] for name in names), *extra, strict=True))
    if untyped := [column.name for column in table.key_columns if column.type == EMPTY]:
        raise InputError(f"There are no rows, so the key {shown(untyped[0])} needs a type.")
    types = {column.name: column.sql_type for column in table.columns if column.name in names}
    return f"FROM {duck.csv(path, types | ({MASK: 'VARCHAR'} if masks else {}))}"


def _unpacked(path: Path, folder: Path, require_room: Callable[[int], None]) -> Path:
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            return path.absolute()
    target = folder / "unpacked.csv"
    try:
        with path.open("rb") as raw, gzip.open(raw) as packed, target.open("wb") as file:
            while piece := packed.read(_BYTES_BETWEEN_LOOKS):
                if packed.tell() > FREE_EXPANSION_BYTES + MAX_EXPANSION * raw.tell():
                    raise InputError(
                        f"The file unpacks to more than {MAX_EXPANSION} times its size. "
                        "Unpack it yourself."
                    )
                require_room(len(piece))
                file.write(piece)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("The file is compressed with gzip, but is damaged or cut off.") from None
    return target


def received(draft: Draft, source: Path | IO[bytes]) -> Path:
    """A file that can be read several times, of a path or an open file."""
    if not isinstance(source, Path):
        with (draft.path / "received.csv").open("wb") as file:
            shutil.copyfileobj(source, file)
        source = draft.path / "received.csv"
    return _unpacked(source, draft.path, draft.require_room)


def _planned(
    sheet: Sheet, rows: Iterable[Row], request: Request, before: TableState | None
) -> tuple[Plan, list[Field]]:
    survey = Survey(sheet.names, request, before)
    survey.see(rows)
    plan = survey.plan(sheet.units, is_point_usual=sheet.separator != ";")
    if request.replace and plan.table.is_numbered:
        has_numbers = any(field.name in plan.table.key for field in survey.fields)
        plan = plan if has_numbers else plan._replace(table=replace(plan.table, highest=""))
    return plan._replace(notes=sheet.notes + plan.notes), survey.fields


def _first_rows(sheet: Sheet) -> list[Row]:
    return list(islice(sheet.rows(), CELLS_AT_ONCE // min(len(sheet.names), 100)))


def preview(path: Path, request: Request, before: TableState | None) -> tuple[Plan, list[Row]]:
    """What the first rows suggest."""
    with tempfile.TemporaryDirectory(prefix="catalake-") as folder:
        sheet = Sheet(_unpacked(path, Path(folder), lambda _: None), request)
        rows = _first_rows(sheet)
    return _planned(sheet, rows, request, before)[0], rows


def of_file(draft: Draft, path: Path, request: Request, before: TableState | None) -> Batch:
    sheet = Sheet(path, request)

    def places(one: int, other: int) -> str:
        first, *_, last = (line for line, _ in islice(sheet.rows(), one, other + 1))
        return f"Lines {first} and {last}"

    if path.stat().st_size > LARGE_BYTES and (rows := _first_rows(sheet)):
        if sheet.encoding != "utf-8":
            draft.require_room(path.stat().st_size)
            sheet.recode(draft.path / "recoded.csv")
        # Later rows may answer the question.
        with suppress(QuestionError):
            plan, fields = _planned(sheet, rows, request, before)
            has_key = plan.table.is_numbered or set(plan.table.key) <= {f.name for f in fields}
            if has_key and (sql := regular.select(sheet, plan, fields, rows[0][1])):
                return Batch(plan, sql[1], _names(plan), places, preparation=sql[0])
    plan, _ = _planned(sheet, sheet.rows(), request, before)
    select = _staged(draft, plan, sheet.rows(), "Line {}".format, ())
    return Batch(plan, select, _names(plan), places)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _deletions(keys: list[Any], table: TableState | None) -> Iterator[Json]:
    """A key is a value, a list of values, or an object."""
    for number, key in enumerate(keys, 1):
        assert table
        if isinstance(key, dict):
            by_name = {folded(name): value for name, value in key.items()}
            key = [by_name.get(folded(name)) for name in table.key]
        values = key if isinstance(key, list) else [key]
        if len(values) != len(table.key) or not all(tidy(_text(value)) for value in values):
            raise InputError(f"Deletion {number} needs a value for {' and '.join(table.key)}.")
        yield dict(zip(table.key, values, strict=True))


def _header(objects: list[Json], place: Callable[[int], str]) -> dict[str, str]:
    """For each name in the objects, its first spelling."""
    spelled: dict[str, str] = {}
    header: dict[str, str] = {}
    for number, row in enumerate(objects, 1):
        for name, value in row.items():
            if name not in header:
                header[name] = spelled.setdefault(folded(name), name)
            if isinstance(value, (dict, list)) or "" in spelled:
                raise InputError(f"{place(number)}: {shown(name)} must name one plain value.")
        if len(header) > len(spelled) and len({header[name] for name in row}) < len(row):
            raise InputError(f"{place(number)} names a column twice.")
    return header


def _refuse_commas(plan: Plan, cells: list[Row], place: Callable[[int], str]) -> None:
    """The text 1,500 is one and a half to some, and a batch has no option that would say."""
    for at, field in plan.fields.items():
        for number, row in cells if field.type in NUMERIC else ():
            if "," in row[at]:
                raise InputError(
                    f"{place(number)}, column {shown(field.name)}: write {shown(row[at])} "
                    "without a comma."
                )


def of_objects(
    draft: Draft, rows: list[Json], keys: list[Any], request: Request, before: TableState | None
) -> Batch:
    """A column that a row leaves out keeps its value."""
    objects = rows + list(_deletions(keys, before))

    def place(number: int) -> str:
        return f"Row {number}" if number <= len(rows) else f"Deletion {number - len(rows)}"

    first = _header(objects, place)
    if any(name != own for name, own in first.items()):
        objects = [{first[name]: value for name, value in row.items()} for row in objects]
    named = [] if before else [*request.key, *request.types]
    header = list({folded(name): name for name in [*named, *first.values()]}.values())
    survey = Survey(header, replace(request, decimal="point"), before, place)
    for name, field in zip(header, survey.fields, strict=True):
        if not field.types and any(isinstance(row.get(name), str) for row in objects):
            field.take_as_text()
    cells = [(n, [_text(row.get(name)) for name in header]) for n, row in enumerate(objects, 1)]
    survey.see(cells)
    plan = survey.plan()
    _refuse_commas(plan, cells, place)
    names, given_as = _names(plan), {f.name: header[at] for at, f in plan.fields.items()}
    masks = [
        "" if len(row) == len(header) else "".join(
            GIVEN if given_as.get(name) in row else OMITTED for name in names
        )
        for row in objects[: len(rows)]
    ] + [DELETION] * len(keys)  # fmt: skip
    select = _staged(draft, plan, iter(cells), place, masks if any(masks) else ())

    def places(one: int, other: int) -> str:
        return f"{place(one + 1)} and {place(other + 1).lower()}"

    return Batch(plan, select, names, places, any(masks), is_small=True)
