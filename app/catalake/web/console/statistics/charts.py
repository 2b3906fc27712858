"""`/statistics`: what the catalog holds, as charts whose bars lead to their records."""

from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

from flask import Blueprint, Response

from catalake.index import quality, search
from catalake.index.search import UNKNOWN, Criteria
from catalake.model.formats import FAMILY_OF, FORMATS
from catalake.model.record import Json
from catalake.web.console.page import address, page, record_address, year
from catalake.web.context import catalog

routes = Blueprint("charts", __name__)

# By their keys in /stats: the heading, the filter, and what a record without a value lacks.
_CHARTS = {
    "resourceTypes": ("Resource types", "resourcetype", "a type"),
    "languages": ("Languages", "language", "a language"),
    "licenses": ("Licences", "license", "a licence"),
    "categories": ("Categories", "category", "a category"),
    "subjects": ("Subjects", "subject", "a subject"),
    "keywords": ("Keywords", "keyword", "a keyword"),
    "years": ("Commonest years", "year", "a year"),
    "sources": ("Sources", "source", "a source"),
    "schemas": ("Formats of the originals", "format", "an original"),
}
_FIRST_DECADE = 1900
_ALL = 20_000


class Bar(NamedTuple):
    label: str
    value: int
    target: str


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    without: Bar | None
    """Apart from the bars, which it would often dwarf."""


@routes.app_template_filter()
def share(part: int, whole: int) -> str:
    """Only none is 0%, and only all is 100%."""
    percent = round(100 * part / whole) if whole else 0
    if 0 < part < whole and percent in (0, 100):
        return ">99%" if percent else "<1%"
    return f"{percent}%"


def _label(parameter: str, value: str) -> str:
    if parameter == "format" and value in FORMATS:
        return FORMATS[value].title
    return str(year(int(value))) if parameter == "year" else value


def _chart(entries: list[Json], title: str, parameter: str, lacked: str) -> Chart:
    counts: Counter[str] = Counter()
    for entry in entries:
        # The filter finds a format under all of its names.
        family = FAMILY_OF.get(entry["name"].lower()) if parameter == "format" else None
        counts[family or entry["name"]] += entry["value"]
    without = Bar(lacked, counts.pop(UNKNOWN, 0), address("/", **{parameter: UNKNOWN}))
    bars = [
        Bar(_label(parameter, name), value, address("/", **{parameter: name}))
        for name, value in counts.most_common()
    ]
    return Chart(title, bars, without if without.value else None)


def _decades(entries: list[Json]) -> list[Bar]:
    years = {int(entry["name"]): entry["value"] for entry in entries if entry["name"] != UNKNOWN}
    end = datetime.now(UTC).year // 10 * 10 + 10

    def bar(label: str, first: int | None, last: int | None) -> Bar:
        within = (n for y, n in years.items() if (first or y) <= y <= (last or y))
        return Bar(label, sum(within), address("/", **{"from": first, "till": last}))

    bars = [
        bar(f"Pre-{_FIRST_DECADE}", None, _FIRST_DECADE - 1),
        *(bar(f"{start}s", start, start + 9) for start in range(_FIRST_DECADE, end, 10)),
        bar("Later", end, None),
    ]
    filled = [at for at, entry in enumerate(bars) if entry.value]
    return bars[filled[0] : filled[-1] + 1] if filled else []


def _most_viewed(entries: list[Json]) -> list[Bar]:
    views = {entry["name"]: entry["value"] for entry in entries}
    found = search.find(catalog().index.searcher(), Criteria(among=frozenset(views)), len(views))
    titles = {hit["recordId"]: hit["name"] or "Untitled" for _, hit in found.hits}
    return [Bar(titles[key], n, record_address(key)) for key, n in views.items() if key in titles]


@routes.get("/statistics")
def statistics() -> Response:
    figures, searcher = catalog().statistics(), catalog().index.searcher()
    whole = search.count_facets(searcher, {"years": ("year", _ALL), "sources": ("source", _ALL)})
    figures["sources"] = whole["sources"][:100]
    return page(
        "statistics.html",
        "/statistics",
        total=figures["total"],
        sources=sum(entry["name"] != UNKNOWN for entry in whole["sources"]),
        lacking=quality.lacking(searcher),
        decades=_decades(whole["years"]),
        charts=[_chart(figures[key], *about) for key, about in _CHARTS.items()],
        views=_most_viewed(figures["views"]),
    )
