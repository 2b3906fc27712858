"""An OAI-PMH repository on loopback.

    with Repository(page_size=2) as repository:
        repository.fill(5)                 # oai:test:1 to oai:test:5, titled "Title 1" and so on
        repository.put("oai:test:2", "New title", sets=["maps"])
        repository.delete("oai:test:3")    # `del repository.items[...]` leaves no trace
        repository.on_page(2, Reply(status=503, headers={"Retry-After": 1}))
        repository.on_page(3, lambda request: gate.wait() and None)
        harvest(repository.url)

`hook` sees every request, and `requests` and `lists` hold those that came.
"""

import threading
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from xml.sax.saxutils import escape

from support.site import Reply, Site
from support.xml import datacite

SECONDS, DAYS = "YYYY-MM-DDThh:mm:ssZ", "YYYY-MM-DD"
DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
MARC = "http://www.loc.gov/MARC21/slim"
MODS = "http://www.loc.gov/mods/v3"
DATACITE = "http://datacite.org/schema/kernel-4"

_TEMPLATES = {
    DC: '<oai_dc:dc xmlns:oai_dc="{}" xmlns:dc="http://purl.org/dc/elements/1.1/">'
    "<dc:title>{}</dc:title></oai_dc:dc>",
    MARC: '<record xmlns="{}"><leader>00000nam a2200000 a 4500</leader>'
    '<datafield tag="245" ind1="0" ind2="0"><subfield code="a">{}</subfield></datafield></record>',
    MODS: '<mods xmlns="{}"><titleInfo><title>{}</title></titleInfo></mods>',
    DATACITE: '<resource xmlns="{}"><titles><title>{}</title></titles></resource>',
}


@dataclass
class Item:
    title: str
    """Goes into the XML as it is, so a bare & breaks the record."""
    changed: datetime
    sets: tuple = ()
    prefixes: tuple | None = None
    """The formats that it is available in, if not all."""
    metadata: str | None = None
    is_deleted: bool = False


class OaiError(Exception):
    pass


class Repository(Site):
    def __init__(self, page_size=2, granularity=SECONDS, formats=None, hook=None):
        super().__init__(hook)
        self.url = f"{self.origin}/oai"
        self.page_size = page_size
        self.granularity = granularity
        self.formats = formats or {"oai_dc": DC}
        self.items = {}
        self.now = datetime(2021, 3, 4, 12, tzinfo=UTC)
        self.error_status = 200
        self.states_size = True
        self.token_suffix = ""
        self.tokens = {}
        """Those that are valid. Clear it to let them expire."""
        self.token_pages = None
        """Tokens expire after this many pages of a list."""
        self._issued = 0
        self._scripts = {}

    def tick(self, **time):
        self.now += timedelta(**time)

    def put(self, identifier, title, **details):
        """Each change takes an hour of the repository's clock."""
        self.items[identifier] = Item(title, **{"changed": self.now} | details)
        self.tick(hours=1)

    def fill(self, count, **details):
        for number in range(len(self.items) + 1, len(self.items) + count + 1):
            self.put(f"oai:test:{number}", f"Title {number}", **details)

    def delete(self, identifier):
        self.put(identifier, "", sets=self.items[identifier].sets, is_deleted=True)

    def on_page(self, number, *replies):
        """The next requests for this page of a list get these replies, or functions' results."""
        self._scripts[number] = list(replies)

    def hold_page(self, number):
        """The first event is set when the page is asked for, and the second lets it come."""
        asked, released = threading.Event(), threading.Event()
        self.on_page(number, lambda _: asked.set() or (released.wait(120) and None))
        return asked, released

    @property
    def lists(self):
        """The arguments of each ListRecords request."""
        return self.asked("ListRecords")

    def asked(self, verb):
        return [each.arguments for each in self.requests if each.arguments.get("verb") == verb]

    def page_of(self, request):
        """Which page of a list is asked for, counted from 1."""
        if request.arguments.get("verb") != "ListRecords":
            return None
        return self.tokens.get(request.arguments.get("resumptionToken"), (None, None, 1))[2]

    def reply_to(self, request):
        if script := self._scripts.get(self.page_of(request)):
            step = script.pop(0)
            if reply := step(request) if callable(step) else step:
                return reply
        return super().reply_to(request)

    def envelope(self, content, status=200):
        body = (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
            f"<responseDate>{self.now:%Y-%m-%dT%H:%M:%SZ}</responseDate>"
            f"<request>{self.url}</request>\n{content}</OAI-PMH>"
        )
        date = format_datetime(self.now, usegmt=True)
        return Reply(body, status, {"Content-Type": "text/xml; charset=utf-8", "Date": date})

    def error(self, code, text="As the code says."):
        return self.envelope(f'<error code="{code}">{escape(text)}</error>', self.error_status)

    def page(self, identifiers, token=None, prefix="oai_dc"):
        """A page of a list, made by hand."""
        records = "".join(self._record(identifier, prefix) for identifier in identifiers)
        ending = "" if token is None else f"<resumptionToken>{escape(token)}</resumptionToken>"
        return self.envelope(f"<ListRecords>{records}{ending}</ListRecords>")

    def answer(self, request):
        if request.path != "/oai":
            return super().answer(request)
        arguments = request.arguments
        verb = arguments.pop("verb", "")
        verbs = {
            "Identify": self._identify,
            "ListMetadataFormats": self._list_formats,
            "GetRecord": self._get_record,
            "ListRecords": lambda arguments: self._list(arguments, self._record),
            "ListIdentifiers": lambda arguments: self._list(arguments, self._header),
        }
        if verb not in verbs:
            return self.error("badVerb")
        try:
            return self.envelope(f"<{verb}>{verbs[verb](arguments)}</{verb}>")
        except OaiError as error:
            return self.error(*error.args)

    def _stamp(self, moment):
        return f"{moment:%Y-%m-%dT%H:%M:%SZ}"[: len(self.granularity)]

    def _identify(self, _):
        earliest = min((item.changed for item in self.items.values()), default=self.now)
        return (
            f"<repositoryName>Test</repositoryName><baseURL>{self.url}</baseURL>"
            "<protocolVersion>2.0</protocolVersion><adminEmail>a@repo.example</adminEmail>"
            f"<earliestDatestamp>{self._stamp(earliest)}</earliestDatestamp>"
            f"<deletedRecord>transient</deletedRecord><granularity>{self.granularity}</granularity>"
        )

    def _list_formats(self, _):
        return "".join(
            f"<metadataFormat><metadataPrefix>{prefix}</metadataPrefix>"
            f"<schema>{namespace}/schema.xsd</schema>"
            f"<metadataNamespace>{namespace}</metadataNamespace></metadataFormat>"
            for prefix, namespace in self.formats.items()
        )

    def _header(self, identifier, _):
        item = self.items[identifier]
        status = ' status="deleted"' if item.is_deleted else ""
        sets = "".join(f"<setSpec>{escape(name)}</setSpec>" for name in item.sets)
        return (
            f"<header{status}><identifier>{escape(identifier)}</identifier>"
            f"<datestamp>{self._stamp(item.changed)}</datestamp>{sets}</header>"
        )

    def _record(self, identifier, prefix):
        item, namespace = self.items[identifier], self.formats[prefix]
        template = _TEMPLATES.get(namespace, '<other xmlns="{}"><name>{}</name></other>')
        metadata = f"<metadata>{item.metadata or template.format(namespace, item.title)}</metadata>"
        header = self._header(identifier, prefix)
        return f"<record>{header}{'' if item.is_deleted else metadata}</record>\n"

    def _prefix(self, arguments):
        if arguments.get("metadataPrefix") not in self.formats:
            raise OaiError("cannotDisseminateFormat")
        return arguments["metadataPrefix"]

    def _get_record(self, arguments):
        if arguments.get("identifier") not in self.items:
            raise OaiError("idDoesNotExist")
        prefix = self._prefix(arguments)
        if prefix not in (self.items[arguments["identifier"]].prefixes or [prefix]):
            raise OaiError("cannotDisseminateFormat")
        return self._record(arguments["identifier"], prefix)

    def _matching(self, arguments):
        prefix, start, end = self._prefix(arguments), arguments.get("from"), arguments.get("until")
        lengths = {len(bound) for bound in (start, end) if bound}
        if len(lengths) > 1 or lengths - {len(DAYS), len(self.granularity)}:
            raise OaiError("badArgument", "The granularity is wrong.")
        if start and end and start > end:
            raise OaiError("badArgument", "from is after until.")
        return [
            identifier
            for identifier, item in self.items.items()
            if (not start or self._stamp(item.changed) >= start)
            and (not end or self._stamp(item.changed)[: len(end)] <= end)
            and ("set" not in arguments or arguments["set"] in item.sets)
            and (item.prefixes is None or prefix in item.prefixes)
        ]

    def _list(self, arguments, render):
        after, number = None, 1
        if token := arguments.get("resumptionToken"):
            if arguments.keys() & {"metadataPrefix", "set", "from", "until"}:
                raise OaiError("badArgument", "resumptionToken is exclusive.")
            if token not in self.tokens:
                raise OaiError("badResumptionToken")
            arguments, after, number = self.tokens[token]
            if self.token_pages and number > self.token_pages:
                raise OaiError("badResumptionToken")
        matching = self._matching(arguments)
        if not matching:
            raise OaiError("noRecordsMatch")
        place = {identifier: index for index, identifier in enumerate(self.items)}
        rest = [each for each in matching if place[each] > place.get(after, -1)]
        shown = rest[: self.page_size]
        content = "".join(render(each, arguments["metadataPrefix"]) for each in shown)
        following = ""
        if len(rest) > len(shown):
            self._issued += 1
            following = f"token-{self._issued}{self.token_suffix}"
            self.tokens[following] = (arguments, shown[-1], number + 1)
        size = f' completeListSize="{len(matching)}" cursor="{len(matching) - len(rest)}"'
        if following or token:
            content += f"<resumptionToken{size if self.states_size else ''}>"
            content += f"{escape(following)}</resumptionToken>"
        return content


def chain_of_versions(length):
    """DataCite records of which each is a new version of the one before."""
    repository = Repository(formats={"datacite": DATACITE})
    for n in range(length):
        record = datacite(f"10.5072/{n}", related=[("IsNewVersionOf", f"10.5072/{n - 1}")])
        repository.put(f"oai:test:{n}", "", metadata=record)
    return repository
