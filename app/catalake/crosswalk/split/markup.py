"""Reads tags from bytes without demanding well-formed XML, so that a fault stays local."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from catalake.crosswalk.split.items import MAX_RECORD_BYTES
from catalake.crosswalk.split.window import Window

_NAME = rb"[A-Za-z_\x80-\xff][\w.:\x80-\xff-]{0,200}+"
_OPENING = re.compile(rb"<")
_MARKUP = re.compile(
    rb"<(/?)(" + _NAME + rb""")((?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)>"""
    rb"|<!--|<!\[CDATA\[|<\?|<!ENTITY\s+(" + _NAME + rb""")\s+(?:"([^"]*)"|'([^']*)')"""
)
_CLOSERS = {
    b"<!--": re.compile(rb"-->"),
    b"<![CDATA[": re.compile(rb"\]\]>"),
    b"<?": re.compile(rb"\?>"),
}
_FIRST_CHILD = re.compile(rb"(?:[^<]++|<!--.*?-->|<\?.*?\?>)*+<(" + _NAME + rb")", re.DOTALL)
_STRIDE = 1024 * 1024
_MOST_NESTED = 20


class Tag(NamedTuple):
    name: bytes
    attributes: bytes
    start: int
    end: int
    is_closing: bool

    @property
    def is_empty(self) -> bool:
        return self.attributes.endswith(b"/")


class Entity(NamedTuple):
    name: bytes
    value: bytes


class Gap(NamedTuple):
    """A long stretch without tags, reported so that the reader can let go of it."""

    end: int


def split_name(name: bytes) -> tuple[str, str]:
    """The prefix, and the local name in lower case."""
    prefix, _, local = name.decode(errors="replace").rpartition(":")
    return prefix, local.lower()


@lru_cache(maxsize=64)
def _boundaries(name: bytes) -> re.Pattern[bytes]:
    escaped = re.escape(name)
    return re.compile(rb"<(?:/" + escaped + rb"\s*>|" + escaped + rb"[\s>]|!--|!\[CDATA\[)")


class Markup:
    def __init__(self, window: Window) -> None:
        self._window = window
        self.position = 0

    def tokens(self) -> Iterator[Tag | Entity | Gap]:
        """Goes on from `position`, which the reader may move past a record."""
        while True:
            opening = self._window.search(_OPENING, self.position, _STRIDE)
            if not opening:
                if self._window.end <= self.position + _STRIDE:
                    return
                self.position += _STRIDE
                yield Gap(self.position)
                continue
            start = opening[0]
            found = self._window.match(_MARKUP, start)
            self.position = start + (len(found[0]) if found else 1)
            if not found:
                yield Gap(self.position)
            elif found[2]:
                yield Tag(found[2], found[3], start, self.position, bool(found[1]))
            elif found[4]:
                yield Entity(found[4], found[5] or found[6] or b"")
            else:
                self.position = self._after(found[0], self.position)

    def _after(self, opener: bytes, at: int) -> int:
        closer = self._window.search(_CLOSERS[opener], at, MAX_RECORD_BYTES)
        return closer[0] + len(closer[1]) if closer else at

    def first_child(self, tag: Tag) -> str:
        found = None if tag.is_empty else self._window.match(_FIRST_CHILD, tag.end)
        return split_name(found[1])[1] if found else ""

    def extent(self, tag: Tag) -> tuple[int | None, int | None]:
        """Where the element ends, and where the first element of its name inside it begins.

        An element that is never closed has no end, and the next record seems to lie inside it.
        """
        if tag.is_empty:
            return tag.end, None
        at, depth = tag.end, 1
        nested: list[int] = []
        while depth and len(nested) < _MOST_NESTED:
            found = self._window.search(
                _boundaries(tag.name), at, tag.start + MAX_RECORD_BYTES - at
            )
            if not found:
                break
            at = found[0] + len(found[1])
            if found[1] in _CLOSERS:
                at = self._after(found[1], at)
            elif found[1].startswith(b"</"):
                depth -= 1
            else:
                depth += 1
                nested.append(found[0])
        return None if depth else at, nested[0] if nested else None
