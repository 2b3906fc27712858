"""Single requests to an OAI-PMH repository."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from catalake.sources import addresses
from catalake.sources.answers import Answer, FetchError, PassingError
from catalake.sources.documents import Document, Listing
from catalake.sources.oai import dates, envelope
from catalake.sources.oai.envelope import Envelope
from catalake.sources.oai.scope import Scope
from catalake.sources.web import WebClient

NO_MATCH = "noRecordsMatch"
_ABOUT_THE_REQUEST = {
    "badArgument",
    "badResumptionToken",
    "badVerb",
    "cannotDisseminateFormat",
    "idDoesNotExist",
    "noMetadataFormats",
    "noSetHierarchy",
}
# Many servers send their OAI errors with one of these.
_ERROR_STATUSES = (400, 404, 406, 409, 410, 422, 500)
_ATTEMPTS_AT_A_STRANGER = 2


class OaiError(FetchError):
    """The repository refuses the request in the protocol's own terms."""

    def __init__(self, reason: str, status: int, codes: Collection[str]) -> None:
        super().__init__(reason, status)
        self.codes = codes


class Page(NamedTuple):
    said: Envelope
    answer: Answer

    def document(self, name: str, listing: Listing) -> Document:
        return Document(name, self.answer.chunks(), True, self.answer.charset, listing)


def has_code(error: FetchError, *codes: str) -> bool:
    return isinstance(error, OaiError) and any(code in error.codes for code in codes)


def is_bad_argument(error: FetchError) -> bool:
    return has_code(error, "badArgument") or (
        not isinstance(error, OaiError) and error.status in (400, 422)
    )


class Repository:
    def __init__(self, web: WebClient, scope: Scope) -> None:
        self.web = web
        self.scope = scope
        self.has_seconds = False
        self.clock = ""
        """At the time of Identify."""
        self._is_stranger = True
        self._needs_seconds = False
        self._is_strict = False

    def identify(self) -> None:
        """Without an answer, dates are sent as days, which every repository has to accept."""
        try:
            said = self.ask("Identify").said
        except FetchError as error:
            if error.is_outage:
                raise
        else:
            self.has_seconds, self.clock = said.has_seconds, said.clock

    def ask(self, verb: str, **arguments: str) -> Page:
        """`noRecordsMatch` is an answer; any other error is raised."""
        others = self.scope.others
        keys = [pair for pair in others if addresses.is_secret(pair[0])]
        if keys == others or (verb == "ListRecords" and "resumptionToken" not in arguments):
            return self._fetch(verb, arguments, others)
        # Options that select records may be refused where the protocol allows no arguments.
        if not self._is_strict:
            try:
                return self._fetch(verb, arguments, others)
            except FetchError as error:
                if not is_bad_argument(error):
                    raise
        page = self._fetch(verb, arguments, keys)
        self._is_strict = True
        return page

    def open_list(self, prefix: str, set_name: str, start: str = "", end: str = "") -> Page:
        """Dates that are refused in one granularity are tried in the other."""

        def ask(in_seconds: bool) -> Page:
            size = None if in_seconds else dates.DAY
            span = {
                "from": dates.first_second(start)[:size],
                "until": dates.last_second(end)[:size],
            }
            return self.ask("ListRecords", metadataPrefix=prefix, set=set_name, **span)

        is_exact = max(len(start), len(end)) > dates.DAY
        in_seconds = self._needs_seconds or (self.has_seconds and is_exact)
        try:
            return ask(in_seconds)
        except FetchError as error:
            if not (start or end) or not is_bad_argument(error):
                raise
        page = ask(not in_seconds)
        self.has_seconds = self._needs_seconds = not in_seconds
        return page

    def _fetch(self, verb: str, arguments: Mapping[str, str], others: addresses.Parameters) -> Page:
        given = [("verb", verb), *(pair for pair in arguments.items() if pair[1]), *others]
        attempts = 0

        def read(answer: Answer) -> Page:
            nonlocal attempts
            attempts += 1
            try:
                return self._page(answer, verb)
            except PassingError as error:
                # What has never spoken OAI-PMH is more likely a wrong address than a bad moment.
                is_hopeless = self._is_stranger and attempts >= _ATTEMPTS_AT_A_STRANGER
                if is_hopeless and not error.retry_after:
                    raise FetchError(str(error), error.status) from None
                raise

        url = addresses.with_parameters(self.scope.base, given)
        return self.web.fetch_as(read, url, tolerate=_ERROR_STATUSES)

    def _page(self, answer: Answer, verb: str) -> Page:
        data, status = answer.read(), answer.status
        said = envelope.read(data, verb)
        if status in _ERROR_STATUSES and not (said and said.errors):
            raise answer.refusal()
        if not said:
            kind = "an HTML page" if b"<html" in data[:4096].lower() else "something"
            raise PassingError(f"the server sent {kind} that is no OAI-PMH answer", status)
        self._is_stranger = False
        if said.errors.keys() - {NO_MATCH}:
            told = "; ".join(f"{code}: {text}".strip(": ") for code, text in said.errors.items())
            reason = f"the server answered with {self.web.quotable(told)}"
            if said.errors.keys() & _ABOUT_THE_REQUEST:
                raise OaiError(reason, status, said.errors)
            raise PassingError(reason, status)
        if not said.is_whole:
            raise PassingError("the answer is cut short or damaged at its end", status)
        if not said.has_verb and not said.errors:
            raise PassingError(f"the answer holds neither {verb} nor an error", status)
        if not said.clock and answer.date:
            said = replace(said, clock=dates.stamp_of(answer.date))
        return Page(said, answer)
