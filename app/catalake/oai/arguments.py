"""What each verb takes, and the protocol's errors."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

TOKEN = "resumptionToken"

_LISTED = (("metadataPrefix",), ("from", "until", "set", TOKEN))
# Required, and optional.
_VERBS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "Identify": ((), ()),
    "ListMetadataFormats": ((), ("identifier",)),
    "ListSets": ((), (TOKEN,)),
    "GetRecord": (("identifier", "metadataPrefix"), ()),
    "ListIdentifiers": _LISTED,
    "ListRecords": _LISTED,
}
_NAME = r"[A-Za-z0-9_.!~*'()-]+"
_SYNTAX = {"metadataPrefix": re.compile(_NAME), "set": re.compile(f"{_NAME}(?::{_NAME})*")}
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:T(?!24)\d\d:\d\d:\d\dZ)?", re.ASCII)
_LONGEST_VALUE = 2000
_LONGEST_QUOTE = 80
_MOST_FAULTS = 10


class ProtocolError(Exception):
    def __init__(self, code: str, *reasons: str) -> None:
        super().__init__(code, *reasons)
        self.code = code
        self.reasons = reasons


def quoted(text: str) -> str:
    return f'"{text[:_LONGEST_QUOTE]}{"…" if text[_LONGEST_QUOTE:] else ""}"'


def _is_date(text: str) -> bool:
    try:
        return bool(_DATE.fullmatch(text) and datetime.fromisoformat(text))
    except ValueError:
        return False


def _value_fault(name: str, value: str) -> str | None:
    if not value:
        return f"{name} is empty."
    if len(value) > _LONGEST_VALUE:
        return f"{name} is longer than {_LONGEST_VALUE} characters."
    if name in ("from", "until") and not _is_date(value):
        return f"{name} must be like 2024-01-31 or 2024-01-31T23:59:59Z, not {quoted(value)}."
    if name in _SYNTAX and not _SYNTAX[name].fullmatch(value):
        return f"{quoted(value)} does not have the form of a {name}."
    return None


def _faults(verb: str, pairs: Sequence[tuple[str, str]]) -> Iterator[str | None]:
    required, optional = _VERBS[verb]
    given = dict(pairs)
    for name, times in Counter(name for name, _ in pairs).items():
        if name not in required + optional:
            yield f"{verb} takes no argument {quoted(name)}."
        else:
            yield f"{name} is repeated." if times > 1 else _value_fault(name, given[name])
    if TOKEN not in given or TOKEN not in optional:
        yield from (f"{verb} needs {name}." for name in required if name not in given)
    elif len(given) > 1:
        yield f"{TOKEN} goes with no other argument than verb."
    start, end = given.get("from", ""), given.get("until", "")
    if _is_date(start) and _is_date(end):
        if len(start) != len(end):
            yield "from and until must both be days, or both be seconds."
        elif start > end:
            yield "from is later than until."


def checked(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Raises badVerb and badArgument."""
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in _VERBS:
        raise ProtocolError("badVerb", f"Give verb once, as one of {', '.join(_VERBS)}.")
    others = [pair for pair in pairs if pair[0] != "verb"]
    if faults := list(filter(None, _faults(verbs[0], others))):
        raise ProtocolError("badArgument", *faults[:_MOST_FAULTS])
    return dict(pairs)
