"""Who sent a request: its address, also behind proxies, and whether another website made it."""

import re
from functools import cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from flask import request

from catalake.errors import UsageError
from catalake.web.context import base, catalog

Address = IPv4Address | IPv6Address

_WITH_PORT = re.compile(r"\[(.*)\](?::\d+)?|([\d.]+):\d+")
_ORIGIN = re.compile(r"(https?)://([^/?#]+)", re.IGNORECASE)
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


@cache
def trusted_proxies(setting: str) -> tuple[IPv4Network | IPv6Network, ...]:
    try:
        return tuple(ip_network(entry, strict=False) for entry in setting.replace(",", " ").split())
    except ValueError as error:
        raise UsageError(f"DL_PROXIES must list addresses or networks: {error}.") from error


def _parsed(text: str) -> Address | None:
    if found := _WITH_PORT.fullmatch(text):
        text = found[1] or found[2] or ""
    try:
        parsed = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(parsed, "ipv4_mapped", None) or parsed


def address() -> Address | None:
    """The nearest hop that is no trusted proxy. What stands left of it, a client can invent."""
    proxies = trusted_proxies(catalog().settings.proxies)
    client = _parsed(request.remote_addr or "")
    hops = request.headers.get("X-Forwarded-For", "").split(",")
    while client and hops and any(client in network for network in proxies):
        if not (earlier := _parsed(hops.pop().strip())):
            break
        client = earlier
    return client


def _origin(url: str) -> tuple[str, str] | None:
    """Scheme, and host with port."""
    if not (found := _ORIGIN.match(url.lower())):
        return None
    return found[1], found[2].removesuffix(_DEFAULT_PORTS[found[1]])


def is_from_another_site() -> bool:
    """By the headers that browsers set and pages cannot. Other clients send none of them."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    # Browsers send the header above only to HTTPS and to localhost.
    sender = request.headers.get("Origin", request.headers.get("Referer"))
    if sender is None:
        return False
    public, direct, origin = _origin(base()), _origin(request.host_url), _origin(sender)
    # Behind a TLS proxy that passes on Host, the same host over plain HTTP is not ours.
    own = (public,) if public and direct and public[1] == direct[1] else (public, direct)
    return origin is None or origin not in own
