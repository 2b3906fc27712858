"""The `catalake` command. Exit status: 0 done, 1 failed or incomplete, 2 wrong call."""

import gc
import io
import signal
import sys
from typing import Any

import click

from catalake import __version__, logs
from catalake.cli import backups, citing, jobs, reading, serving, tables, writing
from catalake.errors import CatalakeError, DiskFullError, UsageError, is_disk_full


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CatalakeError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise click.ClickException(str(error)) from error
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            if is_disk_full(error):
                raise click.ClickException(str(DiskFullError())) from error
            raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="catalake")
def main() -> None:
    """Catalake, a metadata lake for libraries and research institutions."""
    # The modules stay, so the collector need not look at them again, least of all at exit.
    gc.freeze()
    is_server = click.get_current_context().invoked_subcommand == "serve"
    # A batch of records is many objects without a cycle. A server must keep its pauses short.
    gc.set_threshold(20_000 if is_server else 300_000)
    logs.configure(verbose=is_server)
    # A service manager's stop is handled like Ctrl-C, so that the engine ends in order.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")


for _command in (
    serving.serve,
    writing.ingest,
    writing.convert,
    reading.search,
    reading.query,
    reading.export,
    reading.status,
    citing.cite,
    tables.table,
    *jobs.COMMANDS,
    *backups.COMMANDS,
):
    main.add_command(_command)
