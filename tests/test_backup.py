"""Backups are whole, cheap to repeat, and leave alone what is not theirs."""

import gzip
import json
import os
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from catalake import backup
from catalake.backup import contents, layout, writing
from catalake.backup.verify import verify
from catalake.backup.writing import BackupError, back_up
from catalake.ingest import schedule
from catalake.ingest.request import Request
from catalake.store import state
from catalake.store.statements import statements
from catalake.web.app import create_app
from support.backups import configure, dump, fill, flip, folder, id_of, names, restore, work
from support.xml import oai

__all__ = ["folder"]
pytestmark = pytest.mark.usefixtures("folder")

FIRST_SEGMENT = "history-0000000001-0000000004.jsonl.gz"


def is_shared(one, other, name=FIRST_SEGMENT):
    return (one.path / name).samefile(other.path / name)


def post(lake):
    client = create_app(lake.catalog, "secret").test_client()
    return client.post("/api/v1/backup", auth=("admin", "secret"))


@pytest.mark.both_engines
def test_every_label_has_its_place_in_a_backup(lake):
    fill(lake)
    written = {
        label for text in statements().values() for label in re.findall(r"\(\w*:(\w+)", text)
    }
    present = {label for (labels,) in lake.cypher("MATCH (n) RETURN labels(n)") for label in labels}
    assert {"metadata", "stamp", "mark"} <= written
    assert (written | present) - contents.LABELS == {"LABEL"}


def test_a_backup_can_be_read_without_catalake(lake):
    fill(lake)
    path = back_up(lake.catalog).path
    text = b"".join(gzip.decompress(file.read_bytes()) for file in sorted(path.glob("history-*")))
    lines = list(map(json.loads, text.splitlines()))
    assert [line["properties"]["sequence"] for line in lines] == [*range(1, lake.sequence + 1)]
    first = lines[0]["properties"]
    assert first["record"]["name"] == "Alder" and "<title>Alder</title>" in first["original"]
    manifest = json.loads((path / "manifest.json").read_text())
    assert manifest["counts"] == {"records": 3, "tombstones": 1, "sources": 1}
    if shutil.which("sha256sum"):
        done = subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=path, capture_output=True)
        assert done.stdout.count(b": OK") == len(names(path)) - 1


def test_no_secret_or_local_path_is_in_a_backup(lake, tmp_path):
    fill(lake)
    request = Request(["https://repo.example/a.xml"], source="s", username="u", password="hunter2")
    schedule.register(lake.catalog, request, "1d")
    path = back_up(lake.catalog).path
    text = b"".join(
        gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        for file in path.iterdir()
    ).decode()
    assert "repo.example" in text
    assert "hunter2" not in text and str(tmp_path.parent) not in text


def test_only_a_change_causes_an_automatic_backup(lake, folder):
    def backups():
        backup.back_up_if_changed(lake.catalog)
        return len(layout.backups_in(folder))

    configure(lake, backups_kept=20)
    assert backups() == 0 and backup.latest_backup_time(lake.catalog) is None
    lake.ingest(oai(work("alder")))
    assert (backups(), backups()) == (1, 1)
    assert backup.latest_backup_time(lake.catalog) == pytest.approx(time.time(), abs=600)
    lake.ingest(oai(work("alder")))
    assert backups() == 1
    lake.catalog.views.add(id_of(lake, "Alder"))
    assert backups() == 2
    schedule.register(lake.catalog, Request(["https://repo.example/a.xml"], source="s"), "1d")
    assert backups() == 3
    lake.ingest(oai(("alder", None)))
    assert backups() == 4
    flip(layout.backups_in(folder)[0].path / "state-job.jsonl.gz")
    assert backups() == 5


def test_full_segments_are_shared_unless_damaged(lake, monkeypatch):
    fill(lake)
    first = back_up(lake.catalog)
    lake.ingest(oai(work("elm")))
    second = back_up(lake.catalog)
    assert is_shared(first, second)
    flip(second.path / FIRST_SEGMENT)
    third = back_up(lake.catalog)
    assert not is_shared(second, third) and not third.first_fault()

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    copied = back_up(lake.catalog)
    assert not is_shared(third, copied) and not copied.first_fault()


def test_the_backup_after_a_job_reads_shared_segments_once_a_day(lake, monkeypatch):
    def after_a_job(title):
        lake.ingest(oai(work(title)))
        return back_up(lake.catalog, if_changed=True)

    fill(lake)
    first = back_up(lake.catalog)
    flip(first.path / FIRST_SEGMENT)
    os.utime(first.path / FIRST_SEGMENT, (0, 0))
    second = after_a_job("elm")
    assert is_shared(first, second) and second.manifest["checkedAt"] == first.manifest["checkedAt"]
    with monkeypatch.context() as a_day_later:
        a_day_later.setattr(layout, "_TIME_BETWEEN_CHECKS", timedelta(0))
        third = after_a_job("fir")
    assert not third.first_fault()
    flip(third.path / FIRST_SEGMENT)
    assert not after_a_job("gum").first_fault()


def test_a_segment_of_another_history_is_not_shared(lake):
    lake.ingest(oai(work("alder")))
    early = back_up(lake.catalog)
    lake.ingest(oai(work("birch"), work("cedar"), work("damson")))
    abandoned = back_up(lake.catalog)
    restore(lake, early.path, force=True)
    lake.ingest(oai(work("elm"), work("fir"), work("damson")))
    latest = back_up(lake.catalog)
    assert not is_shared(abandoned, latest)
    restore(lake, latest.path, force=True)
    assert lake.titles() == ["Alder", "Damson", "Elm", "Fir"]


def test_retention_removes_only_this_catalogs_older_backups(lake, folder):
    configure(lake, backups_kept=2)
    lake.ingest(oai(work("alder")))
    foreign = back_up(lake.catalog).path.name
    lake.wipe()
    lake.ingest(oai(work("birch")))
    back_up(lake.catalog).path.rename(folder / "before-the-upgrade")
    (back_up(lake.catalog).path / "manifest.json").write_text("")
    (folder / "notes.txt").touch()
    (folder / "site").mkdir()
    (folder / "site" / "manifest.json").write_text("{}")
    (folder / ".catalake-partial-killed").mkdir()
    own = [back_up(lake.catalog).path.name for _ in range(3)]
    assert names(folder) == sorted([foreign, *own[1:], "before-the-upgrade", "notes.txt", "site"])
    assert len(layout.backups_in(folder)) == 4


def test_the_newest_depends_on_neither_clock_nor_file_times(lake, folder, monkeypatch):
    class SetBack(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) - timedelta(days=1)

    lake.ingest(oai(work("alder")))
    back_up(lake.catalog)
    monkeypatch.setattr(writing, "datetime", SetBack)
    newest = back_up(lake.catalog).path
    for path in (newest, *newest.iterdir()):
        os.utime(path, (0, 0))
    assert layout.backups_in(folder)[0].path == newest


def test_backups_at_once_take_turns(lake, folder):
    fill(lake)
    with ThreadPoolExecutor(3) as pool:
        written = list(pool.map(back_up, [lake.catalog] * 3))
    assert names(folder) == sorted(one.path.name for one in written)
    assert not any(one.first_fault() for one in written)


@pytest.mark.both_engines
def test_a_backup_needs_no_lease_and_is_of_one_moment(lake, monkeypatch):
    lake.ingest(oai(work("alder")))
    with state.lease(lake.catalog.graph, lake.catalog.folder, wait=False) as lease:
        assert lease and back_up(lake.catalog)
    count, pending = contents.count, [oai(work("birch"))]

    def ingest_meanwhile(graph, label):
        if label == "source" and pending:
            lake.ingest(pending.pop(), source="late")
        return count(graph, label)

    monkeypatch.setattr(contents, "count", ingest_meanwhile)
    path, before = back_up(lake.catalog).path, dump(lake)
    lake.wipe()
    restore(lake, path)
    assert lake.titles() == ["Alder", "Birch"] and dump(lake) == before


def test_a_backup_between_writing_and_linking_is_restored_with_its_edges(lake):
    fill(lake)
    edges = lake.edges()
    lake.cypher("MATCH ()-[e]->() DELETE e")
    lake.cypher("MATCH (r:relink) SET r.recordIds = []")
    lake.cypher("MATCH (c:catalog) SET c.linkedSequence = 0")
    restore(lake, back_up(lake.catalog).path, force=True)
    lake.catalog.rdf.catch_up()
    verdict = verify(lake.catalog)
    assert edges and lake.edges() == edges and not verdict.findings and not verdict.skipped


@pytest.mark.parametrize("damage", ["DELETE r", "SET r.original = r.at"])
def test_a_damaged_history_does_not_displace_a_good_backup(lake, folder, damage):
    configure(lake, backups_kept=1)
    lake.ingest(oai(work("alder"), work("birch")))
    good = back_up(lake.catalog)
    lake.cypher(f"MATCH (r:revision {{sequence: 1}}) {damage}")
    with pytest.raises(BackupError, match="history is damaged"):
        back_up(lake.catalog)
    assert names(folder) == [good.path.name]


def test_a_backup_leaves_the_disks_reserve_alone(lake, folder):
    lake.ingest(oai(work("alder")))
    configure(lake, disk_reserve_mb=10**9)
    with pytest.raises(BackupError, match=r"disk is too full.*DL_DISK_RESERVE_MB"):
        back_up(lake.catalog)
    assert names(folder) == []


def test_a_full_disk_damages_no_backup(lake, small_disk):
    small_disk = small_disk("256k")
    configure(lake, backup=small_disk, backups_kept=1)
    fill(lake)
    good = back_up(lake.catalog)
    (small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free - 8192))
    with pytest.raises(BackupError, match="No space left"):
        back_up(lake.catalog)
    assert names(small_disk) == [good.path.name, "filler"] and not good.first_fault()


def test_the_route(lake, folder, tmp_path):
    assert post(lake).json["data"]["attributes"] == {"completed": True}
    fill(lake)
    answer = post(lake)
    attributes = answer.json["data"]["attributes"]
    assert attributes["completed"] and attributes["backup"]["records"] == 3
    assert names(folder) == [attributes["backup"]["name"]] and str(tmp_path) not in answer.text
    configure(lake, backup=tmp_path / "input.xml" / "backups")
    refusal = post(lake)
    assert refusal.status_code == 503
    assert refusal.json["errors"][0]["detail"] == "No backup was written. Not a directory."
