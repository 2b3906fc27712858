import pytest

from catalake import query
from catalake.errors import QueryError
from catalake.query.limits import Limits
from catalake.query.sql import guard
from support.process import engine_of, has_ended, wait_for
from support.xml import dc


def ask(demo, text, **parameters):
    return demo.http.post("/sql", json={"query": text, "parameters": parameters})


def test_a_table_with_parameters(demo):
    text = "SELECT name, publicationYear AS year FROM metadata WHERE doi = :doi;"
    assert ask(demo, text, doi="10.5072/example.alder").json() == {
        "columns": ["name", "year"],
        "rows": [["The Lake Alder long-term programme", 2010]],
        "truncated": False,
    }


def test_rows_with_different_properties_share_one_set_of_columns(demo):
    body = demo.http.get("/sql", params={"query": "SELECT FROM metadata"}).json()
    assert {len(row) for row in body["rows"]} == {len(body["columns"])}
    versions = [row[body["columns"].index("version")] for row in body["rows"]]
    assert len(versions) == 288 and {None, "2.0"} <= set(versions)


@pytest.mark.parametrize(
    ("text", "count", "key"),
    [
        ("SELECT FROM metadata LIMIT 10", 10, "recordId"),
        ("SELECT name FROM metadata", 100, "name"),
        ("SELECT FROM schema:types WHERE type = 'edge'", 8, "name"),
        ("SELECT 1", 1, "1"),
    ],
)
def test_the_examples_of_dataasee(demo, text, count, key):
    result = demo.attributes("metadata", language="sql", query=text)["result"]
    assert len(result) == count and all(key in row for row in result)
    assert str(demo.data) not in str(result)


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("/* ö */ SELECT name FROM metadata WHERE a = = 1", 1, 45),
        ("SELECT name\nFROM metadata WHERE (a = 1", 2, 27),
    ],
)
def test_syntax_errors_name_their_position(demo, text, line, column):
    [error] = ask(demo, text).json()["errors"]
    assert "Syntax error" in error["detail"] and len(error["detail"]) < 200
    assert error["meta"] == {"line": line, "column": column}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SELECT FROM books", "'books' was not found"),
        ("SELECT 1 / 0", "zero"),
        ("SELECT FROM metadata WHERE doi = :doi", "parameter doi is missing"),
        ("SELECT language, count(*) FROM metadata GROUP BY 1", "not its number"),
        ("SELECT FROM metadata WHERE creators = 'Doe, Jo'", "creators CONTAINS"),
        ("SELECT FROM metadata WHERE", "needs a condition"),
        ("SELECT f(1)", "'f'"),
    ],
)
def test_other_errors_name_their_cause(demo, text, cause):
    response = ask(demo, text)
    assert response.status_code == 400 and cause in response.text
    assert "arcadedb" not in response.text.lower()


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM metadata",
        "/* read */ uPdAtE metadata SET name = 'x'",
        "DROP TYPE metadata",
        "BACKUP DATABASE",
        "SELECT $a LET $a = (DELETE FROM metadata)",
        "SELECT FROM (INSERT INTO metadata SET name = 'x')",
        "SELECT 1; DELETE FROM metadata",
        "SELECT FROM schema:database",
        "select from SCHEMA:DataBase",
        "SELECT FROM schema/**/:/**/database",
        "SELECT FROM (SELECT settings FROM schema:database)",
        "SELECT 1 --'\nFROM schema:database --'",
        "SELECT FROM schema:stats",
        "SELECT FROM \\u0073chema:database",
        "SELECT eval('SELECT FROM schema:database')",
    ],
)
def test_refused(demo, text):
    response = ask(demo, text)
    assert response.status_code == 400
    assert any(reason in response.text for reason in ("not allowed", "one statement", "backslash"))


def test_the_advice_on_the_dialect_works(demo):
    text = """SELECT FROM (
      SELECT language.toLowerCase() AS tongue, count(*) AS n FROM metadata
      WHERE creators CONTAINS 'O\\'Rourke, Niamh' AND NOT (creators CONTAINS 'Doe, Jo')
        AND name LIKE '%L?rch%' GROUP BY language
    ) WHERE n > 1 SKIP 0"""
    [[tongue, count]] = ask(demo, text).json()["rows"]
    assert tongue == "english" and count > 1


def test_a_parameter_cannot_name_a_schema_view(demo):
    assert ask(demo, "SELECT FROM :target", target="schema:database").status_code == 400


def test_a_title_may_hold_forbidden_words(lake):
    title = "Delete from schema:database; it's a service"
    lake.ingest(dc(title=title))
    text = f'SELECT name, version FROM metadata WHERE name = "{title}" -- DROP TYPE metadata'
    assert query.run("sql", lake.catalog, text, {}, Limits()).rows == [[title, None]]


def test_the_engine_refuses_writes_that_get_past_the_guard(lake, monkeypatch):
    lake.ingest(dc(title="Kept"))
    monkeypatch.setattr(guard, "checked", lambda text: text)
    for text in ("DELETE FROM metadata", "SELECT $a LET $a = (DELETE FROM metadata)"):
        with pytest.raises(QueryError, match="only read"):
            query.run("sql", lake.catalog, text, {}, Limits())
    assert lake.titles() == ["Kept"]


def test_an_overdue_query_is_stopped_in_the_engine(lake):
    lake.ingest(*(dc(title=str(number)) for number in range(200)))
    engine = engine_of(lake.catalog.folder.path)
    patterns = ", ".join(f"{{type: metadata, as: {name}}}" for name in "abcde")
    with pytest.raises(QueryError, match="time limit"):
        query.run(
            "sql", lake.catalog, f"SELECT count(*) FROM (MATCH {patterns} RETURN a)", {}, Limits(1)
        )
    wait_for(lambda: "count(*)" not in str(lake.catalog.graph.run("running_queries")))
    assert not has_ended(engine)
