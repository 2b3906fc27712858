"""What a method is told about its source, and what it hands back beside documents."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from catalake.model.problems import Place, Problem
from catalake.model.record import Json
from catalake.settings import Settings
from catalake.sources.documents import Document, Meter


@dataclass(frozen=True)
class Origin:
    location: str = field(repr=False)
    """A path or a URL, which may hold credentials."""
    method: str
    format: str | None = None
    options: Sequence[tuple[str, str]] = field(default=(), repr=False)
    """Decoded, such as ("set", "a b"). A name may come several times."""
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)


@dataclass
class Visit:
    """One run's dealings with an origin."""

    meter: Meter = field(default_factory=Meter)
    settings: Settings = field(default_factory=Settings)
    catalog_id: str = ""
    """Of the catalog that harvests."""
    is_full: bool = False
    """Everything is to be delivered, whatever earlier runs have noted."""
    cursor: Json | None = None
    """Of the last committed checkpoint, if the run is resumed."""
    recall: Callable[[Sequence[str]], Mapping[str, Json]] = lambda keys: {}
    """The marks that the source's checkpoints have left under these keys, in any run."""
    failures: list[Problem] = field(default_factory=list)
    """What failed since the last checkpoint. A document is read before its method goes on."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Once it is set, a method that waits raises `StoppedError`."""
    has_records: bool = False
    """Something other than notes has been read since the method was called."""


class Checkpoint(NamedTuple):
    """Ends a page. It is stored once the page's records are, and is public like them."""

    cursor: Json
    """What the method needs to go on from here, or to know that nothing is left."""
    marks: Mapping[str, Json] = {}
    """What later runs can recall. When all must be fetched anew, those with `isLasting` stay."""


class Entry(NamedTuple):
    """A record of another catalog, as that gives it."""

    attributes: Json
    place: Place


class Removal(NamedTuple):
    """A record that another catalog has deleted."""

    record_id: str


Found = Document | Entry | Removal | Problem | Checkpoint
