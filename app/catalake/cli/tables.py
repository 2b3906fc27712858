"""`catalake table`: deposit tables, describe them, and read them."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import click

from catalake import tables
from catalake.catalog import open_catalog
from catalake.cli import display, options
from catalake.errors import InputError, UsageError
from catalake.query.limits import Limits
from catalake.store.restoring import require_whole
from catalake.tables import deposit, downloads, reading, versions
from catalake.tables.deposit import Outcome
from catalake.tables.model import TYPES
from catalake.tables.request import QuestionError, Request, assignments
from catalake.tables.spellings import DATE_ORDERS, DECIMALS

_RECORD = ("title", "creators", "description", "license")
_LINK = re.compile(r"(?i)(?:https?://\S*?)?/?(ark:/?[^/]+/[^/?]+)([^?]*)(?:\?(.*))?")
_describing = options.together(
    click.option("--dataset", required=True, metavar="NAME", help="The dataset, as in its ARK."),
    click.option("--table", required=True, metavar="NAME", help="The table in it."),
    click.option("--unit", "units", multiple=True, metavar="COLUMN=UNIT", help="Such as T=degC."),
    click.option("--concept", "concepts", multiple=True, metavar="COLUMN=IRI", help="Its meaning."),
    click.option("--tag", default="", help="A label for the new version."),
    click.option("--title", help="Of the dataset's record.  [default: its name]"),
    click.option("--creator", "creators", multiple=True, help="Of the record, like 'Doe, Jo'."),
    click.option("--description", help="Of the record."),
    click.option("--license", help="Of the record, such as CC-BY-4.0."),
    options.data_option,
    options.json_option,
)


def _request(given: dict[str, Any]) -> Request:
    try:
        for name in ("types", "units", "concepts"):
            given[name] = assignments(given.get(name, ()), name[:-1])
        record = {key: value for key in _RECORD if (value := given.pop(key))}
        return Request(**given, record=record)
    except InputError as error:
        raise UsageError(str(error)) from None


def located(path: str, version: int | None) -> tuple[str, str, int | None]:
    """The dataset, the rest and the version, of a path, or of an ARK or link as it was printed."""
    if not (link := _LINK.fullmatch(path.strip())):
        name, _, rest = path.strip("/").partition("/")
        return name, rest, version
    name, rest, query = link.groups("")
    pinned = re.fullmatch(r"version=([0-9]{1,18})", query)
    if query and not (pinned and version in (None, int(pinned[1]))):
        raise UsageError(
            "A link can end in ?version=N, in place of --version, and in nothing else."
        )
    return name, unquote(rest).strip("/"), int(pinned[1]) if pinned else version


def _can_ask() -> bool:
    return sys.stdin.isatty()


def _report(outcome: Outcome, as_json: bool) -> None:
    state, changed = outcome.state, outcome.table
    if as_json:
        display.print_json(outcome.to_json() | {"ark": str(state.ark)})
        return
    rows = [(c.name, c.type, "key" * (c.name in changed.key), *c[2:]) for c in changed.columns]
    display.print_table(("column", "type", "", "unit", "concept"), rows)
    for note in outcome.notes:
        click.echo(f"Note: {display.printable(note)}")
    counts = f"{changed.added:,} added, {changed.updated:,} updated, {changed.deleted:,} deleted"
    done = f"Version {state.version}: {counts}" if outcome.is_changed else "No new version"
    click.echo(f"{done}. {state.ark}/{changed.name} has {changed.rows:,} rows.")


@click.group()
def table() -> None:
    """Deposit and read the tables of datasets."""


@table.command("import")
@click.argument(
    "file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
)
@click.argument("more_keys", nargs=-1, metavar="")
@_describing
@click.option("--key", multiple=True, metavar="COLUMN...", help="What tells the rows apart.")
@click.option("--replace", is_flag=True, help="Delete the rows and columns that the file lacks.")
@click.option("--type", "types", multiple=True, metavar="COLUMN=TYPE", help=f"{', '.join(TYPES)}.")
@click.option("--dates", type=click.Choice(DATE_ORDERS), default=None, help="The order in a date.")
@click.option("--decimal", type=click.Choice(DECIMALS), default=None, help="The decimal sign.")
@click.option("--encoding", help="Such as cp1250.  [default: detected]")
@click.option("--separator", help="A character, tab or space.  [default: detected]")
@click.option("--header", type=int, metavar="LINE", help="0 if there is none.  [default: detected]")
def import_file(
    file: Path, more_keys: tuple[str, ...], data: Path | None, as_json: bool, **given: Any
) -> None:
    """Import a CSV or TSV file as a new version. Rows with a known key are corrected."""
    if more_keys and len(given["key"]) != 1:
        raise click.UsageError(f"One file is imported at a time, and {more_keys[0]} is a second.")
    texts = {name: given[name] or "" for name in ("dates", "decimal", "encoding", "separator")}
    request = _request(given | texts | {"key": given["key"] + more_keys})
    with open_catalog(options.settings_with(data=data), create=True) as catalog:
        require_whole(catalog.folder)
        while True:
            try:
                if file.is_file() and str(file) != "-":
                    outcome = deposit.import_file(catalog, request, file)
                else:
                    with click.open_file(file, "rb") as stream:
                        outcome = deposit.import_file(catalog, request, stream)
                break
            except QuestionError as question:
                if not (question.choices and file.is_file() and _can_ask()):
                    raise
                asked = f"{display.printable(question.cause)} Which is it?"
                answer: Any = click.prompt(asked, type=click.Choice(question.choices), err=True)
                request = replace(request, **{question.option: answer})
    _report(outcome, as_json)


@table.command()
@_describing
def describe(data: Path | None, as_json: bool, **given: Any) -> None:
    """Set units, concepts, a tag or the dataset's record, and leave the rows as they are."""
    request = _request(given)
    with options.existing_catalog(data) as catalog:
        _report(deposit.change_rows(catalog, request, [], []), as_json)


@table.command()
@click.argument("path", required=False)
@click.option("--version", type=int, metavar="N", help="[default: the latest]")
@click.option("--at", metavar="TIME", help="As it was then.")
@options.data_option
@options.json_option
def show(
    path: str | None, version: int | None, at: str | None, data: Path | None, as_json: bool
) -> None:
    """List all tables or those of Set, sum up Set/Table, or print Set/Table/V+I@100~200 as CSV."""
    name, rest, version = located(path or "", version)
    with options.existing_catalog(data) as catalog:
        folder, graph = catalog.settings.tables_folder, catalog.graph
        states = (
            [tables.resolve(catalog, name, version, at)] if name else versions.all_latest(graph)
        )
        if "/" in rest:
            subset, format = tables.subset(catalog, states[0], rest), "json" if as_json else "csv"
            head = {"dataset": states[0].name, "version": states[0].version, "at": states[0].at}
            for piece in downloads.stream(folder, subset, format, head):
                click.echo(piece, nl=False)
            return
        if rest:
            patient = Limits(seconds=86_400)
            found = reading.summary(folder, tables.table(catalog, states[0], rest), patient)
        else:
            each = ((s, table) for s in states for table in versions.tables_of(graph.run, s))
            found = {"tables": [{"dataset": s.name} | table.to_json() for s, table in each]}
    if as_json:
        display.print_json(found)
    elif rest:
        keys = ("name", "type", "unit", *reading.FIGURES)
        display.print_table(keys, ([column[key] for key in keys] for column in found["columns"]))
    else:
        listed = ("dataset", "name", "rows", "key", "version", "at")
        display.print_table(listed, ([table[key] for key in listed] for table in found["tables"]))
