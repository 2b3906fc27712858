"""The `serve` command."""

import logging
from contextlib import suppress
from functools import partial
from pathlib import Path

import click

from catalake import backup, bundled
from catalake.catalog import Catalog, open_catalog
from catalake.cli import options
from catalake.crosswalk.reader import Reader
from catalake.ingest import pipeline
from catalake.ingest.interconnect import settle
from catalake.ingest.request import Request
from catalake.query import access
from catalake.store import state

log = logging.getLogger(__name__)


@click.command()
@options.data_option
@click.option("--host", default="127.0.0.1", show_default=True)
@click.option("--port", type=click.IntRange(0, 65535), help="[default: $DL_PORT, or 8343]")
@click.option("--demo", is_flag=True, help="Add the example records first.")
def serve(data: Path | None, host: str, port: int | None, demo: bool) -> None:
    """Serve the catalog over HTTP until interrupted."""
    # Imported here, so that the other commands start sooner.
    from catalake.web import clients, server

    settings = options.settings_with(data=data, port=port)
    clients.trusted_proxies(settings.proxies)
    with (
        suppress(KeyboardInterrupt),
        server.listen(host, settings.port) as listener,
        open_catalog(settings, create=True, set_up=False, is_lasting=True) as catalog,
    ):
        password = _admin_password(catalog)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        if settings.db_uri:
            # The database may be away, and indexing may take long. Probes are answered meanwhile.
            listener.listen()
            click.echo(f"Catalake is listening at {address} (Ctrl-C stops it)")
            server.serve(catalog, listener, password, partial(_prepare, catalog, demo))
            return
        _prepare(catalog, demo)
        settle(catalog)
        listener.listen()
        records = catalog.index.searcher().num_docs
        click.echo(f"Catalake is serving {records:,} records at {address} (Ctrl-C stops it)")
        click.echo(f"Open it in a browser, or try {address}/api/v1/metadata?search=lake")
        server.serve(catalog, listener, password)


def _prepare(catalog: Catalog, demo: bool) -> None:
    state.set_up(catalog.graph, catalog.folder)
    for notice in access.switched_off(catalog.graph):
        log.warning("%s", notice)
    if restored := backup.restore_if_empty(catalog):
        click.echo(restored)
    if demo:
        request = Request([str(bundled.folder("preload") / "demo")], rights="CC0-1.0")
        pipeline.ingest(catalog, Reader(), request)


def _admin_password(catalog: Catalog) -> str:
    if catalog.settings.password:
        return catalog.settings.password
    password, is_new = catalog.folder.admin_password()
    if is_new:
        click.echo(f"Password for {catalog.settings.user}: {password}")
    click.echo(f"The password is kept in {catalog.folder.password_file}")
    return password
