"""The command `cite`."""

import json
from pathlib import Path
from typing import Any

import click

from catalake.catalog import Catalog
from catalake.citation import citing, description, tabular
from catalake.citation.creators import creators_of
from catalake.citation.questions import Question
from catalake.cli import display, options
from catalake.cli.tables import located
from catalake.model.citations import SUBSET, TABLE_SQL, Citation
from catalake.query import LANGUAGES
from catalake.store import citations

_FILTER_NAMES = {"from_year": "from", "till_year": "till"}


@click.group()
def cite() -> None:
    """Keep the whole result of a search, query or subset for good, under an identifier."""


_described = options.together(
    click.option("--title", default="", help="What the citation is called."),
    click.option(
        "--author",
        "authors",
        multiple=True,
        help="'Family, Given', which an ORCID may follow. Repeat it for each, in order.",
    ),
    options.data_option,
    options.json_option,
)


def _report(catalog: Catalog, citation: Citation, is_new: bool, as_json: bool) -> None:
    origin = catalog.settings.origin
    if as_json:
        display.print_json(description.attributes(citation, origin) | {"isNew": is_new})
        return
    click.echo(display.printable(description.citation_text(citation, origin)))
    click.echo(f"{citation.pid}  SHA-256 {citation.result_hash}")
    if not is_new:
        click.echo("This was there before, and keeps its title and authors.", err=True)
    if citation.ark.is_test:
        click.echo(f"{description.TEST_NOTICE} DL_NAAN sets your own.", err=True)


def _cite(
    question: Question,
    title: str,
    authors: tuple[str, ...],
    data: Path | None,
    as_json: bool,
    at: str = "",
) -> None:
    creators = creators_of(list(authors))
    with options.existing_catalog(data) as catalog:
        if question.language in (SUBSET, TABLE_SQL):
            question = tabular.pinned(catalog, question, at)
        made = citing.cite(catalog, question, catalog.settings.origin, title, creators)
        _report(catalog, *made, as_json)


@cite.command()
@click.argument("words", nargs=-1)
@options.filter_options
@click.option("--format", default="", help="Only records that came in this format.")
@_described
def search(
    words: tuple[str, ...],
    title: str,
    authors: tuple[str, ...],
    data: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Cite the records that `catalake search` finds."""
    named = {_FILTER_NAMES.get(name, name): value for name, value in given.items()}
    filters = {k: v for k, v in ({"search": " ".join(words)} | named).items() if v != ""}
    _cite(Question.search(filters), title, authors, data, as_json)


def _parameters(_: click.Context, __: click.Parameter, text: str) -> Any:
    def refuse(name: str) -> None:
        raise ValueError(f"{name} is not a number")

    try:
        if isinstance(values := json.loads(text, parse_constant=refuse), dict):
            return values
    except (ValueError, RecursionError) as error:
        raise click.BadParameter(f"it is not JSON: {error}.") from error
    raise click.BadParameter("it must be a JSON object.")


def _add_language(language: str) -> None:
    @cite.command(
        language,
        help=f"Cite the result of a query in {language}. With - as TEXT, it is standard input.",
        hidden=LANGUAGES[language] != language,
    )
    @click.argument("text")
    @click.option("--parameters", default="{}", callback=_parameters, help="A JSON object.")
    @_described
    def in_language(text: str, parameters: Any, **rest: Any) -> None:
        text = options.text_or_input(text)
        _cite(Question.query(language, text, parameters), **rest)


for _language in LANGUAGES:
    _add_language(_language)


@cite.command()
@click.argument("path")
@click.option("--sql", metavar="TEXT", help="A query over the tables of the dataset PATH.")
@click.option("--version", type=int, metavar="N", help="[default: the latest]")
@click.option("--at", default="", metavar="TIME", help="As it was then.")
@_described
def table(path: str, sql: str | None, version: int | None, **rest: Any) -> None:
    """Cite a subset such as Set/Table/V+I@100~200, or the result of SQL over a dataset."""
    dataset, subset, version = located(path, version)
    if bool(subset) == bool(sql):
        raise click.UsageError("Name a subset as Set/Table/V@*, or a dataset alone with --sql.")
    language = TABLE_SQL if sql else SUBSET
    _cite(Question(language, sql or subset, dataset=dataset, version=version), **rest)


@cite.command()
@click.argument("pids", metavar="ARK...", nargs=-1, required=True)
@_described
def collection(
    pids: tuple[str, ...], title: str, authors: tuple[str, ...], data: Path | None, as_json: bool
) -> None:
    """Group citations under one identifier."""
    creators = creators_of(list(authors))
    with options.existing_catalog(data) as catalog:
        _report(catalog, *citing.collect(catalog, pids, title, creators), as_json)


@cite.command()
@click.argument("pid", metavar="ARK")
@options.data_option
@options.json_option
def deposit(pid: str, data: Path | None, as_json: bool) -> None:
    """Publish a citation at $DL_DEPOSIT_URL, which gives it a DOI. That cannot be undone."""
    # Imported here, so that the other commands start sooner.
    from catalake.citation.deposit import deposit as make_deposit

    with options.existing_catalog(data) as catalog:
        _report(catalog, *make_deposit(catalog, citing.find(catalog, pid).pid), as_json)


@cite.command("list")
@options.data_option
@options.json_option
def listing(data: Path | None, as_json: bool) -> None:
    """Show all citations, the newest first."""
    with options.existing_catalog(data) as catalog:
        pids = [pid for _, pid in reversed(citations.in_order(catalog.graph))]
        found, origin = citations.read(catalog.graph.run, pids), catalog.settings.origin
    if as_json:
        display.print_json({"citations": [description.attributes(c, origin) for c in found]})
    elif found:
        rows = ((c.pid, display.moment(c.timestamp), c.count, c.doi, c.title) for c in found)
        display.print_table(("ARK", "As of", "Count", "DOI", "Title"), rows)
    else:
        click.echo("Nothing has been cited.")
