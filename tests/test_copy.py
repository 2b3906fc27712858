"""One Catalake copies another."""

import json
import re
import shlex
import shutil
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from werkzeug.serving import make_server

from catalake.catalog import open_catalog
from catalake.crosswalk.copies import Copied, copied
from catalake.export import EXPORTS
from catalake.export.format import Item, Options
from catalake.export.rdf import rdf_format
from catalake.index.documents import document, fields_of
from catalake.ingest import pipeline
from catalake.ingest.insert import insert
from catalake.model.exact import to_exact
from catalake.model.problems import Place
from catalake.model.record import PROPERTY_OF
from catalake.settings import Settings
from catalake.sources.dataasee import feed
from catalake.sources.documents import Meter
from catalake.sources.visit import Checkpoint, Entry, Origin, Visit
from catalake.store.feed import events
from catalake.web.app import create_app
from support.dataasee import DatAasee, copy
from support.lake import Lake, ingest_sample
from support.process import ROOT, catalake
from support.reading import built_in_reader
from support.site import Reply, Site
from support.xml import datacite, dc, oai

REPO = "https://repo.example/oai"


@contextmanager
def served(folder):
    """A new catalog, with its API at `url`."""
    with open_catalog(Settings(data=folder / "data"), create=True) as catalog:
        server = make_server("127.0.0.1", 0, create_app(catalog, "secret"), threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        lake = Lake(catalog, folder)
        lake.url = f"http://127.0.0.1:{server.port}"
        try:
            yield lake
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def _other(tmp_path_factory):
    with served(tmp_path_factory.mktemp("other")) as other:
        yield other


@pytest.fixture
def other(_other):
    _other.wipe()
    return _other


@pytest.fixture
def fresh_pair(corpus, tmp_path):
    """Wiping a shared catalog of the whole corpus would take longer than starting these."""
    with served(tmp_path / "one") as one, served(tmp_path / "two") as two:
        yield one, two


def contents(lake):
    """All but the history, which each catalog has for itself."""
    found = events(lake.catalog.graph, 0, lake.sequence, with_records=True)
    records = {
        event.record_id: (replace(event.record, revision=None, updated_at=None), event.context)
        for event in found
        if event.record
    }
    assert [(len(records),)] == lake.cypher("MATCH (m:metadata) RETURN count(m)")
    edges = "MATCH (a)-[e]->(b) RETURN a.recordId, type(e), b.recordId, e.via, e.relation"
    return records, sorted(lake.cypher(edges))


def counts(report):
    return {name: count for name, count in report.counts.items() if count}


def test_real_records_are_copied_with_equal_records_and_edges(fresh_pair, corpus):
    other, lake = fresh_pair

    def ingest(paths, **options):
        request = pipeline.Request(list(map(str, paths)), **options)
        return pipeline.ingest(other.catalog, built_in_reader(), request).counts

    ingest_sample(other, corpus)
    other.catalog.views.add(next(other.catalog.ids_of_source("dc")))
    other.catalog.views.flush()
    records, edges = contents(other)
    assert len(records) > 300
    assert counts(copy(lake, other.url)) == {"added": len(records)}
    assert contents(lake) == (records, edges)

    kept = sorted((corpus / "datacite").glob("*.xml"))[:5]
    done = ingest(kept, source="datacite", rights="CC0", full=True, allow_mass_deletion=True)
    assert done["updated"] and done["deleted"]
    assert counts(copy(lake, other.url)).items() >= {("deleted", done["deleted"])}
    later = contents(other)
    assert contents(lake) == later
    assert later[1] and later[1] != edges


def test_repeat_runs_bring_only_what_changed(other, lake):
    part = datacite("10.1234/b", "Part", related=[("IsPartOf", "10.1234/a")])
    other.ingest(datacite("10.1234/a", "Whole"), part, datacite("10.1234/c", "Third"))
    described = {"publisher": "Example Press", "publicationYear": 2021}
    insert(other.catalog, {"name": "Inserted", **described})
    assert counts(copy(lake, f"{other.url}/api/v1")) == {"added": 4}
    assert counts(report := copy(lake, f"{other.url}/api/v1")) == {}
    assert report.is_complete
    other.ingest(datacite("10.1234/c", "Renamed"), part, full=True)
    assert counts(copy(lake, f"{other.url}/api/v1")) == {"updated": 1, "deleted": 1}
    assert (lake.titles(), lake.edges()) == (["Inserted", "Part", "Renamed"], [])
    other.ingest(datacite("10.1234/a", "Whole"))
    assert counts(copy(lake, f"{other.url}/api/v1")) == {"added": 1}
    assert contents(lake) == contents(other)
    assert counts(copy(lake, f"{other.url}/api/v1", full=True)) == {"unchanged": 4}
    # Copying back ends the round.
    with Site(lambda request: relay(lake, request)) as back:
        assert counts(copy(other, back.origin)) == {"unchanged": 4}


def relay(lake, request, change=lambda body: None):
    response = create_app(lake.catalog, "secret").test_client().get(request.target)
    change(body := response.json)
    return Reply(json.dumps(body), response.status_code)


@pytest.mark.parametrize("keeps_id", [True, False])
def test_another_or_a_restored_catalog_is_read_again(other, lake, keeps_id):
    other.ingest(datacite("10.1234/a", "Kept"), datacite("10.1234/b", "Lost"))
    copy(lake, other.url)
    [(catalog_id,)] = other.cypher("MATCH (c:catalog) RETURN c.catalogId")
    other.wipe()
    if keeps_id:
        other.cypher("MATCH (c:catalog) SET c.catalogId = $id", id=catalog_id)
    other.ingest(*(datacite(f"10.1234/{n}", t) for n, t in (("a", "Kept"), (1, "New"), (2, "Two"))))
    report = copy(lake, other.url)
    assert counts(report) == {"added": 2, "unchanged": 1}
    assert "restored" in report.problems[0].reason
    assert counts(copy(lake, other.url, full=True))["deleted"] == 1


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_examples_of_inserting_and_copying(other, lake):
    for page, address in (("insert", "http://127.0.0.1:8343"), ("changes", "https://lake.example")):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        [command] = re.findall(r"```console\n\$ (.*?)```", text, re.DOTALL)
        words = shlex.split(command.replace(address, other.url).replace("PASSWORD", "secret"))
        if words[0] == "curl":
            subprocess.run([*words, "--fail", "--noproxy", "*"], check=True)
        else:
            catalake(*words[1:], "--data", lake.catalog.folder.path)
    assert lake.titles() == ["Lake Soil"]


def test_a_catalog_does_not_copy_itself(other):
    other.ingest(datacite("10.1234/a"))
    report = copy(other, other.url)
    assert counts(report) == {"failed": 1}
    assert "this very catalog" in report.problems[0].reason


def test_a_run_resumes_from_any_checkpoint(other, monkeypatch):
    monkeypatch.setattr(feed, "CHANGES_PER_PAGE", 2)
    other.ingest(*(datacite(f"10.1234/{n}") for n in range(5)))

    def harvest(cursor):
        items = built_in_reader().harvest(Origin(other.url, "dataasee"), Visit(cursor=cursor))
        return list(items)

    whole = harvest(None)
    stops = [n for n, item in enumerate(whole) if isinstance(item, Checkpoint)]
    assert len(stops) == 4
    for stop in stops:
        rest = harvest(whole[stop].cursor)
        assert [i for i in rest if not isinstance(i, Checkpoint)] == [
            item for item in whole[stop:] if isinstance(item, Copied)
        ]


def test_newer_keys_are_left_out_and_a_bad_record_is_tried_again(other, lake):
    newer = datacite("10.1234/a", "Newer", related=[("Cites", "10.1234/b")])
    other.ingest(datacite("10.1234/b", "Damaged"), newer)

    def distort(body):
        for record in (item["attributes"].get("record", {}) for item in body["data"]):
            if record.get("name") == "Newer":
                record["mood"] = record["creators"][0]["hat"] = {"deep": [1]}
                record["mentions"][0]["type"] = "isInspiredBy"
            elif record and is_damaged:
                record["rawMetadata"] += " "

    with Site(lambda request: relay(other, request, distort)) as site:
        is_damaged = True
        report = copy(lake, site.origin)
        assert [(p.kind, p.reason) for p in report.problems] == [
            ("warning", "has keys that this release leaves out: 'mood'"),
            ("failed", "rawMetadata does not match rawChecksum"),
        ]
        is_damaged = False
        assert counts(copy(lake, site.origin)) == {"added": 1, "unchanged": 1}
    assert contents(lake) == contents(other)


@pytest.mark.parametrize(
    ("meta", "cause"),
    [({"cursor": 0}, "beyond"), ({"cursor": "1"}, "no cursor"), ({"catalogId": "b"}, "replaced")],
)
def test_a_feed_that_cannot_be_followed_ends_the_run(meta, cause):
    def page(**changed):
        meta = {"catalogId": "a", "cursor": 1, "latest": 2} | changed
        return Reply(json.dumps({"data": [], "meta": meta}))

    with Site() as site:
        site.offer(page(), page(**meta), path="/api/v1/changes")
        [problem] = built_in_reader().harvest(Origin(site.origin, "dataasee"), Visit())
    assert (problem.kind, cause in problem.reason) == ("failed", True)


def test_what_was_taken_over_there_is_recognised_here(other, lake):
    nameless = dc(title="Nameless")
    with DatAasee() as old:
        ids = [old.add(f"Title {n}", REPO, f"oai:r:{n}") for n in (1, 2)]
        ids.append(old.add("Nameless", REPO, xml=nameless))
        copy(other, old.origin)
    other.ingest(oai(*((f"oai:r:{n}", dc(title=f"Title {n}")) for n in (1, 2))), source=REPO)
    other.ingest(nameless, source=REPO)
    copy(lake, other.url)
    lake.ingest(oai(("oai:r:1", dc(title="Renamed")), ("oai:r:2", None)), source=REPO)
    lake.ingest(nameless, source=REPO)
    names = dict(lake.cypher("MATCH (m:metadata) RETURN m.recordId, m.name"))
    assert names == {ids[0]: "Renamed", ids[2]: "Nameless"}


_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters(), max_size=8)
    | st.sampled_from(["\ud83d", "http://[", "9999-12-31T23:59:59-23:00", "doi", "isPartOf"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["name", "data", "type", "isPartOf"]), inner, max_size=3)
    ),
    max_leaves=4,
)


def test_whatever_is_taken_in_can_be_read():
    record = next(built_in_reader().read(str(ROOT / "preload/demo/datacite.xml"), Meter())).record
    record.record_id = "MTIz"
    bases = {"record": to_exact(record), "native": record.to_native()}
    outcomes = set()

    @settings(max_examples=300)
    @given(st.sampled_from(list(bases)), st.sampled_from([*PROPERTY_OF, "related"]), _JSON)
    def check(form, key, value):
        [item] = copied(Entry({form: bases[form] | {key: value}}, Place("remote")))
        outcomes.add(isinstance(item, Copied))
        if isinstance(item, Copied):
            document(fields_of(item.record, 1))
            rdf_format("text/turtle").one(Item(item.record, []), Options("https://x")).encode()
            views = [export(item.record, [], "") for export in EXPORTS.values()]
            json.dumps([*views, item.record.to_vertex()], ensure_ascii=False).encode()

    check()
    assert outcomes == {True, False}
