"""Records as RIS."""

from collections.abc import Iterable, Iterator

from catalake.export.format import Item, Options
from catalake.export.work import Party, Work


def _names(parties: list[Party]) -> list[str]:
    return [party.name.inverted for party in parties]


def _entry(work: Work) -> str:
    kind = "EDBOOK" if work.is_edited else work.types["ris"]
    # In a whole book the tags move up: the authors of an EDBOOK are its editors, T2 is the series.
    is_book = kind in ("BOOK", "EDBOOK")
    editors = work.editors[len(work.creators) :] if work.is_edited else work.editors
    tags: dict[str, str | list[str]] = {
        "TY": kind,
        "ID": work.key,
        "AU": _names(work.creators),
        "A3" if is_book else "A2": _names(editors),
        "A4": _names(work.translators),
        "TI": work.title,
        "T2": work.series if is_book else work.container,
        "T3": "" if is_book else work.series,
        "PY": work.year,
        "DA": work.iso_date.replace("-", "/") if len(work.date) > 1 else "",
        "VL": work.volume,
        "IS": work.issue,
        "SP": work.first_page,
        "EP": work.last_page,
        "ET": work.edition_number or work.edition or work.version,
        "PB": work.publisher,
        "M3": work.genre if kind == "THES" else "",
        "SN": work.identifiers("isbn") + work.identifiers("issn"),
        "DO": work.doi,
        "UR": work.url,
        "LA": work.language,
        "KW": work.keywords,
        "AB": work.abstract,
    }
    lines = (
        f"{tag}  - {value}\r\n"
        for tag, values in tags.items()
        for value in ([values] if isinstance(values, str) else values)
        if value
    )
    return "".join(lines) + "ER  - \r\n\r\n"


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    return (_entry(Work(item.record)) for item in items)
