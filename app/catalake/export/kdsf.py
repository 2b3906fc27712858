"""Records as the object Publikation (KDSF-B-8) of the German research core data set, KDSF 2."""

import re
from collections.abc import Iterable, Iterator

from catalake.export.documents import json_array, to_text
from catalake.export.format import Item, Options
from catalake.export.work import Party, Work, present
from catalake.model.identifiers import normalise
from catalake.model.links import names_container
from catalake.model.record import Json

_SCHEMES = {
    "doi": "DOI",
    "isbn": "ISBN",
    "issn": "ISSN",
    "handle": "Handle",
    "urn": "URN",
    "ark": "ARK",
    "arxiv": "arXiv",
    "pmid": "PMID",
    "url": "URL",
}
_THESES = {
    "Habilitationsschrift": re.compile("habilitation", re.I),
    "Dissertation": re.compile(r"do[ck]t|dottor|doutor|\bph\.? ?d|^dissertation$", re.I),
}
# The terms of OpenAIRE and COAR.
_ACCESS = re.compile(r"(?:semantics/|^)(open|embargoed|restricted|closed) ?access$", re.I | re.M)


def _identifiers(work: Work, schemes: Iterable[str]) -> list[Json]:
    return [
        {"Identifikator": value, "Typ": _SCHEMES[scheme]}
        for scheme in schemes
        for value in work.identifiers(scheme)
    ]


def _creator(party: Party, role: str) -> Json:
    name, agent = party
    found = normalise(agent.data)
    return present(
        {
            "Name": agent.name,
            "Nachname": name.given and name.family,
            "Vorname": f"{name.given} {name.particle}".strip(),
            "Rolle": role,
            "Identifikator": found and found.url,
            "Einrichtung": agent.affiliation,
        }
    )


def to_kdsf(work: Work) -> Json:
    record = work.record
    of_host = [scheme for scheme in _SCHEMES if names_container(record, scheme)]
    kind = "Sammelband" if work.is_edited and work.kind == "Book" else work.types["kdsf"]
    theses = (name for name, pattern in _THESES.items() if pattern.search(work.genre))
    access = _ACCESS.search(record.rights or "")
    editors = [_creator(party, "Herausgeber/-in") for party in work.editors]
    source = {
        "Titel": work.container or work.series,
        "Identifikator": _identifiers(work, of_host),
        "Herausgeber": work.container and editors,
    }
    fundings = (
        present({"Foerderkennzeichen": funding.name, "Foerderorganisation": funding.data})
        for funding in record.fundings
    )
    return present(
        {
            "recordId": record.record_id,
            "Identifikator": _identifiers(work, (s for s in _SCHEMES if s not in of_host)),
            "Titel": work.title,
            "Veroeffentlichungsdatum": work.iso_date,
            "Publikationstyp": (record.resource_type or work.container) and kind,
            "Qualifikationsschrift": work.kind == "Dissertation" and next(theses, None),
            "Schoepfer": [_creator(party, "Autor/-in") for party in work.authors]
            + ([] if work.container else editors),
            "Sprachcode": work.language,
            "Zugangsrechte": access and f"{access[1].title()} Access",
            "Lizenz": record.license and record.license.name,
            "Foerderung": list(filter(None, fundings)),
            "Verlag": work.publisher,
            "Auflage": work.edition,
            "Version": work.version,
            "Quelle": present(source),
            "Jahrgang": work.volume,
            "Heft": work.issue,
            "Seitenbereich": present(
                {"ErsteSeite": work.first_page, "LetzteSeite": work.last_page}
            ),
        }
    )


def one(item: Item, options: Options) -> str:
    return to_text(to_kdsf(Work(item.record))) + "\n"


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    return json_array(to_text(to_kdsf(Work(item.record))) for item in items)
