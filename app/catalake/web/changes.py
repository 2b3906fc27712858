"""`/api/v1/changes`: additions, updates and deletions, in the order in which they happened."""

import json
import re
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from catalake.model.exact import to_exact
from catalake.model.record import Json
from catalake.store.feed import Event, events
from catalake.store.revisions import kind_of_change
from catalake.store.state import read_state
from catalake.web.context import base, catalog
from catalake.web.contract import INTEGER, TEXT, Operation, record_of, resource_of
from catalake.web.envelope import API, success

routes = Blueprint("changes", __name__, url_prefix=API)

PAGE_BYTES = 4_000_000
"""A page ends with the change that reaches this size."""

_PARAMETERS: dict[str, Json] = {
    "since": {"type": "integer", "minimum": 0, "maximum": 2**53 - 1, "default": 0},
    "limit": {"type": "integer", "minimum": 1, "maximum": 1000, "default": 100},
    "records": {"type": "boolean", "default": False},
}
_CHANGE = record_of(
    {
        "sequence": {"type": "integer"},
        "change": {"enum": ["added", "updated", "deleted"]},
        "recordId": {"type": "string"},
        "revision": {"type": "integer"},
        "at": {"type": "string", "format": "date-time"},
        "superseded": {"type": "boolean"},
    },
    optional={
        "record": record_of({"recordId": {"type": "string"}}),
        "context": {"type": "object", "additionalProperties": {"type": "string"}},
    },
)


def _number(name: str) -> int:
    about = _PARAMETERS[name]
    text = request.args.get(name, "").strip() or str(about["default"])
    if not (
        re.fullmatch("[0-9]{1,16}", text) and about["minimum"] <= int(text) <= about["maximum"]
    ):
        abort(400, f"{name} must be a whole number from {about['minimum']} to {about['maximum']}.")
    return int(text)


def _flag(name: str) -> bool:
    text = request.args.get(name, "").strip().lower()
    if text not in ("", "true", "false"):
        abort(400, f"{name} must be true or false.")
    return text == "true"


def _change(event: Event) -> Json:
    attributes: Json = {
        "sequence": event.sequence,
        "change": kind_of_change(event.revision, event.is_deletion),
        "recordId": event.record_id,
        "revision": event.revision,
        "at": event.at,
        "superseded": event.is_superseded,
    }
    if event.record:
        attributes |= {"record": to_exact(event.record), "context": event.context}
    return {"type": "change", "id": str(event.sequence), "attributes": attributes}


@routes.get("/changes")
@Operation(
    "changes",
    "What was added, updated and deleted after a sequence number",
    {"type": "array", "items": resource_of("change", _CHANGE)},
    parameters=_PARAMETERS,
    statuses=(200, 400),
    meta={"catalogId": TEXT, "latest": INTEGER, "cursor": INTEGER},
)
def changes() -> Response:
    since, limit, with_records = _number("since"), _number("limit"), _flag("records")
    state = read_state(catalog().graph)
    page: list[Json] = []
    size, cursor = 0, max(since, state.sequence)
    for event in events(catalog().graph, since, state.sequence, with_records=with_records):
        page.append(_change(event))
        size += len(json.dumps(page[-1], ensure_ascii=False).encode())
        if len(page) == limit or size >= PAGE_BYTES:
            cursor = event.sequence
            break
    links = {}
    if cursor < state.sequence:
        given = {name: request.args[name] for name in _PARAMETERS if name in request.args}
        links["next"] = f"{base()}{API}/changes?{urlencode(given | {'since': cursor})}"
    meta = {"catalogId": state.catalog_id, "latest": state.sequence, "cursor": cursor}
    return success(page, meta, links)
