"""Looks at a change's cells, and settles the table's columns, their types and its key."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from catalake.errors import InputError
from catalake.model.batching import batched
from catalake.tables.model import (
    EMPTY,
    LONGEST_NAME,
    MOST_COLUMNS,
    NUMERIC,
    TEMPORAL,
    Column,
    TableState,
    dataset_key,
    folded,
    free_name,
    shown,
    tidy_name,
)
from catalake.tables.request import QuestionError, Request
from catalake.tables.sheet import Row
from catalake.tables.spellings import (
    DECIMALS,
    DECLARED,
    FIRST_SHORT_YEAR,
    MISSING,
    SUGGESTED,
    TEXT,
    Spelling,
    may_be_serial,
    tidy,
)

CELLS_AT_ONCE = 50_000

_TOTAL = re.compile(r"(?i)((grand )?totale?s?|sum(me)?|(ins)?gesamt):?")
_OF_TIME = re.compile(r"(?i)date|day|time|datum")
_NOUNS = {
    "integer": "an integer",
    "number": "a number",
    "boolean": "true or false",
    "date": "a date",
    "datetime": "a date and time without a zone",
    "utc": "a date and time",
}


class Cell(NamedTuple):
    line: int
    text: str


class Field:
    """One column of the change, and the spellings that all its cells so far agree with."""

    def __init__(self, name: str, types: tuple[str, ...], styles: set[str]) -> None:
        """Without `types`, one is suggested."""
        self.name, self.types = name, types
        offered = [s for s in DECLARED if s.type in types] if types else SUGGESTED
        self.fitting = [spelling for spelling in offered if spelling.style in styles]
        self.spelling = TEXT
        self.has_cells = self.has_values = False
        self.misfit: tuple[Cell, Spelling] | None = None
        """The cell that ruled out the last spelling, and that spelling."""
        self.marker: Cell | None = None
        """The first that stands for a missing value."""
        self.is_nearly = False
        """Most cells agreed with the last spelling."""
        self.first: Cell | None = None
        self._markers = MISSING
        self._doubts: dict[tuple[Spelling, Spelling], Cell] = {}

    def take_as_text(self) -> None:
        """JSON tells the texts "12" and "NA" from a number and from nothing, but has no dates."""
        self.fitting = [spelling for spelling in self.fitting if spelling.type in TEMPORAL]
        self._markers = frozenset()

    def see(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        if self.has_cells and self.fitting in ([], [TEXT]):
            return
        # From the end, so that each text keeps its first line.
        first = dict(zip(map(tidy, reversed(cells)), reversed(lines), strict=True))
        first.pop("", None)
        self.has_cells |= bool(first)
        markers = [Cell(first.pop(text), text) for text in self._markers & first.keys()]
        self.marker = self.marker or min(markers, default=None)
        self.has_values |= bool(first)
        if first:
            self._narrow(sorted(first, key=first.__getitem__), first)

    def _narrow(self, texts: list[str], lines: dict[str, int]) -> None:
        self.first = self.first or Cell(lines[texts[0]], texts[0])
        # The first cell rules out most spellings.
        tried = [s for s in self.fitting if s.read(texts[0]) is not None] or self.fitting[:1]
        if not self.types and not any(s.read(texts[0]) for s in tried):
            tried = [s for s in self.fitting if any(map(s.read, texts[:10]))] or tried
        readings: dict[Spelling, list[str | None]] = {}
        for spelling in tried:
            readings[spelling] = list(map(spelling.read, texts))
        self.fitting = [spelling for spelling, read in readings.items() if None not in read]
        if not self.fitting and readings:
            best = min(readings, key=lambda spelling: readings[spelling].count(None))
            text = texts[readings[best].index(None)]
            self.misfit = Cell(lines[text], text), best
            self.is_nearly = readings[best].count(None) * 2 <= len(texts)
        for place, one in enumerate(self.fitting):
            for other in self.fitting[place + 1 :]:
                if _are_rivals(one, other) and readings[one] != readings[other]:
                    pairs = zip(texts, readings[one], readings[other], strict=True)
                    text = next(text for text, ours, theirs in pairs if ours != theirs)
                    self._doubts.setdefault((one, other), Cell(lines[text], text))

    @property
    def decimal(self) -> str | None:
        """The decimal sign, if this column proves it."""
        styles = {spelling.style for spelling in self.fitting if spelling.type in NUMERIC}
        return styles.pop() if len(styles) == 1 else None

    def choose(
        self, decimal: str | None, is_point_usual: bool, place: Callable[[int], str]
    ) -> None:
        """`decimal` is the sign that the other columns prove."""
        if not self.fitting or (not self.has_values and not self.types):
            return
        fitting = [s for s in self.fitting if s.style == decimal] or self.fitting
        for (one, other), cell in self._doubts.items():
            if one in fitting and other in fitting:
                if one.style in DECIMALS and is_point_usual and "," not in cell.text:
                    fitting = [spelling for spelling in fitting if spelling.style == "point"]
                    continue
                styles = tuple(dict.fromkeys(spelling.style for spelling in fitting))
                raise QuestionError(
                    f"{place(cell.line)}, column {shown(self.name)}: {shown(cell.text)} may mean "
                    f"{one.read(cell.text)} or {other.read(cell.text)}.",
                    "decimal" if one.style in DECIMALS else "dates",
                    styles,
                )
        self.spelling = fitting[0]

    @property
    def type(self) -> str:
        return self.spelling.type if self.has_values or self.types else EMPTY


def _are_rivals(one: Spelling, other: Spelling) -> bool:
    return one.style != other.style and (
        one.type == other.type or {one.type, other.type} <= set(NUMERIC)
    )


class Plan(NamedTuple):
    table: TableState
    """With its new columns, but the rows that it had."""
    fields: dict[int, Field]
    """By their place in a row."""
    notes: list[str]


def _names(header: Sequence[str], known: Mapping[str, Column]) -> list[str]:
    if len(header) > MOST_COLUMNS:
        raise InputError(f"There are {len(header):,} columns. A table may have {MOST_COLUMNS:,}.")
    stated = {folded(name) for name in header}
    names: dict[str, str] = {}
    for place, given in enumerate(map(tidy_name, header), 1):
        if len(given) > LONGEST_NAME:
            raise InputError(f"The name of column {place} has more than {LONGEST_NAME} characters.")
        is_own = given and folded(given) not in names
        name = given if is_own else free_name(given or f"column_{place}", {*stated, *names})
        names[folded(name)] = known[folded(name)].name if folded(name) in known else name
    return list(names.values())


def _by_column(stated: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    own = {folded(name): name for name in names}
    if unknown := [name for name in stated if folded(name) not in own]:
        there = ", ".join(islice(own.values(), 20))
        raise InputError(f"There is no column {shown(unknown[0])}. There are: {there}.")
    return {own[folded(name)]: value for name, value in stated.items()}


class Survey:
    def __init__(
        self,
        header: Sequence[str],
        request: Request,
        before: TableState | None,
        place: Callable[[int], str] = "Line {}".format,
    ) -> None:
        self._request, self._before, self._place = request, before, place
        self._known = {folded(column.name): column for column in before.columns} if before else {}
        self._unnamed = {place for place, name in enumerate(header) if not tidy_name(name)}
        names = _names(header, self._known)
        self._kept = [] if request.replace else list(self._known.values())
        self._declared = _by_column(request.types, [*names, *(c.name for c in self._kept)])
        styles = {"", *([request.decimal] if request.decimal else DECIMALS)}
        styles |= {request.dates} if request.dates else {"dmy", "mdy", "ymd"}
        self.fields = [Field(name, self._types_of(name), styles) for name in names]

    def _types_of(self, name: str) -> tuple[str, ...]:
        """Integers become numbers when the first fraction arrives, unless they are a key."""
        old, stated = self._known.get(folded(name)), self._declared.get(name)
        if not old or old.type == EMPTY or (stated and self._request.replace):
            return (stated,) if stated else ()
        assert self._before
        can_widen = old.type == "integer" and name not in self._before.key
        allowed = NUMERIC if can_widen else (old.type,)
        if stated and stated not in allowed:
            raise InputError(
                f"The column {shown(name)} is of type {old.type}. To make it {stated}, replace "
                "the table."
            )
        return (stated,) if stated else allowed

    def see(self, rows: Iterable[Row]) -> None:
        for chunk in batched(rows, CELLS_AT_ONCE // max(len(self.fields), 1)):
            lines, cells = zip(*chunk, strict=True)
            for field, column in zip(self.fields, zip(*cells, strict=True), strict=True):
                field.see(lines, column)
            misfits = [(*f.misfit, f.name) for f in self.fields if f.misfit and f.types]
            if misfits:
                raise InputError(self._objection(*min(misfits, key=lambda misfit: misfit[0])) + ".")

    def _objection(self, cell: Cell, spelling: Spelling, name: str) -> str:
        where = f"{self._place(cell.line)}, column {shown(name)}"
        return f"{where}: {shown(cell.text)} is not {_NOUNS[spelling.type]}"

    def _key(self, names: list[str]) -> tuple[tuple[str, ...], bool]:
        """And whether Catalake numbers the rows."""
        before, request = self._before, self._request
        key = tuple(_by_column(dict.fromkeys(request.key, ""), names))
        if before and key in ((), before.key):
            return before.key, before.is_numbered
        if before and not request.replace:
            raise InputError(
                f"The key is {', '.join(before.key)}. To change it, replace the table."
            )
        return (key, False) if key else ((free_name("row", set(map(folded, names))),), True)

    def _notes(self, field: Field) -> Iterable[str]:
        if field.misfit and field.is_nearly and not field.misfit[0].text.isdigit():
            objection = self._objection(*field.misfit, field.name)
            if _TOTAL.fullmatch(field.misfit[0].text):
                raise InputError(
                    f"{objection}. Delete this row of totals, or give the column the type text."
                )
            yield f"{objection}, so the column is text."
        is_number = field.type in NUMERIC and not field.types
        if (
            is_number
            and _OF_TIME.search(field.name)
            and field.first
            and may_be_serial(field.first.text)
        ):
            yield (
                f"{shown(field.name)} was read as numbers, such as {field.first.text}. If these "
                "are a spreadsheet's dates, replace the table with the type date or datetime."
            )
        if field.type in TEMPORAL and field.first and not re.search(r"\d{4}", field.first.text):
            yield (
                f"{shown(field.name)} has years of two digits, as in {shown(field.first.text)}. "
                f"They were read as {FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}."
            )
        if field.marker and field.type != "text":
            where = f"{self._place(field.marker.line)}, column {shown(field.name)}"
            yield f"{where}: {shown(field.marker.text)} was read as no value, here and below."

    def plan(self, units: Sequence[str] = (), *, is_point_usual: bool = True) -> Plan:
        """`units` are those that the file states."""
        request, before = self._request, self._before
        signs = {field.decimal for field in self.fields} - {None}
        decimal = signs.pop() if len(signs) == 1 else None
        if decimal == "comma" and is_point_usual:
            # The proof may be a list such as 1,2.
            decimal, is_point_usual = None, False
        fields = {p: f for p, f in enumerate(self.fields) if f.has_cells or p not in self._unnamed}
        columns = {column.name: column for column in self._kept}
        for place, field in fields.items():
            field.choose(decimal, is_point_usual, self._place)
            old = self._known.get(folded(field.name), Column(field.name, ""))
            unit = old.unit or (units[place] if units[place:] and field.type in NUMERIC else "")
            columns[field.name] = old._replace(type=field.type, unit=unit)
        for name in self._declared.keys() - {field.name for field in self.fields}:
            columns[name] = columns[name]._replace(type=self._types_of(name)[0])
        key, is_numbered = self._key(list(columns))
        if is_numbered:
            columns = {key[0]: Column(key[0], "integer")} | columns
        elif absent := [name for name in key if name not in columns]:
            raise InputError(f"The key's column {shown(absent[0])} is missing.")
        for attribute, stated in (("unit", request.units), ("concept", request.concepts)):
            for name, value in _by_column(stated, columns).items():
                columns[name] = columns[name]._replace(**{attribute: value})
        if len(columns) > MOST_COLUMNS + is_numbered:
            raise InputError(f"A table may have {MOST_COLUMNS:,} columns.")
        shape = tuple(columns.values())
        table = before or TableState(
            dataset_key(request.dataset), tidy_name(request.table), (), (), False
        )
        table = replace(table, columns=shape, key=key, is_numbered=is_numbered)
        return Plan(table, fields, [note for f in fields.values() for note in self._notes(f)])
