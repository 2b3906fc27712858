"""What a request handler needs from the application."""

from typing import cast

from flask import current_app, request

from catalake.catalog import Catalog


def catalog() -> Catalog:
    return cast(Catalog, current_app.config["CATALOG"])


def base() -> str:
    """What links begin with. Without `DL_BASE` they are relative."""
    return catalog().settings.base.rstrip("/")


def origin() -> str:
    """What addresses begin with that must work outside the answer."""
    return base() or request.host_url.rstrip("/")
