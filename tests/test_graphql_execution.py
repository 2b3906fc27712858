"""What GraphQL reads from graphs of a known shape, and how it keeps to the limits."""

import json
import threading
from collections import Counter

import pytest

from catalake.errors import QueryError
from catalake.query import run
from catalake.query.graphql import Request, execution, reading, respond
from catalake.query.limits import Deadline, Limits
from catalake.web.app import create_app
from support.xml import datacite


def work(name, *related, **options):
    targets = [(relation, f"10.5072/{target}") for relation, target in related]
    return datacite(f"10.5072/{name}", name, related=targets, **options)


def collection(size):
    return [work("hub"), *(work(f"part{n:04}", ("IsPartOf", "hub")) for n in range(size))]


def answer(lake, text, variables=None, **limits):
    return respond(lake.catalog, Request(text, variables or {}), Limits(**limits), "")


def of(lake, name, selected):
    query = f'{{ record(identifier: "10.5072/{name}") {{ it: {selected} }} }}'
    return answer(lake, query)["data"]["record"]["it"]


def names(connection):
    return [node.get("record", node)["name"] for node in connection["nodes"]]


@pytest.fixture
def statements_of(lake, monkeypatch):
    def statements_of(query):
        calls, run_statement = Counter(), lake.catalog.graph.run

        def counted(name, **parameters):
            calls[name] += 1
            return run_statement(name, **parameters)

        with monkeypatch.context() as patch:
            patch.setattr(lake.catalog.graph, "run", counted)
            answer(lake, query)
        return calls

    return statements_of


@pytest.mark.both_engines
def test_relations_go_both_ways_and_filter_by_type_and_direction(lake):
    middle = work("b", ("IsNewVersionOf", "a"), ("IsCitedBy", "d"))
    lake.ingest(work("a"), middle, work("c", ("IsNewVersionOf", "b")), work("d"))
    found = of(lake, "b", "relations { nodes { type direction via relation } }")
    assert [tuple(node.values()) for node in found["nodes"]] == [
        ("isNewVersionOf", "OUT", "10.5072/a", "IsNewVersionOf"),
        ("isNewVersionOf", "IN", "10.5072/b", "IsNewVersionOf"),
        ("isRelatedTo", "OUT", "10.5072/d", "IsCitedBy"),
    ]
    for arguments, expected in {
        "type: isNewVersionOf": ["a", "c"],
        "direction: OUT": ["a", "d"],
        "type: [isNewVersionOf, isRelatedTo], direction: IN": ["c"],
        "type: hasPart": [],
    }.items():
        found = of(
            lake, "b", f"relations({arguments}) {{ totalCount nodes {{ record {{ name }} }} }}"
        )
        assert (names(found), found["totalCount"]) == (expected, len(expected))
    related = answer(lake, "{ records(relatedBy: isRelatedTo) { nodes { name } } }")
    assert names(related["data"]["records"]) == ["b", "d"]


def test_parts_are_those_that_either_side_names_each_once(lake):
    whole = work("whole", ("HasPart", "a"), ("HasPart", "b"), ("IsPartOf", "series"))
    named = [work(name, ("IsPartOf", "whole"), year=2001) for name in "cb"]
    lake.ingest(whole, work("a"), *named, work("series"))
    found = of(lake, "whole", "parts { nodes { name } facets { years { name count } } }")
    assert names(found) == ["a", "b", "c"]
    assert found["facets"]["years"] == [{"name": "2001", "count": 2}, {"name": "2020", "count": 1}]


@pytest.mark.both_engines
def test_versions_are_the_whole_chain_from_any_member_even_in_a_circle(lake):
    lake.ingest(
        work("z"),
        work("y", ("IsNewVersionOf", "z")),
        work("x", ("IsNewVersionOf", "y"), ("IsNewVersionOf", "z")),
        work("w", ("IsNewVersionOf", "x")),
        work("hen", ("IsNewVersionOf", "egg"), year=2001),
        work("egg", ("IsNewVersionOf", "hen"), year=2002),
        work("alone"),
    )
    found = answer(lake, "{ records { nodes { name versions { nodes { name } } } } }")["data"]
    assert {node["name"]: names(node["versions"]) for node in found["records"]["nodes"]} == {
        **{name: list("zyxw") for name in "zyxw"},
        **{name: ["hen", "egg"] for name in ("hen", "egg")},
        "alone": ["alone"],
    }


def test_engine_calls_follow_the_depth_and_not_the_rows(lake, statements_of):
    steps = [(chain, step) for chain in range(50) for step in range(4)]
    lake.ingest(*(work(f"{n}.{m}", ("Cites", f"{n}.{m + 1}"), year=2000 + m) for n, m in steps))

    def calls(records, levels):
        nested = "name"
        for _ in range(levels):
            nested = f"name relations {{ nodes {{ record {{ {nested} }} }} }}"
        query = f"{{ records(till: 2000, first: {records}) {{ nodes {{ {nested} }} }} }}"
        return statements_of(query).total()

    assert [calls(2, levels) for levels in range(4)] == [1, 3, 5, 7]
    assert [calls(50, levels) for levels in range(4)] == [1, 3, 5, 7]


def test_only_what_is_asked_for_is_read(lake, statements_of):
    lake.ingest(*collection(5))
    assert statements_of("{ records { totalCount facets { years { name } } } }") == {}
    for selected, statements in {
        "name rawChecksum": ["descriptions"],
        "rawMetadata": ["descriptions", "originals"],
        "export(format: datacite)": ["descriptions", "relations"],
    }.items():
        assert statements_of(f"{{ records {{ nodes {{ {selected} }} }} }}") == Counter(statements)


def test_a_collection_larger_than_a_batch_is_counted_and_paged(lake, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_SIZE", 30)
    lake.ingest(*collection(110))
    selected = "totalCount pageInfo { hasNextPage endCursor } nodes { record { name } }"
    first = of(lake, "hub", f"relations(first: 100) {{ {selected} }}")
    after = first["pageInfo"]["endCursor"]
    rest = of(lake, "hub", f'relations(first: 10, after: "{after}") {{ {selected} }}')
    assert names(first) + names(rest) == [f"part{n:04}" for n in range(110)]
    assert first["totalCount"] == rest["totalCount"] == 110
    assert first["pageInfo"]["hasNextPage"] and not rest["pageInfo"]["hasNextPage"]
    assert len(of(lake, "hub", "parts { nodes { id } }")["nodes"]) == 20


@pytest.mark.parametrize("sort", ["RELEVANCE", "NEWEST"])
def test_a_cursor_outlives_the_deletion_of_earlier_records(lake, sort):
    records = [work(name) for name in "abcde"]
    lake.ingest(*records)
    query = f"""query ($after: String) {{ records(first: 2, after: $after, sort: {sort}) {{
        pageInfo {{ endCursor }} nodes {{ name }} }} }}"""
    cursor = answer(lake, query)["data"]["records"]["pageInfo"]["endCursor"]
    assert lake.ingest(*records[2:], full=True).to_json()["deleted"] == 2
    assert names(answer(lake, query, {"after": cursor})["data"]["records"]) == ["c", "d"]


def test_a_record_that_only_the_index_still_has_is_left_out(lake):
    lake.ingest(work("a"), work("b"))
    lake.cypher("MATCH (m:metadata {name: 'a'}) DELETE m")
    assert names(answer(lake, "{ records { nodes { name } } }")["data"]["records"]) == ["b"]


def test_a_size_may_pass_32_bits(lake):
    lake.ingest(work("a", more="<sizes><size>5000000000 bytes</size></sizes>"))
    assert of(lake, "a", "sizeBytes") == 5_000_000_000


def test_a_cut_result_says_so_and_its_cursor_stays_true(lake, monkeypatch):
    lake.ingest(*collection(29))
    query = """query ($after: String) { records(first: 30, after: $after) {
        pageInfo { hasNextPage endCursor } nodes { name rawMetadata } } }"""
    whole = answer(lake, query, rows=30)
    assert "extensions" not in whole

    def assert_cut(**limits):
        cut = answer(lake, query, **limits)
        page = cut["data"]["records"]
        assert cut["extensions"] == {"truncated": True} and page["pageInfo"]["hasNextPage"]
        rest = answer(lake, query, {"after": page["pageInfo"]["endCursor"]})["data"]["records"]
        assert (names(page) + names(rest))[:12] == names(whole["data"]["records"])[:12]
        return cut["data"]

    assert len(assert_cut(rows=7)["records"]["nodes"]) == 7
    assert len(json.dumps(assert_cut(result_bytes=5000))) <= 5000
    with pytest.raises(QueryError, match="larger than 300 bytes"):
        answer(lake, query, result_bytes=300)
    table = run("graphql", lake.catalog, query, {}, Limits(rows=7))
    assert table.columns == ["records"] and len(table.rows) == 1 and table.truncated
    monkeypatch.setattr(execution, "MAX_VALUES", 40)
    assert len(assert_cut()["records"]["nodes"]) == 15


def test_nothing_resolves_after_the_deadline(lake, monkeypatch):
    lake.ingest(*collection(30))
    checks = []

    def check(deadline):
        checks.append(deadline)
        if len(checks) >= 15:
            raise deadline.overdue()

    monkeypatch.setattr(Deadline, "check", check)
    with pytest.raises(QueryError, match="time limit") as raised:
        answer(lake, "{ records { nodes { publisher genre version } } }")
    assert len(checks) == 15 and raised.value.line == 1


@pytest.mark.parametrize(
    ("is_up", "status", "message"), [(True, 400, "time limit"), (False, 503, "The database")]
)
def test_an_engine_that_does_not_answer_is_not_waited_for(
    lake, monkeypatch, is_up, status, message
):
    released = threading.Event()
    monkeypatch.setattr(lake.catalog.graph, "run", lambda *_, **__: released.wait())
    monkeypatch.setattr(lake.catalog.graph.engine, "is_up", lambda: is_up)
    monkeypatch.setattr(Deadline, "remaining", 0.01)
    client = create_app(lake.catalog, "").test_client()
    response = client.post("/graphql", json={"query": '{ record(id: "a") { name } }'})
    released.set()
    assert response.status_code == status and message in response.json["errors"][0]["message"]
    assert ("Retry-After" in response.headers) == (status == 503)
