import random

import pytest

from catalake.index import identifiers
from catalake.ingest import interconnect, pipeline
from catalake.model import links
from catalake.store import records
from support.xml import datacite, dc, marc, mods, oai

pytestmark = pytest.mark.both_engines

ISBN_10, ISBN_13, ISSN = "0-306-40615-2", "9780306406157", "2049-3630"
SERIAL = "00000nas a2200000 a 4500"
ARTICLE = "00000nab a2200000 a 4500"


def work(name, *related, **options):
    targets = [(relation, f"10.5072/{target}") for relation, target in related]
    return datacite(f"10.5072/{name}", name, related=targets, **options)


def pairs(lake, kind="commonManifestation"):
    return sorted(sorted([start, end]) for start, found, end in lake.edges() if found == kind)


def test_datacite_relation_types_make_all_eight_edges(lake):
    expected = {
        "IsNewVersionOf": "isNewVersionOf>",
        "IsPreviousVersionOf": "isNewVersionOf<",
        "IsDerivedFrom": "isDerivedFrom>",
        "IsSourceOf": "isDerivedFrom<",
        "IsPartOf": "isPartOf>",
        "HasPart": "hasPart>",
        "IsDescribedBy": "isDescribedBy>",
        "Describes": "isDescribedBy<",
        "IsVariantFormOf": "commonExpression>",
        "IsIdenticalTo": "commonManifestation>",
        "IsCitedBy": "isRelatedTo>",
        "SomethingNew": "isRelatedTo>",
    }
    lake.ingest(work("hub", *((term, term) for term in expected)), *map(work, expected))
    _, relations = lake.fetch("hub")
    assert {r.name: r.type + "<>"[r.is_out] for r in relations} == expected
    assert all((r.relation, r.via) == (r.name, f"10.5072/{r.name.lower()}") for r in relations)


def test_relations_of_the_other_formats(lake):
    host = '<relatedItem type="{}"><identifier type="isbn">{}</identifier></relatedItem>'
    lake.ingest(
        marc("001 1", "003 XX-1", f"020 ## $a{ISBN_13}", "245 00 $aBook"),
        marc("001 2", "245 00 $aChapter", "773 0# $w(XX-1)1"),
        marc("001 3", "245 00 $aOnline", f"776 08 $z{ISBN_10}"),
        mods(f"<titleInfo><title>Plate</title></titleInfo>{host.format('host', ISBN_10)}"),
        dc(title="Review", relation=f"ISBN-10: {ISBN_10}"),
    )
    assert lake.edges() == [
        ("Chapter", "isPartOf", "Book"),
        ("Online", "commonExpression", "Book"),
        ("Plate", "isPartOf", "Book"),
        ("Review", "isRelatedTo", "Book"),
    ]


def test_statements_from_both_sides_make_one_edge_that_lasts_while_either_does(lake):
    lake.ingest(work("new", ("IsNewVersionOf", "old")), work("old", ("IsPreviousVersionOf", "new")))
    assert lake.cypher("MATCH ()-[e]->() RETURN e.relation") == [("IsNewVersionOf",)]
    lake.ingest(work("new"))
    assert lake.edges() == [("new", "isNewVersionOf", "old")]
    assert lake.cypher("MATCH ()-[e]->() RETURN e.relation") == [("IsPreviousVersionOf",)]
    assert lake.ingest(work("old")).edges_removed == 1
    assert lake.edges() == []


def test_a_target_that_arrives_later_is_linked_and_its_deletion_unlinks(lake):
    lake.ingest(work("part", ("IsPartOf", "whole")), source="one")
    lake.ingest(oai(("w", work("whole"))))
    assert lake.edges() == [("part", "isPartOf", "whole")]
    lake.ingest(oai(("w", None)))
    assert lake.edges() == []


def test_a_corrected_identifier_removes_the_edges_that_pointed_to_it(lake):
    lake.ingest(oai(("w", work("whole")), ("p", work("part", ("IsPartOf", "whole")))))
    lake.ingest(oai(("w", work("other"))))
    assert lake.edges() == []


def test_shared_identifiers_make_one_edge_per_pair(lake):
    lake.ingest(
        work("a", alternates=[("ISBN", ISBN_13)], kind="Book"),
        dc(title="b", identifier=["https://doi.org/10.5072/A", f"ISBN {ISBN_10}"]),
        marc("245 00 $ac", f"020 ## $a{ISBN_10} (pbk.)"),
    )
    assert pairs(lake) == [["a", "b"], ["a", "c"], ["b", "c"]]


def test_a_record_never_links_to_itself_or_through_its_own_identifier(lake):
    url = "https://repo.example/1"
    lake.ingest(dc(title="a", identifier=url, relation=url), source="one")
    lake.ingest(dc(title="b", identifier=url, relation=url), source="two")
    assert [kind for _, kind, _ in lake.edges()] == ["commonManifestation"]


NOT_THE_SAME = {
    "ISSN on articles": lambda name: dc(title=name, identifier=f"ISSN {ISSN}", type="Article"),
    "ISSN on records of no type": lambda name: dc(title=name, identifier=ISSN),
    "ISBN on chapters": lambda name: work(name, alternates=[("ISBN", ISBN_13)], kind="BookChapter"),
    "ISSN of a series": lambda name: marc(f"245 00 $a{name}", f"490 0# $aSeries$x{ISSN}"),
    "ISBN of a set": lambda name: marc(f"245 00 $a{name}", f"020 ## $a{ISBN_13}$q(set)"),
    "cancelled numbers": lambda name: marc(
        f"245 00 $a{name}", f"020 ## $z{ISBN_13}", "035 ## $z(OCoLC)123"
    ),
    "wrong check digit": lambda name: marc(f"245 00 $a{name}", "020 ## $a9780306406158"),
    "volumes of a set": lambda name: marc(f"245 00 $aWorks.$nVol. {name}", "035 ## $a(OCoLC)123"),
    "local number": lambda name: marc("001 4711", f"245 00 $a{name}"),
    "a system's name as agency": lambda name: marc("001 7", "003 OSt", f"245 00 $a{name}"),
    "unregistered handle": lambda name: dc(title=name, identifier="hdl:123456789/1"),
    "front page": lambda name: dc(title=name, identifier="https://repo.example/"),
    "a database's address": lambda name: marc(
        f"245 00 $a{name}", f"035 ## $a(OCoLC){name}", "856 40 $uhttps://books.example/login"
    ),
    "volumes named in the title": lambda name: dc(
        title=f"Works, Volume {'I' * int(name)}", identifier=ISBN_13
    ),
    "placeholder": lambda name: dc(title=name, identifier="ISBN 0000000000"),
    "licence": lambda name: dc(
        title=name, identifier="https://creativecommons.org/licenses/by/4.0/"
    ),
    "table of contents": lambda name: marc(
        f"245 00 $a{name}", "856 42 $3Contents$uhttps://repo.example/toc"
    ),
}


@pytest.mark.parametrize("case", NOT_THE_SAME)
def test_no_sameness_from(lake, case):
    for name in "12":
        assert lake.ingest(NOT_THE_SAME[case](name), source=name).counts["added"] == 1
    assert lake.edges() == []


def test_an_issn_joins_journals_and_makes_articles_their_parts(lake):
    journals = (marc(f"245 00 $a{name}", f"022 ## $a{ISSN}", leader=SERIAL) for name in "JK")
    lake.ingest(*journals, marc("245 00 $aArticle", f"022 ## $a{ISSN}", leader=ARTICLE))
    assert pairs(lake) == [["J", "K"]]
    assert pairs(lake, "isPartOf") == [["Article", "J"], ["Article", "K"]]


def test_a_local_number_is_followed_only_within_its_source(lake):
    lake.ingest(marc("001 1", "245 00 $aOurs"), marc("001 2", "245 00 $aPart", "773 0# $w1"))
    lake.ingest(marc("001 1", "245 00 $aTheirs"), source="other")
    assert lake.edges() == [("Part", "isPartOf", "Ours")]


def test_an_identifier_on_more_than_fifty_records_links_nothing_until_it_is_on_fifty_again(lake):
    def stamped(number):
        return f"r{number}", work(f"r{number}", alternates=[("Handle", "1234/stamp")])

    lake.ingest(oai(*map(stamped, range(50))))
    linked = lake.edges()
    assert len(linked) == 50 * 49 // 2
    [problem] = lake.ingest(oai(stamped(50))).problems
    assert "1234/stamp is on 51 records" in problem.reason
    assert lake.edges() == []
    lake.ingest(oai(("r50", None)))
    assert lake.edges() == linked


@pytest.mark.embedded
def test_a_large_record_with_thousands_of_parts(lake):
    names = [f"part-{number}" for number in range(1500)]
    abstract = f"<descriptions><description>{'word ' * 300_000}</description></descriptions>"
    lake.ingest(*(work(name, ("IsPartOf", "whole")) for name in names))
    assert lake.ingest(work("whole", more=abstract)).edges_added == len(names)
    assert sorted(relation.name for relation in lake.fetch("whole")[1]) == sorted(names)
    lake.ingest(oai(("10.5072/whole", None)))
    assert lake.edges() == []


def test_linking_touches_only_what_changed(lake, monkeypatch):
    lake.ingest(*(work(str(n), ("IsPartOf", str(n + 1))) for n in range(40)))
    examined = []

    def spy(changed, holders, referrers):
        examined.extend([*changed, *holders, *referrers])
        return links.edges_of(changed, holders, referrers)

    monkeypatch.setattr(identifiers, "edges_of", spy)
    assert lake.ingest(work("new", ("IsPartOf", "7"))).edges_added == 1
    assert 0 < len(examined) <= 4


def test_linking_that_was_cut_short_is_finished_later(lake, monkeypatch):
    monkeypatch.setattr(pipeline, "interconnect", lambda *_: None)
    lake.ingest(work("part", ("IsPartOf", "whole")), work("whole"))
    assert lake.edges() == []
    interconnect.settle(lake.catalog)
    assert lake.edges() == [("part", "isPartOf", "whole")]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.embedded) for seed in (1, 2, 3))]
)
def test_any_history_ends_in_the_graph_that_its_last_state_gives_at_once(lake, monkeypatch, seed):
    for module in ("catalake.index.identifiers", "catalake.ingest.interconnect"):
        monkeypatch.setattr(f"{module}.MAX_HOLDERS", 3)
    monkeypatch.setattr(records, "CHANGES_PER_PAGE", 3)
    chance = random.Random(seed)
    terms = ["IsPartOf", "IsNewVersionOf", "IsPreviousVersionOf", "IsIdenticalTo", "Cites"]

    def record(name):
        shared = [("Handle", f"1234/{chance.randrange(3)}") for _ in range(chance.randrange(3))]
        related = [(chance.choice(terms), f"10.5072/{chance.randrange(8)}") for _ in range(2)]
        related.append((chance.choice(terms), f"1234/{chance.randrange(3)}", "Handle"))
        return datacite(f"10.5072/{chance.randrange(8)}", name, alternates=shared, related=related)

    def graph():
        query = "MATCH (a)-[e]->(b) RETURN a.recordId, type(e), b.recordId, e.via, e.relation"
        return sorted(lake.cypher(query))

    final = {}
    for _ in range(10):
        names = chance.sample("abcdefghij", chance.randint(1, 5))
        step = {name: record(name) if chance.random() < 0.75 else None for name in names}
        lake.ingest(oai(*step.items()))
        final |= step
    grown = graph()
    lake.wipe()
    lake.ingest(oai(*chance.sample(sorted(final.items()), len(final))))
    assert grown and grown == graph()
