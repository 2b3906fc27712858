"""The search, sources and record pages: as markup, and in a real browser."""

import json
import re

import pytest
from lxml import html
from playwright.sync_api import expect

from catalake.ingest.insert import insert
from catalake.web.app import create_app
from catalake.web.console import histogram, record
from catalake.web.console.highlights import Highlighter
from catalake.web.console.page import page_links
from support.browser import NARROW, check_access
from support.xml import datacite, dc, oai

HTML = {"Accept": "text/html"}
TRAP = '<img src=x onerror=alert(1)>"</script></title>{{7*7}}'


def parsed(response):
    assert response.status_code == 200, response.text[:500]
    return html.fromstring(response.text)


def count_on(page):
    return int(re.sub(r"\D", "", page.findtext(".//h1")) or 0)


@pytest.fixture
def client(lake):
    return create_app(lake.catalog, "").test_client()


def test_every_facet_and_bar_leads_to_as_many_records_as_it_says(demo):
    start = parsed(demo.http.get("/?search=lake&language=English"))
    values = start.xpath("//ul[contains(@class, 'facet')]/li[position() < 3]/a[not(@aria-current)]")
    promised = {link.get("href"): link[-1].text for link in values}
    for bar in start.xpath("//svg/a"):
        promised[bar.get("href")] = bar.get("aria-label").split()[-2]
    assert len(promised) > 15
    for target, count in promised.items():
        assert count_on(parsed(demo.http.get(target))) == int(count), target


def test_pages_orders_and_exports_keep_the_search(demo):
    page, names = parsed(demo.http.get("/?search=lake&format=marc&newest=true")), []
    total = count_on(page)
    [export] = page.xpath("//a[. = 'RIS']/@href")
    assert (
        demo.http.get(export).text.count("ER  -")
        == total
        == demo.total(search="lake", format="marc")
    )
    while True:
        names += page.xpath("//li[@class='hit']/h2/a/@href")
        if not (following := page.xpath("//a[@rel='next']/@href")):
            break
        page = parsed(demo.http.get(following[0]))
    assert len(set(names)) == total > 20
    assert (
        demo.http.get("/?search=lake&page=999")
        .headers["Location"]
        .startswith("/?search=lake&page=")
    )


def test_a_pasted_identifier_is_recognised_whether_it_is_here_or_not(demo):
    found = parsed(demo.http.get("/", params={"search": "https://doi.org/10.5072/EXAMPLE.ALDER"}))
    assert count_on(found) == 1 and "DOI recognised" in found.text_content()
    absent = parsed(demo.http.get("/", params={"search": "doi:10.5072/absent"}))
    assert absent.xpath("//a[@href='https://doi.org/10.5072/absent']")
    assert "No record here" not in demo.http.get("/?search=10.5072/example.alder&year=1").text


def test_an_empty_result_offers_wider_searches_that_find_something(demo):
    offers = parsed(demo.http.get("/?search=sediment+xylophone")).xpath("//main//li/a")
    assert [offer.text for offer in offers] == ["Search without “xylophone”"]
    assert count_on(parsed(demo.http.get(offers[0].get("href")))) == demo.total(search="sediment")


def test_an_empty_catalog_leads_to_the_administration(client):
    for path in ("/", "/sources"):
        assert parsed(client.get(path)).xpath("//main//a[@href='/admin/sources/new']")


def test_errors_are_pages_for_people_and_json_for_the_rest(lake, client):
    lake.ingest(oai(("a", dc(title="A"))))
    address = f"/records/{lake.fetch('A')[0].record_id}"
    lake.ingest(oai(("a", None)))
    for path, status in ((address, 410), ("/nowhere", 404), ("/?search=" + "a*" * 20, 400)):
        assert (client.get(path, headers=HTML).mimetype, client.get(path).mimetype) == (
            "text/html",
            "application/json",
        )
        assert client.get(path, headers=HTML).status_code == status


def test_harvested_text_is_never_markup_and_a_script_address_never_a_link(lake, client):
    script = "javascript:alert(1)"
    fields = ("title", "creator", "subject", "description", "publisher", "rights", "language")
    lake.ingest(
        dc(
            **dict.fromkeys(fields, f"lake {TRAP}"),
            identifier=[script, "10.5072/a"],
            relation=script,
        ),
        datacite("10.5072/b", TRAP, related=[("IsPartOf", "10.5072/a"), ("Cites", script, "URL")]),
        source=TRAP,
        rights=script,
    )
    linked = {
        "creators": [{"name": "N", "data": script}],
        "externalItems": [{"name": "L", "data": script}],
    }
    insert(lake.catalog, {"name": "I", "publisher": "P", "publicationYear": 1} | linked)
    ids = [key for (key,) in lake.cypher("MATCH (m:metadata) RETURN m.recordId")]
    paths = ["/", "/sources", "/?search=lake", f"/?search={TRAP}", f"/?search=x&source={TRAP}"]
    for path in paths + [f"/records/{key}?style={TRAP}" for key in ids]:
        response = client.get(path, headers=HTML)
        page = parsed(response)
        assert not page.xpath("//*[@onerror or @style] | //main//img | //main//script"), path
        assert all(re.match("/|#|https?://", target) for target in page.xpath("//@href")), path
        assert "script-src 'self';" in response.headers["Content-Security-Policy"]
        assert all(json.loads(text) for text in page.xpath("//script[not(@src)]/text()"))


def test_a_record_page_shows_every_value_and_what_zotero_reads(demo):
    def texts(value):
        if isinstance(value, dict | list):
            for part in value.values() if isinstance(value, dict) else value:
                yield from texts(part)
        elif isinstance(value, str):
            yield value

    shown_otherwise = ("createdAt", "updatedAt", "metadataFormat", "rawMetadata", "keywords")
    for family in ("datacite", "dc", "marc", "mods", "lido"):
        native = demo.hits(source="demo", format=family)[0]
        page = parsed(demo.http.get(f"/records/{native['recordId']}", headers=HTML))
        for original in page.xpath("//pre"):
            original.drop_tree()
        visible = " ".join(page.xpath("//main//text() | //main//@href")).lower()
        # What a record states about others is shown as its relations.
        for key in native.keys() - {*shown_otherwise, "related", "mentions", "externalItems"}:
            missing = {text for text in texts(native[key]) if text.lower() not in visible}
            assert missing <= {"Personal", "Organizational"}, key
        assert page.xpath("//meta[@name='citation_title']/@content") == [native["name"]]
        assert len(page.xpath("//meta[@name='citation_author']")) == len(native["creators"])
        assert json.loads(page.xpath("//script[not(@src)]/text()")[0])["name"] == native["name"]


def test_many_parts_are_paged_in_their_natural_order(lake, client, monkeypatch):
    monkeypatch.setattr(record, "RELATIONS_PER_PAGE", 20)
    part_of = [("IsPartOf", "10.5072/whole")]
    parts = (datacite(f"10.5072/{n}", f"Part {n}", related=part_of) for n in range(30))
    lake.ingest(*parts, datacite("10.5072/whole", "Whole", related=[("IsPartOf", "10.5072/0")]))
    address = f"/records/{lake.fetch('Whole')[0].record_id}"
    page = parsed(client.get(address, headers=HTML))
    assert [heading.text.strip() for heading in page.xpath("//h3")] == ["Is part of", "Has part"]
    listed = parsed(client.get(page.xpath("//a[. = 'Show all 30']/@href")[0]))
    rest = parsed(client.get(listed.xpath("//a[@rel='next']/@href")[0]))
    assert rest.xpath("//li/a/bdi/text()") == [f"Part {n}" for n in range(20, 30)]
    last = client.get(f"{address}/neighbours?from=24").json
    assert (last["total"], len(last["edges"])) == (31, 7)


@pytest.mark.parametrize(
    ("search", "text", "marked"),
    [
        ("mueller lodz", "Müller, Łódź & <b>", "[Müller], [Łódź] &amp; &lt;b&gt;"),
        ('"bird counts"', "Birds: bird counts", "Birds: [bird] [counts]"),
        ("temp* *ake l*k*s", "Temperate lakes, a lake", "[Temperate] [lakes], a [lake]"),
        ("柘榴", "赤い柘榴の木", "赤い[柘][榴]の木"),
        ("*", "All", "All"),
    ],
)
def test_highlights(search, text, marked):
    assert re.sub("<mark>(.*?)</mark>", r"[\1]", Highlighter(search).marked(text)) == marked


def test_a_snippet_reaches_a_late_match():
    snippet = Highlighter("needle").snippet("hay " * 500 + "needle " + "straw " * 500)
    assert re.fullmatch(r"… (hay )+<mark>needle</mark>( straw)+ …", snippet) and len(snippet) < 300


def test_one_ancient_record_does_not_squeeze_the_histogram():
    bars = histogram.bars({-300: 1} | dict.fromkeys(range(2001, 2021), 10))
    assert (len(bars), bars[0], bars[-1]) == (20, (-300, 2001, 11), (2020, 2020, 10))
    assert sum(bar.records for bar in histogram.bars({-9999: 1, 9999: 1})) == 2


def test_page_links():
    assert [number for number, _ in page_links(5, 20, str)] == [1, None, 3, 4, 5, 6, 7, None, 20]


def test_from_search_to_record_to_related_record_by_keyboard(demo, visitor):
    page = visitor.open(demo.url)
    check_access(page)
    page.get_by_role("searchbox").fill("alder programme")
    page.keyboard.press("Enter")
    page.locator(".facet").get_by_role("link", name="Collection").press("Enter")
    expect(page.get_by_role("list", name="Filters in use")).to_contain_text("Collection")
    expect(page.locator("mark").first).to_have_text("Alder")
    check_access(page)
    page.get_by_role("link", name="The Lake Alder long-term programme").first.press("Enter")

    nodes = page.locator(".graph .node")
    expect(page.locator(".graph .caption")).to_contain_text("links shown")
    before = nodes.count()
    check_access(page)
    nodes.nth(1).press("Enter")
    expect(nodes.nth(before)).to_be_attached()
    nodes.first.click()
    expect(page.locator(".graph .caption")).to_contain_text("long-term programme")

    related = page.locator(".related a").first
    title = related.text_content()
    related.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(title)
    page.get_by_role("link", name="Sources").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sources")
    check_access(page)


def test_search_and_record_work_on_a_phone_without_javascript(demo, visitor):
    page = visitor.open(demo.url, java_script_enabled=False, viewport=NARROW)
    page.get_by_role("searchbox").fill("bird counts")
    page.get_by_role("button", name="Search").click()
    page.locator(".facet").get_by_role("link", name="Data Set").click()
    page.locator(".hit a").first.click()
    page.get_by_label("Citation style").select_option("ieee")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#reference")).to_contain_text("[1]")
