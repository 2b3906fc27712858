import pytest

from support.reading import convert
from support.xml import mods


def record(content):
    return convert(mods(f"<titleInfo><title>Tides</title></titleInfo>{content}"))


def name(text, role):
    return f"<name><namePart>{text}</namePart><role><roleTerm>{role}</roleTerm></role></name>"


def origin(content, attributes=""):
    return f"<originInfo {attributes}>{content}</originInfo>"


def host(content):
    title = "<titleInfo><title>Shore studies</title></titleInfo>"
    return f'<relatedItem type="host">{title}{content}</relatedItem>'


def issued(text, attributes=""):
    return f"<dateIssued {attributes}>{text}</dateIssued>"


def guessed(start, end):
    return origin(
        issued(start, 'point="start" qualifier="approximate"')
        + issued(end, 'point="end" qualifier="approximate"')
    )


BOOK = host(name("Ek, Bo", "editor") + origin(issued(1994)) + "<genre>book</genre>")


@pytest.mark.parametrize(
    ("parts", "title"),
    [
        (
            "<nonSort>The </nonSort><title>tide</title><subTitle>notes /</subTitle>",
            "The tide : notes",
        ),
        ("<nonSort>L'</nonSort><title>estran</title>", "L'estran"),
        (
            "<title>Tides</title><partNumber>2</partNumber><partName>Neaps</partName>",
            "Tides. 2. Neaps",
        ),
    ],
)
def test_title(parts, title):
    other = '<titleInfo type="translated"><title>Flut</title></titleInfo>'
    found = convert(mods(f"{other}<titleInfo>{parts}</titleInfo>"))
    assert found["name"] == title
    assert found["synonyms"] == [{"name": "translated title", "data": "Flut"}]


@pytest.mark.parametrize(
    ("content", "creators"),
    [
        (
            '<name><namePart type="given">Ada</namePart><namePart type="given">B.</namePart>'
            '<namePart type="family">Lind</namePart><namePart type="date">1950-</namePart></name>',
            ["Lind, Ada B."],
        ),
        ("<name><displayForm>Ada Lind</displayForm></name>", ["Ada Lind"]),
        (name("Ek, Bo", "advisor") + name("Lind, Ada,", "aut"), ["Lind, Ada"]),
        (name("Sea Fund", "fnd") + name("Ek, Bo", "edt"), ["Ek, Bo"]),
        (BOOK, []),
    ],
)
def test_creators(content, creators):
    assert [agent["name"] for agent in record(content)["creators"] or []] == creators


@pytest.mark.parametrize(
    ("content", "year"),
    [
        (origin("<dateCreated>1950</dateCreated>" + issued("c1955")), 1955),
        (origin("<copyrightDate>2003</copyrightDate><dateCreated>1950</dateCreated>"), 1950),
        (origin(issued(2015), 'eventType="digitization"') + origin(issued(1804)), 1804),
        (origin(issued(2001)) + origin(issued(2003), 'eventType="publication"'), 2003),
        (origin("<dateCaptured>2015</dateCaptured>"), None),
        (guessed(1850, 1860), 1850),
        (guessed(1800, 1899), None),
        (BOOK, 1994),
        (host(origin(issued("1950-")) + "<part><text>3</text></part>"), None),
        (host(origin(issued(1950))), None),
    ],
)
def test_year(content, year):
    assert record(content)["publicationYear"] == year


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (BOOK, "resourceType", "Book Chapter"),
        (
            "<typeOfResource>text</typeOfResource><genre>thesis</genre>",
            "resourceType",
            "Dissertation",
        ),
        ("<language><languageTerm>ger</languageTerm></language>", "language", "German"),
        ("<language>fre</language>", "language", "French"),
        ('<classification authority="ddc">551</classification>', "categories", ["Geosciences"]),
        ("<recordInfo><recordIdentifier>r7</recordIdentifier></recordInfo>", "sourceId", "r7"),
        (
            "<location><url>https://example.org/7</url></location>",
            "sourceId",
            "https://example.org/7",
        ),
        ('<identifier type="isbn" invalid="yes">0306406152</identifier>', "identifiers", None),
        (guessed(1800, 1899), "publicationDate", "between 1800 and 1899"),
        (
            "<subject><topic>Tides</topic><geographic>Norway.</geographic></subject>",
            "subjects",
            [{"name": "Tides -- Norway"}],
        ),
    ],
)
def test_field(content, key, value):
    assert record(content)[key] == value


def test_journal_article():
    found = record(
        host(
            '<identifier type="issn">2049-3630</identifier><part><date>May 2011</date>'
            '<detail type="volume"><number>3</number></detail>'
            '<detail type="number"><number>2</number></detail>'
            "<extent><start>15</start><end>20</end></extent></part>"
        )
    )
    keys = ("resourceType", "containerTitle", "volume", "issue", "pages", "publicationYear")
    assert [found[key] for key in keys] == [
        "Journal Article",
        "Shore studies",
        "3",
        "2",
        "15-20",
        2011,
    ]
    assert [(m["data"], m["type"]) for m in found["mentions"]] == [("2049-3630", "isPartOf")]
    assert found["identifiers"] is None
