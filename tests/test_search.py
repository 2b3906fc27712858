import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalake.errors import QueryError
from catalake.index import documents, search
from catalake.index.search import Criteria
from support.lake import Lake
from support.xml import dc, marc

TITLES = {
    "Müller": ["muller", "mueller", "MÜLLER", "Mu\u0308ller", "mül*"],
    "Łódź": ["lodz", "ŁÓDŹ"],
    "Straße": ["strasse", "STRASSE"],
    "O’Brien in the U.S.A.": ["obrien usa", "o'brien", "brien"],
    "Søren": ["soren", "soeren"],
    "İstanbul ılık": ["istanbul ilik"],
    "Ἀθῆναις": ["αθηναις", "ΑΘΗΝΑΙΣ"],
    "Ёлка": ["елка"],
    "שָׁלוֹם": ["שלום"],
    "हिन्दी भाषा": ["हिन्दी"],
    "Konstitut︠s︡ii︠a︡ zhiznʹ": ["konstitutsiia zhizn"],
    "東京大学の図書館": ["図書館", "東京", "館", "東京 図書館"],
    "한국어 사전을": ["사전"],
    "ﬁnal ＡＢＣ": ["final abc"],
    "COVID-19 (C++)": ["covid-19", "covid 19", "(c++)"],
    "Soil of the old lake": ["soil_*_lake", "old_lake", '"old lake"', "so*l", "*oil", "soil*lake"],
}


@pytest.fixture(scope="module")
def shelf(_scratch_catalog, tmp_path_factory):
    lake = Lake(_scratch_catalog, tmp_path_factory.mktemp("shelf"))
    lake.wipe()
    lake.ingest(
        *(dc(title=title) for title in [*TITLES, "Lake with old clay", "京東", "दान"]),
        dc(title="Plain", creator="Jaeger, Jo"),
    )
    # A searcher outlives the index that it was opened on.
    searcher = lake.catalog.index.searcher()
    return lambda text: [h["name"] for h in search.search(searcher, Criteria(text), 0, 50).hits]


@pytest.mark.parametrize(
    ("text", "title"), [(text, title) for title, texts in TITLES.items() for text in texts]
)
def test_finds(shelf, text, title):
    assert shelf(text) == [title]


def test_an_umlaut_in_the_query_finds_the_spelled_out_name(shelf):
    assert shelf("jäger") == ["Plain"]


def test_a_name_is_a_phrase_in_either_order(shelf):
    assert shelf('"Jo Jaeger"') == shelf('"Jaeger, Jo"') == ["Plain"]


@pytest.mark.parametrize(
    "text", ["lake_*_soil", "lake_soil", "oil", "soil granite", "title:soil", "s.il", "(", "दिन"]
)
def test_finds_nothing(shelf, text):
    assert shelf(text) == []


@given(st.text(st.sampled_from('ab *_"\\(.[+館ü\0') | st.characters(codec="utf-8"), max_size=20))
def test_any_text_is_a_search_or_a_clear_refusal(shelf, text):
    try:
        assert set(shelf(text)) <= set(shelf(""))
    except QueryError as error:
        assert "wildcard" in str(error)


def test_ranks_title_before_names_subjects_and_description(lake):
    lake.ingest(
        dc(title="Described", description="heron"),
        dc(title="Classed", subject="heron"),
        dc(title="Written", creator="Heron"),
        dc(title="Heron"),
    )
    assert lake.search("heron") == ["Heron", "Written", "Classed", "Described"]


def test_words_may_lie_in_different_fields_and_a_title_phrase_ranks_first(lake):
    lake.ingest(
        dc(title="Heron", creator="Grey, Jo"), dc(title="Heron grey"), dc(title="Grey heron")
    )
    assert lake.search("grey heron") == ["Grey heron", "Heron grey", "Heron"]


def test_original_script_and_identifiers_are_searchable(lake):
    lake.ingest(
        marc("020 ## $a0306406152", "245 00 $aKo", "880 00 $6245-01$a湖水", "880 1# $6100-02$a田中")
    )
    assert lake.search("湖") == lake.search("田中") == lake.search("978-0-306-40615-7") == ["Ko"]


@pytest.mark.parametrize("criteria", [Criteria(), Criteria("same"), Criteria(newest=True)])
def test_pages_of_equal_hits_neither_overlap_nor_skip(lake, criteria):
    for run in range(3):
        lake.ingest(*(dc(title="Same", identifier=f"{run}-{n}", date="2000") for n in range(15)))
    pages = [lake.catalog.search(criteria, page, 7) for page in range(8)]
    ids = [hit["recordId"] for page in pages for hit in page.hits]
    assert len(ids) == len(set(ids)) == pages[-1].total == 45


def test_years_sort_with_the_unknown_last(lake):
    lake.ingest(dc(title="none"), *(dc(title=y, date=y) for y in ("1999", "-0024", "2005")))
    assert lake.search(newest=True) == ["2005", "1999", "-0024", "none"]
    assert lake.search(newest=False) == ["-0024", "1999", "2005", "none"]
    assert lake.search(from_year=-24, till_year=1999) == ["1999", "-0024"]


def test_all_ids_pages_by_key(lake, monkeypatch):
    monkeypatch.setattr(search, "_IDS_PER_PAGE", 2)
    lake.ingest(*(dc(title=f"Title {n}") for n in range(5)))
    assert len(set(lake.catalog.matching_ids(Criteria("title")))) == 5


def _damage(folder):
    (folder / "meta.json").write_text("{")
    (folder / "position.json").write_text("")


@pytest.mark.parametrize("harm", [shutil.rmtree, _damage])
def test_a_lost_index_is_rebuilt_without_what_was_deleted(lake, harm):
    lake.ingest(dc(title="Kept"), dc(title="Dropped"))
    lake.ingest(dc(title="Kept"), full=True)
    harm(lake.catalog.folder.search)
    assert lake.search() == ["Kept"]


def test_an_index_of_another_version_is_rebuilt(lake, monkeypatch):
    lake.ingest(dc(title="Kept"))
    position = lake.catalog.folder.search / "position.json"
    before = position.read_text()
    monkeypatch.setattr(documents, "VERSION", documents.VERSION + 1)
    assert lake.search() == ["Kept"]
    assert position.read_text() != before


def test_changes_read_twice_after_a_crash_are_indexed_once(lake):
    lake.ingest(dc(title="First"))
    position = lake.catalog.folder.search / "position.json"
    earlier = position.read_text()
    lake.ingest(dc(title="Second"))
    position.write_text(earlier)
    lake.catalog.index.catch_up()
    assert lake.search() == ["First", "Second"]
