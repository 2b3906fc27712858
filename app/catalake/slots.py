"""Bounds how much costly work of one kind runs at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from catalake.errors import UnavailableError


class Slots:
    def __init__(self, count: int, refusal: str, patience: float = 2) -> None:
        """The wait is short, so that those who wait cannot take up all the server's threads."""
        self._free = threading.BoundedSemaphore(count)
        self._refusal = refusal
        self.patience = patience

    @contextmanager
    def one(self) -> Iterator[None]:
        if not self._free.acquire(timeout=self.patience):
            raise UnavailableError(f"{self._refusal} Try again in a moment.")
        try:
            yield
        finally:
            self._free.release()
