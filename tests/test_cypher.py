import neo4j
import pytest
from neo4j.exceptions import Forbidden

from catalake.errors import QueryError
from catalake.query import cypher, overdue
from catalake.query.limits import Limits
from catalake.store import arcadedb
from support.process import engine_of, has_ended, wait_for
from support.xml import dc

pytestmark = pytest.mark.both_engines

ENDLESS = "UNWIND range(1, 900000) AS a UNWIND range(1, 900000) AS b "


def ask(demo, query):
    return demo.http.get("/cypher", params={"query": query})


def test_get_and_post_answer_alike(demo):
    query = "MATCH (m:metadata) WHERE $who IN m.creators RETURN count(m) > 0 AS any;"
    parameters = '{"who": "Doe, Jo"}'
    got = demo.http.get("/cypher", params={"query": query, "parameters": parameters})
    posted = demo.http.post(
        "/cypher", content=f'{{"query": "{query}", "parameters": {parameters}}}'
    )
    assert got.json() == posted.json() == {"columns": ["any"], "rows": [[True]], "truncated": False}


def test_vertices_hold_scalars_and_parallel_lists(demo):
    [[vertex]] = demo.cypher(
        "MATCH (m:metadata {doi: '10.5072/example.alder.1.v1'}) RETURN m LIMIT 1"
    )
    assert vertex["creators"] == ["Müller, Greta", "Banerjee, Ishan"]
    assert (vertex["identifierSchemes"], vertex["identifiers"]) == (["doi"], [vertex["doi"]])
    assert [vertex[key] for key in ("resourceType", "language", "license", "source")] == [
        "Data Set",
        "English",
        "CC-BY-4.0",
        "demo",
    ]
    assert "rawMetadata" not in vertex


def test_paths_dates_and_odd_numbers_become_json(demo):
    [[path, day, odd]] = demo.cypher(
        "MATCH p = ()-[:hasPart]->() RETURN p, date('2020-02-03'), 0.0 / 0.0 LIMIT 1"
    )
    assert [part.get("type") for part in path] == [None, "hasPart", None]
    assert (day, odd) == ("2020-02-03", None)


def test_a_result_without_rows_has_the_same_columns(demo):
    query = """MATCH (m:metadata) WHERE m.name STARTS WITH '{}' CALL {{ RETURN 1 AS one }}
               RETURN DISTINCT m.name, [m.limit, 1] AS `a list`, count(*) ORDER BY m.name LIMIT 1"""
    full, empty = (ask(demo, query.format(start)).json() for start in ("The", "Nothing"))
    assert full["rows"] and not empty["rows"]
    assert empty["columns"] == full["columns"] == ["m.name", "a list", "count(*)"]


def test_a_missing_title_is_null_like_any_other_value(lake):
    lake.ingest(dc(creator="Doe, Jo", identifier="10.5072/a"), dc(title="B", relation="10.5072/a"))
    assert lake.cypher("MATCH (m:metadata) WHERE m.name IS NULL RETURN m.doi") == [("10.5072/a",)]
    assert [relation.name for relation in lake.fetch("B")[1]] == [""]


@pytest.mark.embedded
def test_a_query_too_large_for_the_engine_is_the_users_mistake(lake):
    query = "WITH reduce(s = 'aaaaaaaaaa', x IN range(1, 27) | s + s) AS s RETURN size(s + s + 'a')"
    with pytest.raises(QueryError, match="too much memory"):
        cypher.run(lake.catalog, query, {}, Limits(60))


def test_the_dataasee_route_gives_a_hundred_objects(demo):
    body = demo.get("metadata", language="cypher", query="MATCH (m:metadata) RETURN m.name AS name")
    result = body["data"]["attributes"]["result"]
    assert (len(result), set(result[0]), body["meta"]["truncated"]) == (100, {"name"}, True)


@pytest.mark.parametrize(
    ("query", "is_cut"),
    [("UNWIND range(1, 1000) AS n RETURN n", False), (ENDLESS + "RETURN a", True)],
)
def test_the_row_cap(demo, query, is_cut):
    body = ask(demo, query).json()
    assert (len(body["rows"]), body["truncated"]) == (1000, is_cut)


@pytest.mark.parametrize(
    ("query", "line", "column"),
    [
        ("MATCH (m:metadata RETURN m", 1, 19),
        ("MATCH (m)\n  RETRN m", 2, 3),
        ("// Why\n\n MATCH (m RETURN m", 3, 11),
        ("MATCH (m) RETURN", 1, 17),
        ("MATCH (m) RETURN x", 1, 18),
        ("RETURN 'open", 1, 8),
        ("MATCH (m:metadata) WHERE NOT m.name =~ '*lake*' RETURN m", 1, 40),
        ("RETURN '\U0001f600', x", 1, 13),
        ("RETURN 'a' =~ 'a' AS a, 'a' =~ 'b' AS b,\n'a' =~ '[' AS c", 2, 8),
        ("RETURN " + "(" * 201 + "1" + ")" * 201, 1, 208),
        ("  MTCH (m) RETURN m", 1, 3),
    ],
    ids=lambda value: str(value)[:50],
)
def test_errors_name_their_position(demo, query, line, column):
    response = ask(demo, query)
    [error] = response.json()["errors"]
    assert (response.status_code, error["meta"]) == (400, {"line": line, "column": column})
    assert error["detail"].startswith(f"Line {line}, column {column}: ")
    assert len(error["detail"]) < 160


@pytest.mark.parametrize(
    "query",
    [
        "CREATE (:metadata {name: 'x'})",
        "MATCH (m:metadata) sEt m.name = 'x'",
        "MATCH (m:metadata) DETACH/**/DELETE m",
        "MATCH (m) CALL { WITH m REMOVE m.name } RETURN 1",
        "WITH 1 AS a LOAD CSV FROM 'file:///nothing.csv' AS row RETURN row",
        "/* list */ SHOW TRANSACTIONS",
        "DROP CONSTRAINT metadata_id",
        "CALL dbms.components()",
        "CALL `dbms`.`components`()",
        "RETURN util.sleep(1)",
        "RETURN 1; RETURN 2",
        "CALL { USE system RETURN 1 AS a } RETURN a",
        "RETURN 1 AS a UNION USE (`system`) RETURN 1 AS a",
        "RETURN 1 AS as NEXT WITH 1 AS as USE other RETURN 1",
        "WITH 1 AS a$ SHOW TRANSACTIONS",
        "WITH 'id' AS id TERMINATE TRANSACTIONS id",
        "RETURN COUNT { SHOW SETTINGS YIELD name RETURN name }",
        "CALL { RETURN 1 AS a } IN TRANSACTIONS RETURN a",
        "CALL { RETURN 1 AS a } IN 2 CONCURRENT TRANSACTIONS RETURN a",
        "OPTIONAL CALL dbms.listConfig() YIELD name RETURN name",
        "RETURN [1][0..apoc.version()]",
        "MATCH (m:$(apoc . `version`())) RETURN m",
    ],
)
def test_refused(demo, query):
    response = ask(demo, query)
    assert response.status_code == 400
    assert "not allowed" in response.text or "one statement" in response.text


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (m:metadata) WHERE m.name CONTAINS 'delete; CREATE (x) \\' SET' RETURN count(m)",
        "MATCH (m:metadata) RETURN m.set, {create: 1} AS `load csv` LIMIT 1 // DELETE m",
        "MATCH (m:metadata) CALL { WITH m RETURN m.name AS n } RETURN n LIMIT 1",
        "CALL db.labels()",
        "WITH [{use: 1}] AS show RETURN head(show).use AS use ORDER BY use",
        r"RETURN 'C:\\users', '\u00e4\u2713'",
        "MATCH (m:metadata) RETURN m.name AS call ORDER BY call LIMIT 1",
        "MATCH (m:metadata) WHERE m.name =~ '(?i).*ALDER' OR m.name =~ '(' + 'a)' RETURN m.name",
    ],
)
def test_words_that_only_look_like_writes_pass(demo, query):
    assert ask(demo, query).json()["rows"]


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"query": 1}',
        '{"query": " "}',
        '{"query": "RETURN $a"}',
        '{"query": "RETURN \'a\' =~ $a", "parameters": {"a": "("}}',
        '{"query": "RETURN 1 / 0"}',
        '{"query": "RETURN date({year: 99999})"}',
        '{"query": "RETURN \'\\ud800\'"}',
        '{"query": "RETURN 1", "parameters": [1]}',
        '{"query": "RETURN $a", "parameters": {"a": 99999999999999999999999}}',
        "[" * 100_000,
    ],
    ids=lambda body: body[:50],
)
def test_bad_requests_are_400(demo, body):
    assert demo.http.post("/cypher", content=body).status_code == 400


@pytest.mark.parametrize(
    "hidden", [r"'\u0027'", r"'\u+027'", "'\\u００27'", r"'\u005C'", r"\u0027", "\u180e1"]
)
def test_no_escape_or_invisible_character_can_hide_a_clause(hidden):
    with pytest.raises(QueryError, match="Syntax error"):
        cypher.guard.checked(f"RETURN {hidden}")


def test_the_engine_refuses_writes_that_get_past_the_guard(lake, monkeypatch):
    lake.ingest(dc(title="Kept"))
    monkeypatch.setattr(cypher.guard, "checked", lambda text: text)
    for query in ("MATCH (m:metadata) SET m.name = 'x'", "MATCH (n) DELETE n", "CREATE (:other)"):
        with pytest.raises(QueryError, match="only read"):
            cypher.run(lake.catalog, query, {}, Limits(60, 10))
    assert lake.titles() == ["Kept"]


@pytest.mark.embedded
def test_the_reader_cannot_write_in_write_mode_either(lake):
    endpoint = lake.catalog.graph.engine.endpoint()
    auth = (arcadedb.READER, endpoint.reader_password)
    with neo4j.GraphDatabase.driver(endpoint.uri, auth=auth) as driver, pytest.raises(Forbidden):
        driver.execute_query("CREATE (:metadata)", database_=arcadedb.DATABASE)


def test_a_large_result_is_cut(lake):
    table = cypher.run(
        lake.catalog, "UNWIND range(1, 9) AS n RETURN range(1, 9)", {}, Limits(result_bytes=100)
    )
    assert (len(table.rows), table.truncated) == (3, True)


@pytest.mark.embedded
def test_an_overdue_query_is_stopped_in_the_engine(lake):
    engine = engine_of(lake.catalog.folder.path)
    with pytest.raises(QueryError, match="time limit of 1 seconds"):
        cypher.run(lake.catalog, ENDLESS + "WITH a WHERE a + b < 0 RETURN a", {}, Limits(1, 10))
    wait_for(lambda: "a + b < 0" not in str(lake.catalog.graph.run("running_queries")))
    assert not has_ended(engine)


@pytest.mark.embedded
def test_a_query_that_will_not_stop_costs_a_restart_and_no_data(lake, monkeypatch):
    monkeypatch.setattr(overdue, "GRACE_SECONDS", 0.5)
    lake.ingest(dc(title="Kept"))
    engine = engine_of(lake.catalog.folder.path)
    query = "RETURN reduce(s = 0, a IN range(1, 900000) | reduce(t = s, b IN range(1, 900000) | t))"
    with pytest.raises(QueryError, match="time limit"):
        cypher.run(lake.catalog, query, {}, Limits(1, 10))
    wait_for(lambda: has_ended(engine))
    table = cypher.run(lake.catalog, "MATCH (m:metadata) RETURN m.name", {}, Limits(60, 10))
    assert table.rows == [["Kept"]]
