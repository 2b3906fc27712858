"""The `oai-pmh` method: each set in turn, from where the last run that finished it began."""

from collections.abc import Generator, Iterator
from contextlib import suppress

from catalake.model.problems import Place, Problem
from catalake.model.record import Json
from catalake.sources.answers import FetchError
from catalake.sources.documents import Listing
from catalake.sources.oai import dates, prefixes
from catalake.sources.oai.position import Position
from catalake.sources.oai.repository import Repository, has_code
from catalake.sources.oai.scope import Scope
from catalake.sources.oai.walk import Walk
from catalake.sources.visit import Checkpoint, Found, Origin, Visit
from catalake.sources.web import WebClient

__all__ = ["Scope", "pages"]


def pages(origin: Origin, visit: Visit) -> Iterator[Found]:
    scope = Scope.of(origin)
    at = Position(**visit.cursor) if visit.cursor else None
    if at:
        at.show(visit.meter)
        if at.set_number >= len(scope.sets):
            return
    with WebClient(origin, visit) as web:
        repository = Repository(web, scope)
        repository.identify()
        at = at or Position(*(yield from _listing(repository, visit)))
        while at and at.set_number < len(scope.sets):
            at = yield from _SetHarvest(repository, visit, at).run()


def _listing(repository: Repository, visit: Visit) -> Generator[Problem, None, Listing]:
    scope = repository.scope
    if scope.format:
        return prefixes.named(scope.format, prefixes.offered(repository))
    # Records of another family would get other ids, so the choice is made once.
    if pinned := visit.recall([scope.format_key]).get(scope.format_key):
        return Listing(pinned["prefix"], pinned["family"])
    return (yield from prefixes.best(repository))


class _SetHarvest:
    def __init__(self, repository: Repository, visit: Visit, at: Position) -> None:
        self._repository = repository
        self._scope = scope = repository.scope
        self._visit = visit
        self._at = at
        self._set = scope.sets[at.set_number]
        self._name = f"{scope.name}, set {self._set}" if self._set else scope.name
        self._key = scope.list_key(at.prefix, self._set)
        self._is_pinned = False

    def run(self) -> Generator[Found, None, Position | None]:
        """Returns where to go on, unless the server is out of reach."""
        at, marks = self._at, {}
        if not at.bounds:
            yield from self._begin()
        walk = Walk(self._repository, at, self._set, self._name)
        try:
            while not walk.is_finished:
                yield from walk.step()
                yield self._checkpoint()
        except FetchError as error:
            yield Problem("failed", Place(self._name), self._unfinished(error))
            if error.is_outage:
                return None
        else:
            yield from self._ask_again()
            if at.started and not at.holds_bookmark:
                marks[self._key] = {"since": at.started, "rejected": at.rejected}
        following = at.at_next_set()
        yield Checkpoint(following.to_json(), marks)
        return following

    def _begin(self) -> Iterator[Problem]:
        at, scope, place = self._at, self._scope, Place(self._name)
        mark = {} if self._visit.is_full else self._visit.recall([self._key]).get(self._key, {})
        since, at.waiting = mark.get("since", ""), list(mark.get("rejected", []))
        at.is_incremental = since > scope.start
        at.bounds = [max(since, scope.start), scope.end]
        if self._visit.is_full and (scope.start or scope.end):
            reason = "from and until select only a part of the records"
            yield Problem("note", place, reason, leaves_gap=True)
        if scope.end and since > dates.last_second(scope.end):
            at.bounds, at.started = [since], since
            yield Problem("note", place, f"all records until {scope.end} were harvested before")

    def _checkpoint(self) -> Checkpoint:
        at = self._at
        for failure in self._visit.failures:
            at.reject(failure.source_id)
        at.show(self._visit.meter)
        cursor = at.to_json()
        if self._repository.web.holds_secret(at.token):
            cursor["token"] = ""
        marks: dict[str, Json] = {}
        if self._visit.has_records and not self._is_pinned:
            marks[self._scope.format_key] = at.listing._asdict() | {"isLasting": True}
            self._is_pinned = True
        return Checkpoint(cursor, marks)

    def _unfinished(self, error: FetchError) -> str:
        if self._at.page:
            return f"the list is incomplete after page {self._at.page}: {error}"
        reason = f"could not be harvested: {error}"
        if has_code(error, "cannotDisseminateFormat", "badArgument"):
            with suppress(FetchError):
                offers = [offer.prefix for offer in prefixes.offered(self._repository)]
                if offers and self._at.prefix not in offers:
                    names = self._repository.web.quotable(", ".join(offers))
                    reason += f" (it does not offer {self._at.prefix}; name one of {names})"
        return reason

    def _ask_again(self) -> Iterator[Found]:
        """Records that earlier runs rejected, and that the bookmark has since passed."""
        at = self._at
        while at.waiting:
            identifier = at.waiting.pop(0)
            place = Place(f"{self._name}, GetRecord")
            try:
                page = self._repository.ask(
                    "GetRecord", identifier=identifier, metadataPrefix=at.prefix
                )
            except FetchError as error:
                if not has_code(error, "idDoesNotExist", "cannotDisseminateFormat"):
                    # The others go first next time, in case the fault lies with this one.
                    for other in [*at.waiting, identifier]:
                        at.reject(other)
                    at.waiting = []
                    reason = f"a rejected record could not be fetched again: {error}"
                    yield Problem("failed", place, reason, source_id=identifier)
                    return
                page = None
            if page and page.said.has_records:
                yield page.document(place.file, at.listing)
            else:
                reason = "a record that was rejected before is no longer offered"
                yield Problem("warning", place, reason, source_id=identifier)
            yield self._checkpoint()
