"""Interrupts a read from the network, which a time-out alone lets go on while bytes trickle in."""

import socket
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from catalake.errors import StoppedError

LEAST_BYTES = 16 * 1024
_POLL_SECONDS = 0.05


class Watchdog:
    """Cuts its connections when the job is stopped, or `LEAST_BYTES` take more than `seconds`."""

    def __init__(self, stop: threading.Event, seconds: float) -> None:
        self._stop = stop
        self._seconds = seconds
        self._sockets: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._deadline: float | None = None
        self.reset()
        threading.Thread(target=self._watch, name="harvest-watchdog", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def trace(self, event: str, details: dict[str, Any]) -> None:
        """The `trace` extension of httpx, which tells of each new connection."""
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            with self._lock:
                self._sockets.add(details["return_value"].get_extra_info("socket"))

    def reset(self) -> None:
        self._received, self._seconds_left = 0, self._seconds

    def count(self, size: int) -> None:
        self._received += size
        if self._received >= LEAST_BYTES:
            self.reset()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Only this time counts, not what the reader spends on the records."""
        self._check()
        self._deadline = deadline = time.monotonic() + self._seconds_left
        try:
            yield
        finally:
            self._deadline, self._seconds_left = None, deadline - time.monotonic()
            # A connection that was cut here may look like the end of a body.
            self._check()

    def _check(self) -> None:
        if self._stop.is_set():
            raise StoppedError("The job was stopped.")
        if self._seconds_left <= 0:
            raise TimeoutError(
                f"the server sent less than {LEAST_BYTES // 1024} KB in {self._seconds:g} seconds"
            )

    def _watch(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            deadline = self._deadline
            if deadline is not None and (self._stop.is_set() or time.monotonic() > deadline):
                with self._lock:
                    for connection in self._sockets:
                        with suppress(OSError):
                            # An SSLSocket's own method would take its state from under the reader.
                            socket.socket.shutdown(connection, socket.SHUT_RDWR)
