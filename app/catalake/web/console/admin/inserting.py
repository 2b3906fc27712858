"""The form that inserts one record."""

import re

from flask import Blueprint, Response

from catalake import bundled
from catalake.errors import InputError, UnavailableError
from catalake.ingest.insert import insert
from catalake.model.record import Json
from catalake.web.console.admin.forms import Answer, admin_page, all_typed, faults_in, see, typed
from catalake.web.console.page import record_address
from catalake.web.context import catalog

routes = Blueprint("inserting", __name__)

_TEXTS = (
    *("name", "publisher", "publicationYear", "resourceType", "language", "version"),
    *("license", "keywords", "description", "rights"),
)
_PAIRS = ("creators", "identifiers", "subjects", "synonyms", "fundings", "externalItems")
_WITH_OPTIONAL_DATA = ("creators", "subjects", "fundings")


def _pairs(key: str) -> list[Json]:
    rows = zip(all_typed(f"{key}.name"), all_typed(f"{key}.data"), strict=False)
    empty = None if key in _WITH_OPTIONAL_DATA else ""
    return [{"name": name, "data": data or empty} for name, data in rows if name or data]


def _typed_record() -> Json:
    record: Json = {key: typed(key).replace("\r\n", "\n") for key in _TEXTS}
    record |= {key: _pairs(key) for key in _PAIRS}
    record["categories"] = list(dict.fromkeys(filter(None, all_typed("categories"))))
    if re.fullmatch("-?[0-9]{1,9}", record["publicationYear"]):
        record["publicationYear"] = int(record["publicationYear"])
    return {key: value for key, value in record.items() if value not in ("", [])}


def _form(record: Json, faults: dict[str, str], error: str = "") -> Response:
    status, known = 400 if faults or error else 200, bundled.vocabularies()
    return admin_page(
        "insert", status=status, values=record, faults=faults, error=error, known=known
    )


@routes.get("/insert")
def form() -> Response:
    return _form({}, {})


@routes.post("/insert")
def submit() -> Answer:
    record = _typed_record()
    if faults := faults_in(record, "insert.insert"):
        return _form(record, faults)
    try:
        return see(record_address(insert(catalog(), record)))
    except (InputError, UnavailableError) as error:
        return _form(record, {}, f"{str(error).rstrip('.')}.")
