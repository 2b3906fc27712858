"""How DatAasee 0.5 names a record, which its clients and migrated records depend on."""

import base64

import xxhash

INSERTED_FORMAT = "dataasee"

_REWRITTEN = {"\\": "\\\\", "'": "\\'", '"': '\\"', ";": "\u037e", "--": "\u2013"}
_LONGEST_BYTES = 255


def _as_stored(text: str) -> bytes:
    text = text.strip()
    for plain, rewritten in _REWRITTEN.items():
        text = text.replace(plain, rewritten)
    stored = text.encode()
    return stored if len(stored) <= _LONGEST_BYTES else stored[: _LONGEST_BYTES - 1] + "…".encode()


def _digest(parts: list[bytes]) -> str:
    number = xxhash.xxh64_intdigest(b"/".join(parts))
    return base64.urlsafe_b64encode(str(number).encode()).decode().rstrip("=")


def _described(year: int | None, name: str, version: str | None) -> list[bytes]:
    return [
        b"null" if year is None else b"%d" % year,
        _as_stored(name),
        _as_stored(version or "") or b"null",
    ]


def harvested_id(
    source: str, prefix: str, source_id: str, year: int | None, name: str, version: str | None
) -> str:
    return _digest([f"{source}/{prefix}/{source_id}".encode(), *_described(year, name, version)])


def inserted_id(publisher: str, year: int, name: str, version: str | None, *more: str) -> str:
    """`more` sets apart records that DatAasee would take for one."""
    start = [b"null", INSERTED_FORMAT.encode(), _as_stored(publisher)]
    return _digest([*start, *_described(year, name, version), *map(str.encode, more)])
