"""The commands that read the catalog: `search`, `query`, `export` and `status`."""

import sys
from pathlib import Path
from typing import Any

import click

from catalake.cli import display, options
from catalake.errors import CatalakeError
from catalake.export import EXPORTS
from catalake.index.search import Criteria
from catalake.query import LANGUAGES, run
from catalake.query.limits import Limits
from catalake.store import state
from catalake.store.edges import count_edges


@click.command()
@click.argument("words", nargs=-1)
@options.data_option
@options.filter_options
@click.option("--format", default="", help="Only records that came in this format.")
@click.option("--newest/--oldest", default=None, help="Sort by year instead of by rank.")
@click.option("--page", type=click.IntRange(min=0), default=0, help="Counts from 0.")
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, help="Records on a page.")
@options.json_option
def search(
    words: tuple[str, ...], data: Path | None, page: int, limit: int, as_json: bool, **filters: Any
) -> None:
    """Find records by words in their titles, names, subjects and descriptions."""
    with options.existing_catalog(data) as catalog:
        results = catalog.search(Criteria(search=" ".join(words), **filters), page, limit)
    if as_json:
        display.print_json(results._asdict())
        return
    if results.hits:
        columns = ("recordId", "publicationYear", "resourceType", "name")
        rows = ([hit[key] for key in columns] for hit in results.hits)
        display.print_table(("recordId", "Year", "Type", "Title"), rows)
    click.echo(f"{len(results.hits):,} of {results.total:,} records")


@click.command()
@click.argument("language", type=click.Choice(list(LANGUAGES), case_sensitive=False))
@click.argument("text")
@options.data_option
@options.json_option
def query(language: str, text: str, data: Path | None, as_json: bool) -> None:
    """Run a read-only query. With - as TEXT, it is read from standard input."""
    text = sys.stdin.read().removeprefix("\ufeff") if text == "-" else text
    with options.existing_catalog(data) as catalog:
        table = run(language, catalog, text, {}, Limits.of(catalog.settings))
    if as_json:
        display.print_json(table.to_json())
    elif table.rows:
        display.print_table(table.columns, table.rows)
    else:
        click.echo("No rows")
    if table.truncated:
        click.echo(f"Cut after {len(table.rows):,} rows; DL_QUERY_ROWS sets the limit.", err=True)


@click.command()
@click.argument("ids", metavar="[RECORD_ID]...", nargs=-1)
@options.data_option
@click.option(
    "--format",
    "to",
    type=click.Choice(list(EXPORTS), case_sensitive=False),
    default="native",
    show_default=True,
)
@click.option("--search", default="", help="Only records with these words.")
@options.filter_options
def export(ids: tuple[str, ...], data: Path | None, to: str, **filters: Any) -> None:
    """Print records with their relations, one JSON object per line: those named, or all."""
    criteria = Criteria(**filters)
    if ids and criteria != Criteria():
        raise click.UsageError("Give record ids or filters, not both.")
    missing = set(ids)
    with options.existing_catalog(data) as catalog:
        found = (
            map(catalog.fetch, ids) if ids else catalog.fetch_all(catalog.matching_ids(criteria))
        )
        for record, relations in filter(None, found):
            missing.discard(record.record_id)
            display.print_json(EXPORTS[to](record, relations, catalog.settings.origin))
    if missing:
        raise CatalakeError(f"No such record: {', '.join(sorted(missing))}")


@click.command()
@options.data_option
@options.json_option
def status(data: Path | None, as_json: bool) -> None:
    """Show what the catalog holds, and the latest ingest of each source."""
    with options.existing_catalog(data) as catalog:
        records = catalog.index.searcher().num_docs
        edges = count_edges(catalog.graph)
        sources = catalog.sources()
        jobs = state.latest_jobs(catalog.graph)
        sequence = state.read_state(catalog.graph).sequence
    if as_json:
        display.print_json(
            {
                "records": records,
                "edges": edges,
                "sequence": sequence,
                "sources": sources,
                "jobs": jobs,
            }
        )
        return
    click.echo(f"{records:,} records and {sum(edges.values()):,} edges in {catalog.folder.path}\n")
    display.print_table(("Edge", "Count"), edges.items())
    click.echo()
    states = {job["source"]: job["state"] for job in jobs}
    display.print_table(
        ("Source", "Records", "Last ingest (UTC)", "State"),
        ((s["source"], s["records"], s["date"], states.get(s["source"])) for s in sources),
    )
