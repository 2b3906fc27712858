"""What `fuzz.py` gives each parser to begin with, and what must hold for any input."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from types import SimpleNamespace
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

import pymarc
import tantivy
from gremlin_python.driver.request import RequestMessage
from gremlin_python.driver.serializer import GraphBinarySerializersV1
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import SubgraphStrategy
from gremlin_python.process.traversal import Operator, Order, P, Scope, TextP
from gremlin_python.statics import BigDecimal, bigint, long
from gremlin_python.structure.graph import Edge, Vertex

from catalake.crosswalk.loading import read_crosswalks
from catalake.crosswalk.mapping import Mapped, Mapper
from catalake.crosswalk.reader import Reader
from catalake.crosswalk.split import split
from catalake.crosswalk.split.items import RawRecord
from catalake.errors import CatalakeError, QueryError, UnavailableError
from catalake.index import documents, search
from catalake.model.record import vertex_types
from catalake.oai import tokens
from catalake.oai.arguments import ProtocolError
from catalake.query.gremlin import execution, predicates
from catalake.query.gremlin.language.literals import CONSTANTS
from catalake.query.gremlin.protocol import server
from catalake.query.gremlin.steps import NAMES
from catalake.query.gremlin.storage.connection import CATALOG
from catalake.query.limits import Limits
from catalake.query.mql import request, translation
from catalake.sources.documents import Document, Meter
from catalake.tables import subsets
from catalake.tables.model import TYPES, Column, TableState

DEMO = Path(__file__).parents[1] / "preload/demo"
LIMITS = Limits(seconds=0.2)
REQUEST = UUID(int=1)


class Target(NamedTuple):
    check: Callable[[bytes], None]
    """Raises only for a finding."""
    seeds: Iterable[bytes]
    words: Iterable[str]
    """The fuzzer sees into no regular expression, and would hardly guess these."""
    mutate: Callable[[str, Random], str] | None = None
    """Changes a text so that it stays well-formed, which a change of bytes seldom does."""


def _text(data: bytes) -> str:
    """As the web server decodes it."""
    return data.decode(errors="replace")


def _lines(text: str) -> list[bytes]:
    return [line.strip().encode() for line in text.strip().splitlines()]


def _without_a_store() -> None:
    """Steps check their arguments as they run, so traversals run, up to their first read."""

    def ask(*_: object, **__: object) -> None:
        raise UnavailableError

    execution.connect = lambda *_: nullcontext(SimpleNamespace(view=CATALOG, ask=ask))


_GREMLIN_TEXT = r"""
    0 1 -1 2 1.5 -0.0 127b 2147483647 9223372036854775807 -9223372036854775808 1e308 1e-320 3e38f
    1e999m 1e-999m 0.0m 99999999999999999999n NaN -Infinity null true x '' 'a' 'b' '1' '%{a}' '_/0'
    '(' '\ud800' '0001-01-01T00:00:00+14:00' datetime('9999-12-31T23:59:59Z') UUID() [] [:] {}
    [null] [1,'a'] [[1],[2]] {1,NaN} ['a':1,(null):[]] local gt(1) within([]) between(1,'a')
    regex('a') typeOf(GType.INT) identity() constant(null) fold() unfold() select('a') count()
"""
_GREMLIN_VALUES = _GREMLIN_TEXT.split()


def _another_step(text: str, random: Random) -> str:
    def arguments(depth: int) -> str:
        count = random.choice((0, 0, 1, 1, 1, 2, 2, 3))
        return ",".join(argument(depth) for _ in range(count))

    def argument(depth: int) -> str:
        if depth and random.random() < 0.1:
            return "__" + step(depth - 1)
        return random.choice(_GREMLIN_VALUES if random.random() < 0.85 else sorted(CONSTANTS))

    def step(depth: int) -> str:
        return f".{random.choice(sorted(NAMES))}({arguments(depth)})"

    ends = [found.end() for found in re.finditer(r"\)", text)]
    if not ends or random.random() < 0.4:
        return f"g.inject({argument(0)},{argument(0)}){step(2)}"
    at = random.choice([*ends, *ends[-1:] * len(ends)])
    if random.random() < 0.3:
        return re.sub(r"\([^()]*\)$", lambda _: f"({arguments(1)})", text[:at]) + text[at:]
    return text[:at] + step(2) + text[at:]


def gremlin() -> Target:
    def check(data: bytes) -> None:
        arguments = {"gremlin": _text(data), "bindings": {"x": [1, {"a": None}], "y": 2.5}}
        with suppress(CatalakeError):
            server.answer_json(None, REQUEST, arguments, LIMITS)

    _without_a_store()
    seeds = r"""
        g.V().has('name', TextP.regex('^a')).out('cites').values("n\u00e4me").limit(3).toList();
        g.withStrategies(new SubgraphStrategy(vertices: __.hasLabel('a'))).E().count() // all
        g.inject(1b, 2s, 0x1F, 4L, 5n, 1.5f, 2e3d, 1_0.5m, NaN, -Infinity).is(gt(1).or(lt(y))).sum()
        g.inject([a: 1, (T.id): [1, 2], 'c': {3}], [:], 1..3, x).unfold().order().by(desc)
        g.inject(datetime('2024-01-31T10:00:00Z')).dateAdd(DT.day, 1).dateDiff(datetime())
        g.inject(UUID('f47af10b-58cc-4372-a567-0f02b2f3d479'), null, true).asString().asNumber()
        g.inject(2).as('a').repeat(math('_ * a + sin(1) ^ 2 % 3')).emit().times(3).path()
        g.inject('a b').split(' ').unfold().substring(0, 1).concat('c').format('%{_}').by(length())
        g.withSack(1).inject(1, 2).sack(mult).choose(sack()).option(1, constant(2)).groupCount()
        g.inject([1, 2]).combine([3]).range(local, 0, 2).index().fold().conjoin('-').asDate()
        g.inject(1).match(__.as('a').map(identity()).as('b')).where('a', eq('b')).select(last, 'a')
        g.inject(1, 2).aggregate('s').project('a').by(select('s')).group().by(values).next(2)
    """
    words = sorted([*(f".{name}(" for name in NAMES), *predicates.NAMES, *_GREMLIN_VALUES])
    return Target(check, _lines(seeds), words, _another_step)


def bytecode() -> Target:
    def check(data: bytes) -> None:
        with suppress(CatalakeError):
            server.answer_binary(None, server.request_id(data), data, LIMITS)

    _without_a_store()
    g = traversal().with_(None)
    numbers = (1, long(2), 2.5, bigint(10**30), BigDecimal(2, 314))
    others = (None, True, REQUEST, datetime(2024, 1, 31, tzinfo=UTC), [1], {1}, {"a": 1})
    traversals = (
        g.V().has("name", TextP.containing("a")).out("cites").limit(3),
        g.with_strategies(SubgraphStrategy(vertices=__.has_label("a"))).E().count(),
        g.inject(*numbers).is_(P.gt(1).or_(P.within(1, 2))).fold().sum_(Scope.local),
        g.inject(*others).order().by(Order.desc).as_string(),
        g.inject(Vertex("a"), Edge(1, Vertex("a"), "cites", Vertex("b"))).id_(),
        g.with_sack(1).inject(2).repeat(__.sack(Operator.sum_)).times(2).path(),
    )
    messages = [
        RequestMessage("traversal", "bytecode", {"gremlin": t.bytecode}) for t in traversals
    ]
    messages += [RequestMessage("", "eval", {"gremlin": "g.inject(x)", "bindings": {"x": [1]}})]
    seeds = [GraphBinarySerializersV1().serialize_message(str(REQUEST), m) for m in messages]
    return Target(check, seeds, sorted(f"\0\0\0{chr(len(name))}{name}" for name in NAMES))


def mql() -> Target:
    def check(data: bytes) -> None:
        with suppress(CatalakeError):
            translation.translate(request.parse(_text(data)))

    seeds = r"""
        {'collection': 'metadata', 'query': {"name": "\u00e4"}, fields: {name: 1}, limit: 3}
        db.metadata.find({name: /a[/]/i}, {_id: 0}).sort({name: -1}).skip(1).limit(2).toArray();
        db.metadata.countDocuments({$or: [{publicationYear: {$gte: 1.5e3, $mod: [2, 0]}}, {}]})
        db.metadata.findOne({categories: {$in: ['a', null, /b/], $not: {$size: 2}}}) // one
        {find: 'metadata', filter: {'categories.0': {$regex: 'a', $options: 'x', $exists: true}}}
        db.metadata.find({categories: {$all: [{$elemMatch: {$ne: false}}]}} /* all */).count()
    """
    operators = "eq ne gt lte in nin all exists regex options not size elemMatch mod and nor"
    names = [f"${name}:" for name in operators.split()] + [f"{name}:" for name in vertex_types()]
    return Target(check, _lines(seeds), [*names, "null", "true", "[]", "{}", "/a/", "\\ud83d"])


def subset() -> Target:
    names = ("V", "I", "V+I", "km/h", "x@y", '"', '"V"', "*", "..", "a,b", "100%", "Ä ß")
    columns = (*(Column(kind, kind) for kind in TYPES), *(Column(n, "number") for n in names))
    keys = [*((kind,) for kind in TYPES), ("text", "date", "number"), ("integer", "utc"), ("*",)]
    tables = [TableState("set", "T", columns, key, False) for key in keys]

    def check(data: bytes) -> None:
        """The first byte chooses the key."""
        table = tables[sum(data[:1]) % len(tables)]
        try:
            first = subsets.parse(table, _text(data[1:]))
        except QueryError:
            return
        again = subsets.parse(table, unquote(first.path).removeprefix("T/"))
        assert again == first, (table.key, first.path, again.path)

    paths = _lines('''
        V+I@100~200+500~
        "km/h"+x@y@@~-1.5e3+007+123456789012345.5/10
        *@Bern,2024-01-01,2~"a""b",31.01.2024
        text@2024-01-31T10:00:00.5+"1 Jan 2024 1:00 PM +01:00"/3/
        "V+I"+""""@1,2024-01-31T10:00Z
        boolean@true~yes
    ''')
    seeds = [bytes([key]) + path for key in range(len(tables)) for path in paths]
    return Target(check, seeds, [*names, '""', " ", "\0", "\u00a0", "e\u0301", "\r\n", "1e20"])


def search_syntax() -> Target:
    index = tantivy.Index(documents.SCHEMA)
    writer = index.writer(num_threads=1)
    for number, item in enumerate(Reader().read(str(DEMO), Meter()), 1):
        if isinstance(item, Mapped):
            writer.add_document(documents.document(documents.fields_of(item.record, number)))
    writer.commit()
    writer.wait_merging_threads()
    index.reload()
    searcher = index.searcher()

    def check(data: bytes) -> None:
        with suppress(CatalakeError):
            search.find(searcher, search.Criteria(search=_text(data)), 3)

    seeds = """
        soil*lake "alder * growth" Müller
        „a_b“ O'Brien *_* 湖沼 ﬁ＊
        https://doi.org/10.5072/example.alder
        urn:isbn:978-3-16-148410-0
        https://orcid.org/0000-0002-1825-0097
    """
    schemes = ["doi:", "ark:/", "hdl:", "arXiv:", "ISSN ", "http://[", "%ff", "(DE-101)"]
    return Target(check, _lines(seeds), [*schemes, "*", '"', "“", "ä", "\u0301", "²", "٣", "ǆ"])


def token() -> Target:
    origin = "ListRecords", "history"

    def check(data: bytes) -> None:
        # Anybody can compute the check, so the fuzzer is given it.
        signed = base64.urlsafe_b64encode(tokens._check(data, *origin) + data).rstrip(b"=")
        for text in (_text(data), signed.decode()):
            try:
                found = tokens.Token.read(text, *origin)
            except ProtocolError:
                continue
            assert tokens.Token.read(found.written(*origin), *origin) == found
            assert list(map(type, found)) == list(map(type, tokens.Token())), found

    seeds = [b'["oai_dc","a:b","2024-01-31","",7,100,288,9]', b'["","","","",0,0,0,0]']
    seeds.append(tokens.Token("marc21", after=3).written(*origin).encode())
    return Target(check, seeds, ["null", "true", "1e9", "NaN", "-1", "[]", "{}", "\\ud800"])


def _splitting() -> Callable[[bytes], None]:
    signatures = Mapper(read_crosswalks()).signatures

    def records(data: bytes, charset: str | None = None) -> Iterator[RawRecord]:
        items = split(Document("input", iter([data]), True, charset), signatures)
        return (item for item in items if isinstance(item, RawRecord))

    def check(data: bytes) -> None:
        with suppress(CatalakeError):
            for record in records(data):
                # Reprocessing has nothing but the original.
                again = next(records(record.original.encode(), "utf-8"), None)
                assert again and again.family == record.family, record.original

    return check


def xml() -> Target:
    seeds = []
    for path in sorted(DEMO.glob("*.xml")):
        lines = path.read_text("utf-8").splitlines()
        first = next(at for at, line in enumerate(lines) if len(line) > 500)
        seeds.append("\n".join([*lines[: first + 1], *lines[-2:]]).encode())
    record = '<dc xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>&auml;ä</dc:title></dc>'
    wrappers = (
        '<!DOCTYPE a [<!ENTITY auml "b">]><a><!-- c --><?d?>{0}<![CDATA[e]]>{0}</a>',
        '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords><record><header '
        'status="deleted"><identifier>a</identifier></header></record><record><header><identifier>'
        "b</identifier></header><metadata>{0}</metadata></record></ListRecords></OAI-PMH>",
        '<mets xmlns="http://www.loc.gov/METS/"><dmdSec ID="a"><mdWrap><xmlData>{0}</xmlData>'
        '</mdWrap></dmdSec><structMap TYPE="LOGICAL"><div DMDID="a" TYPE="b"/></structMap></mets>',
    )
    seeds += [wrapper.format(record).encode() for wrapper in wrappers]
    for encoding in ("utf-16", "latin-1", "gb18030"):
        seeds.append(f'<?xml version="1.0" encoding="{encoding}"?>{record}'.encode(encoding))
    tags = sorted({tag.decode() for seed in seeds for tag in re.findall(rb"</?[\w:]+>", seed)})
    marks = ["<![CDATA[", "]]>", "<!--", "-->", "&#x1F;", "&#55357;", "&auml;", ' xmlns=""', "/>"]
    return Target(_splitting(), seeds, [*tags, *marks, "utf-7", "idna", "punycode", "hex", "&lt;"])


def iso2709() -> Target:
    records = pymarc.parse_xml_to_array(io.BytesIO((DEMO / "marc.xml").read_bytes()))
    seeds = [record.as_marc() for record in records[:4]]
    marc8 = seeds[0][:9] + b" " + seeds[0][10:].replace(b"\x1fa", b"\x1fa\xe8o\x1b(Sa\x1b(B")
    words = ["\x1d", "\x1e", "\x1fa", "\x1b$1", "\x1b)Q", "&#xD800;", "&#x00e4;", "245001000000"]
    return Target(_splitting(), [*seeds, seeds[0] + seeds[1], marc8], words)


TARGETS = {target.__name__: target for target in (gremlin, bytecode, mql, subset, token)}
TARGETS |= {"search": search_syntax, "xml": xml, "iso2709": iso2709}
