"""A Neo4j or ArcadeDB server or cluster that someone else runs, named by DB_URI."""

import socket
import ssl
import threading
import time
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote, urlsplit

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from catalake.settings import Settings
from catalake.store.endpoints import Credentials, Endpoint

CONNECT_SECONDS = 5

_PING_SECONDS = 1
_SECONDS_OF_SILENCE = 5


@dataclass(frozen=True)
class Server:
    uri: str
    database: str | None
    auth: Credentials | None = field(repr=False)
    reader_auth: Credentials | None = field(repr=False)
    query_url: str | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        name, http = settings.db_name, settings.db_http.rstrip("/")
        reader = settings.db_reader_user
        return cls(
            settings.db_uri,
            name,
            (settings.db_user, settings.db_password) if settings.db_password else None,
            (reader, settings.db_reader_password or "") if reader else None,
            f"{http}/api/v1/query/{quote(name, safe='')}" if http and name else None,
        )


def connect(endpoint: Endpoint) -> neo4j.Driver:
    return neo4j.GraphDatabase.driver(
        endpoint.uri, auth=endpoint.auth, connection_timeout=CONNECT_SECONDS
    )


def is_untrusted(uri: str) -> bool:
    """The driver says only that it found no server."""
    address = urlsplit(uri)
    if not address.scheme.endswith("+s"):
        return False
    try:
        with (
            socket.create_connection(
                (address.hostname, address.port or 7687), CONNECT_SECONDS
            ) as raw,
            ssl.create_default_context().wrap_socket(raw, server_hostname=address.hostname),
        ):
            return False
    except OSError as error:
        return isinstance(error, ssl.SSLCertVerificationError)


class OutsideEngine:
    is_shared = True

    def __init__(self, settings: Settings) -> None:
        self._server = Server.of(settings)
        self._stopping = threading.Event()
        self._has_looked = threading.Event()
        self._up_until = 0.0
        threading.Thread(target=self._watch, name="database", daemon=True).start()

    def endpoint(self) -> Server:
        return self._server

    def is_up(self, endpoint: Endpoint | None = None) -> bool:
        self._has_looked.wait(_SECONDS_OF_SILENCE)
        self._has_looked.set()
        return time.monotonic() < self._up_until

    def restart(self, endpoint: Endpoint) -> bool:
        return False

    def stop(self) -> None:
        self._stopping.set()

    def _watch(self) -> None:
        """A thread of its own, since a server that is frozen or cut off gives no error."""
        with connect(self._server) as driver:
            while True:
                self._up_until = time.monotonic() + _SECONDS_OF_SILENCE if self._ping(driver) else 0
                self._has_looked.set()
                if self._stopping.wait(_PING_SECONDS):
                    return

    def _ping(self, driver: neo4j.Driver) -> bool:
        database = self._server.database
        try:
            with driver.session(
                database=database, default_access_mode=neo4j.READ_ACCESS
            ) as session:
                session.run("RETURN 1").consume()
        except (DriverError, Neo4jError, OSError, ValueError):
            return False
        return True
