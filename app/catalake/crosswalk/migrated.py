"""Reads a record of DatAasee 0.5, and undoes what that did to its values."""

import html
import re
from collections.abc import Iterator

from catalake.crosswalk.cleaners import tidy
from catalake.crosswalk.native import to_record
from catalake.crosswalk.rules import Value
from catalake.model.edges import EDGE_TYPES, RELATED
from catalake.model.exact import (
    checked_id,
    checked_items,
    checked_number,
    checked_object,
    checked_text,
    checked_time,
)
from catalake.model.formats import FAMILY_OF
from catalake.model.identifiers import scheme_named
from catalake.model.record import Json, Record, checksum

# A text that was cut may end with half an escape.
_ESCAPED_TEXT = re.compile(r"""(?:[^\\'"]|\\[\\'"])*+(?:\\…)?""")
_ESCAPE = re.compile(r"""\\([\\'"…])""")
_QUOTE = re.compile("['\"]")
_BARE_QUOTE = re.compile(r"""(?<!\\)['"]""")
_ESCAPED_QUOTE = re.compile(r"""\\(?=['"])""")
_TYPED_ELEMENT = re.compile(r"<\w++ ([^<>]*+)>([^<]++)")
_DASH = "\u2013"


class _Restorer:
    """DatAasee escapes quotes before it stores a text, and its checksum is of the escaped original.

    Whether its database hands the backslashes out again shows in that original.
    """

    def __init__(self, raw: str, raw_checksum: object) -> None:
        escaped_again = _QUOTE.sub(r"\\\g<0>", raw)
        self._is_plain = escaped_again != raw and (
            checksum(escaped_again) == raw_checksum or bool(_BARE_QUOTE.search(raw))
        )
        self.original = raw if self._is_plain else _ESCAPED_QUOTE.sub("", raw)
        self._said = html.unescape(self.original)
        self._has_no_dashes = bool(raw) and _DASH not in self._said

    def __call__(self, text: str) -> str:
        if not self._is_plain and _ESCAPED_TEXT.fullmatch(text):
            text = _ESCAPE.sub(r"\1", text)
        text = text.replace("\u037e", ";").replace(f"\n{_DASH}-\n", "\n\n")
        # Two hyphens became a dash, which cannot be told from a real one without evidence.
        if (hyphened := text.replace(_DASH, "--")) == text:
            return text
        is_identifier = "/" in text and " " not in text
        return hyphened if self._has_no_dashes or is_identifier or hyphened in self._said else text


def _schemes(original: str) -> dict[str, str]:
    """By value. `related` has none, and a Handle or a PMID is no more than digits without it."""
    return {
        tidy(html.unescape(text)): label
        for attributes, text in _TYPED_ELEMENT.findall(original)
        for label in re.findall('[Tt]ype="([^"]{1,20})"', attributes)
        if scheme_named(label)
    }


def _mentions(related: object, restore: _Restorer) -> Iterator[Value]:
    kinds = checked_object(related or {}, "related")
    schemes = _schemes(restore.original) if kinds else {}
    for kind, values in kinds.items():
        term = EDGE_TYPES[kind].datacite if kind in EDGE_TYPES and kind != RELATED else RELATED
        for value, _ in checked_items(values, "related"):
            if text := tidy(restore(checked_text(value, "an identifier in related"))):
                yield Value(text, {"relation": [term], "scheme": [schemes.get(text, "")]})


def _pairs(native: Json, key: str) -> list[Json]:
    return [checked_object(*item) for item in checked_items(native.get(key), key)]


def _mended(native: Json, metadata_format: str) -> Json:
    mended = dict(native)
    for pair in _pairs(native, "synonyms")[:1]:
        if pair.get("name") == "fulltitle":
            mended["name"] = pair.get("data")
    if FAMILY_OF.get(metadata_format) == "datacite":
        swapped = _pairs(native, "fundings")
        mended["fundings"] = [{"name": p.get("data"), "data": p.get("name")} for p in swapped]
    if isinstance(licence := native.get("license"), dict):
        mended["license"] = licence.get("name") or licence.get("data")
    return mended


def from_dataasee(native: Json) -> Record:
    record_id = checked_id(native.get("recordId"))
    keys = ("rawMetadata", "metadataFormat", "source", "sourceRights", "dataSteward")
    raw, metadata_format, source, rights, steward = (checked_text(native.get(k), k) for k in keys)
    restore = _Restorer(raw, native.get("rawChecksum"))
    mentions = list(_mentions(native.get("related"), restore))
    record = to_record(_mended(native, metadata_format), restore.original, mentions, restore)
    record.record_id, record.metadata_format = record_id, metadata_format or None
    record.source, record.source_rights, record.data_steward = source or None, rights, steward
    record.number_views = checked_number(native.get("numberViews") or 0, "numberViews")
    if native.get("sizeBytes") is not None:
        record.size_bytes = checked_number(native["sizeBytes"], "sizeBytes")
    if native.get("createdAt"):
        record.created_at = checked_time(native["createdAt"], "createdAt")
    return record
