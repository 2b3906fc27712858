"""Many records as a stream of bytes that cannot pass for whole if it is not."""

import zlib
from collections.abc import Generator, Iterable, Iterator

from catalake.export.format import Format, Item, Options

# An open quote, tag and brace: whatever the format, a parser stumbles.
BROKEN_OFF = b'\n"<INCOMPLETE: @error{the export failed here\n'

_CHUNK_BYTES = 64 * 1024


def _chunks(pieces: Iterable[str]) -> Iterator[bytes]:
    pending, has_begun = bytearray(), False
    try:
        for piece in pieces:
            pending += piece.encode(errors="replace")
            if len(pending) >= _CHUNK_BYTES:
                has_begun = True
                yield bytes(pending)
                pending.clear()
    except Exception:
        # Before the first chunk, the caller can still give an error instead.
        if has_begun:
            yield bytes(pending) + BROKEN_OFF
        raise
    yield bytes(pending)


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A failure leaves out the trailer, which every gzip reader misses."""
    packer = zlib.compressobj(wbits=zlib.MAX_WBITS | 16)
    for chunk in chunks:
        yield packer.compress(chunk) + packer.flush(zlib.Z_SYNC_FLUSH)
    yield packer.flush()


def stream(
    format: Format, items: Iterable[Item], options: Options, *, gzip: bool = False
) -> Generator[bytes, None, None]:
    chunks = _chunks(format.many(items, options))
    yield from _gzipped(chunks) if gzip else chunks
