"""The sets: one branch by source and one by resource type. Each record is in both."""

import hashlib
import re
from typing import NamedTuple

from catalake import bundled
from catalake.model.words import fold

BRANCHES = {"source": "All records, by source", "type": "All records, by resource type"}

_PLAIN = re.compile("[a-z0-9][a-z0-9.-]{0,59}")
_READABLE_CHARACTERS = 48


class Set(NamedTuple):
    spec: str
    name: str


def _slug(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", fold(name)))


def of_source(name: str | None) -> Set:
    """A plain name has no underscore, so no two sources share a set."""
    if not name:
        return Set("source:_none", "Inserted records")
    if _PLAIN.fullmatch(name):
        return Set(f"source:{name}", name)
    readable = _slug(re.sub("^https?://", "", name))[:_READABLE_CHARACTERS].rstrip("-")
    return Set(f"source:{readable}_{hashlib.sha256(name.encode()).hexdigest()[:12]}", name)


def of_type(name: str | None) -> Set:
    if name and name in bundled.vocabularies().resource_types.rows:
        return Set(f"type:{_slug(name)}", name)
    return Set("type:unknown", "Unknown")
