"""`/oai`: OAI-PMH 2.0, by GET and POST."""

import gzip

from flask import Blueprint, Response, current_app, request

from catalake.oai.provider import Provider
from catalake.web.context import catalog, origin

routes = Blueprint("oai", __name__)


def _provider() -> Provider:
    provider: Provider = current_app.extensions.setdefault("oai", Provider(catalog()))
    return provider


@routes.route("/oai", methods=["GET", "POST"])
def endpoint() -> Response:
    pairs = [*request.args.items(multi=True), *request.form.items(multi=True)]
    body = _provider().answer(pairs, f"{origin()}/oai").encode()
    response = Response(body, mimetype="text/xml")
    response.vary.add("Accept-Encoding")
    if request.accept_encodings["gzip"]:
        response.set_data(gzip.compress(body, 4))
        response.content_encoding = "gzip"
    return response
