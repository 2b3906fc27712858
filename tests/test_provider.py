"""The OAI-PMH provider's verbs, formats and errors."""

import gzip
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from catalake.crosswalk.native import checksum
from catalake.ingest.insert import insert
from catalake.model.record import Agent, Mention, Pair, Record
from catalake.oai import sets
from catalake.oai.formats import PREFIXES
from catalake.store.records import Version, write_versions
from support import provider
from support.backups import work
from support.provider import NS, Answer, Harvester
from support.web import RECORD
from support.xml import dc, marc, mods, oai

harvester, small_pages = provider.harvester, provider.small_pages

MAPPED = ["oai_dc", "oai_datacite", "datacite"]
LIDO = """<lido><lidoRecID type="local">1</lidoRecID><descriptiveMetadata lang="en">
<objectIdentificationWrap><titleWrap><titleSet><appellationValue>Vase</appellationValue>
</titleSet></titleWrap></objectIdentificationWrap></descriptiveMetadata></lido>"""


def store(lake, *records):
    """As a copy from another catalog would, without a crosswalk."""
    versions = [Version(record, "fingerprint", {}) for record in records]
    lake.catalog.graph.write(lambda run: write_versions(run, versions, {}, "test"))


def test_identify(lake, harvester):
    empty = harvester.ask("Identify")
    assert empty.texts("adminEmail") == ["not-set@catalake.invalid"]
    assert empty.texts("earliestDatestamp") == [empty.date]
    lake.ingest(dc(title="A"))
    named = {"name": "Lake & Sea", "email": "a@b.example, c@d.example"}
    other = Harvester(lake.catalog, base="https://lake.example/data/", **named)
    said, listed = other.ask("Identify"), harvester.first()
    assert said.texts("repositoryName") == ["Lake & Sea"]
    assert said.texts("adminEmail") == ["a@b.example", "c@d.example"]
    assert said.texts("baseURL") == said.texts("request") == ["https://lake.example/data/oai"]
    assert said.texts("earliestDatestamp") == listed.datestamps
    assert said.texts("sampleIdentifier") == listed.ids == other.first().ids


def test_every_error(lake, harvester):
    def ask(query):
        return harvester.checked(harvester.client.get(f"/oai?{query}"))

    listing = "verb=ListRecords&metadataPrefix=oai_dc"
    assert ask("verb=ListSets").errors == ask(f"{listing}&set=a").errors == ["noSetHierarchy"]
    assert ask(listing).errors == ["noRecordsMatch"]
    lake.ingest(oai(work("live"), work("gone")))
    lake.ingest(oai(("gone", None)))
    live, gone = ask(listing).ids
    get = "verb=GetRecord&metadataPrefix=oai_dc&identifier="
    cases = {
        "badVerb": ["", "verb=", "verb=identify", "Verb=Identify", "verb=Identify&verb=Identify"],
        "badArgument": [
            *("verb=Identify&set=a", "verb=Identify&resumptionToken=a", "verb=Identify&%00<=1"),
            *("verb=ListRecords", "verb=ListRecords&resumptionToken=", "verb=ListSets&set=a"),
            *(get, f"verb=GetRecord&identifier={live}", "verb=ListRecords&metadataPrefix=a+b"),
            get + "a" * 2001,
            *(
                f"{listing}&{more}"
                for more in (
                    *("metadataPrefix=oai_dc", "set=", "set=a::b", "set=a%0A", "resumptionToken=a"),
                    *("from=2020", "from=2021-02-29", "until=0000-01-01", "from=٢٠٢٠-01-01"),
                    *("from=2020-01-01T10:00:00", "from=2020-01-01T10:00:00%2B01:00"),
                    *("from=2020-01-01T10:00:00.5Z", "from=2020-01-02&until=2020-01-01"),
                    "from=2020-01-01&until=2020-01-01T10:00:00Z",
                )
            ),
        ],
        "badResumptionToken": [
            f"verb={verb}&resumptionToken={token}"
            for verb in ("ListRecords", "ListIdentifiers", "ListSets")
            for token in ("junk", "%22%3C%C3%A4", "A" * 12 + "W1tb" * 490)
        ],
        "cannotDisseminateFormat": [
            "verb=ListIdentifiers&metadataPrefix=OAI_DC",
            f"verb=GetRecord&metadataPrefix=mods&identifier={live}",
            f"verb=GetRecord&metadataPrefix=mods&identifier={gone}",
        ],
        "idDoesNotExist": [
            *(f"{get}{live}x", get + live.rpartition(":")[2], f"{get}a%22%3Cb"),
            "verb=ListMetadataFormats&identifier=oai:other.example:1",
        ],
        "noMetadataFormats": [f"verb=ListMetadataFormats&identifier={gone}"],
        "noRecordsMatch": [
            *(f"{listing}&{more}" for more in ("set=a", "set=type:book", "until=1999-01-01")),
            *(f"{listing}&from=9999-12-31", "verb=ListRecords&metadataPrefix=lido"),
        ],
    }
    for code, queries in cases.items():
        for query in queries:
            answer = ask(query)
            echoed = len(answer.all("request")[0].attrib)
            wanted = 0 if code in ("badVerb", "badArgument") else query.count("=")
            assert (answer.errors, echoed) == ([code], wanted), query
    assert ask("verb=GetRecord&x=1").texts("error") == [
        'GetRecord takes no argument "x".',
        "GetRecord needs identifier.",
        "GetRecord needs metadataPrefix.",
    ]

    @settings(max_examples=60)
    @given(st.sampled_from([get, f"{listing}&set=", "verb=ListSets&resumptionToken="]), st.data())
    def any_value_gets_a_valid_error(start, data):
        value = data.draw(st.binary() | st.text("%#[]:/@ a1").map(str.encode))
        assert ask(start + "".join(f"%{byte:02x}" for byte in value)).errors

    any_value_gets_a_valid_error()


def test_post_and_gzip(lake, harvester):
    lake.ingest(dc(title="Süd"))
    form = {"verb": "ListRecords", "metadataPrefix": "oai_dc"}
    assert harvester.checked(harvester.client.post("/oai", data=form)).titles == ["Süd"]
    twice = harvester.client.post("/oai?metadataPrefix=oai_dc", data=form)
    assert harvester.checked(twice).errors == ["badArgument"]
    packed = harvester.client.post("/oai", data=form, headers={"Accept-Encoding": "br, gzip"})
    assert (packed.content_encoding, list(packed.vary)) == ("gzip", ["Accept-Encoding"])
    assert Answer(gzip.decompress(packed.data)).titles == ["Süd"]
    refused = harvester.client.post("/oai", data=form, headers={"Accept-Encoding": "gzip;q=0"})
    assert harvester.checked(refused).titles == ["Süd"]


def test_originals_are_offered_for_their_records_in_their_namespaces(lake, harvester):
    bare = marc("001 1", "245 00 $aBook").replace(' xmlns="http://www.loc.gov/MARC21/slim"', "")
    prefixed = '<m:mods xmlns:m="http://www.loc.gov/mods/v3"><m:titleInfo><m:title>Map</m:title>'
    lake.ingest(bare, f"{prefixed}</m:titleInfo><note/></m:mods>", LIDO, dc(title="Plain"))
    ids = harvester.first().ids
    offers = [harvester.ask("ListMetadataFormats", identifier=each) for each in ids]
    assert [offer.texts("metadataPrefix") for offer in offers] == [
        [*MAPPED, *more] for more in (["marc21", "marcxml"], ["mods"], ["lido"], [])
    ]
    listed = harvester.ask("ListMetadataFormats")
    namespaces = dict(zip(*map(listed.texts, ("metadataPrefix", "metadataNamespace")), strict=True))
    book, plan, vase = answers = [harvester.first(each) for each in ("marc21", "mods", "lido")]
    assert [answer.ids for answer in answers] == [[each] for each in ids[:3]]
    assert book.all("subfield")[0].tag == f"{{{namespaces['marc21']}}}subfield"
    assert plan.all("note")[0].tag == "note"
    assert vase.all("lidoRecID")[0].attrib == {f"{{{namespaces['lido']}}}type": "local"}
    assert vase.root.xpath("//@xml:lang") == ["en"]
    altered = [answer.all("originDescription")[0].get("altered") for answer in answers]
    assert altered == ["true", "false", "true"]


def test_marc_is_mended_to_fit_its_schema(lake, harvester):
    faulty = marc("245 |0 $aBook", "001 1", "000 x", "500 ## ", leader="     n#m  22        45")
    local = '<subfield code="SHELF">7</subfield></datafield>'
    lake.ingest(faulty.replace("</datafield>", local, 1))
    [record] = harvester.first("marc21").all("metadata")[0]
    assert record[0].text == "     nam  22        4500"
    assert [dict(field.attrib) for field in record[1:]] == [
        {"tag": "001"},
        {"tag": "245", "ind1": " ", "ind2": "0"},
    ]
    assert [subfield.text for subfield in record[2]] == ["Book"]


def test_an_original_that_is_missing_or_broken_is_not_served(lake, harvester):
    def copy(name, original, source_id=None):
        record = Record(record_id=name, name=name, metadata_format="mods", source_id=source_id)
        return replace(record, raw_metadata=original, raw_checksum=checksum(original))

    entity = '<!DOCTYPE mods [<!ENTITY a "b">]><mods>&a;</mods>'
    store(lake, copy("none", ""), copy("cut", "<mods><a>"), copy("whole", "<mods><a/></mods>"))
    store(lake, copy("faulty", entity, source_id="1"))
    ids, answer = harvester.first().ids, harvester.first("mods")
    assert (answer.ids, answer.deleted) == (ids[2:], ids[3:])


def test_any_stored_text_is_served_well_formed(lake, harvester):
    text = "a\x00\x1b]]><&\"'\r\ufffe%zz b"
    pair = [Pair(text, text)]
    keys = ("name", "source", "source_id", "source_rights", "data_steward", "publisher", "rights")
    keys += ("resource_type", "genre", "language", "description", "pages", "metadata_format")
    record = Record(record_id="odd", identifiers=pair, synonyms=pair, **dict.fromkeys(keys, text))
    record.creators = record.contributors = [Agent(text, role=text, affiliation=text)]
    record.mentions = [Mention(text, text, text, "isPartOf", True)]
    store(lake, record, Record(record_id="blank"))
    for prefix in MAPPED:
        answer = harvester.first(prefix)
        assert len(answer.all("metadata")) == 2
        assert answer.titles[0] == "a\ufffd\ufffd]]><&\"'\r\ufffd%zz b"
    assert answer.titles[0] in harvester.ask("ListSets").texts("setName")
    assert (
        etree.fromstring(PREFIXES["oai_dc"].write(Record(name="a\ud800"))[0])[0].text == "a\ufffd"
    )


def test_provenance(lake, harvester):
    url = "https://repo.example/oai"
    lake.ingest(oai(work("oai:repo.example:1")), source=url, rights="CC0", steward="Library")
    lake.ingest(mods('<identifier type="local">50% #a #b</identifier>'), source="my files")
    insert(lake.catalog, RECORD)
    answer = harvester.first()
    harvested, from_file = answer.all("originDescription")
    stamp = answer.datestamps[0]
    assert harvested.attrib == {"harvestDate": stamp, "altered": "true"}
    kernel = "http://datacite.org/schema/kernel-4"
    assert [part.text for part in harvested] == [url, "oai:repo.example:1", stamp, kernel]
    assert [part.text for part in from_file[:2]] == [
        "urn:x-catalake:source:my%20files",
        "50%25%20%23a%20%23b",
    ]
    terms = answer.root.xpath("//o:about/*[local-name() = 'dc']", namespaces=NS)
    assert [part.text for part in terms[0]] == ["Library", "CC0"]
    assert terms[1][0].text.startswith("Inserted")


@pytest.mark.usefixtures("small_pages")
def test_sets(lake, harvester):
    lake.ingest(oai(work("a"), work("b", kind="BookChapter")), source="files")
    lake.ingest(dc(title="C"), source="https://repo.example/oai?set=1")
    insert(lake.catalog, RECORD)
    pages = harvester.rest(harvester.ask("ListSets"), "ListSets")
    members = {
        spec: [t for page in harvester.rest(harvester.first(set=spec)) for t in page.titles]
        for page in pages
        for spec in page.texts("setSpec")
    }
    assert list(members.items()) == [
        ("source", ["A", "B", "C", "Lake Soil"]),
        ("source:_none", ["Lake Soil"]),
        ("source:files", ["A", "B"]),
        ("source:repo-example-oai-set-1_edb5830c25ad", ["C"]),
        ("type", ["A", "B", "C", "Lake Soil"]),
        ("type:book-chapter", ["B"]),
        ("type:data-set", ["A", "Lake Soil"]),
        ("type:unknown", ["C"]),
    ]
    assert pages[1].texts("setName") == ["files", "https://repo.example/oai?set=1"]


def test_sources_with_like_names_have_different_sets():
    names = ["a", "A", "a b", "a-b", "a:b", "_none", None, "Книги", "Карты", "x" * 99, "x" * 98]
    names += ["http://a.example", "https://a.example", "a.example", sets.of_source("A").spec[7:]]
    specs = {sets.of_source(name).spec for name in names}
    assert len(specs) == len(names)
    assert {(spec.count(":"), spec.isascii(), len(spec) < 70) for spec in specs} == {
        (1, True, True)
    }
