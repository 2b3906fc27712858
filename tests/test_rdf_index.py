"""The RDF index follows the change sequence, and can always be made anew."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib
from rdflib.compare import isomorphic

from catalake.index.rdf import loading, snapshots
from catalake.index.rdf.snapshots import RdfIndex
from catalake.model import rdf
from catalake.model.edges import EDGE_TYPES
from catalake.query import sparql
from catalake.query.limits import Limits
from catalake.query.sparql import workers
from catalake.store import state
from catalake.web.app import create_app
from support.process import catalake
from support.xml import datacite, oai

FUNDED = """<fundingReferences><fundingReference><funderName>{}</funderName>
<awardNumber>7</awardNumber></fundingReference></fundingReferences>"""
WHOLE = datacite("10.1234/whole", "Whole", more=FUNDED.format("First Fund"))
PART = datacite("10.1234/part", "Part", related=[("IsPartOf", "10.1234/whole")])


def rows(lake, query):
    return sorted(sparql.run(lake.catalog, query, {}, Limits()).rows)


def titles(lake):
    return [title for [title] in rows(lake, "SELECT ?t { ?r dcterms:title ?t }")]


def everything(lake):
    query = "CONSTRUCT WHERE { ?s ?p ?o }"
    answer = sparql.answer(lake.catalog, query, Limits(), "text/csv", "text/turtle")
    return rdflib.Graph().parse(data=answer.body, format="turtle")


def assert_level(lake):
    """The index is the union of the single records, which come from the graph itself."""
    client = create_app(lake.catalog, "").test_client()
    expected = rdflib.Graph()
    for (record_id,) in lake.cypher("MATCH (m:metadata) RETURN m.recordId"):
        iri = f"{lake.catalog.settings.origin}/records/{record_id}"
        expected.parse(data=client.get(iri, headers={"Accept": "text/turtle"}).data, format="ttl")
    assert titles(lake) == lake.titles()
    assert isomorphic(everything(lake), expected)


def snapshot_of(lake):
    with lake.catalog.rdf.snapshot() as path:
        return path


def test_all_eight_types_of_edge(lake):
    relations = [(kind.datacite, f"10.1234/{name}") for name, kind in EDGE_TYPES.items()]
    targets = [datacite(f"10.1234/{name}", name) for name in EDGE_TYPES]
    lake.ingest(datacite("10.1234/hub", "Hub", related=relations), *targets)
    assert {kind for _, kind, _ in lake.edges()} == set(EDGE_TYPES)
    assert len(set(rdf.EDGE_PREDICATES.values())) == len(EDGE_TYPES)
    found = rows(lake, "SELECT ?a ?p ?b { ?x dcterms:title ?a ; ?p [ dcterms:title ?b ] }")
    assert found == sorted([a, rdf.EDGE_PREDICATES[kind], b] for a, kind, b in lake.edges())


@pytest.mark.parametrize("bulk_bytes", [0, 10**9])
def test_updates_deletions_and_revivals(lake, monkeypatch, bulk_bytes):
    monkeypatch.setattr(loading, "_BULK_BYTES", bulk_bytes)
    unlinked = datacite("10.1234/part", "Part")
    renamed = datacite("10.1234/whole", "Renamed", more=FUNDED.format("Second Fund"))
    steps = [
        ([("p", PART)], 0),
        ([("w", WHOLE)], 1),
        ([("w", renamed)], 1),
        ([("w", None)], 0),
        ([("w", WHOLE)], 1),
        ([("p", unlinked)], 0),
        ([("p", PART)], 1),
        ([("p", None)], 0),
    ]
    for items, edges in steps:
        lake.ingest(oai(*items))
        assert len(lake.edges()) == edges
        assert_level(lake)
    assert len(list(lake.catalog.folder.rdf.glob("*/"))) == 1
    for changes_per_load in (2, 100):
        monkeypatch.setattr(loading, "_CHANGES_PER_LOAD", changes_per_load)
        shutil.rmtree(lake.catalog.folder.rdf)
        assert_level(lake)


def test_a_deleted_record_is_gone(lake):
    lake.ingest(oai(("w", WHOLE)))
    record_id = lake.fetch("Whole")[0].record_id
    lake.ingest(oai(("w", None)))
    assert (
        create_app(lake.catalog, "").test_client().get(f"/records/{record_id}").status_code == 410
    )


def test_an_ingest_builds_a_large_index_itself(lake, monkeypatch):
    lake.ingest(WHOLE)
    assert not lake.catalog.rdf._usable(state.read_state(lake.catalog.graph))
    monkeypatch.setattr(snapshots, "_CHANGES_LEFT_TO_A_QUERY", 2)
    lake.ingest(PART)
    monkeypatch.delattr(loading, "apply_changes")
    assert titles(lake) == ["Part", "Whole"]


def overwrite(pattern):
    def damage(folder):
        for file in folder.glob(pattern):
            file.write_bytes(b"?" * file.stat().st_size)

    return damage


def remove(pattern):
    return lambda folder: [file.unlink() for file in folder.glob(pattern)]


def spoil_the_first_blocks(folder):
    for file in folder.glob("*/*.sst"):
        file.write_bytes(b"?" * 20 + file.read_bytes()[20:])


@pytest.mark.parametrize("then_ingest", [False, True])
@pytest.mark.parametrize(
    "damage",
    [overwrite("position.json"), overwrite("*/*.sst"), remove("*/*"), spoil_the_first_blocks],
)
def test_a_damaged_index_is_rebuilt(lake, damage, then_ingest):
    lake.ingest(WHOLE)
    before = snapshot_of(lake)
    damage(lake.catalog.folder.rdf)
    if then_ingest:
        lake.ingest(PART)
    assert_level(lake)
    assert not before.exists()


def test_an_index_of_another_catalog_or_version_is_rebuilt(lake, monkeypatch):
    lake.ingest(WHOLE)
    assert titles(lake) == ["Whole"]
    lake.wipe()
    lake.ingest(PART)
    assert titles(lake) == ["Part"]
    before = snapshot_of(lake)
    monkeypatch.setattr(rdf, "VERSION", rdf.VERSION + 1)
    with RdfIndex(lake.catalog.graph, lake.catalog.folder).snapshot() as path:
        assert path != before


def test_it_catches_up_after_a_crash(lake, monkeypatch):
    lake.ingest(WHOLE)
    assert titles(lake) == ["Whole"]

    def crash(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(RdfIndex, "_note", crash)
        patch.setattr(RdfIndex, "_remove_unused", lambda _: None)
        lake.ingest(PART)
    assert_level(lake)
    assert len(list(lake.catalog.folder.rdf.glob("*/"))) == 1


def test_a_query_does_not_wait_for_an_ingest(lake, monkeypatch):
    lake.ingest(WHOLE)
    assert titles(lake) == ["Whole"]
    apply_changes, seen = loading.apply_changes, []

    def ask_meanwhile(*arguments):
        apply_changes(*arguments)
        seen.append(titles(lake))

    monkeypatch.setattr(loading, "apply_changes", ask_meanwhile)
    lake.ingest(PART)
    assert seen == [["Whole"]]
    assert titles(lake) == ["Part", "Whole"]


def test_a_snapshot_in_use_is_kept(lake):
    lake.ingest(WHOLE)
    with lake.catalog.rdf.snapshot() as path:
        lake.ingest(PART)
        assert snapshot_of(lake) != path
        assert (path / "CURRENT").exists()
    lake.ingest(datacite("10.1234/third"))
    assert not path.exists()


def test_queries_beside_a_series_of_ingests(lake):
    def ingest_all():
        for number in range(5):
            lake.ingest(datacite(f"10.1234/{number}", str(number)))
            assert len(titles(lake)) == number + 1

    workers.end_idle()
    with ThreadPoolExecutor() as pool:
        ingests, counts = pool.submit(ingest_all), []
        while not ingests.done():
            counts.append(len(titles(lake)))
        ingests.result()
    assert counts == sorted(counts)


def test_an_ingest_by_another_process_is_seen(lake, tmp_path):
    lake.ingest(WHOLE)
    assert titles(lake) == ["Whole"]
    (tmp_path / "part.xml").write_text(PART)
    catalake("ingest", tmp_path / "part.xml", "--data", lake.catalog.folder.path)
    assert rows(lake, "SELECT ?t { [] dcterms:isPartOf/dcterms:title ?t }") == [["Whole"]]
