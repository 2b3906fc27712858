"""The commands that read records: `ingest` and `convert`."""

import sys
from pathlib import Path
from typing import Any

import click

from catalake import sources
from catalake.catalog import open_catalog
from catalake.cli import display, options
from catalake.crosswalk.reader import Reader
from catalake.errors import CatalakeError, UsageError
from catalake.export import EXPORTS
from catalake.ingest import conversion, pipeline
from catalake.ingest.report import Report
from catalake.sources.visit import Origin


@click.command()
@click.argument("locations", metavar="PATH_OR_URL...", nargs=-1, required=True)
@options.data_option
@click.option("--source", metavar="NAME", help="[default: the URL, or the last part of the path]")
@click.option("--method", type=click.Choice(sources.METHODS, case_sensitive=False))
@options.input_format_option
@click.option("--rights", help="The terms of use of the source's metadata.")
@click.option("--steward", help="Who looks after the source.")
@click.option("--full", is_flag=True, help="Delete the source's records that the input lacks.")
@click.option("--allow-mass-deletion", is_flag=True, help="Let --full delete more than half.")
@options.crosswalks_option
@options.json_option
def ingest(
    data: Path | None,
    method: str | None,
    only_format: str | None,
    crosswalks: Path | None,
    as_json: bool,
    **request: Any,
) -> None:
    """Take in files, folders, archives or a URL, then index and link the records."""
    settings = options.settings_with(data=data, crosswalks=crosswalks)
    for location in request["locations"]:
        sources.check(Origin(location, method or sources.method_for(location)))
    reader = Reader(settings.crosswalks, only_format)
    with display.progress_display() as progress, open_catalog(settings, create=True) as catalog:
        try:
            report = pipeline.ingest(catalog, reader, pipeline.Request(**request), progress)
        except KeyboardInterrupt:
            raise CatalakeError(
                "Interrupted. What was written is kept; ingest again for the rest."
            ) from None
    if as_json:
        display.print_json(report.to_json())
    else:
        display.print_report(report)
    raise SystemExit(0 if report.is_complete else 1)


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
        sources.check(Origin(location, "file"))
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
