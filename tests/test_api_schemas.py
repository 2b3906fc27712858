"""Real answers against our own schemas, DatAasee's, and that of JSON:API."""

import json
import re
from functools import cache, partial

from jsonschema import Draft202012Validator

from catalake.export import EXPORTS
from support.web import ADMIN, RECORD, application
from support.xml import dc

FAMILIES = ("datacite", "dc", "marc", "mods", "lido")
# docs/dataasee.md lists these. DatAasee's own answers have the nulls and the long listing too.
DIFFERENCES = {
    ("DatAasee", "$.meta.name: const"),
    ("DatAasee", "$.data: maxItems"),
    ("DatAasee", "$.data.attributes: 'doi' is a required property"),
    *(
        ("DatAasee", f"$.data.attributes.{key}: null")
        for key in ("author", "creators", "description", "identifiers", "keywords", "publisher")
    ),
    # Version 1.1 allows both `links.describedby` and the keys of /schema that begin with @.
    ("1.0", "$.links: Additional properties are not allowed ('describedby' was unexpected)"),
    ("1.0", "$.data.attributes: pattern"),
}


def closed(schema):
    """Allows no key of a resource that is not described, unless the schema itself says so."""
    if isinstance(schema, list):
        return [closed(part) for part in schema]
    if not isinstance(schema, dict) or schema.get("additionalProperties") is True:
        return schema
    parts = {key: part if key == "meta" else closed(part) for key, part in schema.items()}
    return ({"additionalProperties": False} if "properties" in schema else {}) | parts


def distance(faults, depth):
    """How far a form is from fitting: by its type, then by the keys that it shares."""
    lacking = [fault for fault in faults if fault.validator == "required"]
    shared = [len(fault.instance.keys() & fault.schema.get("properties", {})) for fault in lacking]
    is_alien = any(len(fault.absolute_path) == depth for fault in faults)
    return is_alien, bool(lacking), -max(shared, default=0), len(faults)


def causes(errors):
    """Where one of several forms must fit, the faults of the nearest."""
    for error in errors:
        forms = {}
        for cause in error.context:
            forms.setdefault(cause.relative_schema_path[0], []).extend(causes([cause]))
        by_distance = partial(distance, depth=len(error.absolute_path))
        yield from min(forms.values(), key=by_distance, default=[error])


def named(fault):
    place = re.sub(r"\[\d+\]", "[]", fault.json_path)
    if fault.validator in ("required", "additionalProperties", "unevaluatedProperties"):
        return f"{place}: {fault.message}"
    return f"{place}: {'null' if fault.instance is None else fault.validator}"


class Checker:
    """Asks a catalog, and notes where its answers depart from a schema."""

    def __init__(self, corpus, ask):
        self.faults = set()
        self._ask = ask
        self._theirs = corpus / "dataasee-0.5/response"
        self._own = cache(lambda link: closed(ask("GET", link)))
        self._jsonapi = {}
        for version in ("1.0", "1.1-draft"):
            text = (corpus / f"schemas/jsonapi/schema-{version}.json").read_text("utf-8")
            # The validator takes the empty pattern for none. This one matches every key too.
            self._jsonapi[version] = json.loads(text.replace('"":', '"^":'))

    def check(self, route, method="GET", **options):
        answer, name, schemas = self._ask(method, f"/api/v1/{route}", **options), "api", {}
        if link := answer.get("links", {}).get("describedby"):
            name = link.rpartition("=")[2]
            schemas = {"own": self._own(link), **self._jsonapi}
        if (file := self._theirs / f"{name}.json").exists():
            schemas["DatAasee"] = json.loads(file.read_bytes())
        for key, schema in schemas.items():
            faults = causes(Draft202012Validator(schema).iter_errors(answer))
            self.faults.update((key, named(fault)) for fault in faults)
        return answer

    def check_record(self, record_id):
        for export in EXPORTS:
            assert "data" in self.check(f"metadata?id={record_id}&format={export}")

    def check_sample(self):
        for family in FAMILIES:
            assert self.check(f"metadata?format={family}")["data"]
            listed = self.check(f"metadata?source=&format={family}")["data"]
            for entry in listed[:: len(listed) // 6 + 1]:
                self.check_record(entry["attributes"]["recordId"])
        for route in ("stats", "sources", "changes", "jobs"):
            assert self.check(route)["data"]


def checker_of(corpus, server):
    return Checker(corpus, lambda method, path: server.http.request(method, path).json())


def test_answers_about_real_records(corpus, corpus_server):
    checker = checker_of(corpus, corpus_server)
    checker.check_sample()
    assert checker.faults - DIFFERENCES == set()


def test_every_route_and_every_difference(corpus, demo, lake):
    checker = checker_of(corpus, demo)
    checker.check_sample()
    checker.check_record("dataasee")
    for route in (
        *("ready", "schema", "enums", "enums?type=licenses", "api", "api?request=insert"),
        *("nothing", "metadata?id=nothing", "enums?type=x", "api?params=x", "metadata?search=zzz"),
        "metadata?language=cypher&query=MATCH (m:metadata) RETURN m.name",
        "metadata?language=cypher&query=MATCH (",
    ):
        checker.check(route)

    client = application(lake.catalog).test_client()
    admin = Checker(
        corpus, lambda method, path, **more: client.open(path, method=method, **more).json
    )
    lake.ingest(dc(title="Nothing but a title"))
    admin.check_record(lake.fetch("Nothing but a title")[0].record_id)
    inserted = admin.check("insert", "POST", auth=ADMIN, json=RECORD)["data"]["attributes"]
    admin.check_record(inserted["recordId"])
    job = admin.check("reprocess", "POST", auth=ADMIN)["data"]["attributes"]["jobIds"][0]
    for route in ("health", "backup", "ingest", f"jobs/{job}/cancel"):
        assert admin.check(route, "POST", auth=ADMIN).get("errors") is None
        assert "errors" in admin.check(route, "POST", auth=("admin", "wrong"))
    for route in ("insert", "ingest"):
        assert "errors" in admin.check(route, "POST", auth=ADMIN, json={"name": 1})
    for route in (f"jobs/{job}", "sources", "metadata?source="):
        assert admin.check(route)["data"]
    assert checker.faults | admin.faults == DIFFERENCES
