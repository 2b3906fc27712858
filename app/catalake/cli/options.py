"""Options and set-up that several commands share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from catalake.catalog import Catalog, open_catalog
from catalake.errors import DiskFullError
from catalake.ingest.interconnect import settle
from catalake.model.formats import FAMILY_OF
from catalake.settings import Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


data_option = click.option(
    "--data",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The data folder.  [default: $DL_DATA, or ./data]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
crosswalks_option = click.option(
    "--crosswalks",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A folder of your own crosswalks.  [default: $DL_CROSSWALKS]",
)
input_format_option = click.option(
    "--format",
    "only_format",
    type=click.Choice(list(FAMILY_OF), case_sensitive=False),
    metavar="F",
    help=f"Take only records of this format: {', '.join(FAMILY_OF)}.",
)

filter_options = together(
    click.option("--resourcetype", default="", help="Only this resource type."),
    click.option("--language", default="", help="Only this language, by name or code."),
    click.option("--license", default="", help="Only this licence."),
    click.option("--category", default="", help="Only this discipline."),
    click.option("--source", default="", help="Only this source."),
    click.option("--doi", default="", help="Only records with this identifier, of any kind."),
    click.option("--creator", default="", help="Only this name, exactly as the record has it."),
    click.option("--subject", default="", help="Only this subject, exactly."),
    click.option("--keyword", default="", help="Only this keyword."),
    click.option("--lacks", default="", help="Only records without this field, such as license."),
    click.option("--unresolved", default="", help="Only those with such a value not understood."),
    click.option("--dangling", default="", help="Only those that name a missing part or the like."),
    click.option("--carries", default="", help="Only those that link by this key."),
    click.option("--year", default="", help="Only this year, or Unknown."),
    click.option("--from", "from_year", type=int, help="Published in this year or later."),
    click.option("--till", "till_year", type=int, help="Published in this year or earlier."),
)


def text_or_input(text: str) -> str:
    return sys.stdin.read().removeprefix("\ufeff") if text == "-" else text


def settings_with(**options: Any) -> Settings:
    """The environment's settings, overruled by the options that were given."""
    given = {name: value for name, value in options.items() if value is not None}
    return replace(Settings.from_environment(), **given)


@contextmanager
def existing_catalog(data: Path | None) -> Iterator[Catalog]:
    with open_catalog(settings_with(data=data)) as catalog:
        with suppress(DiskFullError):
            settle(catalog)
        yield catalog
