"""Where `export` and `convert` write, and in which format."""

import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import click

from catalake.cli.options import Decorator, together
from catalake.export import FORMATS, bulk
from catalake.export.format import Citations, Item, Options, no_citations
from catalake.settings import Settings


def output_options(flag: str) -> Decorator:
    """Their values are arguments of `write`."""
    return together(
        click.option(
            flag,
            "to",
            type=click.Choice(list(FORMATS), case_sensitive=False),
            default="native",
            metavar="FORMAT",
            help=f"{', '.join(FORMATS)}.  [default: native]",
        ),
        click.option("--style", default="", help="For a reference, a CSL style.  [default: apa]"),
        click.option("--locale", default="", help="For a reference, a locale such as de-DE."),
        click.option(
            "--output",
            "-o",
            type=click.Path(dir_okay=False, readable=False, path_type=Path),
            help="Write this file, which appears only when it is whole.",
        ),
        click.option("--gzip", is_flag=True, help="Compress. An --output ending in .gz does too."),
    )


def write(
    items: Iterable[Item],
    settings: Settings,
    to: str,
    style: str,
    locale: str,
    output: Path | None,
    gzip: bool,
    citations: Citations = no_citations,
) -> None:
    gzip = gzip or bool(output and output.suffix == ".gz")
    options = Options(settings.origin, style, locale, citations)
    chunks = bulk.stream(FORMATS[to], items, options, gzip=gzip)
    if not output or output == Path("/dev/stdout"):
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
    elif output.exists() and not output.is_file():
        # A device or a pipe must not be replaced.
        with output.open("wb") as file:
            file.writelines(chunks)
    else:
        target = output.resolve()
        if not target.parent.is_dir():
            raise click.UsageError(f"There is no folder {output.parent}.")
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".catalake-") as folder:
            draft = Path(folder, target.name)
            with draft.open("wb") as file:
                file.writelines(chunks)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
