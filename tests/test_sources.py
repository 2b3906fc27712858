"""Registered sources: schedules, removal, and what one run may conclude from another."""

import stat

import pytest

from catalake.backup.writing import back_up
from catalake.errors import CatalakeError, UsageError
from catalake.ingest import pipeline, schedule
from catalake.ingest.request import Request
from catalake.store.state import now
from support import backups
from support.oai import Repository
from support.site import Reply
from support.xml import datacite


@pytest.fixture
def repository():
    with Repository(page_size=10) as repository:
        repository.fill(3, sets=["a"])
        repository.fill(1, sets=["b"])
        yield repository


def register(lake, repository, every="1d", **given):
    request = Request([repository.url], source="repo", method="oai-pmh", **given)
    return schedule.register(lake.catalog, request, every)


def remove(lake, name="repo"):
    return pipeline.see_through(lake.catalog, schedule.unregister(lake.catalog, name))


def make_due(lake):
    lake.cypher("MATCH (s:source) SET s.nextRunAt = $at", at=now(-1))


@pytest.mark.both_engines
def test_a_source_is_harvested_at_once_and_then_when_it_is_due(lake, repository):
    register(lake, repository, rights="CC0")
    assert lake.catalog.sources()[0]["lastSuccess"] is None
    assert [report.counts["added"] for report in lake.work()] == [4]
    repository.put("oai:test:1", "New")
    repository.delete("oai:test:2")
    assert lake.work() == []
    make_due(lake)
    [report] = lake.work()
    assert +report.counts == {"updated": 1, "deleted": 1}
    [source] = lake.catalog.sources()
    assert (source["records"], source["rights"], source["every"]) == (3, "CC0", "1d")
    assert source["lastSuccess"] < now(86_000) < source["nextRun"] < now(86_400)


def test_a_source_that_cannot_be_read_is_tried_again_early_and_ever_later(lake, repository):
    repository.hook = lambda request: Reply(status=404)
    register(lake, repository)
    for seconds in (900, 1800):
        assert not lake.work()[0].is_complete
        assert now(seconds - 100) < lake.catalog.sources()[0]["nextRun"] < now(seconds)
        make_due(lake)
    repository.hook = None
    assert lake.work()[0].is_complete
    assert lake.catalog.sources()[0]["nextRun"] > now(86_000)


def test_credentials_stay_in_the_data_folder_and_their_loss_is_reported(lake, repository):
    register(lake, repository, username="jo", password="hunter2")
    lake.work()
    make_due(lake)
    assert lake.work()[0].is_complete
    assert all("Authorization" in request.headers for request in repository.requests)
    assert "hunter2" not in str(lake.cypher("MATCH (n) RETURN properties(n)"))
    [secret] = lake.catalog.folder.secrets.iterdir()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    secret.unlink()
    make_due(lake)
    lake.work()
    job = lake.jobs()[0]
    assert job["state"] == "failed" and "add the source again" in job["error"]


@pytest.mark.both_engines
def test_removing_a_source_leaves_tombstones_and_no_edges(lake, repository):
    repository.items["oai:test:1"].metadata = datacite("10.5072/a", "A")
    lake.ingest(datacite("10.5072/b", "B", related=[("IsPartOf", "10.5072/a")]))
    register(lake, repository, password="hunter2")
    lake.work()
    assert lake.edges()
    assert remove(lake).counts["deleted"] == 4
    assert (lake.search(), lake.edges()) == (["B"], [])
    assert lake.cypher("MATCH (t:tombstone) RETURN t.source, count(t)") == [("repo", 4)]
    assert [source["source"] for source in lake.catalog.sources()] == ["test"]
    assert not list(lake.catalog.folder.secrets.iterdir())
    with pytest.raises(CatalakeError, match="no source repo"):
        remove(lake)

    register(lake, repository)
    assert lake.work()[0].counts["added"] == 4


def test_removing_a_source_cancels_its_waiting_job(lake, repository):
    register(lake, repository)
    remove(lake)
    assert (lake.work(), repository.requests, lake.catalog.sources()) == ([], [], [])


def test_a_removal_is_stored_at_once_and_reported_whoever_runs_it(lake, repository):
    lake.harvest(repository.url, source="repo")
    job_id = schedule.unregister(lake.catalog, "repo")
    lake.work()
    assert (lake.titles(), pipeline.see_through(lake.catalog, job_id).counts["deleted"]) == ([], 4)


def test_a_scheduled_path_is_looked_up_anew_by_each_run(lake, tmp_path):
    link = tmp_path / "latest.xml"
    schedule.register(lake.catalog, Request([str(link)], source="drop"), "1d")
    for title in ("January", None, "February"):
        link.unlink(missing_ok=True)
        if title:
            (tmp_path / title).write_text(datacite("10.5072/a", title))
            link.symlink_to(tmp_path / title)
        make_due(lake)
        lake.work()
        if not title:
            assert "No such file" in lake.jobs()[0]["problems"][0]["reason"]
            assert lake.catalog.sources()[0]["nextRun"] < now(900)
    assert lake.titles() == ["February"]


def test_a_restore_makes_a_source_due_whose_harvest_was_unfinished(lake, repository):
    register(lake, repository, "1w")
    backups.restore(lake, back_up(lake.catalog).path, force=True)
    assert [report.counts["added"] for report in lake.work()] == [4]


def test_new_identifiers_do_not_pass_for_a_small_loss_however_often_they_come(lake, repository):
    lake.harvest(repository.url)
    repository.items = {f"new:{key}": item for key, item in repository.items.items()}
    for _ in range(2):
        refused = lake.harvest(repository.url, full=True)
        assert "4 of the source's 4 records" in refused.problems[-1].reason
    assert lake.harvest(repository.url, full=True, allow_mass_deletion=True).counts["deleted"] == 4
    repository.items.popitem()
    assert lake.harvest(repository.url, full=True).counts["deleted"] == 1


def test_new_terms_reach_the_records_that_did_not_change(lake, repository):
    lake.harvest(repository.url, rights="CC0")
    assert lake.harvest(repository.url, rights="CC-BY").counts["updated"] == 4
    assert +lake.harvest(repository.url).counts == {}


def test_a_full_run_of_one_set_does_not_delete_the_others_unasked(lake, repository):
    lake.harvest(repository.url, options="set=a")
    lake.harvest(repository.url, options="set=b")
    refused = lake.harvest(repository.url, options="set=a", full=True)
    assert "other sets" in refused.problems[-1].reason and len(lake.titles()) == 4
    assert lake.harvest(repository.url, options="set=a&set=b", full=True).is_complete

    lake.harvest(repository.url, options="set=a", full=True, allow_mass_deletion=True)
    assert len(lake.titles()) == 3
    assert lake.harvest(repository.url, options="set=b").counts["added"] == 1


def test_a_full_run_takes_no_dates(repository):
    with pytest.raises(UsageError, match="no from or until"):
        Request([repository.url], method="oai-pmh", full=True, options="from=2020-01-01").check()


@pytest.mark.parametrize("every", ["", "0d", "1", "1y", "-1d", "1.5h", "99999w", "1d\n"])
def test_what_is_no_interval(every):
    with pytest.raises(UsageError, match="like 30m"):
        schedule.seconds_of(every)
