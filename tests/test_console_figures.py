"""The pages of statistics and quality, and the filters to which their figures lead."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import html

from catalake.index import dangling, quality
from catalake.model.links import MAX_HOLDERS
from catalake.web.console.statistics.charts import share
from support.browser import check_access
from support.lake import Lake
from support.web import ADMIN, RECORD, application
from support.xml import datacite, dc, marc, oai

MARKUP = '<script>alert("x")</script> & 100%'
SHELF = "my shelf 100%"


def read(client, path, status=200, **parameters):
    answer = client.get(path, query_string=parameters, headers={"Accept": "text/html"})
    assert answer.status_code == status, answer.text
    return html.fromstring(answer.text)


def found(client, **filters):
    answer = client.get("/api/v1/metadata", query_string=filters).json
    return answer["meta"]["total"], sorted(hit["attributes"]["name"] for hit in answer["data"])


def figures(page):
    """The filters of each link to a search, with the number that it shows."""
    for link in page.xpath("//main//a[starts-with(@href, '/?') or @href='/'][data or strong]"):
        shown = link.xpath("data/@value | strong/text()")[0]
        yield dict(parse_qsl(urlsplit(link.get("href")).query)), int(shown.replace(",", ""))


def lines(page, title):
    items = page.xpath("//section[(h2|div/h3)[.=$title]]//li", title=title)
    return [" ".join(item.text_content().split()) for item in items]


@pytest.fixture(scope="class")
def client(_scratch_catalog, tmp_path_factory):
    lake = Lake(_scratch_catalog, tmp_path_factory.mktemp("flawed"))
    lake.wipe()
    parts = [("HasPart", "10.1234/here"), ("HasPart", "10.1234/gone"), ("HasPart", "10.1234/lost")]
    lake.ingest(
        datacite("10.1234/set", "Set", related=parts, year=1850),
        datacite("10.1234/second", "Second", related=[("IsVersionOf", "10.1234/first")]),
        datacite("10.1234/citing", "Citing", related=[("Cites", "10.1234/gone")]),
        datacite("10.1234/typo", "Typo", alternates=[("ISBN", "978-0-306-40615-8")]),
        datacite("10.1234/short", "Short", alternates=[("ISBN", "12345"), ("DOI", "soon")]),
        datacite("10.1234/paper", "Paper", alternates=[("ISSN", "2049-3630")], year=1999),
        *(
            datacite(f"10.1234/{n}", "Stamped", alternates=[("shelf mark", "Box 1")])
            for n in range(MAX_HOLDERS + 1)
        ),
        source="repository",
    )
    lake.ingest(
        dc(title="Here", identifier="doi:10.1234/here", subject=["Unknown", MARKUP]),
        dc(title="Odd", language=MARKUP, date="some\nday", subject="Soil, Lakes"),
        marc("001 1", "245 00 $aVolume", "773 0# $wset 7", "650 #0 $aUnknown"),
        source=SHELF,
    )
    volume = marc("001 2", "245 00 $aHarvested", "650 #0 $aLakes")
    lake.ingest(oai(("oai:repo.example:2", volume)), source="other", format="marcxml")
    client = application(lake.catalog).test_client()
    inserted = RECORD | {"publicationYear": 9999}
    assert client.post("/api/v1/insert", json=inserted, auth=ADMIN).status_code == 201
    return client


class TestAFlawedCatalog:
    def test_every_bar_leads_to_as_many_records_as_it_shows(self, client):
        shown = list(figures(read(client, "/statistics")))
        assert [(filters, found(client, **filters)[0]) for filters, _ in shown] == shown
        assert {name for filters, _ in shown for name in filters} == {
            *("resourcetype", "language", "license", "category", "subject", "keyword"),
            *("year", "from", "till", "source", "format"),
        }

    def test_a_format_is_one_bar_under_all_its_names(self, client):
        stats = client.get("/api/v1/stats").json["data"]["attributes"]
        assert {"marc21", "marcxml"} <= {entry["name"] for entry in stats["schemas"]}
        assert "MARC 2" in lines(read(client, "/statistics"), "Formats of the originals")

    def test_decades_hold_every_year(self, client):
        bars = lines(read(client, "/statistics"), "Records by decade of publication")
        assert [bar for bar in bars if not bar.endswith(" 0")] == [
            *("Pre-1900 1", "1990s 1", "2020s 55", "Later 1")
        ]

    def test_the_most_viewed_go_by_title(self, client):
        [hit] = client.get("/api/v1/metadata?doi=10.1234/set").json["data"]
        for _ in range(2):
            client.get("/api/v1/metadata", query_string={"id": hit["attributes"]["recordId"]})
        page = read(client, "/statistics")
        assert lines(page, "Most viewed records") == ["Set 2"]
        assert page.xpath("//a[bdi='Set']/@href") == [f"/records/{hit['attributes']['recordId']}"]

    @pytest.mark.parametrize("source", ["", "repository", SHELF, "other", "Unknown"])
    def test_every_figure_of_quality_leads_to_its_records(self, client, source):
        shown = list(figures(read(client, "/quality", source=source)))
        assert len(shown) > 8
        assert [(filters, found(client, **filters)[0]) for filters, _ in shown] == shown

    @pytest.mark.parametrize(
        ("filters", "titles"),
        [
            ({"lacks": "Publisher"}, ["Harvested", "Here", "Odd", "Volume"]),
            ({"lacks": "pid"}, ["Harvested", "Odd", "Volume"]),
            ({"lacks": "mandatory", "source": "other"}, ["Harvested"]),
            ({"unresolved": "identifier"}, ["Short", "Typo"]),
            ({"unresolved": f"language:{MARKUP}"}, ["Odd"]),
            ({"dangling": "part"}, ["Set"]),
            ({"dangling": "part:doi:10.1234/gone"}, ["Set"]),
            ({"dangling": "part:doi:10.1234/here"}, []),
            ({"dangling": "whole"}, ["Volume"]),
            ({"dangling": "version"}, ["Second"]),
            ({"dangling": "link"}, ["Citing", "Paper"]),
            ({"carries": "doi:10.1234/here"}, ["Here"]),
            ({"source": "Unknown"}, ["Lake Soil"]),
        ],
        ids=str,
    )
    def test_filters(self, client, filters, titles):
        assert found(client, **filters) == (len(titles), titles)

    @pytest.mark.parametrize(("name", "choice"), [("lacks", "publisher"), ("dangling", "whole")])
    def test_a_wrong_filter_names_the_right_ones(self, client, name, choice):
        answer = client.get("/api/v1/metadata", query_string={name: "nothing"})
        assert answer.status_code == 400 and choice in answer.json["errors"][0]["detail"]

    def test_findings_say_what_is_wrong(self, client):
        page = read(client, "/quality", source="repository")
        assert lines(page, "Invalid identifiers") == [
            "doi soon malformed 1 record",
            "isbn 12345 wrong length 1 record",
            "isbn 978-0-306-40615-8 wrong check digit 1 record",
        ]
        assert lines(page, "On too many records") == [f"Box 1 {MAX_HOLDERS + 1} records"]
        assert lines(page, "Missing parts") == [
            *("10.1234/gone HasPart 1 record", "10.1234/lost HasPart 1 record")
        ]
        assert lines(page, "Missing wholes") == []

    def test_harvested_text_stays_text(self, client):
        for path in ("/statistics", "/quality"):
            page = read(client, path)
            assert not page.xpath("//script") and "<script>" in page.text_content()

    def test_an_unknown_source(self, client):
        assert "No such source." in read(client, "/quality", 404, source="repo%").text_content()


def test_an_empty_catalog_leads_to_the_administration(lake):
    client = application(lake.catalog).test_client()
    for path in ("/statistics", "/quality"):
        assert read(client, path).xpath("//div[@class='empty']//a/@href") == ["/admin"]


def test_findings_follow_the_catalog_and_are_computed_once(lake):
    def assessed():
        return quality.assess(lake.catalog.index.searcher(), "")

    lake.ingest(datacite("10.1234/set", related=[("HasPart", "10.1234/part")]))
    assert assessed() is assessed() and assessed().dangling["part"].records == 1
    others = [datacite(f"10.1234/{n}") for n in range(3)]
    lake.ingest(datacite("10.1234/part"), *others, source="parts")
    assert assessed().dangling["part"].records == 0
    lake.ingest(*others, source="parts", full=True)
    assert assessed().dangling["part"].records == 1


def test_a_cut_pass_says_so_and_crowds_no_source_out(lake, monkeypatch):
    monkeypatch.setattr(dangling, "MOST_TARGETS", 1)
    lake.ingest(*(datacite(f"10.1234/{n}", related=[("IsPartOf", "10.1234/a")]) for n in "xy"))
    lake.ingest(datacite("10.1234/z", related=[("IsPartOf", "10.1234/b")]), source="small")
    client = application(lake.catalog).test_client()
    whole, small = read(client, "/quality"), read(client, "/quality", source="small")
    assert ({"dangling": "whole"}, 2) in figures(whole) and found(client, dangling="whole")[0] == 2
    assert lines(small, "Missing wholes") == ["10.1234/b IsPartOf 1 record"]
    assert ["There may be more" in page.text_content() for page in (whole, small)] == [True, False]


def test_only_none_and_all_are_round_shares():
    assert [share(part, 1000) for part in (0, 1, 500, 999, 1000)] == [
        *("0%", "<1%", "50%", ">99%", "100%")
    ]


def test_in_a_browser(demo, visitor):
    page = visitor.open(f"{demo.url}/statistics")
    check_access(page)
    page.get_by_role("link", name="Quality").click()
    page.get_by_label("Source").select_option("demo")
    page.get_by_role("button", name="Show").click()
    page.get_by_role("heading", name="Quality of demo").wait_for()
    check_access(page)
