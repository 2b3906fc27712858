"""Resumption tokens, which hold all that the next page needs.

The check is no secret, and need not be: a token can ask for nothing that a request cannot.
"""

import base64
import hashlib
import json
from contextlib import suppress
from typing import NamedTuple, Self

from catalake.oai.arguments import ProtocolError

_CHECK_BYTES = 9
_LARGEST = 2**62


def _check(payload: bytes, verb: str, history_id: str) -> bytes:
    return hashlib.sha256(f"{verb} {history_id} ".encode() + payload).digest()[:_CHECK_BYTES]


def _is_like(value: object, default: object) -> bool:
    if isinstance(value, str):
        return isinstance(default, str) and value.isascii()
    return isinstance(default, int) and type(value) is int and 0 <= value < _LARGEST


class Token(NamedTuple):
    prefix: str = ""
    set: str = ""
    """In a list of sets, the last one given."""
    start: str = ""
    end: str = ""
    after: int = 0
    """The sequence number of the last record given."""
    cursor: int = 0
    size: int = 0
    counted_at: int = 0
    """The sequence number at which the list had `size`."""

    def written(self, verb: str, history_id: str) -> str:
        payload = json.dumps(self, separators=(",", ":")).encode()
        data = _check(payload, verb, history_id) + payload
        return base64.urlsafe_b64encode(data).decode().rstrip("=")

    @classmethod
    def read(cls, text: str, verb: str, history_id: str) -> Self:
        with suppress(ValueError, TypeError, RecursionError):
            token = cls(*json.loads(base64.urlsafe_b64decode(text + "==")[_CHECK_BYTES:]))
            if all(map(_is_like, token, cls())) and token.written(verb, history_id) == text:
                return token
        raise ProtocolError(
            "badResumptionToken",
            f"This is no token of this catalog for {verb}, or the catalog was restored from a "
            "backup since. Start the list again.",
        )
