"""The pages of backups and of health."""

import logging

from flask import Blueprint, Response

from catalake.backup import layout
from catalake.backup.writing import BackupError, back_up
from catalake.errors import CatalakeError
from catalake.store.state import read_state
from catalake.web import health
from catalake.web.console.admin.forms import Answer, admin_page, see
from catalake.web.context import catalog

log = logging.getLogger(__name__)
routes = Blueprint("upkeep", __name__)


def _backups(error: str = "", status: int = 200) -> Response:
    settings = catalog().settings
    try:
        found = layout.backups_in(settings.backup_folder)
    except CatalakeError as unreadable:
        found, error = [], error or str(unreadable)
    own = read_state(catalog().graph).catalog_id
    return admin_page(
        "backups", status=status, backups=found, own=own, settings=settings, error=error
    )


@routes.get("/backups")
def backups() -> Response:
    return _backups()


@routes.post("/backups")
def write_backup() -> Answer:
    try:
        written = back_up(catalog())
    except BackupError as error:
        log.error("%s", error)
        return _backups(str(error), 503)
    return see("/admin/backups", written=written.path.name if written else "none")


@routes.get("/health")
def show_health() -> Response:
    answer = health.health().get_json()
    if errors := answer.get("errors"):
        return admin_page("health", parts=errors[0].get("meta", {}), error=errors[0]["detail"])
    return admin_page("health", parts=answer["data"]["attributes"])
