"""Makes a record of JSON in DatAasee's model, by the same steps as of a harvested one."""

import re
from collections.abc import Callable, Iterator, Sequence

from catalake import bundled
from catalake.crosswalk.builder import Builder
from catalake.crosswalk.cleaners import tidy, tidy_lines
from catalake.crosswalk.rules import Value
from catalake.crosswalk.split.items import Context
from catalake.model.exact import checked_items, checked_number, checked_object, checked_text
from catalake.model.identifiers import normalise
from catalake.model.record import Json, Pair, Record, checksum

_TEXTS = (
    *("name", "publisher", "resourceType", "language", "version", "license"),
    *("rights", "description", "dataFormat", "dataLocation"),
)
# Which half of a pair is the value's text, and what the builder calls the other half.
_PAIRS = {
    "creators": ("name", "id"),
    "subjects": ("name", "id"),
    "identifiers": ("data", "scheme"),
    "synonyms": ("data", "kind"),
    "fundings": ("data", "award"),
    "externalItems": ("data", "kind"),
}
# XML cannot hold these, so no harvested record does.
_NOT_IN_XML = re.compile("[\x00-\x08\x0e-\x1b\ufffe\uffff]")


def _cleaned(value: object, key: str, restore: Callable[[str], str]) -> str:
    text = _NOT_IN_XML.sub("", restore(checked_text(value, key)))
    is_prose = key in ("description", "rights")
    return tidy_lines(re.sub(r"\r\n?", "\n", text)) if is_prose else tidy(text)


def _pairs(native: Json, key: str, restore: Callable[[str], str]) -> Iterator[Value]:
    main, part = _PAIRS[key]
    for item, place in checked_items(native.get(key), key):
        pair = checked_object(item, place)
        text, other = (
            _cleaned(pair.get(half), f"{place}.{half}", restore)
            for half in (main, "data" if main == "name" else "name")
        )
        if text or key == "fundings":
            yield Value(text, {part: [other] if other else []})


def _values(native: Json, restore: Callable[[str], str]) -> dict[str, list[Value]]:
    texts = {key: [_cleaned(native.get(key), key, restore)] for key in _TEXTS}
    keywords = _cleaned(native.get("keywords"), "keywords", restore)
    texts["keywords"] = [term.strip() for term in keywords.split(",")]
    categories = checked_items(native.get("categories"), "categories")
    texts["categories"] = [_cleaned(*item, restore) for item in categories]
    plain = {key: [Value(text, {}) for text in found if text] for key, found in texts.items()}
    return plain | {key: list(_pairs(native, key, restore)) for key in _PAIRS}


def _is_address(text: str) -> bool:
    return bool((identifier := normalise(text)) and identifier.url)


def _left_out(values: dict[str, list[Value]]) -> Iterator[Pair]:
    """What the builder drops in silence, because a harvested record still has its original."""
    categories = bundled.vocabularies().categories
    for value in values["categories"]:
        if not categories.resolve(value.text, ""):
            yield Pair("category", value.text)
    addresses = {
        "agentId": (value.part("id") for value in values["creators"]),
        "subjectId": (value.part("id") for value in values["subjects"]),
        "externalItem": (value.text for value in values["externalItems"]),
    }
    for name, texts in addresses.items():
        yield from (Pair(name, text) for text in texts if text and not _is_address(text))


def to_record(
    native: Json,
    original: str = "",
    mentions: Sequence[Value] = (),
    restore: Callable[[str], str] = str,
) -> Record:
    """The descriptive part. `restore` is applied to each text first."""
    values = _values(native, restore) | {"mentions": list(mentions)}
    builder = Builder(lambda key: iter(values.get(key, ())), Context(), bundled.vocabularies())
    record = builder.build()
    record.unresolved = list(dict.fromkeys([*record.unresolved, *_left_out(values)]))
    if native.get("publicationYear") is not None:
        record.publication_year = checked_number(native["publicationYear"], "publicationYear")
    record.metadata_quality = "OK" if record.is_complete else "Incomplete"
    record.raw_metadata = original
    record.raw_checksum = checksum(original)
    return record
