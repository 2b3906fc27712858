"""The HTTP client that all methods share, and the method `get`."""

import gzip
import socket
import threading
import zlib
from contextlib import contextmanager

import httpx
import pytest

from catalake.errors import StoppedError
from catalake.settings import Settings
from catalake.sources import addresses, answers
from catalake.sources.visit import Origin, Visit
from catalake.sources.web import FetchError, WebClient
from support.harvesting import Source, up_to
from support.oai import Repository
from support.site import NoWaiting, Reply, Site
from support.xml import collection, dc

BODY = collection(*(dc(title=title) for title in up_to(3))).encode()
CUT = BODY.index(b"Title 2")
NOON, LATER = "Thu, 04 Mar 2021 12:00:00 GMT", "Thu, 04 Mar 2021 12:01:30 GMT"


@pytest.fixture
def site():
    with Site() as server:
        yield server


@contextmanager
def client(url, stop=None, **settings):
    visit = Visit(settings=Settings(**settings), stop=stop or NoWaiting())
    with WebClient(Origin(url, "get"), visit) as web:
        yield web


def fetch(url, stop=None, **settings):
    with client(url, stop, **settings) as web:
        return web.fetch(url).read()


def test_pauses_double_and_attempts_are_bounded(site):
    stop = NoWaiting()
    with pytest.raises(FetchError, match=r"502 Bad Gateway \(6 attempts\)") as error:
        fetch(site.offer(Reply(status=502)), stop)
    assert (error.value.status, stop.pauses, len(site.requests)) == (502, [1, 2, 4, 8, 16], 6)


@pytest.mark.parametrize("status", [400, 401, 403, 404, 410, 501])
def test_a_refusal_is_not_asked_twice(site, status):
    with pytest.raises(FetchError, match=str(status)):
        fetch(site.offer(Reply(status=status)))
    assert len(site.requests) == 1


@pytest.mark.parametrize(
    ("wish", "pause"), [("900", 900), (LATER, 90), (NOON, 1), ("0", 1), ("-5", 1), ("soon", 1)]
)
def test_retry_after_is_heeded_by_the_servers_clock(site, wish, pause):
    stop = NoWaiting()
    url = site.offer(Reply("", 429, {"Retry-After": wish, "Date": NOON}), Reply("ok"))
    assert fetch(url, stop) == b"ok" and stop.pauses == [pause]


@pytest.mark.parametrize("wish", ["901", "9" * 400])
def test_a_server_that_asks_for_a_long_pause_is_left_alone(site, wish):
    with pytest.raises(FetchError, match="above the limit of 900 seconds"):
        fetch(site.offer(Reply("", 503, {"Retry-After": wish})))
    assert len(site.requests) == 1


def test_a_refused_connection_fails_within_seconds():
    stop = NoWaiting()
    with socket.socket() as unused, pytest.raises(FetchError, match="Connection refused"):
        unused.bind(("127.0.0.1", 0))
        fetch(f"http://127.0.0.1:{unused.getsockname()[1]}/", stop)
    assert stop.pauses == [1, 2]


def test_a_body_that_trickles_for_ever_is_given_up(site):
    url = site.offer(Reply("a", headers={"Content-Length": None}, fault="trickle"))
    with pytest.raises(FetchError, match=r"less than 16 KB in 1\.5 seconds"):
        fetch(url, harvest_seconds=0.3, harvest_attempts=1)


@pytest.mark.parametrize(
    "reply",
    [
        Reply("", 503, {"Retry-After": 900}),
        Reply(fault="silence"),
        Reply(BODY + b" " * 200_000, headers={"Content-Length": None}, fault="stall"),
    ],
    ids=["pause", "silence", "stall"],
)
def test_a_stop_ends_every_wait(site, reply):
    stop = threading.Event()
    site.hook = lambda _: threading.Timer(0.1, stop.set).start()
    with pytest.raises(StoppedError):
        Source(site.offer(reply), "get").run(stop=stop, harvest_seconds=900)


@pytest.mark.parametrize(
    ("body", "coding"),
    [
        (gzip.compress(BODY[:9]) + gzip.compress(BODY[9:]), "gzip"),
        (gzip.compress(BODY), None),
        (BODY, "gzip"),
        (zlib.compress(BODY), "deflate"),
        (zlib.compress(BODY, wbits=-15), "deflate"),
    ],
    ids=["gzip", "unlabelled", "mislabelled", "deflate", "raw-deflate"],
)
def test_an_answer_is_decoded(site, body, coding):
    assert fetch(site.offer(Reply(body, headers={"Content-Encoding": coding}))) == BODY


def test_the_size_of_an_answer_is_judged_unpacked(site, monkeypatch):
    monkeypatch.setattr(answers, "MAX_ANSWER_BYTES", 2**20)
    with pytest.raises(FetchError, match="larger than the limit of 1 MB"):
        fetch(site.offer(Reply(gzip.compress(bytes(2**21)))))


@pytest.mark.parametrize("target", ["file://{}", "file://localhost{}", "http://127.0.0.1:port/"])
def test_a_redirect_leads_to_no_file(site, tmp_path, target):
    (tmp_path / "a.xml").write_bytes(BODY)
    url = site.offer(Reply("", 302, {"Location": target.format(tmp_path / "a.xml")}))
    run = Source(url, "get").run()
    assert run.titles == [] and "redirects to" in run.said("failed")


def test_credentials_stay_with_their_server(site):
    with Site() as other:
        query = "?apikey=hush&token=hush%2F2&back=x%3Fapikey%3Dhush&Signature=own"
        away = other.offer(Reply(BODY)).replace("//", "//jo:hush@") + query
        site.offer(Reply("", 302, {"Location": away, "Set-Cookie": "id=hush"}), path="/moved")
        url = site.offer(Reply("", 301, {"Location": "/moved?apikey=hush"})) + "?apikey=hush"
        run = Source(url, "get", "token=hush/2", username="jö", password="hush").run()
    assert run.titles == up_to(3) and "hush" not in repr(run.checkpoints)
    assert site.requests[1].target == "/moved?apikey=hush"
    assert site.requests[1].headers["Authorization"] == "Basic asO2Omh1c2g="
    [request] = other.requests
    assert request.target == "/records?Signature=own"
    assert not {"Authorization", "Cookie"} & set(request.headers)


@pytest.mark.parametrize(
    ("home", "url", "is_same"),
    [
        ("http://repo.example", "http://REPO.example:80/a", True),
        ("http://repo.example", "https://repo.example", True),
        ("https://repo.example", "http://repo.example", False),
        ("https://repo.example:8", "http://repo.example:8", False),
        ("http://repo.example", "https://repo.example:8", False),
        ("https://repo.example", "https://www.repo.example", False),
    ],
)
def test_what_counts_as_the_same_server(home, url, is_same):
    assert addresses.is_same_server(httpx.URL(home), httpx.URL(url)) == is_same


def test_the_netrc_file_is_not_used(site, tmp_path, monkeypatch):
    (tmp_path / ".netrc").write_text("default login jo password hush")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("NETRC", str(tmp_path / ".netrc"))
    fetch(site.offer(Reply()))
    assert "Authorization" not in site.requests[0].headers


def conditions(request):
    return {name: text for name, text in request.headers.items() if name.startswith("If-")}


@pytest.mark.parametrize(
    ("headers", "asked"),
    [
        ({"ETag": 'W/"1"'}, {"If-None-Match": 'W/"1"'}),
        ({"Last-Modified": NOON, "Date": LATER}, {"If-Modified-Since": NOON}),
        ({"Last-Modified": NOON, "Date": NOON}, {}),
        ({"Last-Modified": NOON, "Date": None}, {}),
        ({"ETag": '"é"'}, {}),
    ],
)
def test_an_unchanged_document_is_not_fetched_again(site, headers, asked):
    site.hook = lambda request: conditions(request) and Reply(status=304)
    harvested = Source(site.offer(Reply(BODY, headers=headers)), "get")
    assert harvested.run().meters == [(len(BODY), len(BODY))]
    run = harvested.run()
    assert conditions(site.requests[1]) == asked and run.is_whole
    assert ("has not changed" in run.said("note")) == bool(asked)
    assert harvested.run(full=True).titles == up_to(3)


@pytest.mark.parametrize("body", [BODY.replace(b"Title 2", b"&"), b"PK\x05\x06" + bytes(18)])
def test_a_document_in_which_something_failed_is_fetched_again(site, body):
    harvested = Source(site.offer(Reply(body, headers={"ETag": '"1"'})), "get")
    assert harvested.run().said("failed") and harvested.run().said("failed")
    assert conditions(site.requests[1]) == {}


def test_a_304_that_nobody_asked_for_fails(site):
    assert "304" in Source(site.offer(Reply(status=304)), "get").run(full=True).said("failed")


def rest(headers=None, start=CUT):
    part = {"Content-Range": f"bytes {start}-{len(BODY) - 1}/{len(BODY)}"}
    return Reply(BODY[start:], 206, part | (headers or {}))


@pytest.mark.parametrize(
    ("headers", "validator"),
    [({"ETag": '"1"'}, '"1"'), ({"Last-Modified": NOON, "Date": LATER}, NOON)],
)
def test_a_cut_download_is_continued(site, headers, validator):
    busy = Reply(status=503)
    url = site.offer(busy, Reply(BODY, headers=headers, cut_at=CUT), busy, rest(headers))
    run = Source(url, "get").run()
    assert (run.titles, run.problems) == (up_to(3), [])
    asked = site.requests[-1].headers
    assert (asked["Range"], asked["If-Range"]) == (f"bytes={CUT}-", validator)


@pytest.mark.parametrize("headers", [{}, {"ETag": 'W/"1"'}, {"Content-Encoding": "gzip"}])
def test_without_a_strong_validator_it_is_fetched_again_and_compared(site, headers):
    body = gzip.compress(BODY) if "Content-Encoding" in headers else BODY
    url = site.offer(*(Reply(body, headers=headers, cut_at=at) for at in (70, 30, 0, None)))
    run = Source(url, "get").run()
    assert (run.titles, run.problems) == (up_to(3), [])
    assert not any("Range" in each.headers for each in site.requests)


@pytest.mark.parametrize(
    "second",
    [
        Reply(BODY.replace(b"Title", b"Other")),
        Reply(BODY[:9]),
        rest({"ETag": '"2"'}),
        rest(start=1),
    ],
    ids=["changed", "shorter", "changed-range", "wrong-range"],
)
def test_two_documents_are_never_spliced(site, second):
    harvested = Source(site.offer(Reply(BODY, headers={"ETag": '"1"'}, cut_at=CUT), second), "get")
    run = harvested.run()
    assert run.titles == up_to(1) and "not the same document" in run.said("failed")
    assert not any(harvested.marks.values())


@pytest.mark.parametrize(("query", "status"), [("", 200), ("", 422), ("?verb=Identify", 200)])
def test_a_plain_get_of_a_repository_names_the_right_method(query, status):
    with Repository() as repository:
        repository.error_status = status
        assert "--method oai-pmh" in Source(repository.url + query, "get").run().said("failed")
