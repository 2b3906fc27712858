"""Harvests that end in a real catalog."""

import gzip
import re
import shlex

import pytest

from catalake.ingest import pipeline
from support.harvesting import titled, up_to
from support.oai import MARC, Repository
from support.process import ROOT, catalake
from support.reading import built_in_reader
from support.site import Reply
from support.xml import dc

EXAMPLES = re.findall(r"^\$ (.*)", (ROOT / "docs/harvesting.md").read_text("utf-8"), re.M)


@pytest.fixture
def repository():
    with Repository() as server:
        server.fill(5)
        yield server


def harvest(lake, repository, **options):
    request = pipeline.Request([repository.url], method="oai-pmh", **options)
    return pipeline.ingest(lake.catalog, built_in_reader(), request)


def test_a_deleted_header_takes_a_record_and_its_edges_away(lake, repository):
    repository.put("a", "", metadata=dc(title="Cited", identifier="doi:10.1234/a"))
    repository.put("b", "", metadata=dc(title="Citing", relation="doi:10.1234/a"))
    assert harvest(lake, repository).counts["added"] == 7 and lake.edges()
    repository.delete("a")
    report = harvest(lake, repository)
    assert +report.counts == {"deleted": 1} and report.is_complete
    assert (lake.titles(), lake.edges()) == (["Citing", *up_to(5)], [])


def test_only_a_full_run_that_reaches_the_end_finds_what_has_vanished(lake, repository):
    harvest(lake, repository)
    del repository.items["oai:test:1"]
    repository.on_page(2, Reply(status=403))
    assert not harvest(lake, repository, full=True).is_complete and lake.titles() == up_to(5)
    repository.token_pages = 1
    assert harvest(lake, repository, full=True).is_complete and lake.titles() == titled(2, 3, 4, 5)


@pytest.mark.parametrize("line", EXAMPLES)
def test_the_examples_of_the_manual(lake, repository, tmp_path, line):
    repository.formats["MARC21-xml"] = MARC
    repository.fill(1, sets=["maps"])
    repository.offer(Reply(gzip.compress(dc(title="Export").encode())), path="/export.xml.gz")
    repository.offer(Reply(dc(title="Object")), path="/bucket/exports/2024-1")
    keys = "<ListBucketResult><Contents><Key>exports/2024-1</Key></Contents></ListBucketResult>"
    repository.offer(Reply(keys), path="/bucket")
    variables, _, arguments = line.replace("https://repo.example", repository.origin).partition(
        "catalake"
    )
    env = dict(each.split("=") for each in variables.split())
    env |= {"DL_DATA": str(lake.catalog.settings.data), "DL_BACKUP": str(tmp_path)}
    report = catalake(*shlex.split(arguments), "--json", env=env).json
    assert report["added"] == len(lake.titles()) > 0
