"""The `get` method: one document over HTTP."""

import re
from collections.abc import Iterator

import httpx

from catalake import __version__
from catalake.model.problems import Place, Problem
from catalake.sources.documents import Document, Meter

TIMEOUT_SECONDS = 60

# The first form is a password with an unescaped / ? or #, where a port would have to be.
_USER_INFO = re.compile(r"^(\w+://)(?:[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@(?:[^/?#]*@)?|[^/?#]*@)")
_SECRET_PARAMETER = re.compile(
    r"(?<=[?&])(?:[\w-]*[_-])?(?:api|access|auth|client|private|secret|session|ws)?"
    r"(?:key|token|secret|password|passwd|pass|pwd|auth|credential|signature|sig)=[^&#]*&?",
    re.IGNORECASE,
)


def public_url(url: str) -> str:
    """`url` without credentials, since everyone can read a source's name."""
    return _SECRET_PARAMETER.sub("", _USER_INFO.sub(r"\1", url)).rstrip("?&")


def _body(response: httpx.Response, meter: Meter) -> Iterator[bytes]:
    # Gzip is left to `unpack`, which bounds its memory and notices a missing end.
    is_gzip = response.headers.get("Content-Encoding", "").lower() == "gzip"
    try:
        for chunk in response.iter_raw() if is_gzip else response.iter_bytes():
            meter.done = response.num_bytes_downloaded
            yield chunk
    except httpx.HTTPError as error:
        raise OSError(_cause(error)) from error


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.TimeoutException):
        return f"the server was silent for {TIMEOUT_SECONDS} seconds"
    if not isinstance(error, httpx.HTTPError):
        # These errors quote parts of the address, which may be a password.
        return "the address is not valid; a / ? # or @ in a password must be percent-encoded"
    return str(error) or type(error).__name__


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    name = public_url(location)
    headers = {"User-Agent": f"Catalake/{__version__}", "Accept-Encoding": "gzip"}
    try:
        with httpx.stream(
            "GET", location, headers=headers, follow_redirects=True, timeout=TIMEOUT_SECONDS
        ) as response:
            if not response.is_success:
                reason = f"the server answered {response.status_code} {response.reason_phrase}"
                yield Problem("failed", Place(name), reason)
                return
            length = response.headers.get("Content-Length", "")
            meter.total = int(length) if length.isdecimal() else None
            yield Document(name, _body(response, meter), True, response.charset_encoding)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, OverflowError) as error:
        cause = _cause(error).replace(location, name)
        yield Problem("failed", Place(name), f"could not be fetched: {cause}")
