"""schema.org, RDF in bulk, CSV, KDSF, Scholix and GraphML."""

import json
from dataclasses import replace

import networkx
import pytest
from rdflib import DCTERMS
from rdflib.compare import isomorphic

from catalake.export.format import Item
from catalake.export.spreadsheet import LONGEST_CELL
from catalake.model.record import Agent, Funding, Mention, Pair, Record
from support.formats import ORIGIN, iri, many, one, read_csv, read_rdf, relation

ORCID = "https://orcid.org/0000-0002-1825-0097"
DATA = Record(
    record_id="D",
    name="Lake levels",
    creators=[Agent("Doe, Jo", ORCID, affiliation="Example Institute")],
    publisher="Example Archive",
    publication_year=2021,
    resource_type="Data Set",
    identifiers=[Pair("doi", "10.1234/d")],
    license=Pair("CC0-1.0", "https://spdx.org/licenses/CC0-1.0"),
    fundings=[Funding("7", "Example Fund")],
    updated_at="2024-05-06T07:08:09Z",
    mentions=[
        Mention("IsSupplementTo", "10.1234/p", "doi", "isRelatedTo", True),
        Mention("IsPreviousVersionOf", "10.1234/n", "doi", "isNewVersionOf", False),
        Mention("Cites", "10.1234/outside", "doi", "isRelatedTo", True),
        Mention("773", "7", "local", "isPartOf", True),
    ],
)
PAPER = Record(
    record_id="P",
    name="On lakes",
    creators=[Agent("Roe, Al")],
    publication_year=2020,
    resource_type="Journal Article",
    container_title="Lake Letters",
    volume="3",
    pages="5-9",
    language="German",
    rights="info:eu-repo/semantics/openAccess",
    identifiers=[Pair("doi", "10.1234/p"), Pair("issn", "2049-3630")],
)
NEWER = Record(record_id="N", name="More levels", identifiers=[Pair("doi", "10.1234/n")])

SUPPLEMENT = ("10.1234/p", "IsSupplementTo")
VERSION = ("10.1234/n", "IsPreviousVersionOf")
ITEMS = [
    Item(PAPER, [relation("isRelatedTo", False, DATA, *SUPPLEMENT)]),
    Item(
        DATA,
        [
            relation("isRelatedTo", True, PAPER, *SUPPLEMENT),
            relation("isNewVersionOf", False, NEWER, *VERSION),
        ],
    ),
    Item(NEWER, [relation("isNewVersionOf", True, DATA, *VERSION)]),
]


def test_a_data_set_in_schema_org():
    described = json.loads(one("jsonld", ITEMS[1]))
    assert (described["@id"], described["@type"]) == (f"{ORIGIN}/records/D", "Dataset")
    assert described["description"] == (
        "Data set: Lake levels. By: Doe, Jo. Publisher: Example Archive. Year: 2021."
    )
    [creator] = described["creator"]
    assert (creator["@type"], creator["familyName"], creator["sameAs"]) == ("Person", "Doe", ORCID)
    assert described["license"] == DATA.license.data
    assert described["sameAs"] == ["https://doi.org/10.1234/d"]
    assert described["citation"] == ["https://doi.org/10.1234/outside"]
    long = json.loads(one("jsonld", replace(DATA, description="x" * 6000)))
    assert (len(long["description"]), len(long["abstract"])) == (5000, 6000)


def test_an_article_in_schema_org_leaves_the_issn_to_its_journal():
    described = json.loads(one("jsonld", PAPER))
    journal = {"@type": "Periodical", "name": "Lake Letters", "issn": ["2049-3630"]}
    assert described["isPartOf"] == [
        {"@type": "PublicationVolume", "volumeNumber": "3", "isPartOf": journal}
    ]
    assert [identifier["value"] for identifier in described["identifier"]] == ["10.1234/p"]


@pytest.mark.parametrize("name", ["turtle", "ntriples", "rdfxml", "rdf-jsonld"])
def test_rdf_in_bulk_is_the_union_of_its_records(name):
    graph = read_rdf(name, many(name, ITEMS))
    singles = "".join(one("ntriples", item) for item in ITEMS)
    assert isomorphic(graph, read_rdf("ntriples", singles))
    assert (iri(NEWER), DCTERMS.replaces, iri(DATA)) in graph


def cells(record):
    return dict(zip(*read_csv(one("csv", record)), strict=True))


def test_csv():
    text = one("csv", replace(PAPER, description="One.\n\nTwo."))
    assert text.startswith("\ufeffrecordId,title,") and text.count("\n") == text.count("\r\n") == 2
    isbn = [Pair("isbn", "9780306406157")]
    row = cells(
        replace(PAPER, name="=1+1", publication_year=-249, identifiers=isbn, source_id="0012")
    )
    assert (row["title"], row["publicationYear"]) == ("'=1+1", "-249")
    assert (row["isbn"], row["sourceId"]) == ("978-0-306-40615-7", "'0012")
    assert (row["firstPage"], row["lastPage"], row["volume"]) == ("5", "9", "3")
    row = cells(replace(PAPER, issue="3-4", source_id="991234567890123456"))
    assert (row["issue"], row["sourceId"]) == ("'3-4", "'991234567890123456")


def test_a_long_cell_is_cut_where_excel_ends_it():
    assert cells(replace(PAPER, name="x" * LONGEST_CELL))["title"] == "x" * LONGEST_CELL
    assert cells(replace(PAPER, name="x" + "😀" * 20_000))["title"] == "x" + "😀" * 16_382 + "…"


def test_kdsf():
    assert json.loads(one("kdsf", PAPER)) == {
        "recordId": "P",
        "Identifikator": [{"Identifikator": "10.1234/p", "Typ": "DOI"}],
        "Titel": "On lakes",
        "Veroeffentlichungsdatum": "2020",
        "Publikationstyp": "Journalartikel",
        "Schoepfer": [
            {"Name": "Roe, Al", "Nachname": "Roe", "Vorname": "Al", "Rolle": "Autor/-in"}
        ],
        "Sprachcode": "de",
        "Zugangsrechte": "Open Access",
        "Quelle": {
            "Titel": "Lake Letters",
            "Identifikator": [{"Identifikator": "2049-3630", "Typ": "ISSN"}],
        },
        "Jahrgang": "3",
        "Seitenbereich": {"ErsteSeite": "5", "LetzteSeite": "9"},
    }


@pytest.mark.parametrize(
    ("genre", "expected"),
    [
        ("doctoralThesis", "Dissertation"),
        ("Habilitation", "Habilitationsschrift"),
        ("Thesis", None),
    ],
)
def test_kdsf_names_a_degree_only_if_the_source_does(genre, expected):
    thesis = Record(resource_type="Dissertation", genre=genre)
    assert json.loads(one("kdsf", thesis)).get("Qualifikationsschrift") == expected


def links(text):
    return sorted(
        (
            link["Source"]["Identifier"]["ID"].removeprefix("10.1234/"),
            link["RelationshipType"]["Name"],
            link["RelationshipType"].get("SubType"),
            link["Target"]["Identifier"]["ID"].removeprefix("10.1234/"),
        )
        for link in json.loads(text)
    )


def test_scholix_gives_each_link_once_whichever_of_its_ends_are_exported():
    cites = ("d", "References", "Cites", "outside")
    supplement = ("d", "IsSupplementTo", "IsSupplementTo", "p")
    version = ("n", "IsRelatedTo", "IsNewVersionOf", "d")
    for items in (ITEMS, ITEMS[::-1], ITEMS[1:2], ITEMS * 2):
        assert links(many("scholix", items)) == sorted([cites, supplement, version])
    assert links(one("scholix", ITEMS[0])) == [supplement]
    as_stated = ("d", "IsRelatedTo", "IsPreviousVersionOf", "n")
    assert links(one("scholix", DATA)) == sorted([cites, supplement, as_stated])


def test_a_scholix_link():
    link = json.loads(many("scholix", ITEMS))[0]
    assert (link["LinkPublicationDate"], link["LinkProvider"][0]["Name"]) == (
        "2024-05-06",
        "Catalake",
    )
    assert link["Source"]["Type"] == {"Name": "dataset", "SubType": "Data Set"}
    assert link["Source"]["Creator"][0]["Identifier"] == [
        {"ID": "0000-0002-1825-0097", "IDScheme": "orcid", "IDURL": ORCID}
    ]
    assert link["Target"] == {
        "Identifier": {"ID": "10.1234/p", "IDScheme": "doi", "IDURL": "https://doi.org/10.1234/p"},
        "Type": {"Name": "literature", "SubType": "Journal Article"},
        "Title": "On lakes",
        "PublicationDate": "2020",
    }


def test_scholix_tells_two_records_of_one_doi_apart():
    same = relation("commonManifestation", True, replace(NEWER, record_id="M"), "10.1234/n")
    assert links(one("scholix", Item(NEWER, [same]))) == [
        (f"{ORIGIN}/records/N", "IsRelatedTo", "IsIdenticalTo", f"{ORIGIN}/records/M")
    ]


def test_graphml_has_each_edge_once_and_none_to_a_missing_node():
    whole = networkx.parse_graphml(many("graphml", ITEMS * 2), force_multigraph=True)
    assert list(whole.edges(data="type")) == [
        ("D", "P", "isRelatedTo"),
        ("N", "D", "isNewVersionOf"),
    ]
    assert (whole.nodes["P"]["label"], whole.nodes["P"]["publicationYear"]) == ("On lakes", 2020)
    part = networkx.parse_graphml(many("graphml", ITEMS[1:]))
    assert (list(part.nodes), list(part.edges)) == (["D", "N"], [("N", "D")])


def test_graphml_of_one_record_has_its_neighbours():
    graph = networkx.parse_graphml(one("graphml", ITEMS[1]))
    assert dict(graph.nodes(data="label")) == {"D": DATA.name, "P": PAPER.name, "N": NEWER.name}
    assert list(graph.edges) == [("D", "P"), ("N", "D")]
