"""Pages and their cursors, as in the Relay specification of connections."""

import base64
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

import strawberry
import xxhash

from catalake.errors import QueryError
from catalake.query.graphql.reading import Reader

T = TypeVar("T")

First = Annotated[int | None, strawberry.argument(description="The most entries to give")]
After = Annotated[
    str | None,
    strawberry.argument(description="Go on after this cursor, which the same list gave earlier"),
]


def foreign_cursor() -> QueryError:
    return QueryError("The cursor in 'after' is not from this list with these arguments.")


def _checksum(scope: str, position: bytes) -> bytes:
    return xxhash.xxh64_digest(scope.encode() + position)


def cursor_at(scope: str, position: str) -> str:
    """`scope` names the list, so that no other accepts the cursor."""
    packed = position.encode()
    return base64.urlsafe_b64encode(_checksum(scope, packed) + packed).decode()


def position_of(scope: str, cursor: str) -> str:
    try:
        position = base64.urlsafe_b64decode(cursor)[len(_checksum("", b"")) :].decode()
    except ValueError:
        raise foreign_cursor() from None
    if cursor_at(scope, position) != cursor:
        raise foreign_cursor()
    return position


@strawberry.type(description="Where a page stands in its list")
class PageInfo:
    has_next_page: bool = strawberry.field(description="Whether entries follow this page")
    has_previous_page: bool = strawberry.field(description="Whether entries precede this page")
    start_cursor: str | None = strawberry.field(description="The cursor of the first entry")
    end_cursor: str | None = strawberry.field(description="Give it as `after` for the next page")


@dataclass(frozen=True)
class Page(Generic[T]):
    scope: str
    total: int
    skipped: int
    entries: Sequence[tuple[str, T]]
    """Each with its position."""

    def info(self) -> PageInfo:
        ends = [cursor_at(self.scope, at) for at, _ in (*self.entries[:1], *self.entries[-1:])]
        start, end = ends or (None, None)
        return PageInfo(
            has_next_page=self.skipped + len(self.entries) < self.total,
            has_previous_page=self.skipped > 0,
            start_cursor=start,
            end_cursor=end,
        )


def page_of(
    reader: Reader,
    scope: str,
    entries: Sequence[tuple[str, T]],
    first: int | None,
    after: str | None,
) -> Page[T]:
    """`entries` are in the order of their positions."""
    start = bisect_right(entries, position_of(scope, after), key=lambda e: e[0]) if after else 0
    shown = entries[start : start + reader.page_size(first)]
    reader.note_list(first, len(shown), len(entries) - start)
    return Page(scope, len(entries), start, shown)
