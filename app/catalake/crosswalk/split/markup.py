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
    rb"|<!--|<!\[CDATA\[|<\?[A-Za-z][^?]{0,2000}+\?>"
    rb"|<!ENTITY\s+(" + _NAME + rb""")\s+(?:"([^"]*)"|'([^']*)')"""
)
_CLOSERS = {
    b"<!--": re.compile(rb"-->"),
    b"<![CDATA[": re.compile(rb"\]\]>"),
}
_FIRST_CHILD = re.compile(rb"(?:[^<]++|<!--.*?-->|<\?.*?\?>)*+<(" + _NAME + rb")", re.DOTALL)
_STRIDE = 1024 * 1024
# Beyond these, elements of a record's own name are its successors and not its parts.
_MOST_NESTED = 500
_DEEPEST_NESTED = 20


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
    """A stretch without tags, reported so that the reader can let go of it."""

    end: int


def split_name(name: bytes) -> tuple[str, str]:
    """The prefix, and the local name in lower case."""
    prefix, _, local = name.decode(errors="replace").rpartition(":")
    return prefix, local.lower()


@lru_cache(maxsize=64)
def _start_tag(name: bytes) -> re.Pattern[bytes]:
    return re.compile(b"<" + re.escape(name) + rb"[\s>]")


@lru_cache(maxsize=64)
def _boundaries(name: bytes) -> re.Pattern[bytes]:
    escaped = re.escape(name)
    return re.compile(rb"<(?:/" + escaped + rb"\s*>|" + escaped + rb"[\s>]|!--|!\[CDATA\[)")


class Markup:
    def __init__(self, window: Window) -> None:
        self._window = window
        self.position = 0
        self.ends_in_tag = False
        self._barrier = -1
        self._without_closer = dict.fromkeys(_CLOSERS, range(0))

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
            self.ends_in_tag = not found
            if not found:
                yield Gap(self.position)
            elif found[2]:
                yield Tag(found[2], found[3], start, self.position, bool(found[1]))
            elif found[4]:
                yield Entity(found[4], found[5] or found[6] or b"")
            else:
                if found[0] in _CLOSERS:
                    self.position = self._after(found[0], self.position)
                yield Gap(self.position)

    def _after(self, opener: bytes, at: int) -> int:
        """Where a comment or CDATA section ends. One that has no end is taken for text."""
        limit = self._barrier if at <= self._barrier else at + MAX_RECORD_BYTES
        # Without this memory, many openers would each search the same stretch.
        searched = self._without_closer[opener]
        if at not in searched:
            searched = range(at, at)
        start = max(at, searched.stop - 3)
        closer = None
        if start <= limit:
            closer = self._window.search(_CLOSERS[opener], start, limit - start)
        reached = closer[0] if closer else min(limit, self._window.end)
        self._without_closer[opener] = range(searched.start, max(reached, searched.stop))
        return closer[0] + len(closer[1]) if closer else at

    def successor(self, tag: Tag, end: int | None) -> int | None:
        """The next start tag of the same name before `end`, even in what seems a comment."""
        within = MAX_RECORD_BYTES if end is None else end - tag.end - 1
        found = self._window.search(_start_tag(tag.name), tag.end, within)
        return found[0] if found else None

    def reenter(self, tag: Tag, successor: int | None) -> None:
        """Goes back into a broken record. No comment that it leaves open hides its successor."""
        self.position = tag.end
        self._barrier = successor or -1

    def first_child(self, tag: Tag) -> str:
        found = None if tag.is_empty else self._window.match(_FIRST_CHILD, tag.end)
        return split_name(found[1])[1] if found else ""

    def extent(self, tag: Tag) -> int | None:
        """Where the element ends, if it does so within the largest size of a record."""
        if tag.is_empty:
            return tag.end
        at, depth, nested = tag.end, 1, 0
        while 0 < depth < _DEEPEST_NESTED and nested < _MOST_NESTED:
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
                inner = self._window.match(_MARKUP, found[0])
                depth += not (inner and inner[0].endswith(b"/>"))
                nested += 1
        return None if depth else at
