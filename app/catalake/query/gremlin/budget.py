"""What one traversal may use: time, and memory by a deterministic estimate."""

from typing import Any, TypeVar

from catalake.errors import QueryError
from catalake.query.gremlin.data.values import DEEPEST, Element, parts_of
from catalake.query.limits import Deadline

V = TypeVar("V")

MOST_BYTES = 256_000_000
LARGEST_VALUE_BYTES = 64_000_000
ITEM_BYTES = 64
TRAVERSER_BYTES = 256
"""One that waits at a barrier, with its place there."""


class Budget:
    def __init__(self, deadline: Deadline) -> None:
        self.check = deadline.check
        self._spent = 0

    def spend(self, size: int) -> None:
        self.check()
        self._spent += size
        if self._spent > MOST_BYTES:
            raise QueryError(
                f"The traversal was stopped at the memory limit of {MOST_BYTES // 10**6} MB. "
                "Filter or limit() earlier."
            )

    def release(self, size: int) -> None:
        self._spent -= size

    def allow(self, size: int) -> None:
        """Call before building a value of this size."""
        if size > LARGEST_VALUE_BYTES:
            raise QueryError(
                f"The traversal was stopped at the memory limit of "
                f"{LARGEST_VALUE_BYTES // 10**6} MB for one value."
            )

    def weigh(self, value: Any) -> int:
        """Counts a shared part each time it occurs, as hashing, comparing and printing will."""
        size, level = 0, [value]
        for _ in range(DEEPEST):
            below: list[Any] = []
            for item in level:
                if isinstance(item, str):
                    size += len(item) if item.isascii() else 2 * len(item)
                elif isinstance(item, int):
                    size += item.bit_length() // 3
                elif parts := parts_of(item):
                    below += parts
                    self.check()
                    self.allow(size + len(below) * ITEM_BYTES)
            size += len(level) * ITEM_BYTES
            self.allow(size)
            if not below:
                return size
            level = below
        raise QueryError(f"A value is nested more than {DEEPEST} deep.")

    def keep(self, value: V) -> V:
        """Charges for a value that a step has built or stores."""
        self.spend(ITEM_BYTES if isinstance(value, Element) else self.weigh(value))
        return value
