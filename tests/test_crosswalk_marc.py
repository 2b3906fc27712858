import pytest

from support.reading import convert, read
from support.xml import marc

TITLE = "245 10 $aTides"


def record(*fields, kind="am"):
    return convert(marc(TITLE, *fields, leader=f"00000n{kind} a2200000 a 4500"))


def fixed(dates="s1999    ", language="eng"):
    return f"008 200101{dates}{' ' * 20}{language} d"


@pytest.mark.parametrize(
    ("subfields", "name"),
    [
        ("$aTides :$ba primer /$cAda Lind.", "Tides : a primer"),
        ("$aTides$ba primer$cAda Lind", "Tides : a primer"),
        ("$aTides$h[sound recording] :$ba primer.", "Tides : a primer"),
        ("$aTides =$bGezeiten.", "Tides = Gezeiten"),
        ("$aTides.$nPart 2,$pNeaps.", "Tides. Part 2, Neaps"),
        ("$a<<Die>> Flut$n2$pNipptiden", "Die Flut. 2. Nipptiden"),
        ("$aWhy tides?$pNeaps.", "Why tides? Neaps"),
        ("$aTides of the U.S.A.", "Tides of the U.S.A."),
        ("$aTide tables in C.", "Tide tables in C"),
        ("$aAnd then the flood ...", "And then the flood ..."),
        ("$a\u200fالمد :\u200f$b\u200fمقدمة.\u200f", "المد : مقدمة"),
    ],
)
def test_title(subfields, name):
    assert convert(marc(f"245 10 {subfields}"))["name"] == name


@pytest.mark.parametrize(
    ("fields", "creators"),
    [
        (["100 1# $aLind, Ada,$d1950-$eauthor."], ["Lind, Ada"]),
        (["100 1# $aLind, A. B.", "700 1# $aEk, Bo."], ["Lind, A. B.", "Ek, Bo"]),
        (["100 0# $aOlaf$bII,$cKing of Shoreland."], ["Olaf II, King of Shoreland"]),
        (["110 1# $aShoreland.$bTide Office."], ["Shoreland. Tide Office"]),
        (["111 2# $aTide Forum$n(3rd :$d1999 :$cBergen)"], ["Tide Forum (3rd : 1999 : Bergen)"]),
        (["700 1# $aEk, Bo,$etranslator.", "700 1# $aLind, Ada$4aut"], ["Lind, Ada"]),
        (["700 1# $aEk, Bo,$eeditor.", "700 1# $aAas, Liv,$eformer owner."], ["Ek, Bo"]),
        (["700 12 $aEk, Bo.$tNeaps."], []),
    ],
)
def test_creators(fields, creators):
    assert [agent["name"] for agent in record(*fields)["creators"] or []] == creators


@pytest.mark.parametrize(
    ("fields", "year"),
    [
        (["260 ## $cc1998.", fixed()], 1998),
        (["264 #4 $c©1997", "264 #1 $c[1998]"], 1998),
        (["260 ## $c[n.d.]", fixed()], 1999),
        (["260 ## $c1420.", fixed()], 1999),
        (["260 ## $c759.", fixed()], 1999),
        (["260 ## $c1480.", fixed("s1480    ")], 1480),
        (["260 ## $c[19--]", fixed("s19uu    ")], None),
        ([fixed("q16001899")], None),
    ],
)
def test_year(fields, year):
    assert record(*fields)["publicationYear"] == year


@pytest.mark.parametrize(
    ("kind", "fields", "name"),
    [
        ("am", [], "Book"),
        ("am", ["502 ## $aThesis"], "Dissertation"),
        ("as", [], "Journal"),
        ("ab", [], "Journal Article"),
        ("aa", ["773 0# $z9780306406157"], "Book Chapter"),
        ("em", [], "Image"),
        ("jm", [], "Sound"),
        ("gm", [], "Audiovisual"),
    ],
)
def test_type(kind, fields, name):
    assert record(*fields, kind=kind)["resourceType"] == name


@pytest.mark.parametrize(
    ("fields", "key", "value"),
    [
        (["001 42", "003 XX-1"], "sourceId", "(XX-1)42"),
        (["020 ## $a0306406152 (pbk.)"], "sourceId", "0306406152"),
        (["260 ## $aBergen :$bShore Press,$c1999."], "publisher", "Shore Press"),
        (["260 ## $b[s.n.],"], "publisher", None),
        ([fixed(language="|||"), "041 0# $ager"], "language", "German"),
        (["650 #0 $aTides$zNorway."], "subjects", [{"name": "Tides -- Norway"}]),
        (["082 04 $a551.46", "050 #4 $aQA1"], "categories", ["Geosciences"]),
        (["536 ## $aSea Fund$cSF-7"], "fundings", [{"name": "SF-7", "data": "Sea Fund"}]),
        (["880 1# $6100-01$aЛинд, Ада."], "originalScript", ["Линд, Ада"]),
        (["856 42 $uhttps://example.org/toc"], "identifiers", None),
        (
            ["020 ## $a0306406152$z9783161484100", "035 ## $a(OCoLC)ocm00012345"],
            "identifiers",
            [{"name": "isbn", "data": "9780306406157"}, {"name": "oclc", "data": "12345"}],
        ),
    ],
)
def test_field(fields, key, value):
    assert record(*fields)[key] == value


@pytest.mark.parametrize(
    "place",
    [
        "$gVol. 3, no. 2 (May 2011), p. 15-20",
        "$gvolume:3$gyear:2011$gnumber:2$gpages:15-20",
        "$g3(2011), 2, Seite 15-20",
    ],
)
def test_host(place):
    found = record(f"773 0# $tShore studies.{place}")
    host = [found[key] for key in ("containerTitle", "volume", "issue", "pages", "publicationYear")]
    assert host == ["Shore studies", "3", "2", "15-20", 2011]


@pytest.mark.parametrize(
    ("tag", "edge"),
    [("773", "isPartOf"), ("774", "hasPart"), ("776", "commonExpression"), ("780", "isRelatedTo")],
)
def test_links(tag, edge):
    [mention] = record(f"{tag} 08 $w(XX-1)42")["mentions"]
    assert (mention["data"], mention["type"]) == ("(XX-1)42", edge)


@pytest.mark.parametrize(
    ("kind", "reason"), [("x", "a holdings record"), ("z", "an authority record")]
)
def test_other_kinds_of_record_are_skipped(kind, reason):
    result = read(marc("001 1", leader=f"00000n{kind}  a2200000 a 4500"))
    assert result.records == []
    assert [(problem.kind, problem.reason) for problem in result.problems] == [("skipped", reason)]
