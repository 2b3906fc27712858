"""What the commands that run jobs share: their options, and how they report."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import click

from catalake import backup, sources
from catalake.catalog import Catalog, open_catalog
from catalake.cli import display, options
from catalake.errors import CatalakeError
from catalake.ingest.job import Progress
from catalake.ingest.report import Report
from catalake.ingest.request import Request
from catalake.model.formats import FAMILY_OF
from catalake.settings import Settings

harvest_options = options.together(
    click.option(
        "--source",
        "--name",
        metavar="NAME",
        help="[default: the URL, or the last part of the path]",
    ),
    click.option(
        "--method",
        type=click.Choice(sources.METHODS, case_sensitive=False),
        help="[default: file for a path, get for a URL]",
    ),
    click.option(
        "--format",
        metavar="F",
        help=f"Take only this format: {', '.join(FAMILY_OF)}, or an OAI-PMH server's prefix.",
    ),
    click.option("--set", "sets", metavar="SET", multiple=True, help="OAI-PMH: only this set."),
    click.option("--from", "since", metavar="DATE", help="OAI-PMH: changed on this day or later."),
    click.option("--until", metavar="DATE", help="OAI-PMH: changed on this day or earlier."),
    click.option("--prefix", help="S3: only the keys that begin so."),
    click.option("--options", default="", metavar="QUERY", help="The same and more, as a=1&b=2."),
    click.option("--username", help="For the source: a user name or S3 access key."),
    click.option(
        "--password",
        envvar="DL_SOURCE_PASS",
        show_envvar=True,
        help="Its password or secret key. The variable keeps it out of process lists.",
    ),
    click.option("--rights", help="The terms of use of the source's metadata."),
    click.option("--steward", help="Who looks after the source."),
    click.option("--full", is_flag=True, help="Read everything, and delete what the source lacks."),
    click.option("--allow-mass-deletion", is_flag=True, help="Let --full delete more than half."),
)


def harvest_request(
    sets: tuple[str, ...], since: str | None, until: str | None, prefix: str | None, **given: Any
) -> Request:
    named = [*(("set", name) for name in sets), ("from", since), ("until", until)]
    pairs = [(name, value) for name, value in [*named, ("prefix", prefix)] if value]
    given["options"] = "&".join(filter(None, [urlencode(pairs), given["options"].lstrip("?")]))
    given["format"] = Request.format_named(given["format"])
    request = Request(**given)
    request.check()
    return request


@contextmanager
def reporting(
    settings: Settings, as_json: bool, *, create: bool = False
) -> Iterator[tuple[Catalog, Progress, Report]]:
    """Backs up after the jobs, prints their report, and exits by it."""
    report = Report()
    with display.progress_display() as progress, open_catalog(settings, create=create) as catalog:
        started = time.monotonic()
        try:
            yield catalog, progress, report
        except KeyboardInterrupt:
            raise CatalakeError(
                "Interrupted. What was written is kept, and the same command goes on from there."
            ) from None
        report.seconds = time.monotonic() - started
        progress("Backing up", 0, None)
        try:
            backup.back_up_if_changed(catalog)
        except CatalakeError as error:
            report.error = report.error or f"The records are stored, but not backed up. {error}"
    if as_json:
        display.print_json(report.to_json())
    else:
        display.print_report(report)
    raise SystemExit(0 if report.is_complete else 1)
