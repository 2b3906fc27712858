"""Where documents come from. Each method yields streams of bytes."""

import os
from collections.abc import Iterator

from catalake.errors import UsageError
from catalake.model.problems import Problem
from catalake.sources import files, get
from catalake.sources.archives import unpack
from catalake.sources.documents import Document, Meter

METHODS = ("file", "get")


def method_for(location: str) -> str:
    return "get" if location.lower().startswith(("http://", "https://")) else "file"


def check(location: str, method: str | None = None) -> None:
    """Refuses a location that cannot work, before anything is started for it."""
    # Path.exists would raise for a name that is too long, and take "" for the current folder.
    if method_for(location) == "file" and not os.path.exists(location):  # noqa: PTH110
        if "://" in location:
            raise UsageError("Only http and https addresses can be fetched.")
        raise UsageError(f"There is no file or folder {location}.")
    if method and method != method_for(location):
        raise UsageError(f"The method {method} cannot read {default_name(location)}.")


def default_name(location: str) -> str:
    return get.public_url(location) if method_for(location) == "get" else files.name_of(location)


def documents(location: str, meter: Meter) -> Iterator[Document | Problem]:
    method = get if method_for(location) == "get" else files
    for item in method.documents(location, meter):
        yield from [item] if isinstance(item, Problem) else unpack(item)
