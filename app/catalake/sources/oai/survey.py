"""What a repository says of itself, for someone who is about to harvest it."""

from dataclasses import dataclass, field

from catalake.errors import StoppedError
from catalake.sources.answers import FetchError
from catalake.sources.documents import Listing
from catalake.sources.oai import envelope, prefixes
from catalake.sources.oai.repository import Repository, has_code
from catalake.sources.oai.scope import Scope
from catalake.sources.visit import Origin, Visit
from catalake.sources.web import WebClient

MOST_SETS = 20_000
MOST_FORMATS = 100


@dataclass
class Survey:
    scope: Scope
    name: str
    formats: list[Listing]
    sets: dict[str, str] = field(default_factory=dict)
    gap: str = ""
    """Why there may be more sets."""


def survey(origin: Origin, visit: Visit) -> Survey:
    """If the visit is stopped among the sets, those that have come are given."""
    with WebClient(origin, visit) as web:
        repository = Repository(web, Scope.of(origin))
        try:
            name = envelope.repository_name(repository.ask("Identify").answer.read())
        except FetchError as error:
            # A harvest does without Identify too.
            if error.is_outage or not prefixes.offered(repository):
                raise
            name = ""
        offers = prefixes.offered(repository)[:MOST_FORMATS]
        formats = dict.fromkeys(prefixes.named(offer.prefix, offers) for offer in offers)
        found = Survey(repository.scope, web.quotable(name), list(formats))
        try:
            found.gap = _read_sets(repository, found.sets)
        except StoppedError:
            found.gap = "the server did not list them all in time"
        except FetchError as error:
            found.gap = "" if has_code(error, "noSetHierarchy") else str(error)
        return found


def _read_sets(repository: Repository, sets: dict[str, str]) -> str:
    token = ""
    while True:
        page, known = repository.ask("ListSets", resumptionToken=token), len(sets)
        for spec, name in envelope.sets(page.answer.read()).items():
            if len(sets) >= MOST_SETS:
                return f"only the first {MOST_SETS:,} are read"
            sets[spec] = repository.web.quotable(name)
        if not (token := page.said.token):
            return ""
        if len(sets) == known:
            return "the server's list does not go on"
