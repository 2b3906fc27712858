"""The checks that come before any route, in DatAasee's order."""

import hmac

from flask import Response, abort, current_app, jsonify, request

from catalake.web.context import catalog
from catalake.web.envelope import API

MAX_BODY_BYTES = 262_144
MAX_HEAD_BYTES = 8192

_ACCEPTABLE = ("application/json", "application/vnd.api+json", "application/*", "*/*")


def _is_admin() -> bool:
    given = request.authorization
    if not given or given.type != "basic":
        return False
    expected = (catalog().settings.user, current_app.config["ADMIN_PASSWORD"])
    pairs = zip((given.username or "", given.password or ""), expected, strict=True)
    # Both comparisons always run, so that the time taken says nothing about either.
    return sum(hmac.compare_digest(one.encode(), other.encode()) for one, other in pairs) == 2


def check_request() -> Response | None:
    if (request.content_length or 0) > MAX_BODY_BYTES:
        abort(413, f"The body is larger than {MAX_BODY_BYTES} bytes.")
    if not request.path.startswith(f"{API}/") or request.method == "OPTIONS":
        return None
    if len(request.full_path) + len(str(request.headers)) > MAX_HEAD_BYTES:
        abort(414, f"The address and headers are longer than {MAX_HEAD_BYTES} bytes.")
    if request.method == "POST":
        if "Authorization" not in request.headers:
            challenge = jsonify({})
            challenge.status_code = 401
            challenge.headers["WWW-Authenticate"] = 'Basic realm="Catalake Admin"'
            return challenge
        if not _is_admin():
            abort(403, "The user name or password is wrong.")
    accept = request.headers.get("Accept", "").lower()
    if accept and not any(media_type in accept for media_type in _ACCEPTABLE):
        abort(406, "This API answers in application/json.")
    if request.routing_exception and request.method in ("GET", "HEAD", "POST"):
        abort(404, f"There is no such {request.method} route.")
    return None
