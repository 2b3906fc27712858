"""What a request handler needs from the application."""

from typing import cast

from flask import abort, current_app, request

from catalake.catalog import Catalog
from catalake.export.format import Item
from catalake.store.records import heads


def catalog() -> Catalog:
    return cast(Catalog, current_app.config["CATALOG"])


def found_record(record_id: str) -> Item:
    if found := catalog().fetch(record_id):
        return Item(*found)
    if heads(catalog().graph.run, [record_id]):
        abort(410, "This record was deleted.")
    return abort(404, "No such record.")


def base() -> str:
    """What links begin with. Without `DL_BASE` they are relative."""
    return catalog().settings.base.rstrip("/")


def origin() -> str:
    """What addresses begin with that must work outside the answer."""
    return base() or request.host_url.rstrip("/")
