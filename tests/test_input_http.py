"""One document over HTTP, from a server on loopback."""

import base64
import gzip
import socket
import zlib
from xml.sax.saxutils import escape

import pytest

from catalake import sources
from catalake.errors import UsageError
from catalake.settings import Settings
from catalake.sources.documents import Meter
from catalake.sources.visit import Origin, Visit
from support import site as site_support
from support.reading import built_in_reader, sorted_out
from support.site import NoWaiting, Reply
from support.xml import collection, dc

BODY = collection(dc(title="One"), dc(title="Two")).encode()


class Site(site_support.Site):
    def offer(self, body=b"", headers=None, status=200, path="/records"):
        reply = Reply(body, status, {"Content-Length": None} | (headers or {}))
        return super().offer(reply, path=path)


def read_path(url, **settings):
    items = built_in_reader().harvest(
        Origin(url, "get"), Visit(Meter(), Settings(**settings), stop=NoWaiting())
    )
    return sorted_out(list(items))


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def site():
    with Site() as server:
        yield server


def titles(result):
    return [record["name"] for record in result.records]


def failure(result):
    assert result.problems[-1].kind == "failed"
    return str(result.problems[-1])


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (BODY, {"Content-Type": "text/plain; charset=binary"}),
        (gzip.compress(BODY), {}),
        (gzip.compress(BODY), {"Content-Encoding": "gzip"}),
        (gzip.compress(gzip.compress(BODY)), {"Content-Encoding": "gzip"}),
        (zlib.compress(BODY), {"Content-Encoding": "deflate"}),
    ],
    ids=["plain", "gzip-file", "gzip-encoding", "both", "deflate"],
)
def test_a_document_is_fetched(site, body, headers):
    result = read_path(site.offer(body, headers))
    assert (titles(result), result.problems) == (["One", "Two"], [])
    assert site.requests[0].headers["User-Agent"].startswith("Catalake/")


def test_redirects_are_followed_but_not_for_ever(site):
    site.offer(BODY)
    moved = site.offer(headers={"Location": "/records"}, status=301, path="/old")
    assert titles(read_path(moved)) == ["One", "Two"]
    circle = site.offer(headers={"Location": "/circle"}, status=302, path="/circle")
    assert "redirects" in failure(read_path(circle))


@pytest.mark.parametrize("status", [401, 404, 503])
def test_an_error_status_fails_whatever_the_body(site, status):
    result = read_path(site.offer(BODY, status=status))
    assert result.records == [] and f"the server answered {status}" in failure(result)


def test_a_login_page_is_named(site):
    assert "HTML page" in failure(read_path(site.offer(b"<html><p>Sign in</html>")))


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (BODY[:-40], {"Content-Length": str(len(BODY))}),
        (BODY[:-40], {}),
        (gzip.compress(dc(title="One").encode())[:-8], {"Content-Encoding": "gzip"}),
    ],
    ids=["stated-length", "no-length", "gzip"],
)
def test_a_cut_body_gives_what_arrived_and_fails(site, body, headers):
    result = read_path(site.offer(body, headers))
    assert titles(result) == ["One"] and "/records" in failure(result)


def test_a_silent_or_closed_server_fails():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        assert "could not be fetched" in failure(read_path(url))
        listener.listen()
        assert "silent for 0.2 seconds" in failure(
            read_path(url, harvest_seconds=0.2, harvest_attempts=1)
        )


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (dc(title="潮の表"), "shift_jis"),
        (f"<r><recordData>{escape(dc(title='潮の表'))}</recordData></r>", "shift_jis"),
        ('<?xml version="1.0" encoding="EUC-JP"?>' + dc(title="潮の表"), "euc-jp"),
    ],
    ids=["plain", "sru-string", "declared"],
)
def test_the_charset_of_the_answer_stands_in_for_a_declaration(site, text, codec):
    url = site.offer(text.encode(codec), {"Content-Type": "text/xml; charset=Shift_JIS"})
    assert titles(read_path(url)) == ["潮の表"]


def test_nothing_that_a_document_points_to_is_fetched(site):
    other = site.offer(b'<!ENTITY outside "private">', path="/dtd")
    doctype = f'<!DOCTYPE records SYSTEM "{other}" [<!ENTITY % more SYSTEM "{other}"> %more;]>'
    assert titles(read_path(site.offer(doctype.encode() + BODY))) == ["One", "Two"]
    assert [request.target for request in site.requests] == ["/records"]


@pytest.mark.parametrize(("status", "body"), [(403, b""), (200, b""), (200, b"<mods>&</mods>")])
def test_credentials_are_sent_but_never_shown(site, status, body):
    public = site.offer(body, status=status) + "?set=maps"
    result = read_path(public.replace("://", "://jo:hush@") + "&apikey=hush")
    path, headers = site.requests[0].target, site.requests[0].headers
    assert path.endswith("apikey=hush")
    assert headers["Authorization"] == "Basic " + base64.b64encode(b"jo:hush").decode()
    assert public in failure(result) and "hush" not in failure(result)


def test_credentials_do_not_follow_a_redirect_to_another_server(site):
    with Site() as other:
        url = site.offer(headers={"Location": other.offer(BODY)}, status=302)
        assert titles(read_path(url.replace("://", "://jo:hush@"))) == ["One", "Two"]
        assert "Authorization" not in other.requests[0].headers


def test_a_password_that_breaks_the_address_is_not_shown(site):
    message = failure(read_path(site.offer(BODY).replace("://", "://jo:hush/hush@")))
    assert "percent-encoded" in message and "hush" not in message


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("https://jo:p@ss@example.org/a", "https://example.org/a"),
        ("https://jo:p#s?s@example.org/a", "https://example.org/a"),
        ("https://example.org/a?access_token=t&set=b&authToken=t", "https://example.org/a?set=b"),
        ("https://example.org/a?X-Amz-Signature=s", "https://example.org/a"),
        ("https://example.org:8/a?resumptionToken=b&from=jo@example.org", None),
        ("https://example.org/@jo/a:b", None),
    ],
)
def test_the_name_of_a_source_holds_no_credentials(url, name):
    assert sources.default_name(url) == (name or url)


@pytest.mark.parametrize("method", [None, "get"])
def test_other_schemes_are_refused_without_being_repeated(method):
    with pytest.raises(UsageError, match="Only http and https addresses") as refusal:
        sources.check("ftp://jo:hush@example.org", method)
    assert "hush" not in str(refusal.value)
