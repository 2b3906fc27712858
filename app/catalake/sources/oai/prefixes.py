"""Finds the metadata prefix under which a repository offers a format, or its best one."""

import re
from collections.abc import Generator
from functools import cache
from typing import NamedTuple

from catalake.model.formats import FAMILY_OF
from catalake.model.problems import Place, Problem
from catalake.sources.answers import FetchError
from catalake.sources.documents import Listing
from catalake.sources.oai.envelope import Envelope, Offer
from catalake.sources.oai.repository import Repository, has_code

_FALLBACK = Listing("oai_dc", "dc")
_PROBED_SETS = 3
_PROBED_RECORDS = 3
_LEAST_SHARE = 0.99


class _Kind(NamedTuple):
    family: str
    address: str
    """Part of its namespace or schema."""
    prefix: str
    roots: str


# Richest first. DataCite has typed relations and identifiers, which make the edges of the graph.
_KINDS = (
    _Kind("datacite", r"datacite\.org/", r"datacite[\d._-]*", "resource|oai_datacite"),
    _Kind("datacite", r"openaire\.eu/schema/oaire", "openaire", "resource"),
    _Kind("lido", r"lido-schema\.org", "lido", "lido|lidowrap"),
    _Kind("marc", "marc21|marcxml|marcxchange", "marc(21)?[_-]?(xml)?", "record|collection"),
    _Kind("mods", r"loc\.gov/(standards/)?mods", r"(raw)?mods[\d._-]*", "mods|modscollection"),
    _Kind("dc", r"purl\.org/dc/terms|/qdc", "qdc|dcq|dcterms", "qualifieddc|qdc|dc"),
    _Kind("dc", r"/oai_dc|purl\.org/dc/elements", "dc", "dc"),
)
# These come in MARCXML too, with other meanings for its fields.
_NOT_MARC_21 = re.compile("(uni|inter|dan|rus|cn)marc|mab|pica", re.IGNORECASE)


def _kind(offer: Offer) -> _Kind | None:
    """A schema counts only without a namespace, since servers name one that is merely related."""
    if _NOT_MARC_21.search(offer.prefix):
        return None
    address, prefix = (offer.namespace or offer.schema).lower(), offer.prefix.lower()
    by_address = [kind for kind in _KINDS if re.search(kind.address, address)]
    by_prefix = [kind for kind in _KINDS if re.fullmatch(f"(oai_)?({kind.prefix})", prefix)]
    return next(iter(by_address + by_prefix), None)


def _ranked(offers: list[Offer]) -> list[tuple[Listing, _Kind]]:
    known = [(Listing(each.prefix, kind.family), kind) for each in offers if (kind := _kind(each))]
    return sorted(known, key=lambda pair: (_KINDS.index(pair[1]), pair[0].prefix not in FAMILY_OF))


def offered(repository: Repository) -> list[Offer]:
    try:
        return repository.ask("ListMetadataFormats").said.offers
    except FetchError as error:
        if error.is_outage:
            raise
        return []


def named(name: str, offers: list[Offer]) -> Listing:
    """`name` is the server's prefix, or else ours for a format. Not all that works is listed."""
    same = [offer for offer in offers if offer.prefix == name]
    same += [offer for offer in offers if offer.prefix.lower() == name.lower()]
    family = FAMILY_OF.get(name.lower())
    kin = [listing for listing, _ in _ranked(offers) if listing.family == family]
    if not same and family == _FALLBACK.family and (_FALLBACK in kin or not kin):
        return _FALLBACK
    if not same and kin:
        return kin[0]
    offer = same[0] if same else Offer(name)
    kind = _kind(offer)
    return Listing(offer.prefix, kind.family if kind else None)


def best(repository: Repository) -> Generator[Problem, None, Listing]:
    """The richest format in which the repository delivers what it delivers as Dublin Core."""
    offers, place = offered(repository), Place(repository.scope.name)
    if not offers:
        yield Problem("warning", place, "the server does not list its formats; oai_dc is harvested")
    ranked = _ranked(offers)
    plain = next((pair[0] for pair in ranked if pair[1] is _KINDS[-1]), None)

    @cache
    def yardstick(set_name: str) -> Envelope:
        try:
            return repository.open_list(plain.prefix, set_name).said if plain else Envelope()
        except FetchError as error:
            if error.is_outage:
                raise
            return Envelope()

    for listing, kind in ranked:
        if listing == plain or len(ranked) == 1:
            return listing
        flaws = (
            _flaw(repository, listing.prefix, kind, set_name, yardstick(set_name))
            for set_name in repository.scope.sets[:_PROBED_SETS]
        )
        flaw = next(filter(None, flaws), None)
        if not flaw:
            return listing
        prefix = repository.web.quotable(listing.prefix)
        yield Problem("note", place, f"the format {prefix} is offered, but {flaw}")
    return _FALLBACK


def _flaw(repository: Repository, prefix: str, kind: _Kind, set_name: str, plain: Envelope) -> str:
    try:
        rich = repository.open_list(prefix, set_name).said
    except FetchError as error:
        # The choice lasts, so a bad moment must not make it.
        if error.is_outage:
            raise
        return str(error)
    alive = sum(not header.is_deleted for header in rich.headers)
    if sum(bool(re.fullmatch(kind.roots, root)) for root in rich.roots) < alive * 0.9:
        return "its records are empty or in another format"
    size, plain_size = _size(rich), _size(plain)
    if size is not None and size < (plain_size or len(plain.headers)) * _LEAST_SHARE:
        return f"only for {size} of the records"
    if (size is None or plain_size is None) and _lacks_some(repository, prefix, rich, plain):
        return "not for all records"
    return ""


def _size(first: Envelope) -> int | None:
    return first.size if first.token else len(first.headers)


def _lacks_some(repository: Repository, prefix: str, rich: Envelope, plain: Envelope) -> bool:
    shown = {header.identifier for header in rich.headers}
    others = [
        each for each in plain.headers if each.identifier not in shown and not each.is_deleted
    ]
    if not rich.token:
        return bool(others) or (bool(plain.token) and len(rich.headers) <= len(plain.headers))
    for header in others[:_PROBED_RECORDS]:
        try:
            repository.ask("GetRecord", identifier=header.identifier, metadataPrefix=prefix)
        except FetchError as error:
            if error.is_outage:
                raise
            return has_code(error, "cannotDisseminateFormat", "idDoesNotExist")
    return False
