import json
import zlib

import pytest

from catalake.errors import CatalakeError
from catalake.ingest import writer
from catalake.store import state
from support.xml import datacite, dc, marc, oai

pytestmark = pytest.mark.both_engines

A = datacite("10.5072/a", "A")
B = datacite("10.5072/b", "B")


def counts(report):
    return {name: count for name, count in report.counts.items() if count}


def test_a_second_ingest_changes_nothing(lake):
    assert counts(lake.ingest(A, B)) == {"added": 2}
    before = lake.sequence, lake.fetch("A")
    assert counts(lake.ingest(B, A)) == {"unchanged": 2}
    assert (lake.sequence, lake.fetch("A")) == before


def test_a_corrected_title_is_a_new_revision_and_the_old_one_stays(lake):
    lake.ingest(A)
    first, _ = lake.fetch("A")
    assert counts(lake.ingest(datacite("10.5072/A", "A, corrected"))) == {"updated": 1}
    second, _ = lake.fetch("A, corrected")
    assert (second.record_id, second.revision) == (first.record_id, 2)
    assert second.created_at == first.created_at < second.updated_at
    assert lake.search("corrected") == lake.search() == ["A, corrected"]
    history = lake.cypher("MATCH (r:revision) RETURN r.record, r.original ORDER BY r.sequence")
    assert [json.loads(zlib.decompress(r))["name"] for r, _ in history] == ["A", "A, corrected"]
    assert zlib.decompress(history[0][1]).decode() == A


def test_a_value_that_a_revision_drops_leaves_the_vertex(lake):
    lake.ingest(datacite("10.5072/a", more="<version>2</version>"))
    lake.ingest(datacite("10.5072/a"))
    assert lake.cypher("MATCH (m:metadata) RETURN m.version, m.numberViews") == [(None, 0)]


def test_a_change_to_an_unmapped_part_still_updates_the_original(lake):
    lake.ingest(A)
    assert counts(lake.ingest(datacite("10.5072/a", "A", more="<extra/>"))) == {"updated": 1}
    assert "<extra/>" in lake.fetch("A")[0].raw_metadata


def test_source_and_format_family_keep_records_apart(lake):
    lake.ingest(oai(("1", A), ("1", dc(title="A"))), source="one")
    lake.ingest(oai(("1", A)), source="two")
    assert lake.titles() == ["A", "A", "A"]


def test_different_records_that_claim_one_id_are_both_kept_and_reported(lake):
    records = marc("001 1", "245 00 $aFirst"), marc("001 1", "245 00 $aSecond")
    report = lake.ingest(*records)
    assert lake.titles() == ["First", "Second"]
    [problem] = report.problems
    assert problem.place.record == 2
    assert "shares the id 1" in problem.reason and "record 1" in problem.reason
    assert counts(lake.ingest(*records)) == {"unchanged": 2}


def test_an_exact_repeat_is_skipped(lake):
    assert counts(lake.ingest(A, A)) == {"added": 1, "skipped": 1}


def test_records_without_an_id_are_known_by_their_content(lake):
    records = dc(title="Untitled", date="1900"), dc(title="Untitled", date="1901")
    assert counts(lake.ingest(*records)) == {"added": 2}
    assert counts(lake.ingest(*records[::-1])) == {"unchanged": 2}


def test_a_deleted_header_leaves_a_tombstone_and_the_record_can_return(lake):
    lake.ingest(oai(("a", A), ("b", B)))
    assert counts(lake.ingest(oai(("a", None), ("unknown", None)))) == {"deleted": 1}
    assert lake.titles() == lake.search() == ["B"]
    assert lake.cypher("MATCH (t:tombstone) RETURN t.revision") == [(2,)]
    assert counts(lake.ingest(oai(("a", None)))) == {}
    assert counts(lake.ingest(oai(("a", A)))) == {"added": 1}
    assert lake.fetch("A")[0].revision == 3
    assert lake.cypher("MATCH (t:tombstone) RETURN t") == []


def test_a_deletion_reaches_all_records_that_claimed_the_id(lake):
    lake.ingest(oai(("a", A), ("a", B), ("a", datacite("10.5072/c"))))
    assert counts(lake.ingest(oai(("a", None)))) == {"deleted": 3}


def test_a_marc_record_marked_as_deleted_deletes(lake):
    fields = "001 1", "245 00 $aGone"
    lake.ingest(marc(*fields))
    assert lake.ingest(marc(*fields, leader="00000dam a2200000 a 4500")).counts["deleted"] == 1
    assert lake.titles() == []


@pytest.mark.parametrize(
    ("items", "left"),
    [([A, None], []), ([None, A], ["A"]), ([A, None, A], ["A"]), ([A, B, None], [])],
)
def test_the_last_word_on_a_record_counts_and_repeating_it_changes_nothing(lake, items, left):
    harvest = oai(*(("a", item) for item in items))
    lake.ingest(harvest)
    sequence = lake.sequence
    lake.ingest(harvest)
    assert (lake.titles(), lake.sequence) == (left, sequence)


def test_full_deletes_what_the_source_no_longer_has(lake):
    lake.ingest(A, B)
    lake.ingest(B, source="other")
    assert counts(lake.ingest(A, full=True)) == {"unchanged": 1, "deleted": 1}
    assert lake.cypher("MATCH (m:metadata {name: 'B'}) RETURN m.source") == [("other",)]


@pytest.mark.parametrize(
    "rest",
    [B.replace("</titles>", ""), "<resumptionToken>2</resumptionToken>"],
    ids=["broken", "paged"],
)
def test_full_deletes_nothing_when_the_input_is_not_complete(lake, rest):
    lake.ingest(A, B)
    report = lake.ingest(A, rest, full=True)
    assert not report.is_complete
    assert lake.titles() == ["A", "B"]


def test_full_asks_before_it_deletes_most_of_a_source(lake):
    lake.ingest(A, B, datacite("10.5072/c", "C"))
    report = lake.ingest(A, full=True)
    assert "2 of the source's 3 records" in report.problems[0].reason
    assert (report.is_complete, len(lake.titles())) == (False, 3)
    assert lake.ingest(A, full=True, allow_mass_deletion=True).counts["deleted"] == 2


def test_rights_and_steward_are_remembered(lake):
    lake.ingest(A, rights="CC0", steward="desk@repo.example")
    assert counts(lake.ingest(A, B)) == {"unchanged": 1, "added": 1}
    record, _ = lake.fetch("B")
    assert (record.source_rights, record.data_steward) == ("CC0", "desk@repo.example")


def test_no_credentials_reach_the_graph(lake):
    lake.ingest(A, source="https://jo:hunter2@repo.example/all.xml?api_key=hunter2&set=1")
    assert "hunter2" not in str(lake.cypher("MATCH (n) RETURN properties(n)"))
    assert lake.fetch("A")[0].source == "https://repo.example/all.xml?set=1"


def test_unresolved_values_are_kept_and_counted(lake):
    records = (dc(title=title, language="Lakish") for title in "AB")
    unresolved = lake.ingest(*records).to_json()["unresolved"]
    assert unresolved == {"language": {"count": 2, "values": {"Lakish": 2}}}
    assert lake.fetch("A")[0].unresolved == [("language", "Lakish")]


def test_long_and_awkward_text_comes_back_as_it_went_in(lake):
    title = "O'Neil's \"lake\"; a -- b \\ 🌊 " + "x" * 70_000
    description = "word " * 400_000 + "end"
    lake.ingest(dc(title=title, description=description, subject="s" * 70_000))
    record, _ = lake.fetch(title)
    assert (record.name, record.description) == (title, description)
    assert lake.search("end") == [title]


def test_every_change_takes_the_next_number(lake, monkeypatch):
    monkeypatch.setattr(writer, "BATCH_RECORDS", 2)
    parts = [datacite(f"10.5072/{n}", related=[("IsPartOf", "10.5072/a")]) for n in range(4)]
    lake.ingest(A, *parts)
    lake.ingest(A, *parts[1:], full=True)
    numbers = lake.cypher("MATCH (n) WHERE n:revision OR n:relink RETURN n.sequence")
    assert sorted(number for (number,) in numbers) == list(range(1, 8))
    assert lake.sequence == 7


def test_a_writer_that_lost_its_lease_cannot_write(lake):
    graph, folder = lake.catalog.graph, lake.catalog.folder
    with state.lease(graph, folder, wait=False) as lease:
        with state.lease(graph, folder, wait=False) as second:
            assert second is None
        graph.run("claim_lease", holder="another", now=state.now())
        with pytest.raises(CatalakeError, match="taken over"):
            lease.write(lambda run: state.take_sequence_numbers(run, 1))
    assert lake.sequence == 0


def test_a_batch_whose_answer_was_lost_is_written_and_counted_once(lake, monkeypatch):
    write = state.Lease.write
    monkeypatch.setattr(state.Lease, "write", lambda *call: (write(*call), write(*call))[1])
    assert counts(lake.ingest(A, B)) == {"added": 2}
    assert counts(lake.ingest(A, full=True)) == {"unchanged": 1, "deleted": 1}
    assert lake.sequence == 3
