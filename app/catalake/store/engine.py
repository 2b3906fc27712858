"""Keeps one engine running on a data folder for as long as any Catalake process uses it.

The process that holds the engine's lock runs it as a child and publishes its address in a file.
Others connect to that, and one of them takes over when the holder ends.
"""

import json
import logging
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from functools import partial

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from catalake.errors import UnavailableError
from catalake.settings import environment_for_children
from catalake.store import arcadedb, endpoints
from catalake.store.arcadedb import Endpoint
from catalake.store.files import locked, write_private
from catalake.store.folder import DataFolder

log = logging.getLogger(__name__)

_START_SECONDS = 300
_STOP_SECONDS = 30
_START_ATTEMPTS = 3
_POLL_SECONDS = 0.05
# The shell becomes the engine, after leaving behind a watcher that reads a pipe from Catalake.
# However Catalake ends, the pipe closes and the watcher kills the engine.
_TETHER = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) & exec "$@" </dev/null 3<&-'


class EmbeddedEngine:
    is_shared = False

    def __init__(self, folder: DataFolder, memory_mb: int, *, is_lasting: bool) -> None:
        self._folder = folder
        self._prepare = partial(arcadedb.prepare, folder.engine, memory_mb, is_lasting=is_lasting)
        self._published = folder.engine / "endpoint.json"
        self._output = folder.engine / "output.log"
        self._stopping = threading.Event()
        self._has_looked = threading.Event()
        self._failed_starts = 0
        self._supervisor = threading.Thread(target=self._supervise, name="engine", daemon=True)
        self._supervisor.start()

    def endpoint(self) -> Endpoint:
        """Where the engine listens now. Waits while it starts."""
        self._has_looked.wait()
        deadline = time.monotonic() + _START_SECONDS
        while self._failed_starts < _START_ATTEMPTS and time.monotonic() < deadline:
            if running := self._running():
                return running[0]
            if self._stopping.wait(_POLL_SECONDS):
                raise UnavailableError("The catalog is shutting down.")
        raise UnavailableError(
            f"The database engine does not start. See the logs in {self._folder.engine}."
        )

    def _running(self) -> tuple[Endpoint, int] | None:
        """The engine's address and process id, while it answers."""
        try:
            published = json.loads(self._published.read_bytes())
        except FileNotFoundError:
            return None
        return Endpoint(*published["endpoint"]), published["pid"]

    def is_up(self, endpoint: endpoints.Endpoint | None = None) -> bool:
        running = self._running()
        return running is not None and endpoint in (None, running[0])

    def restart(self, endpoint: endpoints.Endpoint) -> bool:
        """Kills the engine if it is still the one at `endpoint`. Its supervisor starts another."""
        if (running := self._running()) and running[0] == endpoint:
            with suppress(ProcessLookupError):
                os.kill(running[1], signal.SIGKILL)
        return True

    def stop(self) -> None:
        self._stopping.set()
        self._supervisor.join()

    def _supervise(self) -> None:
        while True:
            try:
                with locked(self._folder.lock("engine"), wait=False) as lock:
                    if lock is not None:
                        self._run(lock)
            except Exception as error:
                log.error("The database engine cannot be started: %s", error)
                self._failed_starts += 1
            self._has_looked.set()
            pause = 5 if self._failed_starts >= _START_ATTEMPTS else _POLL_SECONDS * 4
            if self._stopping.wait(pause):
                return

    def _run(self, lock: int) -> None:
        self._published.unlink(missing_ok=True)
        self._has_looked.set()
        command, endpoint = self._prepare()
        with (
            self._output.open("wb") as output,
            subprocess.Popen(
                ["/bin/sh", "-c", _TETHER, "catalake-engine", *command],
                cwd=self._folder.engine,
                env=environment_for_children(),
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                # The lock stays taken until the engine itself is gone.
                pass_fds=[lock],
                # Ctrl-C is for Catalake, which then stops the engine in order.
                start_new_session=True,
            ) as process,
        ):
            try:
                self._watch(process, endpoint)
            finally:
                self._published.unlink(missing_ok=True)
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_SECONDS)

    def _watch(self, process: subprocess.Popen[bytes], endpoint: Endpoint) -> None:
        is_ready = False
        while process.poll() is None:
            if not is_ready and (is_ready := _answers(endpoint)):
                self._failed_starts = 0
                write_private(
                    self._published, json.dumps({"pid": process.pid, "endpoint": endpoint})
                )
            if self._stopping.wait(_POLL_SECONDS):
                return
        self._failed_starts += not is_ready
        if b"Terminating due to java.lang.OutOfMemoryError" in self._output.read_bytes():
            log.warning("The database engine ran out of memory. DL_ENGINE_MEMORY_MB gives it more.")
        else:
            log.warning("The database engine ended with status %s.", process.returncode)


def _answers(endpoint: Endpoint) -> bool:
    try:
        with (
            neo4j.GraphDatabase.driver(
                endpoint.uri, auth=endpoint.auth, connection_timeout=2
            ) as driver,
            driver.session(database=arcadedb.DATABASE) as session,
        ):
            session.run("RETURN 1").consume()
    except (DriverError, Neo4jError, OSError):
        return False
    return True
