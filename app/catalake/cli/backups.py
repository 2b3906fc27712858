"""The commands `backup`, `restore` and `verify`."""

import click

COMMANDS: tuple[click.Command, ...] = ()
