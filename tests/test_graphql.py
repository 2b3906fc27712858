"""GraphQL as clients see it, over HTTP."""

import re

import pytest
from gql import Client, GraphQLRequest
from gql.transport.httpx import HTTPXTransport
from graphql import get_introspection_query

from catalake.export import EXPORTS
from catalake.model.record import PROPERTIES
from support.process import ROOT

ALDER = "10.5072/example.alder"
DATAASEE_EXAMPLE = (
    "type metadata { id: ID! } type Query { getMetadata(id: ID!): [metadata!]! } "
    "{ getMetadata { name } }"
)
EXAMPLES = re.findall(
    r"^```graphql\n(.*?)^```", (ROOT / "docs/graphql.md").read_text("utf-8"), re.M | re.S
)


def connected(server):
    transport = HTTPXTransport(f"{server.url}/graphql", trust_env=False, timeout=120)
    return Client(transport=transport, fetch_schema_from_transport=True)


@pytest.fixture(scope="module")
def session(demo):
    with connected(demo) as session:
        yield session


@pytest.fixture
def ask(session):
    return lambda text, **given: session.execute(GraphQLRequest(text, variable_values=given))


def rows(server, query):
    return server.attributes("metadata", language="graphql", query=query)["result"]


def all_pages(session, arguments, size):
    query = f"""query ($after: String) {{ records({arguments} first: {size}, after: $after) {{
        totalCount pageInfo {{ hasNextPage hasPreviousPage endCursor }} nodes {{ id }} }} }}"""
    ids, after = [], None
    while True:
        page = session.execute(GraphQLRequest(query, variable_values={"after": after}))["records"]
        assert page["nodes"] and page["pageInfo"]["hasPreviousPage"] == bool(ids)
        ids += [node["id"] for node in page["nodes"]]
        after = page["pageInfo"]["endCursor"]
        assert page["pageInfo"]["hasNextPage"] == (len(ids) < page["totalCount"])
        if not page["pageInfo"]["hasNextPage"]:
            return ids


def test_every_type_field_argument_and_value_is_described(demo):
    answer = demo.http.post("/graphql", json={"query": get_introspection_query()}).json()
    types = [t for t in answer["data"]["__schema"]["types"] if not t["name"].startswith("__")]
    members = [member for t in types for member in t["fields"] or t["enumValues"] or []]
    arguments = [argument for member in members for argument in member.get("args", [])]
    assert len(members) > 100 and len(arguments) > 30
    assert [part["name"] for part in types + members + arguments if not part["description"]] == []


@pytest.mark.both_engines
def test_a_record_has_every_property_of_the_model_as_the_api_gives_it(demo, session, ask):
    fields = session.client.schema.type_map["Record"].fields
    assert all(about.comment in fields[about.key].description for about in PROPERTIES)
    pairs = {about.key for about in PROPERTIES if about.entry} | {"license"}
    keys = [a.key for a in PROPERTIES if a.key not in ("createdAt", "updatedAt", "numberViews")]
    selected = " ".join(f"{key} {{ name data }}" if key in pairs else key for key in keys)

    def pair(entry):
        return {"name": entry["name"], "data": entry.get("data")}

    for record in ask(f"{{ records(first: 100) {{ nodes {{ {selected} }} }} }}")["records"][
        "nodes"
    ][::9]:
        native = demo.attributes("metadata", id=record["recordId"])
        for key, value in record.items():
            expected = native.get(key)
            if key in pairs and expected:
                expected = pair(expected) if key == "license" else [pair(e) for e in expected]
            assert (None if value == [] else value) == expected, key


def test_look_up_by_id_and_by_any_spelling_of_an_identifier(ask):
    query = "query ($id: ID, $as: String) { record(id: $id, identifier: $as) { id doi name } }"
    found = ask(query, **{"as": f"https://doi.org/{ALDER.upper()}"})["record"]
    assert found["doi"] == ALDER
    assert ask(query, id=found["id"])["record"] == found
    assert ask(query, id="dataasee")["record"]["name"] == "Catalake"
    for nothing in ({"id": "none"}, {"id": ""}, {"as": "10.5072/none"}, {"as": " "}):
        assert ask(query, **nothing) == {"record": None}


@pytest.mark.parametrize(
    ("arguments", "parameters"),
    [
        ('search: "sediment"', {"search": "sediment"}),
        ('search: "bird", sort: OLDEST', {"search": "bird", "newest": "false"}),
        ('resourceType: "data set", sort: NEWEST', {"resourcetype": "data set", "newest": "true"}),
        ("from: 2019, till: 2020", {"from": 2019, "till": 2020}),
        ('language: "deu"', {"language": "deu"}),
        ('license: "CC%", format: "datacite"', {"license": "CC%", "format": "datacite"}),
        ('category: "Unknown", source: "dem%"', {"category": "Unknown"}),
        (f'identifier: "{ALDER}"', {"doi": ALDER}),
    ],
)
def test_records_are_those_of_the_api_on_every_page(demo, session, arguments, parameters):
    total = demo.total(**parameters)
    pages = (demo.hits(page=page, **parameters) for page in range(total // 20 + 1))
    assert all_pages(session, arguments, 12) == [hit["recordId"] for page in pages for hit in page]


def test_creator_is_an_exact_name(demo, session, ask):
    expected = demo.cypher("MATCH (m:metadata) WHERE 'Doe, Jo' IN m.creators RETURN m.recordId")
    assert sorted(all_pages(session, 'creator: "Doe, Jo"', 20)) == sorted(r for (r,) in expected)
    assert ask('{ records(creator: "Doe") { totalCount } }')["records"]["totalCount"] == 0


def test_each_cursor_goes_on_from_its_edge_and_only_in_its_list(demo, ask):
    query = """query ($after: String, $sort: Sort) {
        records(first: 4, after: $after, sort: $sort) { edges { cursor node { id } } } }"""
    edges = ask(query, sort="NEWEST")["records"]["edges"]
    cursor = edges[1]["cursor"]
    assert ask(query, sort="NEWEST", after=cursor)["records"]["edges"][:2] == edges[2:]
    for sort, after in (("OLDEST", cursor), ("NEWEST", cursor[:-4]), ("NEWEST", "ü")):
        body = {"query": query, "variables": {"sort": sort, "after": after}}
        response = demo.http.post("/graphql", json=body)
        assert response.status_code == 400 and "cursor" in response.text


def test_an_empty_page_still_counts(ask):
    query = "{ records(first: 0) { totalCount nodes { id } pageInfo { hasNextPage endCursor } } }"
    page = ask(query)["records"]
    assert page["totalCount"] > 0 and page["nodes"] == []
    assert page["pageInfo"] == {"hasNextPage": True, "endCursor": None}


def test_facets_sources_and_statistics_are_those_of_the_api(demo, ask):
    facets = demo.get("metadata", search="lake")["meta"]["facets"]
    selected = " ".join(f"{name} {{ name value: count }}" for name in facets)
    found = ask(f"""{{ records(search: "lake", first: 1) {{ facets {{ {selected} }} }}
        sources {{ source: name date format records }}
        statistics {{ total views {{ name }} relations {{ name count }}
            facets {{ keywords(first: 10) {{ name value: count }} }} }} }}""")
    assert found["records"]["facets"] == facets
    [source] = demo.attributes("sources")["sources"]
    assert [len(shown) for shown in found["sources"] if shown.items() <= source.items()] == [4]
    statistics, expected = found["statistics"], demo.attributes("stats")
    assert statistics["total"] == expected["total"]
    assert statistics["facets"]["keywords"] == expected["keywords"]
    assert statistics["views"] == [{"name": entry["name"]} for entry in expected["views"]]
    edges = dict(demo.cypher("MATCH ()-[e]->() RETURN type(e), count(*)"))
    assert {e["name"]: e["count"] for e in statistics["relations"] if e["count"]} == edges


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_are_those_of_the_api(demo, ask, name):
    record = ask(f'{{ record(identifier: "{ALDER}") {{ id export(format: {name}) }} }}')["record"]
    expected = demo.attributes("metadata", id=record["id"], format=name)
    assert record["export"] | {"numberViews": 0} == expected | {"numberViews": 0}


def test_the_corpus_has_the_records_and_edges_that_cypher_finds(corpus_server):
    query = """query ($after: String) { records(first: 500, after: $after) {
        pageInfo { hasNextPage endCursor }
        nodes { id sizeBytes relations(direction: OUT, first: 1000) {
            nodes { type via relation record { id } } } } } }"""
    records, info = [], {"hasNextPage": True, "endCursor": None}
    with connected(corpus_server) as session:
        while info["hasNextPage"]:
            request = GraphQLRequest(query, variable_values={"after": info["endCursor"]})
            page = session.execute(request)["records"]
            records, info = records + page["nodes"], page["pageInfo"]
    assert len({record["id"] for record in records}) == len(records) == corpus_server.total()
    edges = sorted(
        [record["id"], edge["type"], edge["record"]["id"], edge["via"], edge["relation"]]
        for record in records
        for edge in record["relations"]["nodes"]
    )
    everything = (
        "MATCH (a)-[e]->(b) RETURN collect([a.recordId, type(e), b.recordId, e.via, e.relation])"
    )
    assert edges and edges == sorted(corpus_server.cypher(everything)[0][0])


def test_twenty_records_with_three_levels_of_relations_need_no_arguments(demo):
    nested = "name"
    for _ in range(3):
        nested = f"name relations {{ nodes {{ type record {{ {nested} }} }} }}"
    answer = demo.http.post("/graphql", json={"query": f"{{ records {{ nodes {{ {nested} }} }} }}"})
    assert list(answer.json()) == ["data"]
    record, *others = answer.json()["data"]["records"]["nodes"]
    for _ in range(3):
        record = record["relations"]["nodes"][0]["record"]
    assert record["name"] and len(others) == 19


def test_get_and_post_take_variables_and_an_operation_name(demo):
    query = "query A { __typename } query B($n: Int) { records(first: $n) { nodes { id } } }"
    asked = {"query": query, "operationName": "B"}
    got = demo.http.get("/graphql", params=asked | {"variables": '{"n": 2}'})
    media_type = "application/graphql-response+json"
    posted = demo.http.post(
        "/graphql", json=asked | {"variables": {"n": 2}}, headers={"Accept": media_type}
    )
    assert len(got.json()["data"]["records"]["nodes"]) == 2 and got.json() == posted.json()
    assert got.headers["Content-Type"].startswith("application/json")
    assert posted.headers["Content-Type"].startswith(media_type)
    bare = demo.http.post(
        "/graphql", content="{ __typename }", headers={"Content-Type": "application/graphql"}
    )
    assert bare.json() == {"data": {"__typename": "Query"}}


def fragments(count, body):
    chain = (f"fragment f{n} on Query {{ {body.format(n + 1)} }}" for n in range(count))
    return f"{{ ...f0 }} {' '.join(chain)} fragment f{count} on Query {{ __typename }}"


def relations(levels, first):
    step = f"relations(first: {first}) {{ nodes {{ record {{ "
    return "{ records { nodes { " + step * levels + "id" + " } } }" * levels + " } } }"


REFUSED = {
    "Syntax Error": "{ records {",
    "Cannot query field 'title'": "{ records { nodes { title } } }",
    "a mutation is refused": "# query\nmutation { delete }",
    "a subscription is refused": "subscription { records { totalCount } }",
    "not executable": "type Query { a: Int } { __typename }",
    "either an 'id' or": "{ record { id } }",
    "cannot be negative": "{ records(first: -1) { totalCount } }",
    "at most 8 wildcards": '{ records(search: "a*b*c*d*e*f*g*h*i*j") { totalCount } }',
    "longer than 1000": f'{{ records(search: "{"a " * 600}") {{ totalCount }} }}',
    "Variable '$id'": "query ($id: ID!) { record(id: $id) { id } }",
    "within itself": "{ ...a } fragment a on Query { ...b } fragment b on Query { ...a }",
    "never used": "{ __typename } fragment a on Query { ...a }",
    "more than 50 times": fragments(25, "...f{0} ...f{0}"),
    "30 levels": fragments(500, "...f{0}"),
    "nested more than": relations(10, 1),
    "levels deep": "{ records(search: " + "[" * 20_000,
    "1000 fields": "{ " + " ".join(f"a{n}" for n in range(1001)) + " }",
    "50 aliases": "{ " + " ".join(f"a{n}: __typename" for n in range(51)) + " }",
    "Lower 'first'": relations(3, 1000),
    "10,000,000 entries": "query ($n: Int = 1000) " + relations(3, "$n"),
    "introspection depth": "{ __schema { types { " + "fields { type { " * 4 + "name" + " }" * 11,
}


@pytest.mark.parametrize("message", REFUSED)
def test_mistakes_and_excesses_are_refused_with_their_place(demo, message):
    response = demo.http.post("/graphql", json={"query": REFUSED[message]})
    assert response.status_code == 400 and list(response.json()) == ["errors"]
    error = response.json()["errors"][0]
    assert message in error["message"]
    assert error["locations"][0]["line"] >= 1 and error["locations"][0]["column"] >= 1
    assert "Traceback" not in demo.output


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"\xff", 400),
        (b"[" * 9000, 400),
        (b'[{"query": "{ __typename }"}]', 400),
        (b'{"query": 1}', 400),
        (b'{"query": " "}', 400),
        (b'{"query": "{ __typename }", "variables": [1]}', 400),
        (b'{"query": "{ __typename }", "operationName": "Other"}', 400),
        (b'{"query": "{ \\ud800 }"}', 400),
        (b'{"query": "query($a: ID) {record(id: $a) {id}}", "variables": {"a": "\\ud800"}}', 400),
        (b" " * 300_000, 413),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_malformed_request_gets_a_graphql_error(demo, body, status):
    response = demo.http.post("/graphql", content=body)
    assert response.status_code == status and response.json()["errors"][0]["message"]
    assert "Traceback" not in demo.output


def test_graphiql_is_served_from_our_own_files(demo):
    page = demo.http.get("/graphql", headers={"Accept": "text/html,*/*;q=0.8"})
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert "//" not in page.text and not re.search(r"<script[^>]*>[^<]", page.text)
    files = re.findall(r'"(static/[^"]+)"', page.text)
    assert files and all(demo.http.get(f"/{name}").status_code == 200 for name in files)
    example = demo.http.get("/static/graphiql.js").text.split("`")[1]
    assert rows(demo, example)[0]["records"]["nodes"]
    assert demo.http.get("/graphql").status_code == 400


def test_the_example_of_dataasee_works_as_written(demo):
    answer = demo.get("metadata", language="graphql", query=DATAASEE_EXAMPLE)
    result = answer["data"]["attributes"]["result"]
    assert len(result) == 100 and answer["meta"]["truncated"]
    table = demo.catalake("query", "graphql", DATAASEE_EXAMPLE, "--json").json
    assert table["columns"] == ["name"] and len(table["rows"]) == demo.total()
    assert result == [{"name": name} for (name,) in table["rows"][:100]]


def test_declared_arguments_filter_by_equality(demo):
    declared = """type Query { one: metadata
        all(id: ID!, publicationYear: String, creators: String, name: String): [metadata] }"""
    expected = demo.cypher(
        "MATCH (m:metadata {publicationYear: 2020}) WHERE 'Doe, Jo' IN m.creators "
        "RETURN m.recordId ORDER BY m.sequence"
    )
    query = '{ all(publicationYear: "2020", creators: "Doe, Jo") { ... on metadata { id } } }'
    found = rows(demo, declared + query)
    assert found and found == [{"id": record_id} for (record_id,) in expected]
    by_id = f'id: "{found[0]["id"]}"'
    assert rows(demo, f"{declared} {{ all({by_id}) {{ id }} }}") == found[:1]
    assert rows(demo, f'{declared} {{ all({by_id}, name: "Lake") {{ id }} }}') == []
    assert len(rows(demo, f"{declared} {{ one {{ id }} }}")) == 1


@pytest.mark.parametrize(
    "declared",
    [
        "type metadata { id: ID }",
        "type Query { all: [revision] }",
        "type Query { all(where: String): [metadata] }",
        "type Query { all(name: Text): [metadata] }",
        'type Query { all: [metadata] @sql(statement: "DELETE FROM metadata") }',
        "type Query { __all: [metadata] }",
        "type Query { all: [metadata] } mutation { all { id } }",
    ],
)
def test_declarations_beyond_the_dialect_are_refused(demo, declared):
    answer = demo.get("metadata", 400, language="graphql", query=f"{declared} {{ all {{ id }} }}")
    assert answer["errors"][0]["meta"]["line"] == 1


@pytest.mark.both_engines
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_examples_of_the_manual_find_something(demo, example):
    found = rows(demo, example)
    assert found and not re.search(r"\[\]|\{'record': None", str(found))
