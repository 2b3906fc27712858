from catalake.export import EXPORTS
from support.xml import datacite, dc, marc

BASE = "https://lake.example"


def export(lake, title, name):
    return EXPORTS[name](*lake.fetch(title), BASE)


def related(exported):
    return {(r["relationType"], r["relatedIdentifier"]) for r in exported["relatedIdentifiers"]}


def test_datacite_keeps_people_funders_and_rights(lake):
    more = """<language>de</language>
    <contributors><contributor contributorType="DataCurator">
      <contributorName nameType="Personal">Roe, Al</contributorName>
      <nameIdentifier nameIdentifierScheme="ORCID">0000-0002-1694-233X</nameIdentifier>
      <affiliation affiliationIdentifier="https://ror.org/04wxnsj81">Example</affiliation>
    </contributor></contributors>
    <rightsList><rights rightsURI="https://creativecommons.org/licenses/by/4.0/"/></rightsList>
    <fundingReferences><fundingReference><funderName>Fund</funderName>
      <funderIdentifier>10.13039/100000001</funderIdentifier><awardNumber>7</awardNumber>
    </fundingReference></fundingReferences>"""
    lake.ingest(datacite("10.5072/a", "A", more=more))
    exported = export(lake, "A", "datacite")
    assert (exported["doi"], exported["publicationYear"], exported["language"]) == (
        "10.5072/a",
        "2020",
        "de",
    )
    assert exported["types"] == {"resourceTypeGeneral": "Dataset", "resourceType": "Data Set"}
    [curator] = exported["contributors"]
    assert curator["contributorType"] == "DataCurator"
    assert curator["nameIdentifiers"] == [
        {"nameIdentifier": "https://orcid.org/0000-0002-1694-233X", "nameIdentifierScheme": "ORCID"}
    ]
    assert curator["affiliation"][0]["affiliationIdentifierScheme"] == "ROR"
    assert exported["rightsList"][0]["rightsIdentifier"] == "CC-BY-4.0"
    assert exported["fundingReferences"] == [
        {
            "funderName": "Fund",
            "funderIdentifier": "https://doi.org/10.13039/100000001",
            "funderIdentifierType": "Crossref Funder ID",
            "awardNumber": "7",
        }
    ]


def test_datacite_uses_its_codes_for_what_is_unknown(lake):
    lake.ingest(dc(title="Bare"), dc(title="Coin", date="-0024"))
    assert export(lake, "Bare", "datacite") == {
        "creators": [{"name": "(:unav)"}],
        "titles": [{"title": "Bare"}],
        "publisher": {"name": "(:unav)"},
        "publicationYear": "0000",
        "types": {"resourceTypeGeneral": "Other", "resourceType": "(:unav)"},
        "schemaVersion": "http://datacite.org/schema/kernel-4",
    }
    assert export(lake, "Coin", "datacite")["dates"] == [{"date": "-0024", "dateType": "Issued"}]


def test_datacite_shows_each_relation_from_the_exported_record(lake):
    stated = [("IsPreviousVersionOf", "10.5072/b"), ("Cites", "10.5072/c"), ("Cites", "10.5072/x")]
    lake.ingest(
        datacite("10.5072/a", "A", related=stated),
        datacite("10.5072/b", "B"),
        datacite("10.5072/c", "C"),
        marc("001 1", "245 00 $aHost"),
        marc("001 2", "245 00 $aPart", "773 0# $w1"),
    )
    assert related(export(lake, "A", "datacite")) == set(stated)
    assert related(export(lake, "B", "datacite")) == {("IsNewVersionOf", "10.5072/a")}
    assert related(export(lake, "C", "datacite")) == {("IsCitedBy", "10.5072/a")}
    host, part = (
        f"{BASE}/api/v1/metadata?id={lake.fetch(t)[0].record_id}" for t in ("Host", "Part")
    )
    assert related(export(lake, "Part", "datacite")) == {("IsPartOf", host)}
    assert related(export(lake, "Host", "datacite")) == {("HasPart", part)}


def test_datacite_states_no_relation_to_itself_and_none_twice(lake):
    stated = [("Documents", "10.5072/b"), ("Cites", "10.5072/a")]
    lake.ingest(
        datacite(
            "10.5072/a",
            "A",
            related=stated,
            kind="JournalArticle",
            alternates=[("ISSN", "2049-3630")],
        ),
        datacite("10.5072/b", "B", related=[("IsDocumentedBy", "10.5072/a")]),
    )
    exported = export(lake, "A", "datacite")
    assert related(exported) == {("Documents", "10.5072/b"), ("IsPublishedIn", "2049-3630")}
    assert not {"url", "alternateIdentifiers"} & set(exported)


def test_bibjson(lake):
    lake.ingest(
        marc("001 1", "245 00 $aJournal", leader="00000nas a2200000 a 4500"),
        marc(
            "100 1# $aDoe, Jo.",
            "245 10 $aArticle.",
            "264 #1 $c2011.",
            "773 0# $tJournal$gVol. 3, no. 2, p. 15-20$w1",
            leader="00000nab a2200000 a 4500",
        ),
        dc(title="Thesis", type="doctoralThesis", publisher="Example University"),
        dc(title="Master", type="masterThesis"),
    )
    article = export(lake, "Article", "bibjson")
    assert [relation["type"] for relation in article.pop("relations")] == ["isPartOf"]
    assert article == {
        "entrytype": "article",
        "cid": lake.fetch("Article")[0].record_id,
        "author": [{"name": "Doe, Jo"}],
        "title": "Article",
        "year": "2011",
        "identifier": [],
        "journal": {"name": "Journal"},
        "volume": "3",
        "number": "2",
        "pages": "15-20",
    }
    assert export(lake, "Master", "bibjson")["entrytype"] == "mastersthesis"
    thesis = export(lake, "Thesis", "bibjson")
    assert (thesis["entrytype"], thesis["school"]) == ("phdthesis", "Example University")
