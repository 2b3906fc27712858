"""The commands that read the catalog: `search`, `query`, `export` and `status`."""

from dataclasses import fields
from itertools import starmap
from pathlib import Path
from typing import Any

import click

from catalake.catalog import Catalog
from catalake.cli import display, options, output
from catalake.errors import CatalakeError
from catalake.export.format import Item
from catalake.index.search import Criteria
from catalake.ingest import queue
from catalake.ingest.summary import details, summary
from catalake.model.record import Json
from catalake.query import LANGUAGES, run
from catalake.query.limits import Limits
from catalake.store import jobs, state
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
    text = options.text_or_input(text)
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
@output.output_options("--format")
@click.option("--search", default="", help="Only records with these words.")
@click.option("--newest/--oldest", default=None, help="Sort by year instead of by last change.")
@click.option("--metadataformat", "format", default="", help="Only records that came so.")
@options.filter_options
def export(ids: tuple[str, ...], data: Path | None, **given: Any) -> None:
    """Print records with their relations: those named, or all that match the filters."""
    names = [field.name for field in fields(Criteria) if field.name in given]
    criteria = Criteria(**{name: given.pop(name) for name in names})
    if ids and criteria != Criteria():
        raise click.UsageError("Give record ids or filters, not both.")
    with options.existing_catalog(data) as catalog:
        named = {record_id: catalog.fetch(record_id) for record_id in ids}
        found = named.values() if ids else catalog.fetch_all(catalog.matching_ids(criteria))
        items = starmap(Item, filter(None, found))
        output.write(items, catalog.settings, citations=catalog.cited.opened, **given)
    if missing := sorted(record_id for record_id, record in named.items() if not record):
        raise CatalakeError(f"No such record: {', '.join(missing)}")


@click.command()
@click.argument("job_id", required=False)
@options.data_option
@options.json_option
def status(job_id: str | None, data: Path | None, as_json: bool) -> None:
    """Show what the catalog holds and the latest job of each source, or one job's problems."""
    with options.existing_catalog(data) as catalog:
        queue.notice_interruptions(catalog)
        shown = _job(catalog, job_id) if job_id else _overview(catalog)
    if as_json:
        display.print_json(shown)
    elif job_id:
        display.print_job(shown)
    else:
        edges = shown["edges"]
        sizes = f"{shown['records']:,} records and {sum(edges.values()):,} edges"
        click.echo(f"{sizes} in {catalog.folder.path}\n")
        display.print_table(("Edge", "Count"), edges.items())
        click.echo()
        display.print_sources(shown["sources"])
        click.echo()
        display.print_jobs(shown["jobs"])


def _job(catalog: Catalog, job_id: str) -> Json:
    if not (job := jobs.read(catalog.graph.run, job_id)):
        raise CatalakeError(f"There is no job {job_id}.")
    return details(catalog.graph, job)


def _overview(catalog: Catalog) -> Json:
    graph = catalog.graph
    shown = [*jobs.latest_of_each_source(graph), *jobs.in_states(graph.run, jobs.UNFINISHED)]
    return {
        "records": catalog.index.searcher().num_docs,
        "edges": count_edges(graph),
        "sequence": state.read_state(graph).sequence,
        "sources": catalog.sources(),
        "jobs": list({job["jobId"]: summary(job) for job in shown}.values()),
    }
