"""Names, BibTeX, RIS, CSL-JSON and formatted references."""

import json
from dataclasses import replace

import pytest

from catalake import bundled
from catalake.errors import UsageError
from catalake.export import FORMATS
from catalake.export.format import Options
from catalake.export.names import split_name
from catalake.export.work import type_names
from catalake.model.record import Agent, Pair, Record
from support.formats import ORIGIN, many, one, read_bibtex, read_ris

ARTICLE = Record(
    record_id="A",
    name="DNA in Alpine lakes: 5% & more",
    creators=[Agent("Berg, Jo Ann van den, 1950-"), Agent("Soil and Water Board")],
    publication_year=2020,
    publication_date="2020-03-04",
    resource_type="Journal Article",
    container_title="Lake Letters",
    volume="3",
    issue="2",
    pages="1 – 13",
    language="English",
    identifiers=[Pair("doi", "10.1234/a_b"), Pair("issn", "2049-3630")],
    data_location="https://repo.example/a%20b#c",
)
BOOK = Record(
    record_id="B",
    name="Lakes",
    creators=[Agent("Doe, Jo", role="Editor")],
    publisher="Example Press",
    publication_year=1999,
    resource_type="Book",
    container_title="Waters",
    version="2nd ed.",
)


def fields(record, **changes):
    return read_bibtex(one("bibtex", replace(record, **changes)))[0].fields


@pytest.mark.parametrize(
    ("text", "kind", "parts"),
    [
        ("Doe, Jo", "", ("Doe", "Jo")),
        ("Doe,Jo, 1850?-1920", "", ("Doe", "Jo")),
        ("Doe, J. A. (Jo Ann), active 19th century", "", ("Doe", "J. A.")),
        ("Doe, Jo (1850 - 1920)", "", ("Doe", "Jo")),
        ("Berg, Jo van den", "", ("Berg", "Jo", "van den")),
        ("de la Mare, Jo", "", ("de la Mare", "Jo")),
        ("Doe, Jo, Jr.", "", ("Doe", "Jo", "", "Jr.")),
        ("Doe, Jr., Jo", "", ("Doe", "Jo", "", "Jr.")),
        ("Press, Jo", "Personal", ("Press", "Jo")),
        ("山田, 太郎", "", ("山田", "太郎")),
        ("Jo Ann van Berg", "Personal", ("van Berg", "Jo Ann")),
        ("Jo A. Doe", "", ("Doe", "Jo A.")),
        ("Hildegard, 1098-1179", "Personal", ("Hildegard",)),
        *((whole, "Personal", None) for whole in ("Plato", "山田 太郎", "Louis XIV", "Doe J.")),
        *((whole, "Personal", None) for whole in ("Lake Consortium", "Doe, Jo and Roe, Al")),
        *((whole, "", None) for whole in ("Blue Lake", "Lakes, Inc.", "Doe, Jo, Roe, Al", ", Jo")),
        *((whole, "", None) for whole in ("Lake Bank (Kiel, Holstein)", "Expo 2000", "Doe, Jr.")),
        ("Doe, Roe", "Organizational", None),
    ],
)
def test_names(text, kind, parts):
    assert split_name(Agent(text, kind=kind))[:4] == (*(parts or [text]), "", "", "")[:4]


def test_a_library_heading_in_direct_order_stays_so():
    record = Record(creators=[Agent("Mother Goose", kind="Personal")], metadata_format="marc21")
    assert json.loads(one("csl", record))["author"] == [{"literal": "Mother Goose"}]


def test_every_resource_type_is_mapped():
    known = list(bundled.vocabularies().resource_types.rows)
    assert [type_names(name)["name"] for name in known] == known
    assert all(all(type_names(name).values()) for name in known)


def test_bibtex():
    assert one("bibtex", ARTICLE) == (
        "@article{berg2020-13099d40d095,\n"
        "  author = {van den Berg, Jo Ann and {Soil and Water Board}},\n"
        "  title = {{DNA} in {Alpine} lakes: 5\\% \\& more},\n"
        "  pages = {1--13},\n"
        "  doi = {10.1234/a_b},\n"
        "  url = {https://repo.example/a%20b#c},\n"
        "  journal = {Lake Letters},\n"
        "  volume = {3},\n"
        "  number = {2},\n"
        "  year = {2020},\n"
        "  issn = {2049-3630},\n"
        "  language = {English},\n"
        "  month = mar,\n"
        "}\n\n"
    )


@pytest.mark.parametrize(
    ("title", "language", "written"),
    [
        ("A Study of pH in Vitamin D", "English", "A Study of {pH} in Vitamin {D}"),
        ("Der See im Tal", "German", "Der {See} im {Tal}"),
        ("Озеро Байкал", "Russian", "Озеро {Байкал}"),
    ],
)
def test_bibtex_protects_the_capitals_that_mean_something(title, language, written):
    assert fields(BOOK, name=title, language=language)["title"] == written


def test_bibtex_types():
    [book] = read_bibtex(one("bibtex", BOOK))
    assert (book.type, list(book.persons)) == ("book", ["editor"])
    assert (book.fields["series"], book.fields["edition"]) == ("Waters", "2")
    thesis = fields(BOOK, resource_type="Dissertation", genre="Bachelor thesis")
    assert (thesis["type"], thesis["school"]) == ("Bachelor thesis", "Example Press")
    assert fields(ARTICLE, resource_type="Text")["journal"] == "Lake Letters"


def test_keys_differ_between_records_and_outlast_a_corrected_title():
    records = [BOOK, replace(BOOK, record_id="b"), BOOK, Record(name="湖", publication_year=-5)]
    keys = [entry.key for entry in read_bibtex(many("bibtex", records))]
    assert [key.partition("-")[0] for key in keys] == ["doe1999", "doe1999", "refbc5"]
    assert [entry["id"] for entry in json.loads(many("csl", records))] == keys
    assert keys[0] in one("bibtex", replace(BOOK, name="Ponds"))


def test_ris():
    assert one("ris", ARTICLE).split("\r\n") == [
        *("TY  - JOUR", "ID  - berg2020-13099d40d095", "AU  - Berg, Jo Ann van den"),
        *("AU  - Soil and Water Board", "TI  - DNA in Alpine lakes: 5% & more"),
        *("T2  - Lake Letters", "PY  - 2020", "DA  - 2020/03/04", "VL  - 3", "IS  - 2"),
        *("SP  - 1", "EP  - 13", "SN  - 2049-3630", "DO  - 10.1234/a_b"),
        *("UR  - https://repo.example/a%20b#c", "LA  - en", "ER  - ", "", ""),
    ]
    [book] = read_ris(one("ris", BOOK))
    assert (book["type_of_reference"], book["authors"]) == ("EDBOOK", ["Doe, Jo"])


def test_csl():
    entry = json.loads(one("csl", ARTICLE))
    assert entry["author"] == [
        {"family": "Berg", "given": "Jo Ann", "dropping-particle": "van den"},
        {"literal": "Soil and Water Board"},
    ]
    assert (entry["type"], entry["page"]) == ("article-journal", "1-13")
    assert entry["issued"] == {"date-parts": [[2020, 3, 4]]}
    no_such_day = replace(ARTICLE, publication_date="2020-02-31")
    assert json.loads(one("csl", no_such_day))["issued"] == {"date-parts": [[2020]]}


@pytest.mark.parametrize(
    ("record", "options", "expected"),
    [
        (
            ARTICLE,
            {},
            "Berg, J. A. van den, & Soil and Water Board. (2020). DNA in Alpine lakes: 5% & more."
            " Lake Letters, 3(2), 1–13. https://doi.org/10.1234/a_b",
        ),
        (
            ARTICLE,
            {"style": "modern-language-association"},
            "Berg, Jo Ann van den, and Soil and Water Board. “DNA in Alpine Lakes: 5% & More.” Lake"
            " Letters, vol. 3, no. 2, Mar. 2020, pp. 1–13, https://doi.org/10.1234/a_b.",
        ),
        (BOOK, {}, "Doe, J. (Ed.). (1999). Lakes (2nd ed.). Example Press."),
        (BOOK, {"locale": "de"}, "Doe, J. (Hrsg.). (1999). Lakes (2. Aufl.). Example Press."),
        (
            replace(BOOK, version="12"),
            {},
            "Doe, J. (Ed.). (1999). Lakes (12th ed.). Example Press.",
        ),
        (replace(BOOK, creators=[], version=None), {}, "Lakes. (1999). Example Press."),
        (
            replace(BOOK, creators=[Agent("山田, 太郎"), Agent("Mao, Tse-tung")], name="Why?"),
            {},
            "山田太郎, & Mao, T. (1999). Why? (2nd ed.). Example Press.",
        ),
        (
            Record(record_id="A", publication_year=1999),
            {},
            f"[Untitled]. (1999). {ORIGIN}/records/A",
        ),
    ],
)
def test_references(record, options, expected):
    assert one("reference", record, **options) == expected + "\n"


def test_references_are_numbered_through_an_export():
    references = many("reference", [BOOK, ARTICLE], style="IEEE").splitlines()
    assert [reference[:10] for reference in references] == ["[1] J. Doe", "[2] J. A. "]


def test_a_dependent_style_is_its_parent_in_its_own_language():
    written = one("reference", BOOK, style="der-chirurg")
    parent = "springer-basic-brackets"
    assert written == one("reference", BOOK, style=parent, locale="de-DE")
    assert written != one("reference", BOOK, style=parent)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": "chicago author date"}, "Did you mean chicago-author-date,"),
        ({"style": "natrue"}, "Did you mean nature"),
        ({"style": "../styles/apa"}, "no citation style '../styles/apa'"),
        ({"style": "chicago-notes"}, "has no bibliography"),
        ({"locale": "de-XX"}, "Did you mean de-"),
        ({"locale": "../locales/locales-de-DE"}, "no locale"),
    ],
)
def test_wrong_options_are_refused_before_any_output(options, message):
    with pytest.raises(UsageError, match=message):
        FORMATS["reference"].many([], Options(ORIGIN, **options))
