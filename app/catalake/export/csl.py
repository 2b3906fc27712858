"""Records as CSL-JSON 1.0.2."""

from collections.abc import Iterable, Iterator

from catalake.export.documents import distinct, json_array, to_text
from catalake.export.format import Item, Options
from catalake.export.work import Party, Work, present
from catalake.model.record import Json

# Styles print the genre of these. That of others is mostly the source's word for the type.
_WITH_GENRE = ("thesis", "report", "graphic", "speech")


def _name(party: Party) -> Json:
    family, given, particle, suffix, _ = party.name
    if not given:
        return {"literal": family}
    return present(
        {"family": family, "given": given, "dropping-particle": particle, "suffix": suffix}
    )


def to_csl(work: Work) -> Json:
    kind = work.types["csl"]
    return present(
        {
            "id": work.key,
            "type": kind,
            "title": work.title,
            "author": list(map(_name, work.authors)),
            "editor": list(map(_name, work.editors)),
            "translator": list(map(_name, work.translators)),
            "issued": work.date and {"date-parts": [list(work.date)]},
            "container-title": work.container,
            "collection-title": work.series,
            "volume": work.volume,
            "issue": work.issue,
            "page": "-".join(filter(None, (work.first_page, work.last_page))),
            "edition": work.edition_number or work.edition,
            "version": work.version,
            "genre": kind in _WITH_GENRE and work.genre,
            "publisher": work.publisher,
            "DOI": work.doi,
            "URL": work.url,
            "ISBN": ", ".join(work.identifiers("isbn")),
            "ISSN": ", ".join(work.identifiers("issn")),
            "PMID": "".join(work.identifiers("pmid")[:1]),
            "language": work.language,
            "keyword": ", ".join(work.keywords),
            "abstract": work.abstract,
        }
    )


def one(item: Item, options: Options) -> str:
    return to_text(to_csl(Work(item.record))) + "\n"


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    return json_array(to_text(to_csl(Work(item.record))) for item in distinct(items))
