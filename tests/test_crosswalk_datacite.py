import pytest

from support.reading import convert
from support.xml import datacite

ORCID = "0000-0002-1825-0097"
TITLES = "<titles><title>Tides</title></titles>"


def record(content, kernel="4", titles=TITLES):
    namespace = f"http://datacite.org/schema/kernel-{kernel}"
    return convert(f'<resource xmlns="{namespace}">{titles}{content}</resource>')


@pytest.mark.parametrize("doi", ["10.1234/ABC", "doi:10.1234/abc", "https://doi.org/10.1234/Abc"])
def test_every_spelling_of_the_doi_is_one_record(doi):
    found = convert(datacite(doi))
    assert (found["sourceId"], found["dataLocation"]) == (
        "10.1234/abc",
        "https://doi.org/10.1234/abc",
    )


def test_titles():
    found = record(
        "",
        titles='<titles><title titleType="Subtitle">A primer</title>'
        "<title>CO&lt;sub&gt;2&lt;/sub&gt; and tides</title></titles>",
    )
    assert found["name"] == "CO<sub>2</sub> and tides"
    assert found["synonyms"] == [{"name": "subtitle", "data": "A primer"}]


@pytest.mark.parametrize(
    ("content", "agent"),
    [
        ("<givenName>Ada</givenName><familyName>Lind</familyName>", {"name": "Lind, Ada"}),
        (
            '<creatorName nameType="Organizational">Tide Office</creatorName>',
            {"name": "Tide Office", "kind": "Organizational"},
        ),
        (
            f'<creatorName>Ek</creatorName><nameIdentifier nameIdentifierScheme="ORCID">{ORCID}'
            "</nameIdentifier>",
            {"name": "Ek", "data": f"https://orcid.org/{ORCID}"},
        ),
        (
            '<creatorName>Ek</creatorName><nameIdentifier nameIdentifierScheme="GND">12345678X'
            "</nameIdentifier>",
            {"name": "Ek", "data": "https://d-nb.info/gnd/12345678X"},
        ),
        (
            '<creatorName>Ek</creatorName><affiliation affiliationIdentifier="04wxnsj81">Lab'
            "</affiliation>",
            {"name": "Ek", "affiliation": "Lab", "affiliationId": "https://ror.org/04wxnsj81"},
        ),
        ("<creatorName>(:unav)</creatorName>", None),
    ],
)
def test_creator(content, agent):
    found = record(f"<creators><creator>{content}</creator></creators>")
    assert found["creators"] == (agent and [agent])


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        ('<dates><date dateType="Available">March 2011</date></dates>', "publicationYear", 2011),
        ('<dates><date dateType="Collected">1990</date></dates>', "publicationYear", None),
        (
            '<resourceType resourceTypeGeneral="Text">Thesis</resourceType>',
            "resourceType",
            "Dissertation",
        ),
        ("<language>en-US</language>", "language", "English"),
        (
            '<subjects><subject subjectScheme="DDC">530</subject></subjects>',
            "categories",
            ["Physics"],
        ),
        ("<subjects><subject>FOS: Law</subject></subjects>", "categories", ["Law"]),
        ("<sizes><size>3 pages</size><size>2048 bytes</size></sizes>", "sizeBytes", 2048),
        (
            "<alternateIdentifiers><alternateIdentifier>r7</alternateIdentifier></alternateIdentifiers>",
            "sourceId",
            "r7",
        ),
        (
            "<fundingReferences><fundingReference><funderName>Sea Fund</funderName>"
            "<funderIdentifier>501100000001</funderIdentifier><awardNumber>SF-7</awardNumber>"
            "</fundingReference></fundingReferences>",
            "fundings",
            [
                {
                    "name": "SF-7",
                    "data": "Sea Fund",
                    "funderId": "https://doi.org/10.13039/501100000001",
                }
            ],
        ),
    ],
)
def test_field(content, key, value):
    assert record(content)[key] == value


def test_kernel_2():
    found = record(
        "<rights>http://creativecommons.org/publicdomain/zero/1.0/</rights><contributors>"
        '<contributor contributorType="Funder"><contributorName>Sea Fund</contributorName>'
        "<nameIdentifier>info:eu-repo/grantAgreement/SF/One/77</nameIdentifier></contributor>"
        "</contributors>",
        kernel="2.2",
    )
    assert found["license"]["name"] == "CC0-1.0"
    assert found["fundings"] == [{"name": "77", "data": "Sea Fund"}]
    assert "contributors" not in found


@pytest.mark.parametrize(
    "content",
    [
        '<relatedItems><relatedItem relationType="IsPublishedIn"><titles><title>Shore Studies'
        "</title></titles><volume>3</volume><issue>2</issue><firstPage>15</firstPage>"
        "<lastPage>20</lastPage></relatedItem></relatedItems>",
        '<descriptions><description descriptionType="SeriesInformation">'
        "Shore Studies, 3(2), 15-20</description></descriptions>",
    ],
)
def test_host(content):
    found = record(content)
    host = [found[key] for key in ("containerTitle", "volume", "issue", "pages")]
    assert host == ["Shore Studies", "3", "2", "15-20"]


@pytest.mark.parametrize(
    ("relation", "edge", "is_out"),
    [
        ("IsPreviousVersionOf", "isNewVersionOf", False),
        ("IsSourceOf", "isDerivedFrom", False),
        ("IsDocumentedBy", "isDescribedBy", True),
        ("IsIdenticalTo", "commonManifestation", True),
        ("Cites", "isRelatedTo", True),
    ],
)
def test_relation(relation, edge, is_out):
    [mention] = convert(datacite("10.1234/a", related=[(relation, "10.1234/B")]))["mentions"]
    assert (mention["data"], mention["type"], mention["isOut"]) == ("10.1234/b", edge, is_out)
