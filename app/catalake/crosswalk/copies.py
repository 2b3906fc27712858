"""Records that come from another catalog, already mapped."""

from collections.abc import Iterator
from typing import NamedTuple

from catalake.model.problems import Place, Problem
from catalake.model.record import Record
from catalake.sources.visit import Entry


class Copied(NamedTuple):
    record: Record
    """With its own id, source, rights, steward, original, time of creation and views."""
    context: dict[str, str]
    """What the wrapper of its original said, by the keys of a revision."""
    place: Place


def copied(entry: Entry) -> Iterator[Copied | Problem]:
    raise NotImplementedError
