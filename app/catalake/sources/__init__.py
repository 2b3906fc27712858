"""Where documents come from. Each method yields streams of bytes."""

import os
from collections.abc import Iterator

from catalake.errors import UsageError
from catalake.model.problems import Problem
from catalake.sources import dataasee, files, get
from catalake.sources.archives import unpack
from catalake.sources.documents import Document, Meter
from catalake.sources.visit import Found, Origin, Visit

METHODS = ("file", "get", "oai-pmh", "s3", "dataasee")
PAGED_METHODS = ("oai-pmh", "s3", "dataasee")


def method_for(location: str) -> str:
    return "get" if location.lower().startswith(("http://", "https://")) else "file"


def check(location: str | Origin, method: str | None = None) -> None:
    """Refuses a location that cannot work, before anything is started for it."""
    if isinstance(location, Origin):
        location, method = location.location, location.method
    # Path.exists would raise for a name that is too long, and take "" for the current folder.
    if method_for(location) == "file" and not os.path.exists(location):  # noqa: PTH110
        if "://" in location:
            raise UsageError("Only http and https addresses can be fetched.")
        raise UsageError(f"There is no file or folder {location}.")
    if method and (method == "file") != (method_for(location) == "file"):
        raise UsageError(f"The method {method} cannot read {default_name(location)}.")


def check_origin(origin: Origin) -> None:
    """Refuses an origin that cannot work, without asking its server."""
    check(origin.location, origin.method)


def default_name(location: str) -> str:
    return get.public_url(location) if method_for(location) == "get" else files.name_of(location)


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    for found in harvest(Origin(location, method_for(location)), Visit(meter)):
        if isinstance(found, Document | Problem):
            yield found


def harvest(origin: Origin, visit: Visit) -> Iterator[Found]:
    if origin.method == "dataasee":
        yield from dataasee.entries(origin, visit)
        return
    method = files if origin.method == "file" else get
    for item in method.documents(origin.location, visit.meter):
        yield from unpack(item) if isinstance(item, Document) else [item]
