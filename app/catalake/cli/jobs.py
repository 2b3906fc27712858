"""The commands around jobs and sources: `source`, `reprocess`, `resume` and `cancel`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from catalake.catalog import open_catalog
from catalake.cli import display, options
from catalake.cli.running import harvest_options, harvest_request, reporting
from catalake.errors import UsageError
from catalake.ingest import pipeline, queue, schedule
from catalake.ingest.reprocess import requests_for
from catalake.ingest.request import Request, source_name
from catalake.ingest.summary import summary


@click.group()
def source() -> None:
    """Register, list and remove sources."""


@source.command()
@click.argument("locations", metavar="URL_OR_PATH...", nargs=-1, required=True)
@options.data_option
@harvest_options
@click.option("--every", metavar="INTERVAL", help="Such as 30m, 6h, 1d or 2w.  [default: once]")
@options.json_option
def add(data: Path | None, every: str | None, as_json: bool, **given: Any) -> None:
    """Register a source, or change it. The server harvests it now, and then on schedule."""
    [request, *others] = harvest_request(**given).by_source()
    if others:
        raise UsageError("Several addresses make one source only under a name: add --source.")
    if every:
        schedule.seconds_of(every)
    with open_catalog(options.settings_with(data=data), create=True) as catalog:
        job_id = schedule.register(catalog, request, every)
    if as_json:
        display.print_json({"source": request.source, "every": every, "jobId": job_id})
        return
    click.echo(display.printable(f"Registered {request.source}"))
    click.echo(f"`catalake serve` or `catalake resume` runs its first harvest, job {job_id}")


@source.command("list")
@options.data_option
@options.json_option
def list_sources(data: Path | None, as_json: bool) -> None:
    """Show every source with its schedule."""
    with options.existing_catalog(data) as catalog:
        sources = catalog.sources()
    if as_json:
        display.print_json({"sources": sources})
    else:
        display.print_sources(sources)


@source.command()
@click.argument("name")
@options.data_option
@options.json_option
def remove(name: str, data: Path | None, as_json: bool) -> None:
    """Remove a source and delete its records. Their history stays."""
    with reporting(options.settings_with(data=data), as_json) as (catalog, progress, report):
        job_id = schedule.unregister(catalog, source_name(name))
        report.add(pipeline.see_through(catalog, job_id, progress))


@click.command()
@options.data_option
@click.option("--source", "names", metavar="NAME", multiple=True, help="[default: all]")
@options.crosswalks_option
@options.json_option
def reprocess(
    data: Path | None, names: tuple[str, ...], crosswalks: Path | None, as_json: bool
) -> None:
    """Apply the crosswalks to the stored originals, without harvesting again."""
    settings = options.settings_with(data=data, crosswalks=crosswalks)
    folder = str(settings.crosswalks) if settings.crosswalks else None
    reader = pipeline.reader_for(Request(()), settings.crosswalks)
    with reporting(settings, as_json) as (catalog, progress, report):
        wanted = requests_for(catalog, list(map(source_name, names)))
        wanted = [replace(request, crosswalks=folder) for request in wanted]
        report.add(pipeline.run_now(catalog, reader, wanted, progress))


@click.command()
@options.data_option
@options.json_option
def resume(data: Path | None, as_json: bool) -> None:
    """Run the jobs that are queued, interrupted, paused or due."""
    with reporting(options.settings_with(data=data), as_json) as (catalog, progress, report):
        report.add(pipeline.run_waiting(catalog, progress))


@click.command()
@click.argument("job_id")
@options.data_option
@options.json_option
def cancel(job_id: str, data: Path | None, as_json: bool) -> None:
    """Cancel a job. What it has written is kept."""
    with open_catalog(options.settings_with(data=data)) as catalog:
        job = summary(queue.cancel(catalog, job_id))
    if as_json:
        display.print_json(job)
    else:
        click.echo(f"Job {job_id} is {'being cancelled' if job['cancelling'] else job['state']}")


COMMANDS = (source, reprocess, resume, cancel)
