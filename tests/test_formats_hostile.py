"""No text breaks a format, or becomes anything but text in it."""

import json
import re
import tracemalloc
import unicodedata

import networkx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rdflib import DCTERMS

from catalake.export.format import Item, Options
from catalake.export.scholarly import FORMATS
from catalake.model.record import Agent, Funding, Mention, Pair, Record
from support.formats import (
    ORIGIN,
    SCHEMA,
    bibtex_name,
    from_latex,
    iri,
    many,
    one,
    read_bibtex,
    read_csv,
    read_rdf,
    read_ris,
    relation,
)

PIECES = [
    *"{}\\%$&#_^~@\"'`<>,;|=+-＝ \t\r\n\x00\x0b\x1b\x7f\x85\u2028\u200b\ufeff\uffff",
    *("--", "''", " and ", " AND ", "others", "\r\nER  - \r\nTY  - BOOK", "},\n}\n@book{x,"),
    *("]]>", "</script>", "&amp;", "\\input{x}", "Doe, Jo", "Jr.", "DNA", "湖", "مصر", "😀", "12"),
]
TEXTS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join)
RDF = ["turtle", "ntriples", "rdfxml", "rdf-jsonld"]


def filled_with(text, kind, record_id):
    agents = [Agent(text, text, "", "", text, text), Agent(f"Doe{text}, Jo", kind="Personal")]
    plain = "name publisher genre version container_title volume issue pages rights description"
    return Record(
        **dict.fromkeys([*plain.split(), "source", "source_id", "language", "data_format"], text),
        record_id=record_id,
        resource_type=kind,
        publication_year=2020,
        publication_date=text,
        creators=agents,
        contributors=[agent._replace(role="Editor") for agent in agents],
        identifiers=[Pair("doi", "10.1234/a" + "".join(text.split())), Pair(text, text)],
        data_location="https://repo.example/" + text,
        keywords=[text],
        subjects=[Pair(text, text)],
        license=Pair(text, text),
        fundings=[Funding(*[text] * 5)],
        mentions=[Mention(text, "https://repo.example/" + text, "url", "isPartOf", True)],
    )


def flat(text):
    kept = (c for c in text if c.isspace() or unicodedata.category(c) not in ("Cc", "Cn"))
    return " ".join("".join(kept).split())


def begins_formula(cell):
    visible = "".join(c for c in cell if unicodedata.category(c) != "Cf").lstrip(' "')
    return unicodedata.normalize("NFKC", visible).startswith(tuple("=+-@\t\r"))


@settings(max_examples=40)
@given(TEXTS, st.sampled_from(["Journal Article", "Book", "Data Set", "Dissertation"]))
@example("".join(PIECES), "Journal Article")
@example(" \t\u200b=1+1;@A1", "Book")
@example("}", "Book")
@example("a\\", "Data Set")
def test_any_text_stays_text(text, kind):
    first, second = filled_with(text, kind, "1"), filled_with(text, kind, "2")
    items = [Item(first, [relation("isPartOf", True, second, text, text)]), Item(second, [])]
    title = flat(text)

    entries = read_bibtex(many("bibtex", items))
    assert [from_latex(entry.fields.get("title", "")) for entry in entries] == [title] * 2
    names = [bibtex_name(person) for person in entries[0].persons["author"]]
    assert len(names) == 1 + bool(title) and names[-1].startswith("Doe")

    ris = many("ris", items)
    assert [entry.get("title", "") for entry in read_ris(ris)] == [title] * 2
    assert ris.splitlines() == ris.split("\r\n")[:-1]
    assert len(re.findall("^(?:TY|ER)  - ", ris, re.M)) == 4

    table = many("csv", items)
    assert [row[1].replace("'", "") for row in read_csv(table)[1:]] == [title.replace("'", "")] * 2
    for delimiter in ",;":
        assert not any(begins_formula(c) for r in read_csv(table, delimiter=delimiter) for c in r)

    in_xml = re.sub("[\x00\x0b\x1b\uffff]", "", text)
    for name in RDF:
        graph = read_rdf(name, many(name, items))
        assert str(graph.value(iri(first), DCTERMS.title)) == in_xml
        assert len(set(graph.objects(None, SCHEMA.funding))) == 2
    described = many("jsonld", items)
    assert str(read_rdf("jsonld", described).value(iri(first), SCHEMA.name) or "") == title
    assert "<" not in described

    network = networkx.parse_graphml(many("graphml", items))
    assert (network.nodes["1"].get("label", ""), list(network.edges)) == (title, [("1", "2")])
    assert json.loads(many("csl", items))[0].get("title", "") == title
    assert json.loads(many("kdsf", items))[0].get("Titel", "") == title
    assert json.loads(many("scholix", items))[0]["Source"].get("Title", "") == title
    assert len(one("reference", first, style="ieee").splitlines()) == 1


def test_no_records_are_a_whole_document():
    assert [many(name, []) for name in ("bibtex", "ris", "reference")] == ["", "", ""]
    assert [json.loads(many(name, [])) for name in ("csl", "kdsf", "scholix")] == [[], [], []]
    assert [len(read_rdf(name, many(name, []))) for name in [*RDF, "jsonld"]] == [0] * 5
    assert len(read_csv(many("csv", []))) == 1
    assert not networkx.parse_graphml(many("graphml", [])).nodes


@pytest.mark.parametrize("name", FORMATS)
def test_an_export_keeps_nothing_of_the_records_it_has_written(name):
    count, size = 40, 20_000

    def items():
        for number in range(count):
            if number == 2:
                tracemalloc.start()  # By now everything is imported.
            text = f"{number:x<{size}}"
            other = Record(record_id=f"{number + 1}", name=text)
            record = Record(record_id=f"{number}", name=text)
            yield Item(record, [relation("hasPart", out, other, text) for out in (True, False)])
        held.append(tracemalloc.get_traced_memory()[0])

    held = []
    try:
        written = sum(map(len, FORMATS[name].many(items(), Options(ORIGIN, "nature"))))
    finally:
        tracemalloc.stop()
    assert held[0] < count * size / 2 < written
