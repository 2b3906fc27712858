"""`/gremlin` with unchanged gremlinpython and with plain JSON, and the other ways in."""

import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from gremlin_python.driver.client import Client
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.driver.protocol import GremlinServerError
from gremlin_python.driver.serializer import GraphSONSerializersV3d0
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import ReadOnlyStrategy, SubgraphStrategy
from gremlin_python.process.traversal import (
    Column,
    Direction,
    GType,
    Operator,
    Order,
    P,
    Pick,
    Pop,
    Scope,
    T,
    TextP,
    WithOptions,
)
from gremlin_python.statics import BigDecimal, SingleByte, bigint, long, short

from catalake.query.gremlin.steps import NAMES
from support.process import ROOT

MANUAL = (ROOT / "docs/gremlin.md").read_text("utf-8")
ALDER = "10.5072/example.alder"


@pytest.fixture(scope="module")
def client(demo):
    client = Client(demo.url, "g")
    yield client
    client.close()


@pytest.fixture(scope="module")
def g(demo):
    connection = DriverRemoteConnection(demo.url, "g")
    yield traversal().with_(connection)
    connection.close()


def submit(client, text, **bindings):
    return client.submit(text, bindings).all().result()


def column(demo, query, **parameters):
    values = [value for (value,) in demo.cypher(query, **parameters)]
    assert values
    return values


@pytest.mark.both_engines
def test_text_and_bytecode_answer_as_cypher_does(demo, client, g):
    expected = column(
        demo, "MATCH (p)-[:isPartOf]->(:metadata {doi: $d}) RETURN p.name ORDER BY p.name", d=ALDER
    )
    text = "g.V().has('doi', doi).in('isPartOf').values('name').order()"
    assert submit(client, text, doi=ALDER) == expected
    assert g.V().has("doi", ALDER).in_("isPartOf").values("name").order().to_list() == expected


def test_only_records_are_vertices(demo, g):
    assert g.V().label().dedup().to_list() == ["metadata"]
    assert g.V().count().next() == demo.attributes("stats")["total"]
    assert g.V().has_label("revision").to_list() == []
    assert [g.E().count().next()] == column(demo, "MATCH ()-[e]->() RETURN count(e)")


def test_bookkeeping_properties_are_hidden(g):
    keys = g.V().properties().key().dedup().to_set()
    assert "recordId" in keys and not keys & {"sequence", "fingerprint"}
    assert g.V().has("sequence").count().next() == 0
    assert g.V().has("sequence", P.gt(0)).count().next() == 0
    assert g.V().values("fingerprint").to_list() == []


def test_elements_arrive_with_their_properties_and_can_be_sent_back(g):
    vertex = g.V().has("doi", ALDER).next()
    properties = {one.key: one.value for one in vertex.properties}
    assert (vertex.label, vertex.id) == ("metadata", properties["recordId"])
    assert g.V(vertex).values("doi").to_list() == [ALDER]
    edge = g.V(vertex).in_e("isPartOf").next()
    assert edge.inV == vertex and {one.key for one in edge.properties} == {"via", "relation"}
    assert g.E(edge).to_list() == g.E(edge.id).to_list() == [edge]
    assert g.inject(vertex).values("doi").to_list() == [ALDER]
    assert g.inject(edge).values("via").to_list() == g.E(edge).values("via").to_list()
    assert g.with_("materializeProperties", "tokens").V(vertex).next().properties == []


def test_paths_maps_and_tokens(g):
    path = g.V().has("doi", ALDER).as_("a").in_e("isPartOf").out_v().path().next()
    assert path["a"] == path[1].inV and path[2] == path[1].outV
    described = g.E(path[1]).element_map().next()
    assert described[T.label] == "isPartOf" and described[Direction.IN][T.id] == path[0].id
    with_tokens = g.V(path[0]).value_map("doi").with_(WithOptions.tokens).next()
    assert with_tokens == {T.id: path[0].id, T.label: "metadata", "doi": [ALDER]}
    assert g.V(path[0]).properties("doi").next().value == ALDER
    assert g.V(path[0]).tree().by("doi").next() == {ALDER: {}}


def test_predicates_and_tokens_in_bytecode(g):
    numbers = g.inject(1, 2, 3, 4)
    assert numbers.clone().is_(P.between(2, 4).or_(P.not_(P.gt(1)))).to_list() == [1, 2, 3]
    assert numbers.clone().is_(P.within([2, 4])).order().by(Order.desc).to_list() == [4, 2]
    assert numbers.clone().fold(0, Operator.sum_).is_(P.type_of(GType.INT)).next() == 10
    assert numbers.clone().fold().is_(P.eq([1, 2, 3, 4])).count(Scope.local).next() == 4
    assert g.inject("ab", "cd").is_(TextP.regex("^a")).to_list() == ["ab"]
    assert g.inject(1).as_("a").constant(2).as_("a").select(Pop.all_, "a").next() == [1, 2]
    assert g.inject({"a": 1}).select(Column.keys).next() == {"a"}
    assert g.inject(1).branch(__.identity()).option(Pick.any_, __.constant("x")).next() == "x"
    assert g.V().iterate().to_list() == []


@pytest.mark.parametrize(
    "value",
    [
        *(None, True, "Müller 東京", 1.5, [1, [2]], {"a": {1, 2}}),
        *(SingleByte(1), short(2), long(2**40), bigint(2**80), BigDecimal(2, -150)),
        datetime(2020, 1, 2, 3, 4, tzinfo=UTC),
    ],
    ids=repr,
)
def test_values_come_back_as_they_were_sent(g, value):
    assert g.inject(0).constant(value).to_list() == [value]


def test_decimals_stay_exact(client):
    assert submit(client, "g.inject(0.1m, 0.2m).sum()")[0].value == Decimal("0.3")


def test_strategies_in_bytecode(demo, g):
    only_data = SubgraphStrategy(vertices=__.has("resourceType", "Data Set"))
    expected = column(demo, "MATCH (m:metadata {resourceType: 'Data Set'}) RETURN count(m)")
    assert g.with_strategies(only_data, ReadOnlyStrategy()).V().count().to_list() == expected
    assert g.without_strategies(ReadOnlyStrategy).V().has_next()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda g: g.add_v("metadata"), r"addV\(\) is not allowed"),
        (lambda g: g.V().where(__.drop()), r"drop\(\) is not allowed"),
        (lambda g: g.io("graph.json").read(), r"io\(\) is not allowed"),
        (lambda g: g.V().map(lambda: "it.get()"), "Lambdas are not allowed"),
        (lambda g: g.V().page_rank(), r"pageRank\(\) is not a supported step"),
        (lambda g: g.inject(b"bytes"), "bytebuffer is not supported"),
        (lambda g: g.inject(1).out(), r"out\(\): It needs a vertex"),
    ],
)
def test_gremlinpython_raises_what_the_server_refuses(g, build, message):
    with pytest.raises(GremlinServerError, match=f"400: .*{message}"):
        build(g).to_list()


def test_a_cut_result_says_so(demo, client, g):
    with pytest.raises(GremlinServerError, match="cut after 1000 rows"):
        g.V().V().id_().to_list()
    results = client.submit("g.V().V().id()")
    assert len(results.all().result()) == 1000
    assert results.status_attributes == {"truncated": True}
    answer = demo.http.post("/gremlin", json={"gremlin": "g.V().V().id()"}).json()
    assert answer["status"]["attributes"] == {"truncated": True}
    assert "cut after 1000 rows" in answer["status"]["message"]


def test_graphson_is_refused_in_words(demo):
    client = Client(demo.url, "g", message_serializer=GraphSONSerializersV3d0())
    with pytest.raises(GremlinServerError, match="GraphBinary"):
        submit(client, "g.V()")
    client.close()


def test_plain_json(demo):
    body = {"gremlin": "g.V().has('doi', doi)", "bindings": {"doi": ALDER}}
    answer = demo.http.post("/gremlin", json=body).json()
    [vertex] = answer["result"]["data"]
    assert answer["status"] == {"message": "", "code": 200, "attributes": {"truncated": False}}
    assert (vertex["type"], vertex["properties"]["doi"][0]["value"]) == ("vertex", ALDER)
    by_get = demo.http.get("/gremlin", params={"gremlin": f"g.V('{vertex['id']}').count()"})
    assert by_get.json()["result"]["data"] == [1]


def test_an_error_has_message_and_position(demo):
    response = demo.http.post("/gremlin", json={"gremlin": "g.V()\n  .has('a',, 1)"})
    assert response.status_code == 400
    assert (response.json()["line"], response.json()["column"]) == (2, 12)
    assert "Syntax error" in response.json()["message"]


HEADER = b" application/vnd.graphbinary-v1.0\x81"


@pytest.mark.parametrize(
    "body",
    [
        *(b"", b"[]", b"{", b'{"gremlin": 1}', b'{"gremlin": "g.V()", "bindings": [1]}'),
        b'{"gremlin": "g.inject(x)", "bindings": {"x": "\\ud800"}}',
        *(HEADER, HEADER + bytes(16), HEADER + b"\xff" * 60, HEADER + b"\x7f" * 60),
    ],
)
def test_a_malformed_request_is_a_400(demo, body):
    response = demo.http.post("/gremlin", content=body)
    assert response.status_code == 400 and response.json()["message"]


def test_the_metadata_route(demo):
    def result(query):
        return demo.attributes("metadata", language="gremlin", query=query)["result"]

    answer = demo.get("metadata", language="gremlin", query='g.V().hasLabel("metadata")')
    records = answer["data"]["attributes"]["result"]
    assert (len(records), answer["meta"]["truncated"]) == (100, True)
    assert all("recordId" in record and "sequence" not in record for record in records)
    assert result(f"g.V().has('doi', '{ALDER}').project('d').by('doi')") == [{"d": ALDER}]
    assert result("g.inject(1, [2])") == [{"result": 1}, {"result": [2]}]


def test_the_command(demo):
    text = f"g.V().has('doi', '{ALDER}').values('doi')"
    table = demo.catalake("query", "gremlin", text, "--json").json
    assert table == {"columns": ["result"], "rows": [[ALDER]], "truncated": False}


@pytest.mark.both_engines
@pytest.mark.parametrize("text", re.findall(r"^```gremlin\n(.*?)^```", MANUAL, re.M | re.S))
def test_the_manuals_examples_find_something(client, text):
    results = submit(client, text)
    assert results and all(results)


def test_the_manuals_python_runs(demo, capsys):
    [program] = re.findall(r"^```python\n(.*?)^```", MANUAL, re.M | re.S)
    exec(program.replace("http://127.0.0.1:8343", demo.url), {})
    assert re.fullmatch(r"\['.+'\]\n\[[1-9]\d*\]\n", capsys.readouterr().out)


def test_the_manual_lists_exactly_the_steps():
    table = MANUAL.partition("| Family | Steps |")[2].partition("\n\n")[0]
    assert set(re.findall(r"`(\w+)`", table)) == NAMES
