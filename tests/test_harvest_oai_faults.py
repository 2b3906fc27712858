"""OAI-PMH servers as they are."""

import gzip
import itertools
import re
from dataclasses import replace
from datetime import timedelta
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalake.sources.oai import envelope, walk
from support.harvesting import Source, source, titled, up_to
from support.oai import DAYS, SECONDS, Repository
from support.site import Reply

HTML = Reply("<!DOCTYPE html><html><body>Maintenance", headers={"Content-Type": "text/html"})


@pytest.fixture
def repository():
    with Repository() as server:
        server.fill(5)
        yield server


def rewrite(repository, change, **headers):
    """Passes the body of every answer through `change`."""

    def hook(request):
        reply = repository.answer(request)
        return replace(reply, body=change(reply.body), headers=reply.headers | headers)

    repository.hook = hook


def serve_in_turn(repository, pages):
    """The server keeps the place itself, whatever the token."""
    remaining = iter(())

    def hook(request):
        nonlocal remaining
        if request.arguments["verb"] != "ListRecords":
            return None
        if "resumptionToken" not in request.arguments:
            remaining = iter(pages())
        numbers, token = next(remaining)
        return repository.page([f"oai:test:{number}" for number in numbers], token)

    repository.hook = hook


def spoiled(repository, fault):
    def reply(request):
        whole = repository.answer(request)
        unfinished = whole.body.partition("<resumptionToken")[0]
        return {
            "429": Reply(status=429, headers={"Retry-After": 7}),
            "503": Reply(status=503, headers={"Retry-After": 7}),
            "500": Reply(status=500),
            "silence": Reply(fault="silence"),
            "reset": Reply(fault="reset"),
            "cut": replace(whole, cut_at=300),
            "stall": replace(whole, cut_at=300, fault="stall"),
            "cut-without-length": Reply(unfinished, headers={"Content-Length": None}),
            "cut-and-closed": Reply(f"{unfinished}</OAI-PMH>"),
            "cut-gzip": Reply(gzip.compress(whole.body.encode())[:-9]),
            "broken-token": Reply(whole.body.replace("<resumptionToken", "<resumptionToken a='")),
            "html": HTML,
            "nothing": Reply(),
            "no-list": repository.envelope(""),
            "own-error": repository.error("internalServerError"),
        }[fault]

    return reply


FAULTS = (
    "429 503 500 silence reset cut stall cut-without-length cut-and-closed cut-gzip broken-token "
    "html nothing no-list own-error"
)


@pytest.mark.parametrize("fault", FAULTS.split())
def test_a_passing_fault_costs_a_pause_and_a_lasting_one_the_rest_of_the_list(repository, fault):
    patience = {"harvest_seconds": 0.4} if fault in ("silence", "stall") else {}
    repository.on_page(2, spoiled(repository, fault))
    run = source(repository).run(**patience)
    assert (run.titles, run.problems) == (up_to(5), [])
    assert run.pauses[-1] == (7 if fault in ("429", "503") else 0.4 if patience else 1)

    repository.on_page(2, *[spoiled(repository, fault)] * 2)
    harvested = source(repository)
    run = harvested.run(harvest_attempts=2, **patience)
    assert run.titles == titled(1, 2)
    assert re.search(r"incomplete after page 1: .*\(2 attempts\)", run.said("failed"))
    assert harvested.run().titles == up_to(5)


def test_an_address_that_is_no_repository_fails_soon(repository):
    run = Source(repository.offer(HTML), "oai-pmh").run()
    assert "an HTML page that is no OAI-PMH answer" in run.said("failed")
    assert sum(run.pauses) <= 3


@pytest.mark.parametrize("status", [200, 400, 404, 422, 500])
def test_oai_errors_count_whatever_their_status(repository, status):
    repository.error_status = status
    empty = source(repository, "set=none").run()
    assert empty.is_whole and "has no records" in empty.said("note") and empty.pauses == []
    assert "cannotDisseminateFormat" in source(repository, format="mods").run().said("failed")


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_repository_that_has_moved_is_followed(repository, status):
    with Repository(
        hook=lambda request: Reply("", status, {"Location": repository.origin + request.target})
    ) as old:
        assert source(old, username="jo", password="hush").run().titles == up_to(5)
    assert all("Authorization" in each.headers for each in old.requests)
    assert not any("Authorization" in each.headers for each in repository.requests)


@pytest.mark.parametrize("text", ["a b+c", "%2F&amp;&copy=1", "ü/=?#;:<'\">]]>"])
def test_tokens_and_sets_are_escaped_exactly_once(repository, text):
    repository.token_suffix = text
    repository.fill(3, sets=[text])
    assert source(repository, f"set={quote(text)}").run().titles == titled(6, 7, 8)
    assert repository.requests[-1].target.endswith(f"=token-1{quote(text, safe='')}")


@pytest.mark.parametrize(
    ("written", "token"),
    [
        ("<resumptionToken/>", ""),
        ('<resumptionToken cursor="4" >\n </resumptionToken>', ""),
        ("<!-- <resumptionToken>a</resumptionToken> -->", ""),
        ("<o:resumptionToken x='a/>b'>\n a\n</o:resumptionToken>", "a"),
        ("<resumptionToken><![CDATA[a&amp;<b>]]></resumptionToken>", "a&amp;<b>"),
        ("<resumptionToken>a&copy=1&#38;</resumptionToken>", "a&copy=1&"),
    ],
)
def test_a_token_is_read_however_it_is_written_and_wherever_it_stands(written, token):
    record = "<record><a><![CDATA[<resumptionToken>no</resumptionToken><error/><!--</a></record>"
    for content in (written + record, record + written, written):
        page = f"<OAI-PMH><ListRecords>{content}</ListRecords></OAI-PMH><!-- 0.1 s -->"
        said = envelope.read(page.encode(), "ListRecords")
        assert (said.token, said.is_whole, said.errors) == (token, True, {})


def test_no_part_of_an_answer_passes_for_the_whole(repository):
    page = repository.page(repository.items, "more").body.encode()
    cuts = [envelope.read(page[:size], "ListRecords") for size in range(len(page))]
    assert not any(said and said.is_whole for said in cuts)


@pytest.mark.parametrize("code", ["badResumptionToken", "badArgument", "noRecordsMatch"])
def test_a_token_that_expires_begins_the_list_again(repository, code):
    repository.on_page(3, repository.error(code))
    run = source(repository).run()
    assert run.titles == up_to(5) and run.is_whole and "begun again" in run.said("note")


@settings(max_examples=12)
@given(
    hours=st.lists(st.integers(0, 40), min_size=5, max_size=14, unique=True),
    granularity=st.sampled_from([SECONDS, DAYS]),
    token_pages=st.integers(1, 2),
    killed_at=st.integers(1, 12),
)
def test_a_list_whose_tokens_always_expire_is_harvested_in_windows(
    hours, granularity, token_pages, killed_at
):
    with Repository(granularity=granularity) as repository:
        repository.token_pages = token_pages
        for hour in hours:
            repository.fill(1, changed=repository.now - timedelta(days=hour * 2))
        harvested = source(repository)
        runs = [harvested.run(killed_at=killed_at), harvested.run()]
    assert harvested.titles == up_to(len(hours)) and all(run.is_whole for run in runs)


def test_a_record_that_changes_between_windows_is_not_missed(repository):
    def hook(request):
        if "until" in request.arguments and repository.items["oai:test:4"].title != "Changed":
            repository.put("oai:test:4", "Changed")

    repository.token_pages, repository.hook = 1, hook
    harvested = source(repository)
    assert harvested.run(full=True).is_whole and harvested.titles == [
        "Changed",
        *titled(1, 2, 3, 5),
    ]


@pytest.mark.parametrize("server", ["one date", "ignores dates", "finds nothing by date"])
def test_windows_that_do_not_help_end_the_run_as_incomplete(repository, server):
    def hook(request):
        if request.arguments.keys() & {"from", "until"}:
            request.target = re.sub("&(from|until)=[^&]*", "", request.target)
            return repository.error("noRecordsMatch") if server.startswith("finds") else None
        return None

    repository.token_pages, repository.states_size = 2, False
    if server == "one date":
        for item in repository.items.values():
            item.changed = repository.now
    else:
        repository.hook = hook
    harvested = source(repository)
    run = harvested.run()
    assert run.titles == up_to(4) and "the list is incomplete" in run.said("failed")
    assert len(repository.lists) < 25 and "since" not in str(harvested.marks)


@pytest.mark.parametrize(
    "pages",
    [
        lambda: itertools.repeat(([1, 2], "a")),
        lambda: itertools.cycle([([1], "a"), ([2], "b"), ([], "c")]),
        lambda: (([1, 2][:: (-1) ** number], f"t{number}") for number in itertools.count()),
        lambda: itertools.chain([([1, 2], "a")], itertools.repeat(([], "a"))),
    ],
    ids=["itself", "circle", "new-tokens", "empty"],
)
def test_a_token_that_loops_is_found_out(repository, pages):
    serve_in_turn(repository, pages)
    run = source(repository).run()
    assert run.titles == titled(1, 2) and "run in a loop" in run.said("failed")


def test_empty_pages_do_not_go_on_for_ever(repository, monkeypatch):
    monkeypatch.setattr(walk, "MAX_EMPTY_PAGES", 30)
    serve_in_turn(repository, lambda: (([], f"t{number}") for number in itertools.count()))
    assert "30 empty pages in a row" in source(repository).run().said("failed")


@pytest.mark.parametrize("tokens", ["aaaaaa", "abcdef"])
def test_records_keep_coming_after_empty_pages_and_under_one_token(repository, tokens):
    pages = [[], [1], [], [], [2, 3], [4], [5]]
    serve_in_turn(repository, lambda: zip(pages, [*tokens, ""], strict=True))
    run = source(repository).run()
    assert (run.titles, run.problems) == (up_to(5), [])


@pytest.mark.parametrize(("count", "lost"), [(5, 2), (5, 4), (3, 2)])
@pytest.mark.parametrize("by", ["cut", "kill"])
def test_a_page_lost_under_a_constant_token_is_not_skipped(repository, count, lost, by):
    numbers = range(1, count + 1)
    serve_in_turn(repository, lambda: [([each], "a" * (each < count)) for each in numbers])
    harvested, serve = source(repository), repository.hook

    def cutting(request):
        reply = serve(request)
        return replace(reply, cut_at=9) if reply and len(repository.lists) == lost else reply

    if by == "kill":
        harvested.run(killed_at=lost)
    else:
        repository.hook = cutting
    assert harvested.run().is_whole and harvested.titles == up_to(count)


@pytest.mark.parametrize(("announced", "asks_again"), [(21, False), (40, True)])
def test_a_list_that_ends_before_its_announced_size_is_not_whole(repository, announced, asks_again):
    repository.fill(15)
    repository.page_size = 10
    rewrite(repository, lambda body: body.replace('Size="20"', f'Size="{announced}"'))
    harvested = source(repository)
    run = harvested.run()
    assert not run.is_whole and f"after 20 of the {announced} records" in run.said("warning")
    assert bool(harvested.run().titles) == asks_again


@pytest.mark.parametrize(("instead", "is_whole"), [([], True), (["oai:test:1"], False)])
def test_records_that_are_withheld_are_no_gap_but_those_that_are_mixed_up_are(
    repository, instead, is_whole
):
    repository.on_page(
        2,
        lambda request: replace(
            repository.answer(request),
            body=repository.page(["oai:test:4", *instead], "token-2").body,
        ),
    )
    run = source(repository).run()
    assert set(run.titles) == set(titled(1, 2, 4, 5)) and run.is_whole == is_whole


def test_a_list_that_ends_in_no_records_match_is_a_success_that_deletes_nothing(repository):
    repository.states_size = False
    repository.on_page(3, repository.error("noRecordsMatch"))
    run = source(repository).run()
    assert run.titles == up_to(4) and not run.said("failed") and not run.is_whole


def test_illegal_characters_and_a_broken_record_cost_no_other_record(repository):
    for number, title in enumerate(["A\x0bB&#1;", "<![CDATA[open", "<!-- open", "<i>open"], 1):
        repository.items[f"oai:test:{number}"].title = title
    run = source(repository).run()
    assert run.titles == ["A B", "Title 5"]
    failed = [each.source_id for each in run.problems if each.kind == "failed"]
    assert failed == ["oai:test:2", "oai:test:3", "oai:test:4"]


@pytest.mark.parametrize(
    ("codec", "declared", "header"),
    [
        ("utf-8", None, "text/xml"),
        ("utf-8", None, None),
        ("utf-8", "UTF-8", "text/html; charset=ISO-8859-1"),
        ("utf-8-sig", "ISO-8859-1", "text/xml; charset=nonsense"),
        ("latin-1", "ISO-8859-1", "text/xml; charset=utf-8"),
        ("latin-1", None, "text/xml; charset=ISO-8859-1"),
        ("latin-1", "UTF-8", "text/xml"),
        ("utf-16", "UTF-16", "text/xml"),
    ],
)
def test_a_missing_or_wrong_charset_does_no_harm(repository, codec, declared, header):
    repository.items["oai:test:5"].title, repository.token_suffix = "Übergröße", "é"
    declaration = f' encoding="{declared}"' if declared else ""
    rewrite(
        repository,
        lambda body: body.replace(' encoding="UTF-8"', declaration).encode(codec),
        **{"Content-Type": header},
    )
    run = source(repository).run()
    assert run.titles == [*up_to(4), "Übergröße"] and run.is_whole


def test_prefixes_may_be_declared_on_the_envelope_alone(repository):
    def hoisted(body):
        declarations = re.compile(r' xmlns:\w+="[^"]*"')
        found = "".join(set(declarations.findall(body)))
        body = declarations.sub("", body).replace(" xmlns=", f"{found} xmlns:o=")
        body = re.sub(r"<(/?)([\w-]+[ >])", r"<\1o:\2", body)
        return "Notice: a script's chatter\n" + re.sub(r"(</?|xmlns:)dc\b", r"\1terms", body)

    rewrite(repository, hoisted)
    run = source(repository).run()
    assert (run.titles, run.problems) == (up_to(5), [])
    assert 'xmlns:terms="http://purl.org/dc/elements/1.1/"' in run.records[0].raw_metadata


@pytest.mark.parametrize("reply", [HTML, Reply(status=404), Reply(status=500)])
def test_a_server_that_can_only_list_records_is_harvested_by_the_day(repository, reply):
    repository.hook = lambda request: request.arguments["verb"] != "ListRecords" and reply
    harvested = source(repository)
    assert harvested.run().titles == up_to(5)
    assert harvested.run().is_whole and repository.lists[3]["from"] == "2021-03-04"


def test_a_granularity_that_identify_only_claims_is_given_up(repository):
    repository.granularity = DAYS
    rewrite(repository, lambda body: body.replace(DAYS, SECONDS))
    harvested = source(repository)
    harvested.run()
    assert harvested.run().problems == [] and repository.lists[4]["from"] == "2021-03-04"


@pytest.mark.parametrize("fault", ["refuses dates", "clock set back"])
def test_a_bookmark_that_cannot_be_used_gives_way_to_the_whole_list(repository, fault):
    harvested = source(repository)
    harvested.run()
    if fault == "refuses dates":
        repository.hook = lambda request: (
            "from" in request.target and repository.error("badArgument")
        )
    else:
        repository.tick(days=-400)
    repository.fill(1)
    run = harvested.run()
    assert run.titles == up_to(6) and run.is_whole


def test_without_a_response_date_the_date_header_is_the_clock(repository):
    rewrite(repository, lambda body: re.sub("(<responseDate>)[^<]*", r"\1today", body))
    harvested = source(repository)
    harvested.run()
    harvested.run()
    assert repository.lists[-1]["from"] == "2021-03-04T17:00:00Z"
