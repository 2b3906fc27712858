"""The limits that all query languages share."""

import pytest

from catalake import query
from catalake.errors import QueryError, UnavailableError
from catalake.query import limits
from catalake.query.limits import Limits
from catalake.settings import Settings
from support.xml import dc

TITLES = {
    "cypher": "MATCH (m:metadata) RETURN m.name",
    "graphql": "{ records { nodes { name } } }",
    "gremlin": "g.V().values('name')",
    "mql": "db.metadata.find({}, {name: 1})",
    "sparql": "SELECT ?name { ?m dcterms:title ?name }",
    "sql": "SELECT name FROM metadata",
}


@pytest.mark.parametrize(
    "language",
    [
        pytest.param(name, marks=[] if name == "sql" else pytest.mark.both_engines)
        for name in TITLES
    ],
)
def test_every_setting_holds(lake, language, monkeypatch):
    lake.ingest(*(dc(title=f"Title {number} {'x' * 200}") for number in range(10)))

    def ask(**environment):
        allowed = Limits.of(Settings.from_environment({"DL_QUERY_SECONDS": "60"} | environment))
        table = query.run(language, lake.catalog, TITLES[language], {}, allowed)
        return str(table.rows).count("Title"), table.truncated

    assert ask(DL_QUERY_ROWS="10") == (10, False)
    assert ask(DL_QUERY_ROWS="3") == (3, True)
    count, is_cut = ask(DL_QUERY_BYTES="1200")
    assert is_cut and 0 < count < 6
    with pytest.raises(QueryError, match="longer than 10 characters"):
        ask(DL_QUERY_CHARACTERS="10")
    monkeypatch.setattr(limits._slots(1), "patience", 0)
    with Limits(concurrent=1).admit("another"), pytest.raises(UnavailableError, match="Too many"):
        ask(DL_QUERY_CONCURRENCY="1")


@pytest.mark.both_engines
def test_a_huge_row_is_refused_before_it_is_read(lake):
    text = "RETURN [n IN range(1, 40) | $text]"
    with pytest.raises(QueryError, match="One row is larger than 32000000 bytes"):
        query.run("cypher", lake.catalog, text, {"text": "x" * 10**6}, Limits(seconds=60))
    assert query.run("cypher", lake.catalog, "RETURN 1", {}, Limits()).rows == [[1]]
