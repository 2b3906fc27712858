"""Runs the application under Waitress, with the upkeep that a long-lived process owes."""

import logging
import socket
import threading
import time
from itertools import count

import waitress

from catalake import backup
from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.ingest import pipeline
from catalake.ingest.interconnect import settle
from catalake.web import checks
from catalake.web.app import create_app

log = logging.getLogger(__name__)

_THREADS_BESIDE_QUERIES = 12
_UPKEEP_SECONDS = 1.0
_SECONDS_AFTER_FAILURE = 600
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_BEFORE_RESUMING = 10
_SECONDS_TO_STOP = 5
_ROUNDS_PER_VIEW_FLUSH = 5


def listen(host: str, port: int) -> socket.socket:
    """Taken before the engine starts, so that a port in use is reported at once."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listener = socket.socket(family)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except OSError as error:
        raise CatalakeError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error
    return listener


def _keep_up(catalog: Catalog, stopping: threading.Event) -> None:
    next_try = 0.0
    for round_number in count():
        if stopping.wait(_UPKEEP_SECONDS):
            return
        try:
            if time.monotonic() > next_try and not settle(catalog):
                next_try = time.monotonic() + _SECONDS_AFTER_FAILURE
            if round_number % _ROUNDS_PER_VIEW_FLUSH == 0:
                catalog.views.flush()
        except Exception as error:
            log.warning("Indexing or linking failed and will be tried again: %s", error)


def _work(catalog: Catalog, stopping: threading.Event) -> None:
    pause = 0.0
    while not stopping.wait(pause):
        pause = _SECONDS_BETWEEN_LOOKS
        try:
            if pipeline.run_next(catalog, stopping):
                _back_up(catalog)
        except Exception as error:
            if not stopping.is_set():
                log.warning("A job was interrupted and will be resumed: %s", error)
                pause = _SECONDS_BEFORE_RESUMING


def _back_up(catalog: Catalog) -> None:
    try:
        backup.back_up_if_changed(catalog)
    except CatalakeError as error:
        log.error("The catalog was not backed up. %s", error)


def serve(catalog: Catalog, listener: socket.socket, admin_password: str) -> None:
    """Returns when the process is interrupted."""
    logging.getLogger("waitress").setLevel(logging.ERROR)
    stopping = threading.Event()
    threads = [
        threading.Thread(target=duty, args=(catalog, stopping), daemon=True)
        for duty in (_keep_up, _work)
    ]
    for thread in threads:
        thread.start()
    try:
        waitress.serve(
            create_app(catalog, admin_password),
            sockets=[listener],
            threads=catalog.settings.query_concurrency + _THREADS_BESIDE_QUERIES,
            ident="Catalake",
            # Our own check of DL_PROXIES needs them.
            clear_untrusted_proxy_headers=False,
            asyncore_use_poll=True,
            # Larger than our own limit, so that our answer is the one that clients get.
            max_request_body_size=64 * checks.MAX_BODY_BYTES,
        )
    finally:
        stopping.set()
        # A job that is still waiting for its source is resumed at the next start.
        for thread in threads:
            thread.join(_SECONDS_TO_STOP)
        catalog.views.flush()
        _back_up(catalog)
