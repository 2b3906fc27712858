"""What is asked of a well-behaved OAI-PMH repository, and what is remembered of it."""

import pytest

from catalake import sources
from catalake.errors import UsageError
from catalake.sources.visit import Origin
from support.harvesting import Source, source, titled, up_to
from support.oai import DATACITE, DAYS, DC, MARC, MODS, SECONDS, Repository
from support.site import Reply

FIRST = {"verb": "ListRecords", "metadataPrefix": "oai_dc"}


@pytest.fixture
def repository():
    with Repository() as server:
        server.fill(5)
        yield server


def openings(repository):
    return [each for each in repository.lists if "resumptionToken" not in each]


def test_a_list_is_followed_to_its_empty_final_token(repository):
    run = source(repository).run()
    assert (run.titles, run.problems) == (up_to(5), [])
    assert [record.source_id for record in run.records] == list(repository.items)
    assert repository.lists[:2] == [FIRST, {"verb": "ListRecords", "resumptionToken": "token-1"}]
    assert run.meters[:3] == [(2, 5), (4, 5), (5, 5)]
    assert all(each.headers["User-Agent"].startswith("Catalake/") for each in repository.requests)


@pytest.mark.parametrize(
    ("granularity", "since"), [(SECONDS, "2021-03-04T17:00:00Z"), (DAYS, "2021-03-04")]
)
def test_the_next_run_begins_at_the_servers_time_when_the_last_began(
    repository, granularity, since
):
    repository.granularity = granularity
    repository.on_page(3, lambda _: repository.put("oai:test:1", "Changed meanwhile"))
    repository.on_page(2, lambda _: repository.tick(days=2))
    harvested = source(repository)
    harvested.run()
    repository.delete("oai:test:2")
    run = harvested.run()
    assert openings(repository)[-1] == FIRST | {"from": since}
    assert harvested.titles == ["Changed meanwhile", *titled(3, 4, 5)]
    assert [(each.source_id, each.family) for each in run.deletions] == [("oai:test:2", "dc")]


def test_a_run_that_fails_leaves_the_bookmark_where_it_was(repository):
    harvested = source(repository)
    harvested.run()
    repository.fill(5)
    repository.on_page(2, Reply(status=403))
    run = harvested.run()
    assert run.titles == titled(6, 7)
    assert "incomplete after page 1: the server answered 403" in run.said("failed")
    assert harvested.run().is_whole and harvested.titles == up_to(10)
    assert openings(repository)[-1] == openings(repository)[-2]


def test_a_full_run_asks_for_everything(repository):
    harvested = source(repository)
    harvested.run()
    assert harvested.run().titles == []
    run = harvested.run(full=True)
    assert run.titles == up_to(5) and run.is_whole


def test_a_full_run_between_dates_cannot_tell_what_has_vanished(repository):
    run = Source(f"{repository.url}?from=2021", "oai-pmh").run(full=True)
    assert run.titles == up_to(5) and not run.is_whole


def test_sets_are_harvested_in_turn_and_remembered_apart(repository):
    repository.fill(3, sets=["a"])
    repository.fill(1, sets=["b"])
    first = source(repository, "set=a&set=empty")
    assert first.run().titles == titled(6, 7, 8)
    second = source(repository, "set=b&set=a")
    second.marks = first.marks
    run = second.run()
    assert run.titles == titled(9) and run.is_whole


def test_a_set_that_fails_does_not_keep_the_next_from_being_harvested(repository):
    repository.fill(1, sets=["b"])
    repository.on_page(1, repository.error("noSetHierarchy"))
    run = source(repository, "set=a&set=b").run()
    assert run.titles == titled(6) and "set a: could not be harvested" in run.said("failed")


@pytest.mark.parametrize(
    ("options", "granularity", "sent"),
    [
        ("from=2021-03-04&until=2021-03-05", SECONDS, ("2021-03-04", "2021-03-05")),
        ("from=2020&until=2024-02", SECONDS, ("2020-01-01", "2024-02-29")),
        (
            "from=2021-03-04T12:30:00%2B01:00&until=2021-03-05",
            SECONDS,
            ("2021-03-04T11:30:00Z", "2021-03-05T23:59:59Z"),
        ),
        ("from=2021-03-04T11:00:00Z&until=2021-03-05", DAYS, ("2021-03-04", "2021-03-05")),
    ],
)
def test_dates_are_sent_in_one_granularity_that_the_server_has(
    repository, options, granularity, sent
):
    repository.granularity = granularity
    assert source(repository, options).run().titles == up_to(5)
    [opening] = openings(repository)
    assert (opening["from"], opening["until"]) == sent


def test_a_harvest_between_dates_does_not_stand_for_the_whole(repository):
    window = source(repository, "until=2021-03-04T13:00:00Z")
    assert window.run().titles == titled(1, 2)
    again = window.run()
    assert again.is_whole and "were harvested before" in again.said("note")
    whole = source(repository)
    whole.marks = window.marks
    assert whole.run().titles == up_to(5)


def test_a_pasted_request_means_its_list(repository):
    repository.formats["mods"] = MODS
    repository.fill(3, sets=["a b"])
    pasted = f"{repository.url}?verb=ListRecords&site=x%2Fy&metadataPrefix=oai_dc&set=a+b#top"
    run = Source(pasted, "oai-pmh").run()
    assert run.titles == titled(6, 7, 8) and run.records[0].metadata_format == "oai_dc"
    assert all(each.target.startswith("/oai?site=x%2Fy&verb=") for each in repository.requests)


def test_other_options_are_passed_on_as_far_as_the_server_takes_them(repository):
    def strict(request):
        if "lang" in request.arguments and "metadataPrefix" not in request.arguments:
            return repository.error("badArgument")
        return None

    source(repository, "lang=de").run()
    assert {each.arguments["lang"] for each in repository.requests} == {"de"}
    repository.hook = strict
    run = source(repository, "lang=de").run()
    assert (run.titles, run.problems) == (up_to(5), [])
    assert openings(repository)[-1]["lang"] == "de"


def test_no_secret_reaches_a_cursor_a_mark_or_a_message(repository, caplog):
    caplog.set_level("DEBUG")
    repository.token_suffix = "/hush-1"
    repository.on_page(2, Reply(status=503))
    repository.on_page(3, *[repository.error("badVerb", "Not for hush-1, hush-2, hush-3.")] * 20)
    url = repository.url.replace("//", "//jo:hush-3@") + "?apikey=hush-1"
    harvested = Source(url, "oai-pmh", "token=hush-2")
    runs = [harvested.run(), harvested.run()]
    assert "hush-2" in repository.requests[-1].target and harvested.titles == up_to(5)
    assert "Not for ***" in runs[0].said("note")
    assert "hush" not in repr([(run.problems, run.checkpoints) for run in runs]) + caplog.text


@pytest.mark.parametrize("killed_at", range(1, 8))
@pytest.mark.parametrize("tokens_survive", [True, False])
def test_a_killed_run_goes_on_to_the_same_end(repository, killed_at, tokens_survive):
    repository.fill(5, sets=["a"])
    repository.fill(3, sets=["b"])
    repository.put("oai:test:7", "A & B", sets=["a"])
    calm, killed = (source(repository, "set=a&set=b") for _ in range(2))
    undisturbed = calm.run()
    before = killed.run(killed_at=killed_at)
    if not tokens_survive:
        repository.tokens.clear()
    after = killed.run()
    assert (killed.held, killed.marks) == (calm.held, calm.marks)
    assert after.meters[-1] == undisturbed.meters[-1]
    if tokens_survive:
        assert before.titles + after.titles == undisturbed.titles


def test_a_run_that_had_finished_asks_for_nothing(repository):
    harvested = source(repository)
    harvested.cursor = harvested.run().checkpoints[-1].cursor
    repository.requests.clear()
    assert harvested.run().items == [] and repository.requests == []


@pytest.mark.parametrize("fault", [{"title": "A & B"}, {"title": "", "metadata": "<a><b/></a>"}])
def test_a_rejected_record_is_asked_for_again_until_it_is_mended(repository, fault):
    repository.put("oai:test:a&b", **fault)
    harvested = source(repository)
    for _ in range(2):
        run = harvested.run()
        assert [each.source_id for each in run.problems if each.kind == "failed"] == [
            "oai:test:a&b"
        ]
    assert run.titles == [] and "(oai:test:a&b)" in run.said("failed")
    repository.put("oai:test:a&b", "Mended", changed=repository.items["oai:test:1"].changed)
    assert harvested.run().titles == ["Mended"]
    assert harvested.run().is_whole and len(repository.asked("GetRecord")) == 2


def test_a_rejected_record_that_comes_again_or_vanishes_is_forgotten(repository):
    for name in "ab":
        repository.put(name, "A & B")
    harvested = source(repository)
    harvested.run()
    repository.put("a", "Mended")
    del repository.items["b"]
    run = harvested.run()
    assert run.titles == ["Mended"] and "(b): a record that was" in run.said("warning")
    harvested.run()
    assert [each["identifier"] for each in repository.asked("GetRecord")] == ["b"]


def test_a_rejected_record_that_cannot_be_fetched_does_not_block_the_others(repository):
    for name in "ab":
        repository.put(name, "A & B")
    harvested = source(repository)
    harvested.run()
    repository.items["b"].title = "Mended"
    repository.hook = lambda request: (
        request.arguments.get("identifier") == "a" and Reply(status=500)
    )
    assert "(a): a rejected record could not be fetched" in harvested.run().said("failed")
    assert harvested.run().titles == ["Mended"]


@pytest.mark.parametrize(
    ("names", "stays"), [(range(100), False), (range(101), True), ([""], True)]
)
def test_the_bookmark_stays_if_the_rejected_cannot_be_remembered(repository, names, stays):
    repository.page_size = 200
    for name in names:
        repository.put(str(name), "A & B")
    harvested = source(repository)
    harvested.run()
    assert harvested.run(killed_at=2).titles == (up_to(5) if stays else [])


@pytest.mark.parametrize(
    ("formats", "prefix", "name"),
    [
        ({"mods": MODS, "marc21": MARC, "oai_datacite": DATACITE}, "oai_datacite", "oai_datacite"),
        ({"mods": MODS, "MARC21-xml": MARC}, "MARC21-xml", "marc21"),
        ({"own": MARC, "marcxml": MARC}, "marcxml", "marcxml"),
        ({"own": MODS, "mets": "http://www.loc.gov/METS/"}, "own", "mods"),
        ({"unimarc": MARC, "ead": "urn:isbn:1-931666-22-9"}, "oai_dc", "oai_dc"),
    ],
)
def test_the_richest_format_is_chosen(repository, formats, prefix, name):
    repository.formats |= formats
    run = source(repository).run()
    assert (run.titles, run.problems) == (up_to(5), [])
    assert openings(repository)[-1]["metadataPrefix"] == prefix
    assert {record.metadata_format for record in run.records} == {name}


@pytest.mark.parametrize(
    "reply",
    [
        lambda server: server.error("cannotDisseminateFormat"),
        lambda server: server.error("noRecordsMatch"),
        lambda server: Reply(status=500),
        lambda server: server.page(server.items, prefix="oai_dc"),
    ],
    ids=["refused", "empty", "crash", "mislabelled"],
)
def test_a_format_that_is_listed_but_not_delivered_is_passed_over(repository, reply):
    repository.formats |= {"datacite": DATACITE, "mods": MODS}
    repository.hook = lambda request: "datacite" in request.target and reply(repository)
    run = source(repository).run()
    assert run.titles == up_to(5) and run.records[0].metadata_format == "mods"
    assert run.is_whole and "datacite is offered, but" in run.said("note")


@pytest.mark.parametrize("states_size", [True, False])
def test_a_format_that_only_some_records_have_is_passed_over(repository, states_size):
    repository.states_size = states_size
    repository.formats["datacite"] = DATACITE
    repository.items["oai:test:2"].prefixes = ["oai_dc"]
    run = source(repository).run()
    assert run.titles == up_to(5) and run.records[0].metadata_format == "oai_dc"


def test_an_outage_does_not_decide_the_format(repository):
    repository.formats["mods"] = MODS
    repository.hook = lambda request: "mods" in request.target and Reply(status=503)
    harvested = source(repository)
    assert "503" in harvested.run().said("failed") and harvested.marks == {}


def test_the_chosen_format_lasts(repository):
    harvested = source(repository)
    harvested.run()
    repository.formats["datacite"] = DATACITE
    assert harvested.run(full=True).records[0].metadata_format == "oai_dc"


@pytest.mark.parametrize(
    ("asked", "prefix", "name", "family"),
    [
        ("dc", "oai_dc", "oai_dc", "dc"),
        ("marcxml", "MARC21-xml", "marcxml", "marc"),
        ("marc21-XML", "MARC21-xml", "marc21", "marc"),
        ("rdf", "rdf", "mods", None),
    ],
)
def test_a_format_is_named_in_our_terms_or_the_servers(repository, asked, prefix, name, family):
    repository.formats |= {"qdc": DC, "MARC21-xml": MARC, "rdf": "urn:x:other"}
    if not family:
        for item in repository.items.values():
            item.metadata = "<mods><titleInfo><title>T</title></titleInfo></mods>"
    repository.delete("oai:test:5")
    run = source(repository, format=asked).run()
    assert openings(repository) == [FIRST | {"metadataPrefix": prefix}]
    assert [record.metadata_format for record in run.records] == [name] * 4
    assert [each.family for each in run.deletions] == [family]


def test_a_format_that_the_server_lacks_fails_with_those_it_has(repository):
    message = source(repository, format="lido").run().said("failed")
    assert "cannotDisseminateFormat" in message and "name one of oai_dc" in message


def test_a_record_in_another_format_than_its_list_is_taken_and_can_be_deleted(lake, repository):
    repository.items["oai:test:1"].metadata = "<mods><titleInfo><title>M</title></titleInfo></mods>"
    assert "a MODS record in a list of oai_dc" in str(lake.harvest(repository.url).problems)
    assert lake.fetch("M")[0].metadata_format == "mods"
    repository.delete("oai:test:1")
    assert lake.harvest(repository.url).counts["deleted"] == 1


@pytest.mark.parametrize(
    ("location", "method", "details", "message"),
    [
        ("/etc/hostname", "oai-pmh", {}, "Only http and https"),
        ("file:///etc/hostname", "get", {}, "Only http and https"),
        ("http://", "get", {}, "not valid"),
        ("http://repo example/", "get", {}, "not valid"),
        ("http://repo.example:99999/", "dataasee", {}, "not valid"),
        ("http://jo:hush/hush@repo.example/", "s3", {}, "percent-encoded"),
        ("http://repo.example", "ftp", {}, "must be one of"),
        ("http://repo.example", "get", {"format": "MARC21-xml"}, "format is one of"),
        ("http://repo.example", "get", {"password": "\udc80"}, "Unicode"),
        ("http://repo.example", "oai-pmh", {"format": "dataasee"}, "no metadata prefix"),
        ("http://repo.example?from=2021-02-30", "oai-pmh", {}, "from must be a date"),
        ("http://repo.example?from=2021&until=2020", "oai-pmh", {}, "is after until"),
        ("http://repo.example?from=2021&from=2020", "oai-pmh", {}, "only once"),
        ("http://repo.example?resumptionToken=a", "oai-pmh", {}, "whole lists"),
        ("http://repo.example/b", "s3", {"options": [("set", "hush")]}, "not 'set'"),
        ("http://repo.example/b", "s3", {"options": [("region", "a/b")]}, "region must"),
        ("http://repo.example/b", "s3", {"password": "hush"}, "or neither"),
        (".", "file", {"options": [("set", "a")]}, "not with a file"),
    ],
)
def test_an_origin_that_cannot_work_is_refused_at_once(location, method, details, message):
    with pytest.raises(UsageError, match=message) as refusal:
        sources.check_origin(Origin(location, method, **details))
    assert "hush" not in str(refusal.value)
