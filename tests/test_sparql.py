"""SPARQL over HTTP: the protocol, the query forms, and the same answers as in Cypher."""

import io
import re

import pytest
import rdflib
import SPARQLWrapper
from rdflib.compare import isomorphic
from rdflib.query import Result

from catalake.model.rdf import EDGE_PREDICATES, PREFIXES
from catalake.query.sparql.description import GRAPH_FORMATS, TABLE_FORMATS
from support.process import ROOT, catalake

MANUAL = (ROOT / "docs" / "sparql.md").read_text("utf-8")
SD = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")
ALDER = '?r bibo:doi "10.5072/example.alder"'
TITLES = "SELECT ?r ?title { ?r dcterms:title ?title } ORDER BY ?r LIMIT 40"


def send(server, query, accept="*/*", status=200):
    response = server.http.post("/sparql", data={"query": query}, headers={"Accept": accept})
    assert response.status_code == status, response.text
    return response


def rows(server, query):
    result = Result.parse(io.BytesIO(send(server, query).content), format="json")
    return [[term if term is None else term.toPython() for term in row] for row in result]


def graph_of(response):
    media_type = response.headers["Content-Type"].partition(";")[0]
    return rdflib.Graph().parse(data=response.content, format=media_type)


@pytest.fixture(scope="module")
def alder(demo):
    [[record_id]] = demo.cypher("MATCH (m {doi: '10.5072/example.alder'}) RETURN m.recordId")
    return record_id


@pytest.fixture
def client(demo, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    return SPARQLWrapper.SPARQLWrapper(f"{demo.url}/sparql")


@pytest.mark.parametrize(
    ("method", "encoding"),
    [("GET", "urlencoded"), ("POST", "urlencoded"), ("POST", "postdirectly")],
)
def test_the_three_ways_to_send_a_query(demo, client, alder, method, encoding):
    client.setMethod(method)
    client.setRequestMethod(encoding)
    client.setReturnFormat(SPARQLWrapper.JSON)
    client.setQuery(f'SELECT ?r ?text {{ {ALDER} BIND ("Grüße & 100%+" AS ?text) }}')
    assert client.queryAndConvert()["results"]["bindings"] == [
        {
            "r": {"type": "uri", "value": f"{demo.url}/records/{alder}"},
            "text": {"type": "literal", "value": "Grüße & 100%+"},
        }
    ]


def test_a_client_with_its_defaults(demo, client, alder):
    client.setQuery(f"ASK {{ {ALDER} }}")
    assert client.queryAndConvert().getElementsByTagName("boolean")[0].firstChild.data == "true"
    client.setQuery(f"CONSTRUCT WHERE {{ {ALDER} }}")
    assert list(client.queryAndConvert().subjects()) == [
        rdflib.URIRef(f"{demo.url}/records/{alder}")
    ]
    client.setQuery("SELECT {")
    with pytest.raises(SPARQLWrapper.SPARQLExceptions.QueryBadFormed):
        client.query()


@pytest.mark.parametrize("media_type", TABLE_FORMATS)
def test_every_table_format_says_the_same(demo, media_type):
    response = send(demo, TITLES, f"image/png, {media_type};charset=utf-8;q=0.5")
    assert response.headers["Content-Type"].startswith(media_type)
    assert response.headers["Catalake-Truncated"] == "false"
    assert "Accept" in response.headers["Vary"]
    result = Result.parse(io.BytesIO(response.content), content_type=media_type)
    assert [list(map(str, row)) for row in result] == rows(demo, TITLES)
    assert len(result) == 40


@pytest.mark.parametrize("media_type", GRAPH_FORMATS)
def test_every_graph_format_says_the_same(demo, media_type):
    query = f"DESCRIBE ?r {{ {ALDER} }}"
    response = send(demo, query, media_type)
    assert response.headers["Content-Type"].startswith(media_type)
    assert len(graph_of(response)) > 10
    assert isomorphic(graph_of(response), graph_of(send(demo, query)))


def test_the_service_description(demo):
    graph = graph_of(demo.http.get("/sparql"))
    service = graph.value(predicate=rdflib.RDF.type, object=SD.Service)
    assert graph.value(service, SD.endpoint) == rdflib.URIRef(f"{demo.url}/sparql")
    assert list(graph.objects(service, SD.supportedLanguage)) == [SD.SPARQL11Query]
    assert len(list(graph.objects(service, SD.resultFormat))) == 8


DIRECT = {"Content-Type": "application/sparql-query"}


@pytest.mark.parametrize(
    ("method", "options", "status"),
    [
        ("GET", {"params": {"query": ""}}, 400),
        ("GET", {"params": {"query": ["ASK {}", "ASK {}"]}}, 400),
        ("GET", {"params": {"query": "ASK {}", "default-graph-uri": "urn:example:g"}}, 400),
        ("GET", {"params": {"query": "ASK {}", "default-graph-uri": ""}}, 200),
        ("GET", {"params": {"query": "ASK {}"}, "headers": {"Accept": "image/png"}}, 406),
        ("GET", {"params": {"query": "ASK {}"}, "headers": {"Accept": "text/turtle"}}, 406),
        ("POST", {"data": {"other": "ASK {}"}}, 400),
        ("POST", {"data": {"update": "CLEAR ALL"}}, 400),
        (
            "POST",
            {"content": "CLEAR ALL", "headers": {"Content-Type": "application/sparql-update"}},
            400,
        ),
        ("POST", {"content": b"ASK {} #\xff", "headers": DIRECT}, 400),
        ("POST", {"json": {"query": "ASK {}"}}, 415),
        ("PUT", {"content": "ASK {}", "headers": DIRECT}, 405),
    ],
)
def test_the_status_of_odd_requests(demo, method, options, status):
    assert demo.http.request(method, "/sparql", **options).status_code == status


def test_tables_hold_plain_values(demo, alder):
    def table(query):
        return demo.attributes("metadata", language="sparql", query=query)["result"]

    assert table(f"SELECT ?r (2 AS ?i) (1/4 AS ?d) (1<2 AS ?b) ('7' AS ?s) ?no {{ {ALDER} }}") == [
        {"r": f"{demo.url}/records/{alder}", "i": 2, "d": 0.25, "b": True, "s": "7", "no": None}
    ]
    assert table("ASK { ?r dcterms:title 'no such title' }") == [{"boolean": False}]
    assert table("CONSTRUCT { <urn:a:s> <urn:a:p> 5 } { ?r a dcat:Resource }") == [
        {"subject": "urn:a:s", "predicate": "urn:a:p", "object": 5}
    ]
    assert table("SELECT (COALESCE (?x, 'a\\tb\\n'@de) AS ?t) (1e0/0 AS ?f) {}") == [
        {"t": "a\tb\n", "f": None}
    ]
    assert table("SELECT (TRIPLE(<urn:a:s>, <urn:a:p>, 1) AS ?t) {}") == [
        {"t": ["urn:a:s", "urn:a:p", 1]}
    ]
    assert table("SELECT * {}") == [{}]
    assert table("SELECT ?unbound { VALUES ?x { 1 2 } }") == [{"unbound": None}] * 2
    assert table("SELECT ?x { FILTER (false) }") == []
    cut = demo.get("metadata", language="sparql", query="SELECT * { ?s ?p ?o }")
    assert len(cut["data"]["attributes"]["result"]) == 100
    assert cut["meta"]["truncated"]


def test_the_command_line_has_an_origin_of_its_own(demo, alder):
    query = f"SELECT ?r {{ {ALDER} FILTER (?r = <{demo.url}/records/{alder}>) }}"
    env = {"DL_BASE": "https://lake.example/library/"}
    table = catalake("query", "sparql", query, "--data", demo.data, "--json", env=env).json
    assert table["rows"] == [[f"https://lake.example/library/records/{alder}"]]


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?r { BIND (<ORIGIN/records/ID> AS ?r) ?r a ?type }",
        "SELECT ?r { VALUES ?r { <https://former.example/lake/records/ID> } ?r a ?type }",
        "SELECT ?r { BIND (record:ID AS ?r) ?r a ?type }",
        "SELECT ?r { BIND (<records/ID> AS ?r) ?r a ?type }",
        "PREFIX : <https://former.example/records/> SELECT ?r { BIND (:ID AS ?r) ?r a ?type }",
        "BASE <https://former.example/records/> SELECT ?r { BIND (<ID> AS ?r) ?r a ?type }",
        "SELECT ?r { BIND (iri (concat ('ORIGIN/records/', ('ID'))) AS ?r) ?r a ?type }",
        "SELECT ?r { ?r a ?type FILTER (STR(?r) = 'ORIGIN/records/ID') }",
        "SELECT ?r { ?r a ?type FILTER (STRAFTER(xsd:string(?r), 'ORIGIN/records/') = 'ID') }",
        "SELECT (STR(?r) AS ?text) { ?r schema:identifier 'ID' } ORDER BY STR(?r)",
    ],
)
def test_ways_to_name_a_record(demo, alder, query):
    query = query.replace("ORIGIN", demo.url).replace("ID", alder)
    assert rows(demo, query) == [[f"{demo.url}/records/{alder}"]]


def test_other_sites_keep_their_records(demo):
    iri = "https://repository.example/records/1234567"
    assert rows(demo, f"SELECT (<{iri}> AS ?a) (IRI('{iri}') AS ?b) {{}}") == [[iri, iri]]


@pytest.mark.parametrize("query", re.findall(r"^```sparql\n(.*?)^```", MANUAL, re.M | re.S))
def test_the_examples_find_something(demo, query):
    assert demo.attributes("metadata", language="sparql", query=query)["result"]


def test_the_manual_names_every_predicate_in_use(demo):
    used = {iri for [iri] in rows(demo, "SELECT DISTINCT ?p { ?s ?p ?o FILTER (?p != rdf:type) }")}
    names = {
        iri.replace(namespace, f"{prefix}:")
        for iri in used | set(EDGE_PREDICATES.values())
        for prefix, namespace in PREFIXES.items()
        if iri.startswith(namespace)
    }
    assert len(names) > 30
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


QUESTIONS = {
    "by year and type": (
        "MATCH (m:metadata {resourceType: 'Data Set'}) WHERE m.publicationYear >= 2015 "
        "RETURN m.publicationYear, count(*)",
        "SELECT ?y (COUNT(*) AS ?n) { ?r dcterms:type 'Data Set' ; dcterms:issued ?y "
        "FILTER (?y >= 2015) } GROUP BY ?y",
    ),
    "by creator": (
        "MATCH (m:metadata) UNWIND m.creators AS c WITH c, count(DISTINCT m) AS n WHERE n > 2 "
        "RETURN c, n",
        "SELECT ?c (COUNT(*) AS ?n) { ?r dcterms:creator ?c } GROUP BY ?c HAVING (COUNT(*) > 2)",
    ),
    "by source, language and licence": (
        "MATCH (m:metadata) RETURN m.source, m.language, m.license, count(*)",
        "SELECT ?s ?a ?b (COUNT(*) AS ?n) { ?r dcterms:provenance ?s "
        "OPTIONAL { ?r dcterms:language ?a } OPTIONAL { ?r dcterms:license ?b } } "
        "GROUP BY ?s ?a ?b",
    ),
    "by DOI": (
        "MATCH (m:metadata) WHERE m.doi ENDS WITH '1' RETURN m.doi, m.name",
        "SELECT ?d ?t { ?r bibo:doi ?d ; dcterms:title ?t FILTER STRENDS(?d, '1') }",
    ),
    "parts": (
        "MATCH (:metadata)-[:isPartOf]->(w) RETURN w.recordId, count(*)",
        "SELECT ?id (COUNT(*) AS ?n) { ?p dcterms:isPartOf/schema:identifier ?id } GROUP BY ?id",
    ),
    "version chains": (
        "MATCH (a:metadata)-[:isNewVersionOf*]->(b) RETURN a.recordId, count(DISTINCT b)",
        "SELECT ?id (COUNT(*) AS ?n) { ?a dcterms:replaces+ ?b ; schema:identifier ?id } "
        "GROUP BY ?id",
    ),
    "duplicates": (
        "MATCH (a)-[:commonManifestation]->(b) WHERE a.metadataFormat <> b.metadataFormat "
        "RETURN a.recordId, b.source",
        "SELECT ?id ?s { ?a schema:sameAs ?b ; schema:identifier ?id ; dcterms:conformsTo ?f . "
        "?b dcterms:provenance ?s ; dcterms:conformsTo ?g FILTER (?f != ?g) }",
    ),
    "most linked": (
        "MATCH (m:metadata)-[e]-() WITH m, count(e) AS n WHERE n > 3 RETURN m.recordId, n",
        "SELECT ?id (COUNT(*) AS ?n) { { ?r ?p ?o } UNION { ?o ?p ?r } "
        "?r schema:identifier ?id . ?o a dcat:Resource } GROUP BY ?id HAVING (COUNT(*) > 3)",
    ),
}


@pytest.mark.parametrize("catalog", ["demo", "corpus_server"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_same_answers_as_in_cypher(request, catalog, question):
    server = request.getfixturevalue(catalog)
    cypher, sparql = QUESTIONS[question]
    expected = server.cypher(cypher)
    assert 0 < len(expected) < 1000
    assert sorted(rows(server, sparql), key=repr) == sorted(expected, key=repr)


@pytest.mark.parametrize("catalog", ["demo", "corpus_server"])
def test_one_triple_for_each_edge(request, catalog):
    server = request.getfixturevalue(catalog)
    edges = server.cypher("MATCH ()-[e]->() RETURN type(e), count(*)")
    query = "SELECT ?p (COUNT(*) AS ?n) { ?a ?p ?b . ?b a dcat:Resource } GROUP BY ?p"
    assert dict(rows(server, query)) == {EDGE_PREDICATES[kind]: n for kind, n in edges}


def resolved(server, iri, media_type):
    """By `Accept` alone, JSON-LD is schema.org."""
    named = {"format": "rdf-jsonld"} if media_type == "application/ld+json" else {}
    return server.http.get(iri, params=named, headers={"Accept": media_type})


@pytest.mark.parametrize("media_type", GRAPH_FORMATS)
def test_an_iri_resolves_to_what_the_index_holds(demo, alder, media_type):
    iri = f"{demo.url}/records/{alder}"
    response = resolved(demo, iri, media_type)
    assert response.headers["Content-Type"].startswith(media_type)
    assert "Accept" in response.headers["Vary"]
    indexed = graph_of(send(demo, f"DESCRIBE <{iri}>"))
    indexed += graph_of(send(demo, f"CONSTRUCT WHERE {{ ?s ?p <{iri}> }}"))
    assert isomorphic(graph_of(response), indexed)


def test_an_iri_resolves_to_json_by_default(demo, alder):
    native = demo.http.get(f"/records/{alder}").json()
    assert native["recordId"] == alder
    assert native["relations"] == demo.attributes("metadata", id=alder)["relations"]
    assert demo.http.get(f"/records/{alder}", headers={"Accept": "image/png"}).status_code == 406
    assert demo.http.get("/records/unknown").status_code == 404


def test_real_records_can_be_written_in_every_format(corpus_server):
    query = "SELECT ?r { ?r a dcat:Resource } ORDER BY MD5(STR(?r)) LIMIT 15"
    for [iri] in rows(corpus_server, query):
        responses = (resolved(corpus_server, iri, to) for to in GRAPH_FORMATS)
        first, *others = map(graph_of, responses)
        assert (rdflib.URIRef(iri), rdflib.RDF.type, rdflib.DCAT.Resource) in first
        assert [len(graph) for graph in others] == [len(first)] * 3


def test_real_records_give_valid_iris(corpus_server):
    query = "SELECT ?o { ?s ?p ?o BIND (IRI(STR(?o)) AS ?ok) FILTER (isIRI(?o) && !BOUND(?ok)) }"
    assert rows(corpus_server, query) == []
