import json

import mongomock
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalake.errors import QueryError
from catalake.model.record import vertex_types
from catalake.query.mql.request import parse
from catalake.query.mql.translation import translate


def ask(demo, text):
    return demo.http.post("/mql", json={"query": text})


def rows(demo, text):
    response = ask(demo, text)
    assert response.status_code == 200, response.text
    return response.json()["rows"]


@pytest.fixture(scope="module")
def oracle(demo):
    """The same vertices in an independent implementation of MongoDB's operators."""
    collection = mongomock.MongoClient().db.metadata
    collection.insert_many(vertex for [vertex] in demo.cypher("MATCH (m:metadata) RETURN m"))
    return collection


def test_the_model_knows_the_type_of_every_property(oracle):
    for vertex in oracle.find({}, {"_id": 0, "sequence": 0, "fingerprint": 0}):
        assert {key: type(value) for key, value in vertex.items()}.items() <= vertex_types().items()


CONDITIONS = [
    {"resourceType": "Book"},
    {"publicationYear": {"$gte": 2001, "$lt": 2012.5}},
    {"publicationYear": "2010"},
    {"publicationYear": {"$gt": "2010"}},
    {"publicationYear": {"$in": [2010, 2013, "2015"]}},
    {"language": None},
    {"language": {"$ne": "English"}},
    {"language": {"$nin": ["English", None]}},
    {"language": {"$not": {"$gt": "French"}}},
    {"version": {"$exists": True}},
    {"version": {"$exists": False}},
    {"creators": "Doe, Jo"},
    {"creators": {"$ne": "Doe, Jo"}},
    {"creators": ["Müller, Greta", "Banerjee, Ishan"]},
    {"creators": {"$all": ["Banerjee, Ishan", "Müller, Greta"]}},
    {"creators": {"$size": 2}},
    {"creators": {"$elemMatch": {"$gt": "M", "$lt": "N"}}},
    {"creators": {"$gt": "T", "$lt": "C"}},
    {"creators.1": "Doe, Jo"},
    {"categories": {"$nin": ["History"]}},
    {"categories": {"$not": {"$size": 1}}},
    {"name": {"$regex": "lake (alder|iris)$", "$options": "i"}},
    {"name": {"$regex": "^W|model"}},
    {"creators": {"$regex": "^MÜL", "$options": "i"}},
    {"name": {"$regex": r"\bpêcheurs\b|\błódź\b", "$options": "i"}},
    {"$or": [{"publicationYear": year} for year in range(1700, 1950)]},
    {"subjects": {"$not": {"$regex": "Lakes"}}},
]


def agree(demo, oracle, condition):
    query = {"collection": "metadata", "query": condition, "projection": {"recordId": 1}}
    found = {record_id for [record_id] in rows(demo, json.dumps(query))}
    assert found == {vertex["recordId"] for vertex in oracle.find(condition)}


@pytest.mark.both_engines
@pytest.mark.parametrize("condition", CONDITIONS, ids=lambda condition: str(condition)[:70])
def test_operators_mean_what_they_do_in_mongodb(demo, oracle, condition):
    agree(demo, oracle, condition)


def junction(parts):
    operators = st.sampled_from(["$and", "$or", "$nor"])
    return st.dictionaries(operators, st.lists(parts, min_size=1, max_size=3), min_size=1)


@settings(max_examples=40)
@given(st.recursive(st.sampled_from(CONDITIONS[:-2]), junction, max_leaves=6))
def test_so_do_their_combinations(demo, oracle, condition):
    agree(demo, oracle, condition)


@pytest.mark.both_engines
@pytest.mark.parametrize("way", [1, -1])
def test_sort_skip_and_limit(demo, oracle, way):
    text = f"""db.metadata.find({{}}, {{_id: 0, recordId: 1}})
               .sort({{language: {way}, publicationYear: -1}}).skip(70).limit(40);"""
    order = [("language", way), ("publicationYear", -1), ("recordId", 1)]
    expected = oracle.find().sort(order).skip(70).limit(40)
    assert rows(demo, text) == [[vertex["recordId"]] for vertex in expected]


@pytest.mark.both_engines
@pytest.mark.parametrize(
    "text",
    [
        "{ 'collection': 'metadata', 'query': {'creators': 'O\\'Rourke, Niamh'}, 'limit': 1 }",
        '{"find": "metadata", "filter": {"creators": "O\\u0027Rourke, Niamh"}, "limit": 1}',
        "// The shell\ndb.metadata.findOne({creators: {$in: [/^o'rourke/i,]},"
        " publicationYear: {$mod: [10, 0]}})",
    ],
)
def test_spellings(demo, text):
    [record] = demo.attributes("metadata", language="mongo", query=text)["result"]
    assert record["name"] == "The Lake Larch long-term programme"
    assert "version" not in record
    by_id = f"db.metadata.find({{_id: '{record['recordId']}'}}, {{description: 0}})"
    assert set(ask(demo, by_id).json()["columns"]) == set(record) - {"description"}


def test_the_example_of_dataasee(demo):
    body = demo.get(
        "metadata", language="mongo", query="{ 'collection': 'metadata', 'query': { } }"
    )
    assert (len(body["data"]["attributes"]["result"]), body["meta"]["truncated"]) == (100, True)


@pytest.mark.both_engines
def test_counting_and_posting_an_object(demo):
    assert rows(demo, "db.metadata.countDocuments({resourceType: 'Book'})") == [[48]]
    query = {"collection": "metadata", "query": {"resourceType": "Book"}}
    for body in (query, {"query": query}):
        assert len(demo.http.post("/mql", json=body).json()["rows"]) == 48


def test_values_never_enter_the_statement():
    hostile = "x'}) DETACH DELETE m //"
    query = {"recordId": hostile, "name": {"$in": [hostile]}, "creators": {"$gt": hostile}}
    statement, values = translate(parse(json.dumps({"find": "metadata", "filter": query})))
    assert "DELETE" not in statement and hostile in values.values()


@pytest.mark.both_engines
@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("db.metadata.deleteMany({})", "deleteMany is not allowed", 13),
        ("db.dropDatabase()", "not allowed", 4),
        ("db.metadata.find().forEach(f)", "forEach is not allowed", 20),
        ("db.metadata.find({$where: 'true'})", "$where is not allowed", 19),
        ("db.metadata.find({name: {$function: 1}})", "$function is not allowed", 26),
        ("{'delete': 'metadata'}", "delete is not allowed", 2),
        ("{'collection': 'revision'}", "only collection", 2),
        ("db.metadata.find({creator: 'x'})", "Did you mean creators?", 19),
        ("db.metadata.find({'name` = 1 //': 1})", "no property", 19),
        ("db.metadata.find({name: /(/})", "not a regular expression", 25),
        ("db.metadata.find({name: /a)(b/})", "not a regular expression", 25),
        ("db.metadata.find({name: {$not: /(?P<a>x)/}})", "not a regular expression", 32),
        ("db.metadata.find({name: 'x' year: 1})", "expected }", 29),
        ("db.metadata.find({}).limit(-1)", "whole number", 22),
        ("db.metadata.find({}, {name: 1, doi: 0})", "not both", 22),
        ("[" * 500, "nested more than", 52),
    ],
    ids=lambda value: str(value)[:40],
)
def test_refusals_name_cause_and_position(demo, text, cause, column):
    response = ask(demo, text)
    [error] = response.json()["errors"]
    assert response.status_code == 400 and cause in error["detail"]
    assert error["meta"] == {"line": 1, "column": column}


PIECES = [*"{}[]:,'/\\", "name", "$in", "$not", "$regex", "$size", "$or", "1", "null", "'a'"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_query_or_a_clear_refusal(text):
    try:
        statement, _ = translate(parse(f"db.metadata.find({{name: {text}}})"))
    except QueryError as error:
        assert error.line == 1
    else:
        assert statement.startswith("MATCH (m:metadata)")
