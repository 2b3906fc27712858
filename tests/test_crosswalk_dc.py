import pytest

from support.reading import convert
from support.xml import dc

STAMP = "2019-05-02T09:30:00Z"
HANDLE = "http://hdl.handle.net/1234/56"


def record(**fields):
    return convert(dc(**{"title": "Salt marshes", **fields}))


def qualified(content):
    return convert(
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" '
        'xmlns="http://purl.org/dc/terms/" xmlns:foaf="http://xmlns.com/foaf/0.1/">'
        '<rdf:Description rdf:about="https://example.org/item/1"><title>Salt marshes</title>'
        f"{content}</rdf:Description></rdf:RDF>"
    )


def names(agents):
    return [agent["name"] for agent in agents or []]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Tides : a primer / Ada Lind ; drawn by Bo Ek", "Tides : a primer"),
        ("[Tides] ; Gezeiten / Ada Lind", "Gezeiten"),
        ("Ebb / flood / Ada Lind", "Ebb / flood"),
        ("Ebb / flood", "Ebb / flood"),
        ("Tides /", "Tides"),
        ("<i>Salicornia</i> &amp; its kin", "<i>Salicornia</i> &amp; its kin"),
        ("When a<b and c>d", "When a<b and c>d"),
        ("Mu\u0308hlen\n   am Meer", "Mühlen am Meer"),
    ],
)
def test_title(title, name):
    assert record(title=title, creator="Lind, Ada")["name"] == name


@pytest.mark.parametrize(
    ("fields", "creators"),
    [
        ({"creator": ["Lind, Ada", "Ek, B."]}, ["Lind, Ada", "Ek, B."]),
        ({"creator": "Lind, Ada; Ek, Bo;"}, ["Lind, Ada", "Ek, Bo"]),
        ({"creator": "Lind, Ada (1950- ; botanist)"}, ["Lind, Ada (1950- ; botanist)"]),
        ({"creator": ["Ek, Bo [Übersetzer]", "Lind, Ada [Verfasser]"]}, ["Lind, Ada"]),
        ({"creator": "Lind, Ada (1950-....). Auteur du texte"}, ["Lind, Ada (1950-....)"]),
        ({"creator": "Lind, Ada B., AUTHOR (Coast College)"}, ["Lind, Ada B."]),
        ({"creator": "Lind, Ada, ed."}, ["Lind, Ada"]),
        ({"creator": "Unknown"}, []),
        ({"contributor": ["Ek, Bo (editor)", "Lind, Ada (author)"]}, ["Lind, Ada"]),
        ({"contributor": "Coast Library"}, []),
        ({"contributor": "Ek, Bo", "identifier": HANDLE, "date": STAMP}, ["Ek, Bo"]),
        ({"contributor": "Ek, Bo", "identifier": HANDLE, "date": STAMP, "type": "Thesis"}, []),
    ],
)
def test_creators(fields, creators):
    assert names(record(**fields)["creators"]) == creators


def test_an_orcid_leaves_the_name():
    orcid = "https://orcid.org/0000-0002-1825-0097"
    found = record(creator=f"Lind, Ada; {orcid}")
    assert found["creators"] == [{"name": "Lind, Ada", "data": orcid}]


@pytest.mark.parametrize(
    ("dates", "year"),
    [
        ([STAMP, STAMP, "1998"], 1998),
        (["2019-05-02", "2019-05-02", "1998"], 1998),
        (["2019-05-02 09:30:00", "1998-04"], 1998),
        ([STAMP, STAMP, "1998-01-01T00:00:00Z"], 1998),
        (["info:eu-repo/date/embargoEnd/2024-01-01", "1998-01-01T08:00:00Z"], 1998),
        (["1998-04-01", "1998-04-01"], 1998),
        (["1998-04-01", "2003-02-01"], 1998),
        ([STAMP, STAMP], None),
        ([STAMP, STAMP, "n.d."], None),
    ],
)
def test_publication_date_not_accession_date(dates, year):
    assert record(date=dates)["publicationYear"] == year


@pytest.mark.parametrize(
    ("identifiers", "source_id"),
    [
        (["MS 4", "doi:10.1234/ABC"], "10.1234/abc"),
        (["10.1234/abc", HANDLE], HANDLE),
        (["MS 4", "https://example.org/4.jpg", "https://example.org/4"], "https://example.org/4"),
        (["2049-3630", "item-4"], "item-4"),
    ],
)
def test_source_id(identifiers, source_id):
    assert record(identifier=identifiers)["sourceId"] == source_id


def test_journal_article():
    found = record(
        creator="Lind, Ada; Coast College",
        identifier="https://example.org/shore/article/view/7",
        source=["Shore Studies; Vol. 3 No. 2 (2011); 15-20", "2049-3630", "10.1234/shore.v3i2"],
        relation="info:eu-repo/grantAgreement/EC/H2020/123456/EU",
        subject="ddc:570",
    )
    assert found["creators"] == [{"name": "Lind, Ada", "affiliation": "Coast College"}]
    host = [found[key] for key in ("containerTitle", "volume", "issue", "pages", "publicationYear")]
    assert host == ["Shore Studies", "3", "2", "15-20", 2011]
    assert [mention["type"] for mention in found["mentions"]] == ["isPartOf", "isPartOf"]
    assert found["fundings"] == [{"name": "123456", "data": "EC"}]
    assert found["categories"] == ["Biology"]


def test_qualified_terms_in_rdf():
    found = qualified(
        "<creator><foaf:Person><foaf:name>Lind, Ada</foaf:name></foaf:Person></creator>"
        "<available>2020</available><created>1990</created><issued>1992</issued>"
        '<license rdf:resource="https://creativecommons.org/licenses/by/4.0/"/>'
        '<isReplacedBy rdf:resource="https://doi.org/10.1234/next"/>'
    )
    assert found["sourceId"] == "https://example.org/item/1"
    assert names(found["creators"]) == ["Lind, Ada"]
    assert found["publicationYear"] == 1992
    assert found["license"]["name"] == "CC-BY-4.0"
    [mention] = found["mentions"]
    assert (mention["type"], mention["isOut"]) == ("isNewVersionOf", False)


def test_values_that_do_not_resolve_are_kept():
    found = record(date="spring", type="whatnot", language="Seaspeak", rights="Ask first")
    assert {pair["name"]: pair["data"] for pair in found["unresolved"]} == {
        "publicationYear": "spring",
        "resourceType": "whatnot",
        "language": "Seaspeak",
        "license": "Ask first",
    }


@pytest.mark.parametrize(
    ("written", "description"),
    [
        ("<p>Ebb.</p><p>Flood &gt; ebb.</p>", "Ebb.\n\nFlood > ebb."),
        ("&lt;p&gt;Ebb.&lt;/p&gt;", "Ebb."),
        (
            "See example.org/?a=1&copy=2 on the <p> tag",
            "See example.org/?a=1&copy=2 on the <p> tag",
        ),
        ("Ebb and\n      flood.\nTwice a day.", "Ebb and flood.\nTwice a day."),
    ],
)
def test_description(written, description):
    assert record(description=written)["description"] == description
