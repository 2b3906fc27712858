"""Where a citation's ARK resolves: its page, its result, and what has changed since."""

import json
from collections.abc import Callable
from contextlib import nullcontext
from itertools import chain
from typing import Any

from flask import Blueprint, Response, abort, jsonify, request
from flask.blueprints import BlueprintSetupState
from markupsafe import Markup
from werkzeug.routing import BaseConverter

from catalake.citation import citing, deposit, description, records, results, tabular
from catalake.citation.comparing import compare
from catalake.citation.questions import Question
from catalake.export import FORMATS
from catalake.export.format import Item, Options
from catalake.model import arks
from catalake.model.citations import COLLECTION, SEARCH, SUBSET, Citation
from catalake.model.record import Json
from catalake.query import flat
from catalake.query.limits import Table
from catalake.store import citations
from catalake.web import export, signposting
from catalake.web.citations.api import resource
from catalake.web.console.page import address, is_for_a_person, page
from catalake.web.context import base, catalog, origin
from catalake.web.contract import View
from catalake.web.envelope import API, success
from catalake.web.filters import argument
from catalake.web.records import accepted_options, negotiated, vary_by_accept

routes = Blueprint("console_landing", __name__)
routes.after_request(vary_by_accept)

DETACHED = (
    "The catalog has since gone back to a backup from before this citation. The result is whole, "
    "but its records or tables cannot be read as they were."
)
ROWS_SHOWN = 20
DIFFERENCES_SHOWN = 200

_JSON = ("application/json", "application/vnd.api+json")
_DESCRIPTIONS = ("bibtex", "datacite", "datacite-xml", "ris", "csl", "jsonld", "dc", "reference")


class _Minted(BaseConverter):
    regex = arks.MINTED
    # Before the names of datasets.
    weight = 10


@routes.record_once
def _add_converter(state: BlueprintSetupState) -> None:
    state.app.url_map.converters["minted"] = _Minted


def _resolved(qualifier: str = "") -> Callable[[View], View]:
    def register(view: View) -> View:
        for label in ("ark:/", "ark:", "ARK:/", "ARK:"):
            path = f"/{label}<naan>/<minted:name>{qualifier}"
            routes.add_url_rule(path, view_func=view, strict_slashes=False)
        return view

    return register


def _found(naan: str, name: str) -> Citation:
    return citing.find(catalog(), f"ark:/{naan}/{name}")


def _links(citation: Citation) -> str:
    url = citation.url(origin())
    links = [
        signposting.Link("cite-as", description.address(citation, origin())),
        signposting.Link("item", f"{url}/data", "application/json"),
        signposting.Link("type", "https://schema.org/AboutPage"),
        *(
            signposting.Link("describedby", f"{url}?format={name}", FORMATS[name].media_type)
            for name in ("datacite", "jsonld", "bibtex")
        ),
        *(signposting.Link("author", agent.data) for agent in citation.creators if agent.data),
    ]
    return signposting.header(links)


def _as_json(citation: Citation) -> Response:
    credit = citations.credit(catalog().graph, citation.pid)
    more = {"versions": citations.of_same_query(catalog().graph, citation), "credit": credit}
    links = {"describedby": f"{base()}{API}/api?response=cite"}
    return success(resource(citation, more), links=links | {"self": citation.url(base())})


def _described(citation: Citation, name: str, options: Options) -> Response:
    if name not in _DESCRIPTIONS:
        abort(400, f"The format is one of: json, {', '.join(_DESCRIPTIONS)}.")
    dois = description.referenced_dois(catalog(), citation)
    text = _document(
        citation, name, description.as_item(catalog(), citation, origin(), dois), options
    )
    return Response(text, content_type=FORMATS[name].content_type)


def _document(citation: Citation, name: str, item: Item, options: Options) -> str:
    text = FORMATS[name].one(item, options)
    if name != "jsonld":
        return text
    # The format takes every item for a record of the catalog, and gives it that address.
    return text.replace(f"{origin()}/records/{item.record.record_id}", citation.url(origin()))


@routes.app_template_filter()
def shown(value: Any) -> str:
    """A value of a result, as text."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return "; ".join(value)
    is_text = isinstance(value, str | None)
    return value or "" if is_text else json.dumps(value, ensure_ascii=False)


def _beginning(citation: Citation) -> Table:
    first = next(citations.result(catalog().graph, citation))
    table = flat.flattened(results.beginning(first, ROWS_SHOWN), citation.language)
    return Table(table.columns, table.rows[:ROWS_SHOWN])


def _in_console(citation: Citation) -> str:
    """Where the same can be asked today. The console takes no parameters."""
    if citation.language == SEARCH:
        return f"/?{citation.normalized_query or 'search='}"
    if citation.dataset:
        return tabular.address(citation, is_pinned=False)
    is_plain = citation.language != COLLECTION and citation.parameters == "{}"
    return address("/query", language=citation.language, query=citation.query) * is_plain


def _citing_form(citation: Citation) -> str:
    if not citation.dataset:
        return f"/citations/new?{_in_console(citation).partition('?')[2]}"
    asked = {"subset" if citation.language == SUBSET else "query": citation.query}
    return address("/citations/new", dataset=citation.dataset, **asked)


def _page(citation: Citation) -> Response:
    graph, options = catalog().graph, Options(origin())
    item = description.as_item(catalog(), citation, origin(), [])
    others = citations.other_results(graph.run, citation.query_hash, citation.result_hash)
    return page(
        "citation.html",
        "/citations",
        citation=citation,
        origin=origin(),
        authors=description.authors(citation),
        filters=Question.of(citation).filters if citation.language == SEARCH else None,
        text=description.citation_text(citation, origin()),
        bibtex=FORMATS["bibtex"].one(item, options).strip(),
        # The format escapes what could end the script.
        linked_data=Markup(_document(citation, "jsonld", item, options)),
        test_notice=description.TEST_NOTICE,
        detached_notice=DETACHED,
        beginning=_beginning(citation),
        credit=citations.credit(graph, citation.pid),
        members=citations.read(graph.run, citation.members),
        later=[pid for asked, pid in others if asked > citation.last_executed_at],
        pinned=citation.dataset and tabular.address(citation),
        descriptions=_DESCRIPTIONS,
        formats=list(FORMATS),
        can_deposit=not deposit.hindrance(catalog().settings),
    )


def _representation(citation: Citation) -> Response:
    if "info" in request.args or request.query_string == b"?":
        return Response(description.erc(citation, origin()), mimetype="text/plain")
    if named := argument("format").lower():
        options = export.options()
        return _as_json(citation) if named == "json" else _described(citation, named, options)
    offered = {FORMATS[name].media_type: name for name in _DESCRIPTIONS}
    media_type = negotiated(["text/html", *_JSON, *offered])
    if media_type in offered:
        return _described(citation, offered[media_type], accepted_options(media_type))
    return _as_json(citation) if media_type in _JSON else _page(citation)


@_resolved()
def landing(naan: str, name: str) -> Response:
    citation = _found(naan, name)
    response = _representation(citation)
    response.headers["Link"] = _links(citation)
    return response


def _exact(citation: Citation) -> Response:
    pieces = citations.result(catalog().graph, citation)
    # What fails at once gets an error status.
    response = Response(chain([next(pieces)], pieces), mimetype="application/json")
    response.content_length = citation.size
    response.set_etag(citation.result_hash)
    response.headers["Cache-Control"] = "public, max-age=31536000, immutable, no-transform"
    response.headers["Content-Disposition"] = f'inline; filename="{citation.ark.name}.json"'
    response.headers["Link"] = signposting.header(
        [signposting.Link("collection", citation.url(origin()), "text/html")]
    )
    response.make_conditional(request)
    return response


def _as_table(citation: Citation) -> Response:
    with export.slots.one():
        table = results.from_bytes(b"".join(citations.result(catalog().graph, citation)))
        text = flat.as_csv(flat.flattened(table, citation.language))
    headers = {"Content-Disposition": f'attachment; filename="{citation.ark.name}.csv"'}
    return Response(text, mimetype="text/csv", headers=headers)


@_resolved("/data")
def data(naan: str, name: str) -> Response:
    citation, wanted = _found(naan, name), argument("format").lower()
    if wanted in ("", "json"):
        return _exact(citation)
    # A query's CSV has its rows. That of a search has the records' fields, as any export.
    if wanted == "csv" and (citation.language != SEARCH or citation.is_detached):
        return _as_table(citation)
    export.format_named(wanted)
    if not citation.records and citation.language != SEARCH:
        abort(400, "This result names no record. Its formats are json and csv.")
    if citation.is_detached:
        abort(410, f"{DETACHED} Its formats are json and csv.")
    cited = citations.cited_records(catalog().graph, citation.pid)
    options = export.options()._replace(citations=lambda: nullcontext(lambda _: [citation]))
    return export.download(
        wanted, records.items(catalog().graph, cited), options, citation.ark.name
    )


@_resolved("/now")
def now(naan: str, name: str) -> Response:
    citation = _found(naan, name)
    found = compare(catalog(), citation)
    if is_for_a_person():
        context: Json = {"citation": citation, "found": found, "console": _in_console(citation)}
        context["citing_form"] = _citing_form(citation)
        return page("comparison.html", "/citations", most=DIFFERENCES_SHOWN, **context)
    answer: Json = {
        "pid": citation.pid,
        "isSame": found.result_hash == citation.result_hash,
        "timestamp": found.timestamp,
        "count": found.rows,
        "resultHash": found.result_hash,
        "added": found.added,
        "changed": [{"before": before, "after": after} for before, after in found.changed],
        "removed": found.removed,
    }
    return jsonify(answer)
