"""The method `s3`, against moto's server and against stores that misbehave."""

import gzip
import json
import uuid
from urllib.parse import quote

import boto3
import httpx
import pytest
from botocore.config import Config
from moto import settings as moto_settings
from moto.server import ThreadedMotoServer

from catalake.sources.s3 import bucket as bucket_module
from catalake.sources.s3.access import Access
from catalake.sources.visit import Origin
from support.harvesting import Source, titled, up_to
from support.site import Reply, Site
from support.xml import dc

ODD_KEYS = ["a b", "a+b", "50%20", "ü/潮?#&=", "a/../b", "a/./c", "x//y", "~(1)*'"]


class Store:
    def __init__(self, endpoint):
        self.endpoint = endpoint
        self.s3 = self.client("s3")

    def client(self, service):
        keys = {"aws_access_key_id": "setup", "aws_secret_access_key": "setup"}
        config = Config(defaults_mode="legacy")
        return boto3.client(service, "us-east-1", endpoint_url=self.endpoint, config=config, **keys)

    def new_bucket(self):
        self.name = f"b{uuid.uuid4().hex}"
        self.url = f"{self.endpoint}/{self.name}"
        self.s3.create_bucket(Bucket=self.name, ACL="public-read")

    def put(self, key, body, acl="public-read"):
        self.s3.put_object(Bucket=self.name, Key=key, Body=body, ACL=acl)

    def fill(self, keys, **options):
        for number, key in enumerate(keys, 1):
            self.put(key, dc(title=f"Title {number}"), **options)


@pytest.fixture(scope="module")
def _store():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield Store(f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    server.stop()


@pytest.fixture
def store(_store, monkeypatch):
    monkeypatch.setattr(bucket_module, "KEYS_PER_LISTING", 2)
    _store.new_bucket()
    return _store


def listing(*keys, ending="<IsTruncated>false</IsTruncated>"):
    entries = "".join(f"<Contents><Key>{key}</Key><ETag>1</ETag></Contents>" for key in keys)
    return Reply(f"<ListBucketResult>{entries}{ending}</ListBucketResult>")


def more(token):
    return f"<IsTruncated>true</IsTruncated><NextContinuationToken>{token}</NextContinuationToken>"


@pytest.fixture
def site():
    """A bucket at the root of its host. An object's title is the last character of its key."""

    def objects(request):
        if request.path != "/" and "list-type" in request.arguments:
            return Reply("<Error><Code>NoSuchKey</Code></Error>", 404)
        return request.path != "/" and Reply(dc(title=f"Title {request.path[-1]}"))

    with Site(objects) as server:
        yield server


def test_objects_with_any_key_are_read_from_a_paged_listing(store):
    store.fill(ODD_KEYS)
    run = Source(store.url, "s3").run()
    assert (sorted(run.titles), run.problems) == (up_to(len(ODD_KEYS)), [])
    assert run.meters[-1][0] == run.meters[-1][1] > 0


def test_a_bucket_is_read_like_a_folder(store):
    store.put("a.gz", gzip.compress(dc(title="Title 1").encode()))
    for key in ("folder/", "folder_$folder$", ".hidden/a", "__MACOSX/a"):
        store.put(key, dc(title="Clutter"))
    store.put("README", "About these files")
    run = Source(store.url, "s3").run()
    assert run.titles == up_to(1) and run.is_whole
    assert [each.place.file for each in run.problems] == [f"{store.url}/README"]


@pytest.mark.parametrize(
    ("path", "options", "numbers"),
    [
        ("/", "", [1, 2, 3, 4]),
        ("/m%20x", "", [1, 2]),
        ("/m%20x/", "prefix=b", [2]),
        ("/m%20x/a", "", [1]),
        ("?list-type=2&prefix=m+x", "", [1, 2, 3]),
        ("/.new", "", [5]),
        ("/none", "", []),
    ],
)
def test_a_prefix_comes_from_the_path_or_an_option(store, path, options, numbers):
    store.fill(["m x/a", "m x/b", "m x-old/a", "z", ".new/a"])
    run = Source(store.url + path, "s3", options).run()
    assert sorted(run.titles) == titled(*numbers)
    assert ("holds no records under 'none/'" in run.said("failed")) == (not numbers)


def test_only_objects_that_changed_or_failed_are_fetched_again(store):
    store.fill("abcd")
    store.put("e", dc(title="A").replace("A<", "&<"))
    harvested = Source(store.url, "s3")
    harvested.run()
    store.put("b", dc(title="Changed"))
    run = harvested.run()
    assert run.titles == ["Changed"] and f"{store.url}/e" in run.said("failed")
    assert run.said("note") == f"note: {store.url}: 3 objects are unchanged and not fetched again"
    assert len(harvested.run(full=True).titles) == 4


@pytest.mark.parametrize("killed_at", [2, 3, 4])
def test_a_killed_run_goes_on_after_its_last_object(store, killed_at):
    store.fill("abc")
    harvested = Source(store.url, "s3")
    before, after = harvested.run(full=True, killed_at=killed_at), harvested.run(full=True)
    assert before.titles + after.titles == up_to(3) and after.problems == []
    harvested.cursor = after.checkpoints[-1].cursor
    assert harvested.run(full=True).items == []


def test_signatures_hold_where_they_are_checked(store, monkeypatch):
    store.fill([f"p q/{key}" for key in ODD_KEYS], acl="private")
    iam = store.client("iam")
    iam.create_user(UserName=store.name)
    rule = {"Effect": "Allow", "Action": "s3:*", "Resource": "*"}
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    iam.put_user_policy(UserName=store.name, PolicyName="read", PolicyDocument=policy)
    made = iam.create_access_key(UserName=store.name)["AccessKey"]
    key, secret = made["AccessKeyId"], made["SecretAccessKey"]
    monkeypatch.setattr(moto_settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0)

    run = Source(store.url, "s3", username=key, password=secret).run()
    assert (sorted(run.titles), run.problems) == (up_to(len(ODD_KEYS)), [])
    in_address = store.url.replace("//", f"//{key}:{quote(secret, safe='')}@")
    again = Source(in_address, "s3").run()
    assert again.titles == run.titles and key not in repr(again.checkpoints)
    wrong = Source(store.url, "s3", username=key, password="wrong").run().said("failed")
    assert "403 Forbidden: SignatureDoesNotMatch" in wrong and key not in wrong


def test_the_credentials_of_the_machine_are_not_used(store, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "ambient")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "ambient")
    store.fill("abcde")
    for key in "abcd":
        store.put(key, dc(title="Private"), acl="private")
    run = Source(store.url, "s3").run()
    assert run.titles == titled(5) and run.said("failed").count("give the access key") == 4


def test_a_missing_bucket_is_named(store):
    assert "NoSuchBucket" in Source(f"{store.url}x", "s3").run().said("failed")


@pytest.mark.parametrize(("path", "prefix"), [("", None), ("/a/b", "a/b/")])
def test_a_bucket_may_be_named_by_its_host(site, path, prefix):
    site.offer(listing("a/b/1"), path="/")
    assert Source(site.origin + path, "s3").run().titles == up_to(1)
    assert site.requests[-2].arguments.get("prefix") == prefix
    assert site.requests[-1].target == "/a/b/1"


@pytest.mark.parametrize(
    ("url", "reading", "region"),
    [
        ("https://b.s3.eu-west-1.repo.example/a/c", ("", "a/c"), "eu-west-1"),
        ("https://s3-ap-south-2.repo.example/b/c", ("/b", "c"), "ap-south-2"),
        ("https://repo.example/b?region=own", ("/b", ""), "own"),
    ],
)
def test_an_address_tells_of_bucket_and_region(url, reading, region):
    access = Access(Origin(url, "s3", username="key", password="hush"))
    request = httpx.Request("GET", url)
    access.sign(request)
    assert access.readings()[0] == reading and f"/{region}/s3/" in request.headers["Authorization"]


@pytest.mark.parametrize(
    "refusal",
    [
        Reply("<Error><Region>eu-north-1</Region></Error>", 400),
        Reply("", 301, {"x-amz-bucket-region": "eu-north-1"}),
    ],
)
def test_the_region_is_learnt_from_a_refusal(site, refusal):
    site.offer(refusal, listing("1"), path="/")
    assert Source(site.origin, "s3", username="key", password="hush").run().titles == up_to(1)
    regions = [each.headers["Authorization"].split("/")[2] for each in site.requests]
    assert regions == ["us-east-1", "eu-north-1", "eu-north-1"]


def test_no_signature_follows_a_redirect(site):
    with Site(lambda request: Reply("", 307, {"Location": site.origin + request.target})) as first:
        site.offer(listing("1"), path="/")
        assert Source(first.origin, "s3", username="key", password="hush").run().titles == up_to(1)
    assert not any("Authorization" in each.headers for each in site.requests)


def test_a_store_with_the_older_listing_is_read_to_its_end(site):
    site.offer(listing("1", ending="<IsTruncated>true</IsTruncated>"), listing("2"), path="/")
    assert Source(site.origin, "s3").run().titles == up_to(2)
    assert site.requests[2].arguments["marker"] == "1"


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (listing("1", ending=more("b")), "runs in a loop"),
        (listing(ending=more("a")), "runs in a loop"),
        (listing(ending="<IsTruncated>true</IsTruncated>"), "does not say how it goes on"),
        (Reply(listing("2").body[:-9]), "cut short"),
        (Reply("<html>Maintenance"), "not the listing of a bucket (6 attempts)"),
    ],
)
def test_a_listing_that_does_not_reach_its_end_fails(site, second, reason):
    site.offer(listing("1", ending=more("a")), second, path="/")
    run = Source(site.origin, "s3").run()
    assert run.titles == up_to(1) and reason in run.said("failed")


def test_a_store_that_has_gone_away_is_not_asked_for_every_object(site):
    site.hook = lambda request: listing(*"12345") if request.path == "/" else Reply(status=503)
    assert not Source(site.origin, "s3").run(harvest_attempts=1).is_whole
    assert len(site.requests) == 4
