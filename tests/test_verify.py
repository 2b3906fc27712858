"""Each check of `verify` finds its fault, and none finds one that is not there."""

import json
import shutil
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import pyoxigraph as ox
import pytest
import tantivy

from catalake.backup.verify import repair, verify
from catalake.backup.writing import back_up
from catalake.index import documents
from catalake.index.rdf.loading import record_node
from catalake.model import rdf
from catalake.store.records import changes
from support.backups import answers, dump, fill, flip, folder, id_of, restore, work
from support.xml import oai

__all__ = ["folder"]

ALDER, BIRCH = "(a:metadata {name: 'Alder'})", "(b:metadata {name: 'Birch'})"


@pytest.fixture
def ids(lake, folder):
    """Of a filled catalog with both indexes."""
    fill(lake)
    lake.catalog.rdf.catch_up()
    [(cedar,)] = lake.cypher("MATCH (t:tombstone) RETURN t.recordId")
    return {"Alder": id_of(lake, "Alder"), "Birch": id_of(lake, "Birch"), "Cedar": cedar}


def found(lake, check):
    return [(key, text) for kind, key, text in verify(lake.catalog).findings if kind == check]


def is_among(findings, record_id, part):
    return any(key == record_id and part in text for key, text in findings)


def assert_repaired(lake, check, expected):
    verdict = repair(lake.catalog)
    assert not verdict.findings and check in verdict.repaired
    assert answers(lake) == expected


def test_a_sound_catalog(lake, ids):
    back_up(lake.catalog)
    before = dump(lake)
    assert repair(lake.catalog).to_json() == {
        "sound": True,
        "records": 3,
        "faults": dict.fromkeys(
            ("history", "records", "search", "edges", "rdf", "tables", "citations", "backups"), 0
        ),
        "skipped": {},
        "repaired": [],
        "findings": [],
    }
    assert dump(lake) == before


def test_faults_of_the_history(lake, ids):
    other = zlib.compress(b"<other/>")
    lake.cypher("MATCH (r:revision {sequence: 1}) SET r.original = $other", other=other)
    lake.cypher("MATCH (r:revision {sequence: 2}) DELETE r")
    lake.cypher("MATCH (r:revision {sequence: 3}) SET r.record = $other", other=other)
    lake.cypher("CREATE (:relink {sequence: 4, recordIds: []})")
    lake.cypher("CREATE (:revision {sequence: 99, recordId: 'late'})")
    findings = found(lake, "history")
    assert is_among(
        findings, ids["Alder"], "revision 1 has an original that does not match its MD5"
    )
    assert is_among(findings, None, "change 2 is missing")
    assert is_among(findings, ids["Birch"], "revision 2 is the first")
    assert is_among(findings, ids["Cedar"], "revision 1 cannot be read")
    assert is_among(findings, None, "change 4 is there twice")
    assert is_among(findings, "late", "beyond")
    verdict = repair(lake.catalog)
    assert not verdict.repaired and "search" in verdict.skipped


def test_faults_of_the_records_and_the_advised_cure(lake, ids):
    before = dump(lake)
    lake.cypher(f"MATCH {ALDER} SET a.publisher = 'Other', a.extra = 1, a.numberViews = 9")
    lake.cypher(f"MATCH {BIRCH} DETACH DELETE b")
    lake.cypher("MATCH (t:tombstone) SET t.source = 'other'")
    lake.cypher("CREATE (:metadata {recordId: 'stray'})")
    lake.cypher("CREATE (:tombstone {recordId: $id, sequence: 0})", id=ids["Alder"])
    findings = found(lake, "records")
    assert is_among(findings, ids["Alder"], "differs from its revision in extra, publisher")
    assert is_among(findings, ids["Alder"], "numberViews")
    assert is_among(findings, ids["Alder"], "its tombstone vertex is not of its latest revision")
    assert is_among(findings, ids["Birch"], "has no metadata vertex")
    assert is_among(findings, ids["Cedar"], "differs from its revision in source")
    assert is_among(findings, "stray", "has no history")
    restore(lake, back_up(lake.catalog).path, force=True)
    assert dump(lake) == before


@pytest.mark.parametrize(
    ("damage", "title", "part"),
    [
        ("MATCH ()-[e]->() DELETE e", "Alder", "is missing"),
        ("MATCH ()-[e]->() SET e.via = 'x'", "Alder", "via x is surplus"),
        (f"MATCH {ALDER}, {BIRCH} CREATE (b)-[:hasPart]->(a)", "Birch", "hasPart"),
        (
            "MATCH (a)-[e]->(b) CREATE (a)-[f:isPartOf]->(b) SET f = properties(e)",
            "Alder",
            "surplus",
        ),
        ("CREATE (:stamp {key: 'doi:10.1234/birch'})", None, "wrongly noted"),
    ],
)
def test_faults_of_the_edges(lake, ids, damage, title, part):
    expected = answers(lake)
    lake.cypher(damage)
    assert is_among(found(lake, "edges"), ids.get(title), part)
    assert_repaired(lake, "edges", expected)
    assert lake.edges() == [("Alder", "isPartOf", "Birch")]


def test_a_tampered_search_index(lake, ids):
    expected = answers(lake)
    [(_, page)] = changes(lake.catalog.graph, 0, 3)
    alder, _, cedar = page
    # Nothing that the index stores shows this change; only its words do.
    alder.record.description = "smuggled"
    writer = tantivy.Index.open(str(lake.catalog.folder.search)).writer()
    for title in ("Alder", "Birch"):
        writer.delete_documents_by_term("recordId", ids[title])
    for change in (alder, cedar):
        writer.add_document(documents.document(documents.fields_of(change.record, change.sequence)))
    writer.commit()
    writer.wait_merging_threads()
    assert set(found(lake, "search")) == {
        (ids["Alder"], 'the field text differs from the record, as in "smuggled"'),
        (ids["Birch"], "is missing from the index"),
        (ids["Cedar"], "is in the index, but not in the catalog"),
    }
    assert_repaired(lake, "search", expected)


@pytest.mark.parametrize("check", ["search", "rdf"])
def test_a_stale_index_is_a_fault_only_if_it_claims_to_be_current(lake, ids, tmp_path, check):
    path = lake.catalog.folder.path / check
    shutil.copytree(path, tmp_path / "old")
    lake.ingest(oai(work("birch", "Newer")))
    expected = answers(lake)
    shutil.rmtree(path)
    shutil.copytree(tmp_path / "old", path)
    assert not verify(lake.catalog).findings
    position = json.loads((path / "position.json").read_text())
    (path / "position.json").write_text(json.dumps([*position[:3], lake.sequence]))
    assert {key for key, _ in found(lake, check)} == {ids["Birch"]}
    assert_repaired(lake, check, expected)


def test_damaged_index_files(lake, ids):
    expected, folder = answers(lake), lake.catalog.folder
    for check, pattern in (("search", "*.pos"), ("search", "meta.json"), ("rdf", "*/*.sst")):
        flip(file := max((folder.path / check).glob(pattern)), at=0)
        assert found(lake, check) == [(None, f"the file {file.name} is damaged")]
        assert_repaired(lake, check, expected)


def test_missing_indexes_are_named_and_built(lake, ids):
    expected = answers(lake)
    shutil.rmtree(lake.catalog.folder.search)
    shutil.rmtree(lake.catalog.folder.rdf)
    verdict = verify(lake.catalog)
    assert not verdict.findings and {"search", "rdf"} <= verdict.skipped.keys()
    assert_repaired(lake, "rdf", expected)


def test_a_tampered_rdf_index(lake, ids):
    expected = answers(lake)
    with lake.catalog.rdf.snapshot() as path:
        (path / "checksums.json").unlink()
        store = ox.Store(path)
        title, funder = ox.NamedNode(rdf.DCTERMS + "title"), ox.NamedNode(rdf.SCHEMA + "funder")
        for predicate in (funder, ox.NamedNode(rdf.EDGE_PREDICATES["isPartOf"])):
            store.remove(next(store.quads_for_pattern(None, predicate, None)))
        for subject in (record_node(ids["Birch"]), record_node(ids["Cedar"]), ox.BlankNode()):
            store.add(ox.Quad(subject, title, ox.Literal("Forged")))
        store.flush()
        del store
    findings = found(lake, "rdf")
    assert is_among(findings, ids["Alder"], "funding")
    assert is_among(findings, ids["Alder"], f"to {ids['Birch']} is missing")
    assert is_among(findings, ids["Birch"], "title")
    assert is_among(findings, ids["Cedar"], "not in the catalog")
    assert is_among(findings, None, "belongs to no record")
    assert_repaired(lake, "rdf", expected)


def test_a_damaged_backup(lake, ids):
    damaged = back_up(lake.catalog).path
    back_up(lake.catalog)
    flip(damaged / "state-source.jsonl.gz")
    [(_, message)] = found(lake, "backups")
    assert damaged.name in message and "state-source" in message


def test_no_false_alarm_from_changes_between_the_checks(lake, ids):
    part = [("IsPartOf", "10.1234/alder")]
    edits = iter(
        [
            oai(work("birch", "Second"), work("cedar", related=part)),
            oai(("birch", None), work("elm", related=part)),
            oai(work("alder", "Loose"), ("damson", None)),
            oai(work("birch", related=part)),
        ]
    )

    def ingest_meanwhile(stage, *_):
        if stage != "Checking the search index" and (edit := next(edits, None)):
            lake.ingest(edit)

    verdict = verify(lake.catalog, ingest_meanwhile)
    assert not verdict.findings and list(verdict.skipped) == ["backups"]
    assert len(list(edits)) < 2


def test_no_false_alarm_beside_a_series_of_ingests(lake, ids):
    done = threading.Event()

    def keep_ingesting():
        number = 0
        while not done.is_set():
            number += 1
            whole = [("IsPartOf", f"10.1234/w{number % 7}")]
            works = (work(f"w{n}", f"T{number}", related=whole) for n in range(7))
            lake.ingest(
                oai(*(w if (n + number) % 3 else (w[0], None) for n, w in enumerate(works)))
            )
            lake.catalog.views.add(ids["Alder"])
            lake.catalog.views.flush()

    with ThreadPoolExecutor(1) as pool:
        ingests = pool.submit(keep_ingesting)
        try:
            assert [verify(lake.catalog).findings for _ in range(5)] == [[]] * 5
        finally:
            done.set()
        ingests.result()
