"""The route that writes a backup."""

import logging

from flask import Blueprint, Response, abort

from catalake.backup.writing import BackupError, back_up
from catalake.web.context import catalog
from catalake.web.contract import Operation, record_of, resource_of
from catalake.web.envelope import API, resource, success

log = logging.getLogger(__name__)

routes = Blueprint("backups", __name__, url_prefix=API)

_SUMMARY = record_of(
    {name: {"type": "string"} for name in ("name", "createdAt", "catalogId")}
    | {
        name: {"type": "integer"}
        for name in ("sequence", "records", "tombstones", "sources", "bytes")
    }
)


@routes.post("/backup")
@Operation(
    "backup",
    "Write a backup, and answer when it is complete. An empty catalog needs none",
    resource_of(
        "system", record_of({"completed": {"type": "boolean"}}, optional={"backup": _SUMMARY})
    ),
    statuses=(200, 503),
)
def backup() -> Response:
    try:
        written = back_up(catalog())
    except BackupError as error:
        log.error("%s", error)
        abort(503, f"No backup was written. {error.cause}.")
    added = {"backup": written.summary()} if written else {}
    return success(resource("system", {"completed": True} | added))
