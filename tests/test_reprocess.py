import pytest

from catalake.errors import CatalakeError
from catalake.ingest import pipeline, reprocess
from catalake.ingest.request import Request
from support.process import catalake
from support.xml import collection, datacite, dc, oai


@pytest.fixture
def crosswalks(tmp_path):
    def with_rules(*rules):
        folder = tmp_path / "crosswalks"
        folder.mkdir(exist_ok=True)
        (folder / "dc.yaml").write_text(f"extends: true\nrules: [{', '.join(rules)}]\n")
        return str(folder)

    return with_rules


def again(lake, folder=None, source="test"):
    request = Request((), source=source, kind="reprocess", crosswalks=folder)
    return pipeline.run_now(lake.catalog, None, [request])


@pytest.mark.both_engines
def test_a_changed_crosswalk_changes_records_and_edges_as_a_new_ingest_would(lake, crosswalks):
    part = dc(title="Part", coverage="10.5072/a")
    lake.ingest(
        oai(("p", part), ("q", dc(title="Q")), ("a", datacite("10.5072/a", "A"))), rights="R"
    )
    lake.ingest(part, source="other")
    before, _ = lake.fetch("Q")
    folder = crosswalks("{field: mentions, from: coverage, relation: =IsPartOf}")
    assert +again(lake, folder).counts == {"updated": 1, "unchanged": 2}
    assert lake.edges() == [("Part", "isPartOf", "A")]
    assert lake.fetch("Q")[0] == before

    path = lake.catalog.folder.path.parent / "again.xml"
    path.write_text(collection(oai(("p", part))))
    report = pipeline.ingest(
        lake.catalog,
        pipeline.reader_for(Request((), crosswalks=folder), None),
        Request([str(path)], source="test"),
    )
    assert +report.counts == {"unchanged": 1}
    assert +again(lake).counts == {"updated": 1, "unchanged": 2} and lake.edges() == []


@pytest.mark.parametrize(
    "rule", ["{field: name, from: coverage}", "{field: sourceId, from: coverage}"]
)
@pytest.mark.parametrize("own_id", [[], ["local-1"]])
def test_a_record_keeps_its_id_when_the_crosswalk_would_give_it_another(
    lake, crosswalks, tmp_path, rule, own_id
):
    record = dc(title="A", coverage="B", identifier=own_id)
    lake.ingest(record)
    ids = lake.cypher("MATCH (m:metadata) RETURN m.recordId")
    for folder in (crosswalks(rule), None):
        again(lake, folder)
        request = Request([str(tmp_path / "input.xml")], source="test")
        assert (
            pipeline.ingest(
                lake.catalog, pipeline.reader_for(Request((), crosswalks=folder), None), request
            ).counts["added"]
            == 0
        )
        assert lake.cypher("MATCH (m:metadata) RETURN m.recordId") == ids


def test_records_that_are_now_skipped_stay_and_those_now_withdrawn_go(lake, crosswalks):
    lake.ingest(dc(title="A", coverage="hide"), dc(title="B", format="gone"))
    folder = crosswalks("{field: skip, from: coverage}", "{field: deleted, from: format}")
    report = again(lake, folder)
    assert (+report.counts, lake.titles()) == ({"skipped": 1, "deleted": 1}, ["A"])
    assert lake.fetch("A")[0].record_id in str(report.problems[0])


def test_an_interrupted_job_counts_each_record_once(lake, crosswalks, monkeypatch):
    monkeypatch.setattr(reprocess, "_RECORDS_PER_PAGE", 2)
    lake.ingest(*(dc(title=str(n), identifier=f"id-{n}") for n in range(5)))
    for deadly_write, publisher in ((6, "P"), (7, "Q")):
        with lake.dying(deadly_write, is_committed=True):
            again(lake, crosswalks(f"{{field: publisher, text: ={publisher}}}"))
        [report] = lake.work()
        assert +report.counts == {"updated": 5}


def test_an_unknown_source_is_named(lake):
    with pytest.raises(CatalakeError, match="no source elsewhere"):
        reprocess.requests_for(lake.catalog, ["elsewhere"])


def test_the_same_crosswalks_change_nothing_in_the_corpus(corpus_server):
    report = catalake("reprocess", "--data", corpus_server.data, "--json").json
    assert (report["updated"], report["unchanged"]) == (0, corpus_server.total())
