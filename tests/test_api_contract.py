"""What `/api` and the discovery files say, and how bodies are checked."""

import json
import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from catalake.web.app import create_app
from support.web import ADMIN, RECORD, application


def test_every_route_of_the_api_has_an_operation_of_its_own():
    app = create_app(None, "")
    rules = [rule for rule in app.url_map.iter_rules() if rule.rule.startswith("/api/")]
    views = [app.view_functions[rule.endpoint] for rule in rules]
    assert [view for view in views if not hasattr(view, "operation")] == []
    assert len({view.operation.name for view in views} - {"error"}) == len(rules)


def test_the_openapi_document(demo):
    document = demo.get("api")
    OpenAPIV31SpecValidator(document).validate()
    paths = document["paths"]
    assert paths["/api/v1/sources"]["post"]["security"] == [{"basic": []}]
    assert paths["/api/v1/sources"]["get"]["security"] == paths["/sql"]["post"]["security"] == []
    assert paths["/api/v1/jobs/{job_id}"]["get"]["parameters"][0]["in"] == "path"
    bodies = [paths[f"/api/v1/{name}"]["post"]["requestBody"] for name in ("insert", "ingest")]
    assert [body["required"] for body in bodies] == [True, False]
    for path in ("/cypher", "/sql", "/mql"):
        [example] = paths[path]["get"]["parameters"][0]["schema"]["examples"]
        assert demo.http.get(path, params={"query": example}).json()["rows"]


def test_every_schema_is_one(demo):
    for kind in ("params", "request", "response"):
        [error] = demo.get("api", 404, **{kind: "nothing"})["errors"]
        for name in error["detail"].partition(": ")[2].rstrip(".").split(", "):
            schema = demo.get("api", **{kind: name})
            Draft202012Validator.check_schema(schema)
            assert (schema["$id"], schema["type"]) == (f"catalake:api?{kind}={name}", "object")
    first_valid = demo.get("api", params="nothing", response="ready", request="insert")
    assert first_valid["$id"] == "catalake:api?request=insert"


def test_links_are_real_and_lead_to_the_answers_own_schema(lake):
    app = application(lake.catalog, base="https://lake.example/")
    client = app.test_client()
    for rule in app.url_map.iter_rules():
        for method in rule.methods & {"GET", "POST"} if rule.rule.startswith("/api/") else ():
            path = re.sub("<.*?>", "no%20such", rule.rule)
            wrong = "params=x&format=x"
            answer = client.open(path, method=method, auth=ADMIN, query_string=wrong).json
            assert answer["links"]["self"] == f"https://lake.example{path}"
            schema = client.get(answer["links"]["describedby"]).json
            assert schema["$id"].endswith(f"={app.view_functions[rule.endpoint].operation.name}")
            Draft202012Validator(schema).validate(answer)


def body_with(**changes):
    return json.dumps(RECORD | changes)


SECRET = '"source": "https://repo.example", "method": "get", "password"'


@pytest.mark.parametrize(
    ("route", "body", "detail"),
    [
        ("insert", "{}", "$.name is required."),
        ("insert", body_with(creators=[{"name": "A"}, {}]), "$.creators[1].name is required."),
        ("insert", body_with(name="x" * 99_999), "$.name must have at most 255 characters."),
        ("insert", body_with(publicationYear="x"), "$.publicationYear must be of type integer."),
        ("insert", body_with(name="a\0"), "$.name holds the character U+0000."),
        ("insert", body_with(name="\ud800"), "$.name holds half of a surrogate pair"),
        ("insert", body_with(**{"\ud800": 1}), "$ holds half of a surrogate pair"),
        ("insert", '{"publicationYear": NaN}', "$.publicationYear is not a finite number."),
        ("insert", '{"x": [1e999]}', "$.x[0] is not a finite number."),
        ("insert", f'{{"{"x" * 9999}": NaN}}', "$.xxx"),
        ("insert", f'{{"x": {"9" * 9999}}}', "A number in the body has too many digits."),
        ("insert", f'{{"x": {"[" * 500}{"]" * 500}}}', "$.x is nested more than 100 levels"),
        ("insert", "[" * 99_999, "The body must not be nested more than 100 levels"),
        (
            "insert",
            '{"name": "ö"}'.encode("latin-1"),
            "The body must be JSON in UTF-8, and byte 11",
        ),
        ("insert", "[]", "The body must be a JSON object."),
        ("ingest", '{"method": "get"}', "$.source is required."),
        ("ingest", f'{{{SECRET}: "{"hush" * 9999}"}}', "$.password must have at most"),
        ("ingest", f'{{{SECRET}: ["hush"]}}', "$.password must be of type string or null."),
        ("ingest", f"{{{SECRET}: hush}}", "The body must be JSON: Expecting value: line 1 column"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_body_is_explained_briefly(lake, route, body, detail):
    client = application(lake.catalog).test_client()
    answer = client.post(f"/api/v1/{route}", data=body, auth=ADMIN)
    [error] = answer.json["errors"]
    assert answer.status_code == 400 and error["detail"].startswith(detail)
    assert len(error["detail"]) < 130 and "hush" not in answer.text
    assert client.get(error["links"]["about"]).json["$id"] == f"catalake:api?request={route}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_body_as_editors_save_it(lake, encoding):
    body = json.dumps(RECORD | {"name": "Łódź 😀"}, ensure_ascii=False) + "\r\n"
    client = application(lake.catalog).test_client()
    assert client.post("/api/v1/insert", data=body.encode(encoding), auth=ADMIN).status_code == 201
    assert lake.titles() == ["Łódź 😀"]


def test_discovery(demo):
    front = demo.http.head("/").links["api-catalog"]
    assert front["profile"] == "https://signposting.org/FAIRiCat/"
    answer = demo.http.get(front["url"])
    assert answer.headers["Content-Type"].startswith(f"{front['type']};")
    assert (answer.links["api-catalog"], front["type"]) == (front, "application/linkset+json")
    linkset, index = answer.json()["linkset"], demo.http.get("/apis.json").json()
    assert [entry["anchor"] for entry in linkset] == [api["baseURL"] for api in index["apis"]]
    assert linkset[0]["anchor"] == f"{demo.url}/api/v1"
    assert {demo.http.options(entry["anchor"]).status_code for entry in linkset[1:]} == {200}
    described = [link for entry in linkset for link in entry.get("service-desc", [])]
    for link in described:
        media_type = demo.http.get(link["href"], headers={"Accept": link["type"]}).headers
        assert media_type["Content-Type"].startswith(link["type"])
    assert index["apis"][0]["properties"][0] == {"type": "OpenAPI", "url": described[0]["href"]}
    assert demo.http.get(index["url"]).json() == index
