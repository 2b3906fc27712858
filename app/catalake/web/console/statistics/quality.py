"""`/quality`: what a steward can mend, in one source or in all."""

from functools import partial

from flask import Blueprint, Response, abort
from stdnum import isbn, issn
from stdnum.exceptions import InvalidChecksum, InvalidLength, ValidationError

from catalake.index import dangling, flaws, quality, search
from catalake.index.search import Criteria
from catalake.model.links import MAX_HOLDERS
from catalake.store import sources
from catalake.web.console.page import address, page
from catalake.web.context import catalog
from catalake.web.filters import argument

routes = Blueprint("quality", __name__)

_SOURCES = {"sources": ("source", 20_000)}
_CHECKED = {"isbn": isbn.validate, "issn": issn.validate}


def _fault(text: str) -> str:
    """Of an unresolved identifier, which begins with its scheme."""
    scheme, _, value = text.partition(" ")
    try:
        if scheme in _CHECKED and value:
            # Cataloguers add the binding or the price after the number.
            _CHECKED[scheme](value.partition(" (")[0].partition(" :")[0])
    except InvalidChecksum:
        return "wrong check digit"
    except InvalidLength:
        return "wrong length"
    except ValidationError:
        pass
    return "malformed"


def _by_source(lacks: str = "") -> dict[str, int]:
    counted = search.facets_of(catalog().index.searcher(), Criteria(lacks=lacks), _SOURCES)
    return {entry["name"]: entry["value"] for entry in counted["sources"]}


@routes.get("/quality")
def report() -> Response:
    source, lake, sizes = argument("source"), catalog(), _by_source()
    if source and source not in sizes and not sources.read(lake.graph.run, source):
        abort(404, "No such source.")
    shown = partial(page, "quality.html", "/statistics", source=source, sizes=sizes)
    if not (source in sizes if source else sizes):
        return shown(found=None)
    searcher = lake.index.searcher()
    stamps = [key for (key,) in lake.graph.run("stamps")]
    return shown(
        found=quality.assess(searcher, source),
        stamps=quality.stamps(searcher, source, stamps),
        incomplete={} if source else _by_source(flaws.INCOMPLETE),
        fields=flaws.FIELDS,
        records=partial(address, "/", source=source),
        fault=_fault,
        most_holders=MAX_HOLDERS,
        most_targets=dangling.MOST_TARGETS,
    )
