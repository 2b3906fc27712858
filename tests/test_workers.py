"""Mapping in other processes gives what mapping here gives."""

import gc
import os
import shutil

import psutil
import pytest

from catalake import bundled, workers
from catalake.backup.verify import verify
from catalake.crosswalk import reader
from catalake.crosswalk.reader import Reader
from catalake.sources.documents import Meter
from catalake.store import records
from catalake.workers import Workers, one_ahead
from support.xml import datacite, dc


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 2)


def started_by_us():
    children = psutil.Process().children()
    return {c for c in children if c.status() != "zombie" and "catalake.workers" in c.cmdline()}


def test_workers_give_the_same_records_and_problems_in_order(tmp_path, monkeypatch):
    crosswalks = shutil.copytree(bundled.folder("crosswalks"), tmp_path / "crosswalks")
    (crosswalks / "dc.yaml").write_text("extends: true\nrules: [{field: version, text: =own}]")
    texts = [datacite(f"10.5072/{n}") if n % 3 else dc(title=f"Tïtle {n}") for n in range(170)]
    texts[60], texts[61] = dc(title="A").replace("</dc:title>", ""), dc(format="none")
    texts[120] = dc(title="Large", description="word " * 500_000)
    (path := tmp_path / "all.xml").write_text(f"<all>{''.join(texts)}</all>")
    alone, helped = list(Reader(crosswalks).read(str(path), Meter())), Reader(crosswalks)
    shutil.rmtree(crosswalks)
    monkeypatch.setattr(reader, "RECORDS_WITHOUT_WORKERS", 10)
    before = started_by_us()
    assert list(helped.read(str(path), Meter())) == alone and len(alone) == 170
    assert alone[-2].record.version == "own"
    ours = started_by_us() - before
    del helped
    gc.collect()
    assert ours and not any(process.is_running() for process in ours)


def test_workers_make_the_same_search_index(lake, monkeypatch):
    monkeypatch.setattr(records, "CHANGES_WITHOUT_WORKERS", 0)
    monkeypatch.setattr(records, "CHANGES_PER_PAGE", 2)
    lake.ingest(*(datacite(f"10.5072/{n}", f"Müller {n}") for n in range(5)))
    monkeypatch.undo()
    assert lake.search("mueller") == [f"Müller {n}" for n in range(5)]
    assert not verify(lake.catalog).findings


def test_the_work_goes_on_when_a_worker_is_killed(caplog):
    before = started_by_us()
    with Workers(os.readlink) as pool:
        pids = pool.map(["/proc/self"] * 20, ahead=2)
        assert int(next(pids)) != os.getpid()
        for process in started_by_us() - before:
            process.kill()
        rest = list(map(int, pids))
    assert len(rest) == 19 and rest[-1] == os.getpid() and "without any" in caplog.text


def test_an_error_comes_in_its_turn():
    with Workers(int) as pool:
        for results in (pool.map(["1", "x", "3"], ahead=3), one_ahead(int, ["1", "x", "3"])):
            assert next(results) == 1
            with pytest.raises(ValueError, match="'x'"):
                next(results)
