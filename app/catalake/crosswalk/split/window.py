"""A sliding view of a stream, addressed by offsets from the stream's start."""

import re
from collections.abc import Iterator

from catalake.errors import StoppedError

_LONGEST_TOKEN = 64 * 1024
_LONGEST_SOUGHT = 256


class Window:
    def __init__(self, chunks: Iterator[bytes], first_line: int = 1) -> None:
        self._chunks = chunks
        self._data = bytearray()
        self._start = 0
        self._counted = 0
        self._line = first_line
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
        except StoppedError:
            raise
        except Exception as error:
            self.error, chunk = error, None
        if chunk is None:
            return False
        keep = min(max(self.keep_from, self._start), self.end)
        if keep > self._counted:
            self.line(keep)
        del self._data[: keep - self._start]
        self._data += chunk
        self._start = keep
        return True

    def match(self, pattern: re.Pattern[bytes], at: int) -> re.Match[bytes] | None:
        """The match holds only until the window is read again."""
        while self.end - at < _LONGEST_TOKEN and self._read_more():
            pass
        return pattern.match(self._data, at - self._start, at - self._start + _LONGEST_TOKEN)

    def search(self, pattern: re.Pattern[bytes], at: int, within: int) -> tuple[int, bytes] | None:
        """The offset and text of the next match, which must be short, up to `within` bytes on."""
        limit = at + within
        stop = limit + _LONGEST_SOUGHT
        while not (found := pattern.search(self._data, at - self._start, stop - self._start)):
            at = max(at, self.end - _LONGEST_SOUGHT)
            if self.end > stop or not self._read_more():
                return None
        offset = self._start + found.start()
        return (offset, found[0]) if offset <= limit else None

    def slice(self, start: int, end: int) -> bytes:
        return bytes(self._data[max(start - self._start, 0) : max(end - self._start, 0)])

    def line(self, at: int) -> int:
        low, high = sorted((at - self._start, self._counted - self._start))
        breaks = self._data.count(b"\n", low, high)
        self._line += breaks if at > self._counted else -breaks
        self._counted = at
        return self._line
