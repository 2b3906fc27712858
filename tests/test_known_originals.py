"""An unchanged original is not mapped again, and nothing else changes by that."""

import sqlite3
from contextlib import closing

import pytest

from catalake.crosswalk import known, reader
from catalake.crosswalk.mapping import Mapper
from catalake.crosswalk.reader import Reader
from catalake.ingest import pipeline
from support.xml import datacite, dc, marc, oai

A = datacite("10.5072/a", "A", more="<language>Elvish</language>")
B = dc(title="B", creator="Known by its content")


@pytest.fixture
def mapped(lake, monkeypatch):
    """The originals that are mapped in this process."""
    lake.catalog.folder.known_originals.unlink(missing_ok=True)
    originals, real = [], Mapper.map

    def noted(self, found):
        originals.append(found.raw.original)
        return real(self, found)

    monkeypatch.setattr(Mapper, "map", noted)
    return originals


def said(report):
    return {k: v for k, v in report.to_json().items() if k not in ("seconds", "jobs")}


def test_the_report_is_that_of_mapping_everything(lake, mapped):
    namesakes = marc("001 1", "245 00 $aFirst"), marc("001 1", "245 00 $aSecond")
    untitled = dc(identifier="10.5072/untitled")
    records = A, B, A, *namesakes, untitled
    lake.ingest(*records)
    mapped.clear()
    recalled = lake.ingest(*records, full=True)
    assert mapped == [untitled] and recalled.counts["unchanged"] == 5
    lake.catalog.folder.known_originals.unlink()
    assert said(lake.ingest(*records, full=True)) == said(recalled)
    assert recalled.unresolved_counts == {"language": 1} and len(recalled.problems) == 3


def test_a_known_original_that_the_catalog_lacks_is_stored_whole(lake, mapped):
    def stored():
        return [lake.fetch(title)[0].to_stored() | unstamped for title in ("A", "B")]

    unstamped = dict.fromkeys(("revision", "createdAt", "updatedAt"))
    lake.ingest(A, B, rights="CC0")
    first = stored()
    lake.ingest(datacite("10.5072/a", "Changed"), full=True)
    assert +lake.ingest(A, B).counts == {"updated": 1, "added": 1} and stored() == first
    lake.wipe()
    assert +lake.ingest(A, B, rights="CC0").counts == {"added": 2} and stored() == first


def test_other_wrappers_terms_crosswalks_and_releases_are_mapped(
    lake, mapped, tmp_path, monkeypatch
):
    lake.ingest(oai(("1", B)))
    assert +lake.ingest(oai(("2", B))).counts == {"added": 1}
    assert +lake.ingest(oai(("2", B)), steward="Jo").counts == {"updated": 1}
    monkeypatch.setattr(known, "_edition", lambda: 1)
    assert +lake.ingest(oai(("2", B))).counts == {"unchanged": 1} and len(mapped) == 4
    (tmp_path / "dc.yaml").write_text("extends: true\nrules: [{field: version, text: =own}]")
    request = pipeline.Request([str(tmp_path / "input.xml")], source="test")
    assert +pipeline.ingest(lake.catalog, Reader(tmp_path), request).counts == {"updated": 1}


def test_known_and_new_records_keep_their_order_among_workers(lake, mapped, monkeypatch):
    monkeypatch.setattr(reader, "RECORDS_WITHOUT_WORKERS", 0)
    records = [marc("001 1", f"245 00 $aTitle {number}") for number in range(120)]
    lake.ingest(*records[::2])
    lake.wipe()
    assert +lake.ingest(*records).counts == {"added": 120}
    names = lake.cypher("MATCH (m:metadata) RETURN m.name ORDER BY m.sequence")
    assert names == [(f"Title {number}",) for number in range(120)]


@pytest.mark.parametrize("damage", ["file", "note"])
def test_damaged_notes_are_dropped(lake, mapped, damage):
    lake.ingest(A)
    path = lake.catalog.folder.known_originals
    if damage == "file":
        path.write_bytes(b"no database" * 100)
    else:
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("UPDATE note SET outline = '[1'")
    for _ in range(3):
        assert +lake.ingest(A).counts == {"unchanged": 1}
    assert len(mapped) == 3
