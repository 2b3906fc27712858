"""What a web server sent, and why that may be no use."""

import gzip
import io
import re
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from catalake.errors import CatalakeError
from catalake.sources.archives import ChunkStream
from catalake.sources.documents import CHUNK_BYTES, Document, chunks_of

MAX_ANSWER_BYTES = 256 * 1024 * 1024
_IN_MEMORY_BYTES = 4 * 1024 * 1024


class FetchError(CatalakeError):
    """Its text is a clause, such as "the server answered 404 Not Found", and may be published."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status

    @property
    def is_outage(self) -> bool:
        """The server is away or turns us away, so another request would fare no better."""
        return self.status in (None, 401, 403, 407, 408, 429) or (self.status or 0) > 501


class PassingError(FetchError):
    """The same request may work later."""

    retry_after: float = 0


class UnreachableError(PassingError):
    """No connection came about."""


def http_date(text: str | None) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text or "")
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class Head:
    def __init__(self, response: httpx.Response) -> None:
        self.status = response.status_code
        self.headers = response.headers
        self.charset = response.charset_encoding
        self.url = str(response.url)
        """After redirects. It may hold secret parameters."""

    @property
    def date(self) -> datetime | None:
        return http_date(self.headers.get("Date"))

    @property
    def length(self) -> int | None:
        length = self.headers.get("Content-Length", "")
        return int(length) if re.fullmatch("[0-9]{1,18}", length) else None

    @property
    def coding(self) -> str:
        return str(self.headers.get("Content-Encoding", "")).lower()

    @property
    def etag(self) -> str | None:
        tag: str = self.headers.get("ETag", "")
        return tag if re.fullmatch("[ -~]{1,1024}", tag) else None

    @property
    def last_modified(self) -> str | None:
        """Only if the second is over, since the document could change again within it."""
        text: str = self.headers.get("Last-Modified", "")
        modified = http_date(text)
        return text if text.isascii() and modified and self.date and modified < self.date else None

    def refusal(self, detail: str = "") -> FetchError:
        """The error that the status stands for."""
        status = self.status
        reason = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
        reason += f": {detail}" if detail else ""
        is_passing = status in (408, 425, 429) or (status >= 500 and status not in (501, 505))
        if not is_passing and "Retry-After" not in self.headers:
            return FetchError(reason, status)
        error = PassingError(reason, status)
        error.retry_after = self._retry_after()
        return error

    def _retry_after(self) -> float:
        text = self.headers.get("Retry-After", "").strip()
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
            return float(text)
        moment = http_date(text)
        return (moment - (self.date or datetime.now(UTC))).total_seconds() if moment else 0


class Answer(Head):
    """With its whole body, decoded."""

    def __init__(self, response: httpx.Response, raw: Iterator[bytes]) -> None:
        super().__init__(response)
        self.body = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self.body.close)
        try:
            for chunk in gunzipped(inflated(raw) if self.coding == "deflate" else raw):
                self.body.write(chunk)
                if self.body.tell() > MAX_ANSWER_BYTES:
                    limit = MAX_ANSWER_BYTES // 2**20
                    raise FetchError(f"the answer is larger than the limit of {limit} MB")
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise PassingError("the compressed answer is damaged or cut short") from None
        except OSError as error:
            raise FetchError(f"the answer could not be stored: {error.strerror}") from None
        self.body.seek(0)

    def read(self) -> bytes:
        self.body.seek(0)
        return self.body.read()

    def chunks(self) -> Iterator[bytes]:
        self.body.seek(0)
        yield from iter(lambda: self.body.read(CHUNK_BYTES), b"")


def gunzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Told by content, since servers both omit the label and give it wrongly."""
    head, whole = Document("", chunks, named=True).peek(2)
    if head != b"\x1f\x8b":
        return whole.chunks
    return chunks_of(gzip.GzipFile(fileobj=io.BufferedReader(ChunkStream(whole.chunks))))


def inflated(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The `deflate` coding, which servers send with or without its zlib header."""
    head, whole = Document("", chunks, named=True).peek(2)
    if not head:
        return
    has_header = head[0] & 0x0F == zlib.DEFLATED and int.from_bytes(head) % 31 == 0
    inflater = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    for chunk in whole.chunks:
        while not inflater.eof and (data := inflater.decompress(chunk, CHUNK_BYTES)):
            yield data
            chunk = inflater.unconsumed_tail
    if not inflater.eof:
        raise EOFError("the compressed answer is cut short")
