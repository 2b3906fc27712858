"""The commands that read records: `ingest` and `convert`."""

import sys
from pathlib import Path
from typing import Any

import click

from catalake import sources
from catalake.cli import display, options
from catalake.cli.running import harvest_options, harvest_request, reporting
from catalake.crosswalk.reader import Reader
from catalake.errors import UsageError
from catalake.export import EXPORTS
from catalake.ingest import conversion, pipeline
from catalake.ingest.report import Report


@click.command()
@click.argument("locations", metavar="PATH_OR_URL...", nargs=-1, required=True)
@options.data_option
@harvest_options
@options.crosswalks_option
@options.json_option
def ingest(data: Path | None, crosswalks: Path | None, as_json: bool, **given: Any) -> None:
    """Take in files, folders or archives, or harvest a URL; then index and link the records."""
    settings = options.settings_with(data=data, crosswalks=crosswalks)
    request = harvest_request(crosswalks=settings.crosswalks and str(settings.crosswalks), **given)
    reader = pipeline.reader_for(request, None)
    with reporting(settings, as_json, create=True) as (catalog, progress, report):
        report.add(pipeline.ingest(catalog, reader, request, progress))


@click.command()
@click.argument("locations", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--to",
    type=click.Choice(list(EXPORTS), case_sensitive=False),
    default="native",
    show_default=True,
)
@options.input_format_option
@options.crosswalks_option
def convert(
    locations: tuple[str, ...], to: str, only_format: str | None, crosswalks: Path | None
) -> None:
    """Apply the crosswalks without a database, and print one JSON record per line."""
    settings = options.settings_with(crosswalks=crosswalks)
    for location in locations:
        if sources.method_for(location) != "file":
            raise UsageError("convert reads files. Use `catalake ingest` for a URL.")
        sources.check(location)
    reader = Reader(settings.crosswalks, only_format)
    report = Report()
    count = 0
    with display.progress_display(beside_output=True) as progress:
        for record in conversion.records(reader, locations, report, progress):
            display.print_json(EXPORTS[to](record, [], settings.origin))
            count += 1
    if report.problems or report.unresolved_counts or sys.stderr.isatty():
        display.print_findings(report, err=True)
        left_out = ", ".join(f"{report.counts[name]:,} {name}" for name in ("skipped", "failed"))
        click.echo(f"Records: {count:,} converted, {left_out}", err=True)
    raise SystemExit(0 if report.is_complete else 1)
