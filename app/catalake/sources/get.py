"""The `get` method: one document over HTTP."""

import re
from collections.abc import Iterator

import httpx

from catalake import __version__
from catalake.model.problems import Place, Problem
from catalake.sources.documents import Document, Meter

TIMEOUT_SECONDS = 60

_USER_INFO = re.compile(r"(?<=://)[^/?#]*@")
_SECRET_PARAMETER = re.compile(
    r"(?<=[?&])(?:(?:[\w-]*[_-])?(?:api|access|ws)?(?:key|token|secret|password|passwd|pass|pwd"
    r"|auth|credential|signature|sig))=[^&#]*&?",
    re.IGNORECASE,
)


def public_url(url: str) -> str:
    """`url` without credentials, since everyone can read a source's name."""
    return _SECRET_PARAMETER.sub("", _USER_INFO.sub("", url, count=1)).rstrip("?&")


def _body(response: httpx.Response, meter: Meter) -> Iterator[bytes]:
    try:
        for chunk in response.iter_bytes():
            meter.done = response.num_bytes_downloaded
            yield chunk
    except httpx.HTTPError as error:
        raise OSError(str(error) or type(error).__name__) from error


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    name = public_url(location)
    headers = {"User-Agent": f"Catalake/{__version__}"}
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
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        cause = str(error).replace(location, name) or type(error).__name__
        yield Problem("failed", Place(name), f"could not be fetched: {cause}")
