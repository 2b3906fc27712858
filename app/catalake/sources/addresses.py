"""Web addresses, and the credentials that they may hold."""

import re
from collections.abc import Iterable
from urllib.parse import parse_qsl, quote, urlencode

import httpx

from catalake.errors import UsageError

ONLY_HTTP = "Only http and https addresses can be fetched."

# The first form is a password with an unescaped / ? or #, where a port would have to be.
_USER_INFO = re.compile(r"^(\w+://)(?:[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@(?:[^/?#]*@)?|[^/?#]*@)")
_SECRET_NAME = (
    r"(?:[\w-]*[_-])?(?:api|access|auth|client|private|secret|session|ws)?"
    r"(?:key|token|secret|password|passwd|pass|pwd|auth|credential|signature|sig)"
)
_SECRET_PARAMETER = re.compile(rf"(?<=[?&]){_SECRET_NAME}=[^&#]*&?", re.IGNORECASE)
_HOST = re.compile(rb"[\w.:-]+")

Parameters = list[tuple[str, str]]


def public_url(url: str) -> str:
    """`url` without credentials, since everyone can read a source's name."""
    return _SECRET_PARAMETER.sub("", _USER_INFO.sub(r"\1", url)).rstrip("?&")


def is_secret(parameter_name: str) -> bool:
    return bool(re.fullmatch(_SECRET_NAME, parameter_name, re.IGNORECASE))


def parse(location: str) -> httpx.URL:
    try:
        url = httpx.URL(location)
        if url.scheme not in ("http", "https"):
            raise UsageError(ONLY_HTTP)
        if _HOST.fullmatch(url.raw_host.decode().encode("idna")) and 0 <= (url.port or 0) < 2**16:
            return url
    except (httpx.InvalidURL, ValueError):
        # These errors quote parts of the address, which may be a password.
        pass
    raise UsageError(
        "The address is not valid; a / ? # or @ in a password must be percent-encoded."
    )


def parameters_of(url: httpx.URL) -> Parameters:
    return parse_qsl(url.query.decode(), keep_blank_values=True)


def with_parameters(url: httpx.URL, parameters: Iterable[tuple[str, str]]) -> httpx.URL:
    """Adds to the query. A space becomes %20, which unlike + means the same to every server."""
    added = urlencode(list(parameters), quote_via=quote).encode()
    return url.copy_with(query=b"&".join(filter(None, [url.query, added])) or None)


def is_same_server(home: httpx.URL, url: httpx.URL) -> bool:
    """The step from http up to https on the standard ports does not leave a server."""
    is_upgrade = url.scheme == "https" and home.port is None
    return (url.host, url.port) == (home.host, home.port) and (
        url.scheme == home.scheme or is_upgrade
    )
