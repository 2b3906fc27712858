"""A sliding view of a stream, addressed by offsets from the stream's start."""

import re
from collections.abc import Iterator

_LONGEST_TOKEN = 64 * 1024


class Window:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._data = b""
        self._start = 0
        self._counted = 0
        self._line = 1
        self.keep_from = 0
        """Bytes before this offset are dropped when more are read."""
        self.error: Exception | None = None
        """What cut the stream short. All that arrived before it can still be read."""

    @property
    def end(self) -> int:
        return self._start + len(self._data)

    def _read_more(self) -> bool:
        try:
            chunk = None if self.error else next(self._chunks, None)
        except Exception as error:
            self.error, chunk = error, None
        if chunk is None:
            return False
        keep = min(max(self.keep_from, self._start), self.end)
        self.line(keep)
        self._data = self._data[keep - self._start :] + chunk
        self._start = keep
        return True

    def match(self, pattern: re.Pattern[bytes], at: int) -> re.Match[bytes] | None:
        while self.end - at < _LONGEST_TOKEN and self._read_more():
            pass
        return pattern.match(self._data, at - self._start)

    def search(self, pattern: re.Pattern[bytes], at: int, within: int) -> tuple[int, bytes] | None:
        """The offset and text of the next match, which must be short, up to `within` bytes on."""
        limit = at + within
        while not (found := pattern.search(self._data, at - self._start)):
            at = max(at, self.end - 256)
            if self.end > limit or not self._read_more():
                return None
        offset = self._start + found.start()
        return (offset, found[0]) if offset <= limit else None

    def slice(self, start: int, end: int) -> bytes:
        return self._data[max(start - self._start, 0) : max(end - self._start, 0)]

    def line(self, at: int) -> int:
        low, high = sorted((at - self._start, self._counted - self._start))
        breaks = self._data.count(b"\n", low, high)
        self._line += breaks if at > self._counted else -breaks
        self._counted = at
        return self._line
