"""`/records/<recordId>`: where the IRIs of records resolve."""

from collections.abc import Collection

from flask import Blueprint, Response, abort, jsonify, request
from werkzeug.datastructures import MIMEAccept

from catalake.export import to_native
from catalake.export.rdf import SYNTAXES, to_rdf
from catalake.store.records import heads
from catalake.web.context import catalog, origin

routes = Blueprint("records", __name__)

_NATIVE = "application/json"


def preferred(offered: Collection[str]) -> str | None:
    """The media type that the client likes best, whatever parameters it puts on it."""
    accepted = [(value.partition(";")[0], quality) for value, quality in request.accept_mimetypes]
    return MIMEAccept(accepted or [("*/*", 1)]).best_match(offered)


def negotiated(offered: Collection[str]) -> str:
    return preferred(offered) or abort(406, f"Accept one of: {', '.join(offered)}.")


@routes.after_request
def vary_by_accept(response: Response) -> Response:
    response.vary.add("Accept")
    return response


@routes.get("/records/<record_id>")
def record(record_id: str) -> Response:
    if not (found := catalog().fetch(record_id)):
        if heads(catalog().graph.run, [record_id]):
            abort(410, "This record was deleted.")
        abort(404, "No such record.")
    media_type = negotiated([_NATIVE, *SYNTAXES])
    if media_type == _NATIVE:
        return jsonify(to_native(*found, origin()))
    return Response(to_rdf(*found, origin(), media_type), mimetype=media_type)
