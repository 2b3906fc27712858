"""Follows one list to its end, through tokens that expire, loop or never change."""

from collections.abc import Iterator

from catalake.model.problems import Place, Problem
from catalake.sources.answers import FetchError
from catalake.sources.documents import Document
from catalake.sources.oai import dates
from catalake.sources.oai.envelope import Envelope, Header
from catalake.sources.oai.position import Position
from catalake.sources.oai.repository import NO_MATCH, OaiError, Page, Repository, is_bad_argument

MAX_RESTARTS = 3
MAX_REPEATED_PAGES = 3
MAX_EMPTY_PAGES = 1000
_MOST_EMPTY_WITH_OLD_TOKEN = 20
_MOST_REMEMBERED = 200_000
_LEAST_SHARE = 0.9


class _LostPlaceError(Exception):
    """The list cannot be continued, but it can be begun again."""


class _Seen:
    """Knows every page again, and the first records in any order."""

    def __init__(self) -> None:
        self._hashes: set[int] = set()

    def count_new(self, headers: list[Header]) -> int:
        each = frozenset(map(hash, headers))
        count = sum(hash(header) not in self._hashes for header in headers)
        is_known = hash(each) in self._hashes
        self._hashes.add(hash(each))
        if len(self._hashes) < _MOST_REMEMBERED:
            self._hashes |= each
        return 0 if is_known else count


class _Attempt:
    """One pass through a window, watched for signs that it leads nowhere."""

    def __init__(self) -> None:
        self.stamps: set[str] = set()
        self.has_repeats = False
        self._seen = _Seen()
        self._tokens: set[int] = set()
        self._repeated = self._empty = self._circling = self._cursor = 0

    def count_new(self, said: Envelope) -> int:
        """Progress is judged by content, since records may keep coming under one token."""
        if len(self.stamps) < _MOST_REMEMBERED:
            self.stamps.update(header.datestamp for header in said.headers)
        count = self._seen.count_new(said.headers)
        self.has_repeats |= count < len(said.headers)
        if count or (not said.headers and self._cursor < (said.cursor or 0) < (said.size or 0)):
            self._repeated = self._empty = self._circling = 0
            self._cursor = said.cursor or 0
        elif said.headers:
            self._repeated += 1
        else:
            self._empty += 1
            self._circling += hash(said.token) in self._tokens
        self._tokens.add(hash(said.token))
        if said.token and self._empty >= MAX_EMPTY_PAGES:
            raise FetchError(f"the server sent {MAX_EMPTY_PAGES} empty pages in a row", 200)
        if said.token and (
            self._repeated >= MAX_REPEATED_PAGES or self._circling >= _MOST_EMPTY_WITH_OLD_TOKEN
        ):
            raise FetchError("the resumption tokens run in a loop", 200)
        return count


class Walk:
    def __init__(self, repository: Repository, at: Position, set_name: str, name: str) -> None:
        self._repository = repository
        self._at = at
        self._set = set_name
        self._name = name
        self._is_resumed = bool(at.token)
        self._delivered = _Seen()
        self._attempt = _Attempt()

    @property
    def is_finished(self) -> bool:
        return len(self._at.bounds) < 2

    def step(self) -> Iterator[Document | Problem]:
        """One page. Raises `FetchError` if the list's end cannot be reached."""
        at = self._at
        is_resumed, self._is_resumed = self._is_resumed, False
        is_first = not at.token
        try:
            page = self._first_page() if is_first else self._next_page(is_resumed)
        except _LostPlaceError as error:
            yield from self._restart(str(error), is_resumed)
            return
        said = page.said
        at.page += 1
        at.count += self._attempt.count_new(said)
        at.size = said.size or at.size
        at.is_token_constant |= bool(said.token) and said.token == at.token
        at.token = said.token
        listed = {header.identifier for header in said.headers}
        at.waiting = [identifier for identifier in at.waiting if identifier not in listed]
        if self._delivered.count_new(said.headers) or (said.has_records and not said.headers):
            yield page.document(f"{self._name}, page {at.page}", at.listing)
        if not said.token:
            yield from self._end_window(said, is_first)

    def _first_page(self) -> Page:
        at, repository = self._at, self._repository
        at.count, at.size, self._attempt = 0, None, _Attempt()
        may_widen = at.is_incremental and not at.is_narrowed
        try:
            page = repository.open_list(at.prefix, self._set, *at.bounds[:2])
        except FetchError as error:
            if may_widen and is_bad_argument(error):
                raise self._without_bookmark(f"the last run's date is refused ({error})") from None
            raise
        clock = page.said.clock
        if may_widen and clock and dates.hours_between(clock, at.bounds[0]) > 1:
            raise self._without_bookmark("the server's clock was set back")
        if not at.page:
            # A slow list is dated when it is done. An old Identify, though, comes from a cache.
            early = repository.clock
            is_recent = early and (not clock or 0 <= dates.hours_between(early, clock) < 24)
            at.started = early if is_recent else clock
        return page

    def _without_bookmark(self, reason: str) -> _LostPlaceError:
        self._at.bounds[0], self._at.is_incremental = self._repository.scope.start, False
        return _LostPlaceError(reason)

    def _next_page(self, is_resumed: bool) -> Page:
        at, web = self._at, self._repository.web
        lost_before = web.lost_answers
        try:
            page = self._repository.ask("ListRecords", resumptionToken=at.token)
        except FetchError as error:
            is_refused = isinstance(error, OaiError) or error.status in (400, 404, 410, 422)
            if is_refused or (is_resumed and not error.is_outage):
                raise _LostPlaceError(str(error)) from None
            raise
        said = page.said
        count, is_void = at.count + len(said.headers), not said.headers and not said.token
        if is_void and (is_resumed or (said.errors and count < (at.size or 0) * _LEAST_SHARE)):
            raise _LostPlaceError("the server no longer knows the token")
        # A server whose token stays the same keeps the place itself, and moves on with each
        # answer. If the second page is the last, nothing has shown what kind of server it is.
        is_unproven = at.page == 1 and not said.token and count != at.size
        keeps_place = at.is_token_constant or said.token == at.token or is_unproven
        if keeps_place and (is_resumed or web.lost_answers > lost_before):
            raise _LostPlaceError("an answer was lost, and the server may have gone past it")
        return page

    def _restart(self, reason: str, is_resumed: bool) -> Iterator[Problem]:
        at = self._at
        at.token = ""
        at.restarts += not is_resumed
        middle = self._middle() if at.is_narrowed or at.restarts > 1 else None
        if not middle:
            if at.restarts > MAX_RESTARTS:
                raise FetchError(f"{reason} (the list was begun {at.restarts} times)", 200)
            yield Problem("note", Place(self._name), f"the list is begun again: {reason}")
            return
        if not at.is_narrowed:
            at.is_narrowed, at.whole_size = True, at.size
            yield Problem("note", Place(self._name), f"the list is asked for in parts: {reason}")
        # Both halves include the date between them, whatever a server makes of `until`.
        at.bounds.insert(1, middle)
        at.restarts = 0

    def _middle(self) -> str | None:
        """A date that leaves a record which the server has sent in each half of the window."""
        size = None if self._repository.has_seconds else dates.DAY
        start, end = self._at.bounds[:2]
        stamps = {stamp[:size] for stamp in self._attempt.stamps if stamp}
        if stamps == {start, end}:
            stamps = {dates.halfway(start, end)}
        inside = sorted(stamp for stamp in stamps if dates.lies_between(stamp, start, end))
        return inside[len(inside) // 2] if inside else None

    def _end_window(self, last: Envelope, is_first: bool) -> Iterator[Problem]:
        at, place = self._at, Place(self._name)
        if at.is_narrowed and not at.count:
            raise FetchError("the tokens expire, and the server does not select by date", 200)
        # The cursor also counts the records that a server withholds. One that repeats records
        # has an unstable order, and leaves out as many by mistake.
        passed = 0 if self._attempt.has_repeats else (last.cursor or 0) + len(last.headers)
        reached = max(at.count, passed)
        if at.size and reached < at.size:
            yield self._shortfall(reached, at.size)
        elif NO_MATCH in last.errors and not is_first and not at.size:
            reason = f"the list ends with {NO_MATCH}, so it may not be whole"
            yield Problem("note", place, reason, leaves_gap=True)
        elif is_first and not last.has_records:
            since = f" that changed since {at.bounds[0]}" if at.is_incremental else ""
            yield Problem("note", place, f"the server has no records{since}")
        del at.bounds[0]
        at.earlier, at.count, at.restarts = at.earlier + at.count, 0, 0
        if self.is_finished and at.whole_size and at.earlier < at.whole_size:
            yield self._shortfall(at.earlier, at.whole_size)

    def _shortfall(self, count: int, size: int) -> Problem:
        """No failure, since the protocol lets the size be an estimate."""
        reason = f"the list ends after {count} of the {size} records that the server announced"
        if count < size * _LEAST_SHARE:
            self._at.holds_bookmark = True
            reason += "; the next run asks for all of it again"
        return Problem("warning", Place(self._name), reason, leaves_gap=True)
