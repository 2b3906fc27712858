"""Runs the application under Waitress."""

import logging
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

import waitress

from catalake.catalog import Catalog
from catalake.errors import CatalakeError
from catalake.web import checks
from catalake.web.app import create_app
from catalake.web.node import Node

_THREADS_BESIDE_QUERIES = 16
_STALL_MILLISECONDS = 300_000


def listen(host: str, port: int) -> socket.socket:
    """Taken before the engine starts, so that a port in use is reported at once."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listener = socket.socket(family)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # A client that stops reading an export would hold a thread for ever.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _STALL_MILLISECONDS)
        listener.bind((host, port))
    except OSError as error:
        raise CatalakeError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error
    return listener


def serve(
    catalog: Catalog,
    listener: socket.socket,
    admin_password: str,
    prepare: Callable[[], None] = lambda: None,
) -> None:
    """Returns when the process is interrupted."""
    logging.getLogger("waitress").setLevel(logging.ERROR)
    node = Node(catalog, prepare)
    with suppress(KeyboardInterrupt), node.running(lambda: signal.raise_signal(signal.SIGTERM)):
        waitress.serve(
            create_app(catalog, admin_password, node.readiness),
            sockets=[listener],
            threads=catalog.settings.query_concurrency + _THREADS_BESIDE_QUERIES,
            ident="Catalake",
            # Our own check of DL_PROXIES needs them.
            clear_untrusted_proxy_headers=False,
            asyncore_use_poll=True,
            # Larger than our own limit, so that our answer is the one that clients get.
            max_request_body_size=64 * checks.MAX_BODY_BYTES,
        )
    if node.failure:
        raise node.failure
