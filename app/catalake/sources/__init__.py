"""Where documents come from. Each method yields streams of bytes."""

import os
from collections.abc import Callable, Iterator

from catalake.errors import UsageError
from catalake.model.formats import FAMILY_OF
from catalake.model.problems import Place, Problem
from catalake.sources import addresses, dataasee, files, get, oai, s3
from catalake.sources.answers import FetchError
from catalake.sources.archives import unpack
from catalake.sources.documents import Document, Meter
from catalake.sources.visit import Found, Origin, Visit

METHODS = ("file", "get", "oai-pmh", "s3", "dataasee")
PAGED_METHODS = ("oai-pmh", "s3", "dataasee")


def method_for(location: str) -> str:
    return "get" if location.lower().startswith(("http://", "https://")) else "file"


def check(location: str, method: str | None = None) -> None:
    """Refuses a location that cannot work, before anything is started for it."""
    is_file = method_for(location) == "file"
    if is_file and method not in (None, "file"):
        # Said before looking, so that nobody learns which files exist.
        raise UsageError(f"The method {method} reads no file. {addresses.ONLY_HTTP}")
    # Path.exists would raise for a name that is too long, and take "" for the current folder.
    if is_file and not os.path.exists(location):  # noqa: PTH110
        if "://" in location:
            raise UsageError(addresses.ONLY_HTTP)
        raise UsageError(f"There is no file or folder {location}.")
    if not is_file and method == "file":
        raise UsageError(f"The method {method} cannot read {default_name(location)}.")


def check_origin(origin: Origin) -> None:
    """Refuses an origin that cannot work, without asking its server."""
    method = origin.method
    if method not in METHODS:
        raise UsageError(f"The method must be one of {', '.join(METHODS)}.")
    check(origin.location, method)
    texts = [origin.username, origin.password, *(text for pair in origin.options for text in pair)]
    if method == "file" and any(texts):
        raise UsageError("Options, a username and a password go with an address, not with a file.")
    if any("\ud800" <= character <= "\udfff" for character in "".join(filter(None, texts))):
        raise UsageError("Options, the username and the password must be valid Unicode.")
    formats = [*FAMILY_OF, "dataasee"] if method == "dataasee" else [*FAMILY_OF]
    if method == "oai-pmh":
        oai.Scope.of(origin)
    elif origin.format and origin.format.lower() not in formats:
        raise UsageError(f"With the method {method}, the format is one of {', '.join(formats)}.")
    elif method == "s3":
        s3.Access(origin)
    elif method != "file":
        addresses.parse(origin.location)


def default_name(location: str) -> str:
    return get.public_url(location) if method_for(location) == "get" else files.name_of(location)


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    for found in harvest(Origin(location, method_for(location)), Visit(meter)):
        if isinstance(found, Document | Problem):
            yield found


def _files(origin: Origin, visit: Visit) -> Iterator[Found]:
    for item in files.documents(origin.location, visit.meter):
        yield from unpack(item) if isinstance(item, Document) else [item]


_HARVESTERS: dict[str, Callable[[Origin, Visit], Iterator[Found]]] = {
    "file": _files,
    "get": get.documents,
    "oai-pmh": oai.pages,
    "s3": s3.objects,
    "dataasee": dataasee.entries,
}


def harvest(origin: Origin, visit: Visit) -> Iterator[Found]:
    """What a server does wrong becomes a `Problem`."""
    try:
        yield from _HARVESTERS[origin.method](origin, visit)
    except (FetchError, UsageError) as error:
        place = Place(default_name(origin.location))
        yield Problem("failed", place, f"could not be fetched: {error}")
