"""The HTTP client of all methods: patient, polite, and careful with credentials."""

import base64
import logging
import re
import ssl
from collections.abc import Callable, Container, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache
from typing import Self, TypeVar
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import httpx
import xxhash

from catalake import __version__
from catalake.errors import StoppedError, UsageError
from catalake.sources import addresses
from catalake.sources.answers import (
    Answer,
    FetchError,
    Head,
    PassingError,
    UnreachableError,
    gunzipped,
    inflated,
)
from catalake.sources.documents import READ_ERRORS, Document, Meter
from catalake.sources.visit import Origin, Visit
from catalake.sources.watchdog import Watchdog

__all__ = ["Answer", "Download", "FetchError", "PassingError", "WebClient"]

MAX_REDIRECTS = 20
MAX_RETRY_AFTER_SECONDS = 900
_ATTEMPTS_AT_FIRST_CONTACT = 3
_CONNECT_SECONDS = 10
_SILENCES_PER_TRICKLE = 5
_PROGRESS_BYTES = 1024 * 1024
_SHORTEST_SECRET = 4
_LONGEST_QUOTE = 300
_BAD_REDIRECT = "the server redirects to something that is no valid http or https address"
_CHANGED = "the answer was cut short, and the next one was not the same document"

log = logging.getLogger(__name__)
# These would log each address with its secret parameters.
logging.getLogger("httpx").setLevel(logging.WARNING)
logging.getLogger("httpcore").setLevel(logging.WARNING)

Result = TypeVar("Result")
Address = str | httpx.URL
_tls_context = cache(httpx.create_ssl_context)


class WebClient:
    """Raises `FetchError`, or `StoppedError` once the visit is stopped."""

    def __init__(
        self, origin: Origin, visit: Visit, sign: Callable[[httpx.Request], None] | None = None
    ) -> None:
        """`sign` authenticates a request to the origin's server, in place of Basic."""
        self._visit = visit
        self._sign = sign
        self._home = home = _parse(origin.location)
        self._has_answered = False
        self.lost_answers = 0
        """Counts the repeated requests that the server may have carried out before."""
        user, password = origin.username or home.username, origin.password or home.password
        self._basic = base64.b64encode(f"{user}:{password}".encode()) if user or password else b""
        given = [*addresses.parameters_of(home), *origin.options]
        self._secret_parameters = [pair for pair in given if addresses.is_secret(pair[0])]
        self._secrets = [password, self._basic.decode(), *dict(self._secret_parameters).values()]
        seconds = visit.settings.harvest_seconds
        try:
            self._client = httpx.Client(
                headers={"User-Agent": f"Catalake/{__version__}", "Accept-Encoding": "gzip"},
                timeout=httpx.Timeout(seconds, connect=min(seconds, _CONNECT_SECONDS)),
                verify=_tls_context(),
            )
        except (ValueError, ImportError, OSError, httpx.InvalidURL):
            raise FetchError("the environment's proxy or certificates cannot be used") from None
        self._watchdog = Watchdog(visit.stop, seconds * _SILENCES_PER_TRICKLE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._watchdog.close()
        self._client.close()

    def fetch(
        self, url: Address, *, headers: Mapping[str, str] = {}, tolerate: Container[int] = ()
    ) -> Answer:
        """The whole answer, whose status is 2xx or one of `tolerate`."""
        return self.fetch_as(lambda answer: answer, url, headers=headers, tolerate=tolerate)

    def fetch_as(
        self,
        read: Callable[[Answer], Result],
        url: Address,
        *,
        headers: Mapping[str, str] = {},
        tolerate: Container[int] = (),
    ) -> Result:
        """What `read` makes of the answer. It raises `PassingError` to have it fetched again."""

        def attempt() -> Result:
            with closing(self._open(url, headers, tolerate)) as response:
                return read(Answer(response, self._raw(response)))

        return self._patiently(attempt)

    @contextmanager
    def stream(
        self, url: Address, *, headers: Mapping[str, str] = {}, tolerate: Container[int] = ()
    ) -> Iterator["Download"]:
        """An answer of any length, which is continued if it is cut short."""
        response = self._patiently(lambda: self._open(url, headers, tolerate))
        with closing(response), closing(self._continued(url, response)) as raw:
            yield Download(response, raw)

    def quotable(self, text: str) -> str:
        """What a server says, which may repeat the request, as one short line."""
        printable = (each if each.isprintable() else " " for each in self.without_secrets(text))
        return " ".join("".join(printable).split())[:_LONGEST_QUOTE]

    def holds_secret(self, text: str) -> bool:
        return self.without_secrets(text) != text

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            if len(secret) >= _SHORTEST_SECRET:
                for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
                    text = text.replace(spelling, "***")
        return text

    def _patiently(self, attempt: Callable[[], Result]) -> Result:
        failures = 0
        while True:
            try:
                return attempt()
            except PassingError as error:
                failures += 1
                self._pause(error, failures)

    def _pause(self, error: PassingError, failures: int) -> None:
        """Waits for the next attempt, or gives up."""
        settings = self._visit.settings
        attempts = settings.harvest_attempts
        if isinstance(error, UnreachableError) and not self._has_answered:
            # More likely a wrong address than a server that restarts.
            attempts = min(attempts, _ATTEMPTS_AT_FIRST_CONTACT)
        if error.retry_after > MAX_RETRY_AFTER_SECONDS:
            wish = f"asks for a pause above the limit of {MAX_RETRY_AFTER_SECONDS} seconds"
            raise FetchError(f"{error} and {wish}", error.status) from None
        if failures >= attempts:
            tried = f" ({failures} attempts)" if failures > 1 else ""
            raise FetchError(f"{error}{tried}", error.status) from None
        self.lost_answers += error.status not in (429, 503)
        seconds = max(error.retry_after, min(2 ** (failures - 1), settings.harvest_seconds))
        log.info("%s: %s; trying again in %g s", self._home.host, error, seconds)
        if self._visit.stop.wait(seconds):
            raise StoppedError("The job was stopped.")

    def _open(
        self, address: Address, headers: Mapping[str, str], tolerate: Container[int]
    ) -> httpx.Response:
        url = _parse(str(address))
        for _ in range(MAX_REDIRECTS + 1):
            self._watchdog.reset()
            with self._on_the_network():
                response = self._client.send(self._request(url, headers), stream=True)
            self._has_answered = True
            is_tolerated = response.status_code in tolerate and not response.next_request
            if response.is_success or is_tolerated:
                return response
            response.close()
            if not response.next_request:
                raise Head(response).refusal()
            try:
                url = addresses.parse(str(response.next_request.url))
            except UsageError:
                raise FetchError(_BAD_REDIRECT) from None
        raise FetchError(f"the server redirects more than {MAX_REDIRECTS} times")

    def _request(self, url: httpx.URL, headers: Mapping[str, str]) -> httpx.Request:
        is_home = addresses.is_same_server(self._home, url)
        url = url.copy_with(userinfo=b"")
        if not is_home:
            kept = [part for part in url.query.split(b"&") if not self._tells_secret(part.decode())]
            url = url.copy_with(query=b"&".join(kept) or None)
        request = self._client.build_request(
            "GET", url, headers=headers, extensions={"trace": self._watchdog.trace}
        )
        if is_home and self._sign:
            self._sign(request)
        elif is_home and self._basic:
            request.headers["Authorization"] = f"Basic {self._basic.decode()}"
        elif not is_home:
            request.headers.pop("Authorization", None)
            if url.host == self._home.host and self._basic:
                # Cookies do not tell ports apart, and a session is as good as the password.
                request.headers.pop("Cookie", None)
        return request

    def _tells_secret(self, parameter: str) -> bool:
        """A redirect may repeat our query, also inside a parameter of its own."""
        spellings = (unquote_plus(parameter), unquote_plus(unquote(parameter)))
        return any(
            f"{name}={value}" in spelling
            for name, value in self._secret_parameters
            for spelling in spellings
            if value
        )

    @contextmanager
    def _on_the_network(self) -> Iterator[None]:
        """The library's own words are not passed on where they may quote address or answer."""
        try:
            with self._watchdog.waiting():
                yield
        except TimeoutError as error:
            raise PassingError(str(error)) from None
        except httpx.ConnectTimeout:
            raise UnreachableError("the server did not accept a connection in time") from None
        except httpx.TimeoutException:
            seconds = self._visit.settings.harvest_seconds
            raise PassingError(f"the server was silent for {seconds:g} seconds") from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            cause = re.sub(r"^\[.*?\] | \(_ssl\.c:\d+\)", "", self.without_secrets(str(error)))
            kind = FetchError if _is_about_certificate(error) else UnreachableError
            raise kind(f"no connection to the server: {cause}") from None
        except (httpx.NetworkError, httpx.RemoteProtocolError) as error:
            if "location header" in str(error):
                raise FetchError(_BAD_REDIRECT) from None
            raise PassingError("the answer was cut short, or is not HTTP") from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, OverflowError):
            raise FetchError("the address, or one that it redirects to, is not valid") from None

    def _raw(self, response: httpx.Response) -> Iterator[bytes]:
        chunks = response.iter_raw()
        while True:
            with self._on_the_network():
                chunk = next(chunks, None)
            if chunk is None:
                return
            self._watchdog.count(len(chunk))
            yield chunk

    def _continued(self, url: Address, response: httpx.Response) -> Generator[bytes, None, None]:
        first, digest = Head(response), xxhash.xxh3_128()
        chunks, done, done_before, failures = self._raw(response), 0, 0, 0
        while True:
            try:
                for chunk in chunks:
                    digest.update(chunk)
                    done += len(chunk)
                    yield chunk
                return
            except PassingError as error:
                response.close()
                failures = 1 if done - done_before >= _PROGRESS_BYTES else failures + 1
                self._pause(error, failures)
            chunks, done_before = self._rest(url, first, done, digest.digest()), done

    def _rest(self, url: Address, first: Head, done: int, digest: bytes) -> Iterator[bytes]:
        """What follows the first `done` bytes, provided that the document is still the same."""
        tag = first.etag
        validator = first.last_modified if not tag else tag if tag.startswith('"') else None
        # What is compressed on the fly may differ each time, under the same validator.
        if done and validator and first.length and not first.coding:
            asked = {"Range": f"bytes={done}-", "If-Range": validator}
            asked["Accept-Encoding"] = "identity"
        else:
            asked = {}
        with closing(self._open(url, asked, ())) as response:
            if response.status_code != 206:
                yield from _after(self._raw(response), done, digest)
            elif _is_rest(Head(response), first, done):
                yield from self._raw(response)
            else:
                raise FetchError(_CHANGED)


def _is_rest(part: Head, first: Head, done: int) -> bool:
    """Some servers heed Range and overlook If-Range."""
    size = first.length or 0
    return part.headers.get("Content-Range") == f"bytes {done}-{size - 1}/{size}" and all(
        part.headers.get(name) in (None, first.headers.get(name))
        for name in ("ETag", "Last-Modified", "Content-Encoding")
    )


def _after(chunks: Iterator[bytes], size: int, digest: bytes) -> Iterator[bytes]:
    """Passes over the first `size` bytes, which must be those that were read before."""
    again, chunk, rest = xxhash.xxh3_128(), b"", b""
    while size and (chunk := next(chunks, b"")):
        again.update(chunk[:size])
        rest, size = chunk[size:], max(size - len(chunk), 0)
    if again.digest() != digest:
        raise FetchError(_CHANGED)
    yield rest
    yield from chunks


class Download(Head):
    def __init__(self, response: httpx.Response, raw: Iterator[bytes]) -> None:
        super().__init__(response)
        self._raw = raw

    def opening(self, size: int) -> bytes:
        """The first bytes of an error page, as far as they can be had."""
        try:
            return Document("", gunzipped(self.chunks()), named=True).peek(size)[0]
        except READ_ERRORS:
            return b""

    def chunks(self, meter: Meter | None = None) -> Iterator[bytes]:
        """Fails with OSError, as a file does. Gzip is left to `unpack`, which bounds it."""
        counted = self._counted(meter or Meter())
        return inflated(counted) if self.coding == "deflate" else counted

    def _counted(self, meter: Meter) -> Iterator[bytes]:
        try:
            for chunk in self._raw:
                meter.done += len(chunk)
                yield chunk
        except FetchError as error:
            raise OSError(str(error)) from None


def _parse(location: str) -> httpx.URL:
    try:
        return addresses.parse(location)
    except UsageError as error:
        raise FetchError(str(error)[0].lower() + str(error)[1:-1]) from None


def _is_about_certificate(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
