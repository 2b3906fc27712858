"""Jobs from the API and the command line, with real processes and real signals."""

import signal
import subprocess

import pytest

from support.oai import chain_of_versions
from support.process import CATALAKE, Server, catalake, engine_of, wait_for
from support.site import Reply

PASSWORD = {"DL_PASS": "sesame"}


def post(server, route, status, **body):
    response = server.http.post(f"/api/v1/{route}", json=body, auth=("admin", "sesame"))
    assert response.status_code == status, response.text
    answer = response.json()
    return answer["data"]["attributes"] if "data" in answer else answer["errors"][0]["detail"]


def ended(server, job_id):
    wait_for(lambda: server.attributes(f"jobs/{job_id}")["finishedAt"])
    return server.attributes(f"jobs/{job_id}")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("jobs"), env=PASSWORD) as server:
        yield server


@pytest.fixture
def repository():
    with chain_of_versions(8) as repository:
        yield repository


def test_an_ingest_from_the_api_shows_its_progress_and_lets_inserts_through(server, repository):
    body = {"source": repository.url, "method": " OAI-PMH ", "rights": "CC0", "steward": "Jo"}
    asked, released = repository.hold_page(3)
    job_id = post(server, "ingest", 202, **body)["jobId"]
    assert asked.wait(120)
    assert post(server, "ingest", 200) == {"started": True}
    assert job_id in post(server, "ingest", 503, **body)
    wait_for(lambda: server.attributes(f"jobs/{job_id}")["progress"]["done"] == 4)
    job = server.attributes(f"jobs/{job_id}")
    assert (job["state"], job["added"], job["progress"]["total"]) == ("running", 4, 8)
    assert "reading 50%" in catalake("status", "--data", server.data).out

    note = {"name": "Note", "creators": [{"name": "Jo"}], "publisher": "P", "publicationYear": 2020}
    same = {"resourceType": "text", "identifiers": [{"name": "doi", "data": "10.5072/7"}]}
    inserted = post(server, "insert", 201, **note, **same)["recordId"]
    released.set()
    job = ended(server, job_id)
    assert (job["state"], job["added"], job["progress"]) == ("complete", 8, None)
    assert post(server, "ingest", 200) == {"started": False}
    assert len(server.attributes("metadata", id=inserted)["relations"]) == 1
    assert server.get("jobs", source=repository.url)["data"][0]["id"] == job_id
    wait_for(lambda: list((server.data / "backup").glob("[!.]*/")))


@pytest.mark.parametrize(
    ("body", "detail"),
    [
        ({"source": "file:///etc/hosts", "method": "get"}, "source"),
        ({"source": "/etc/hosts", "method": "get"}, "source"),
        ({"source": "http://127.0.0.1/", "method": "file"}, "method"),
        ({"source": "http://127.0.0.1/"}, "method"),
        ({"source": "http://127.0.0.1/", "method": "get", "format": "mab"}, "marc21"),
        ({"source": "http://127.0.0.1/", "method": "oai-pmh", "options": "from=May"}, "from"),
    ],
)
def test_the_api_reads_no_local_file_and_explains_a_wrong_request(server, body, detail):
    for route in ("ingest", "sources"):
        assert detail in post(server, route, 400, **body)


def test_a_job_is_cancelled_from_the_api_or_the_command_line(server, repository):
    for cancel in (
        lambda job_id: post(server, f"jobs/{job_id}/cancel", 200),
        lambda job_id: catalake("cancel", job_id, "--data", server.data),
    ):
        repository.requests.clear()
        repository.on_page(2, Reply(fault="silence"))
        job_id = post(server, "ingest", 202, source=repository.url, method="oai-pmh")["jobId"]
        wait_for(lambda: len(repository.lists) == 2)
        cancel(job_id)
        assert ended(server, job_id)["state"] == "cancelled"
    assert server.total(source=repository.url) == 2
    post(server, "jobs/nothing/cancel", 404)


def test_a_source_is_kept_current_until_it_is_removed(server, repository):
    data = ("--data", server.data)
    catalake("source", "add", repository.url, "--method", "oai-pmh", "--every", "1s", *data)
    wait_for(lambda: server.total(source=repository.url) == 8)
    repository.delete("oai:test:0")
    wait_for(lambda: server.total(source=repository.url) == 7)
    listed = catalake("source", "list", "--json", *data).json["sources"]
    assert [s["every"] for s in listed if s["source"] == repository.url] == ["1s"]
    removal = post(server, "sources/remove", 202, source=repository.url)["jobId"]
    assert ended(server, removal)["deleted"] == 7
    post(server, "sources/remove", 404, source=repository.url)

    added = post(server, "sources", 201, source=repository.url, method="oai-pmh", name="Repo")
    assert ended(server, added["jobId"])["added"] == 7
    [again] = post(server, "reprocess", 202, source="Repo")["jobIds"]
    assert ended(server, again)["unchanged"] == 7
    assert catalake("source", "remove", "Repo", "--json", *data).json["deleted"] == 7


def test_a_harvest_goes_on_after_the_death_of_engine_and_server(tmp_path, repository):
    second, third = repository.hold_page(2), repository.hold_page(3)
    with Server(tmp_path / "data", env=PASSWORD) as server:
        body = {"source": repository.url, "method": "oai-pmh", "full": True}
        job_id = post(server, "ingest", 202, **body, username="jo", password="hunter2")["jobId"]
        assert second[0].wait(120)
        engine_of(server.data).kill()
        second[1].set()
        assert third[0].wait(120)
        server.process.kill()
        third[1].set()
    with Server(tmp_path / "data", env=PASSWORD) as server:
        job = ended(server, job_id)
        assert [job[key] for key in ("state", "added", "deleted", "resumed")] == [
            "complete",
            8,
            0,
            1,
        ]
        assert server.cypher("MATCH ()-[e]->() RETURN count(e)") == [[7]]
        assert "hunter2" not in server.output
    assert [repository.page_of(r) for r in repository.requests if repository.page_of(r)] == [
        *(1, 2, 3, 3, 4)
    ]


def test_without_a_server_resume_ends_what_was_killed(tmp_path, repository):
    asked, released = repository.hold_page(3)
    data = ("--data", tmp_path / "data")
    with subprocess.Popen([CATALAKE, "ingest", repository.url, "--method=oai-pmh", *data]) as run:
        assert asked.wait(120)
        run.send_signal(signal.SIGKILL)
    released.set()
    [job] = catalake("status", "--json", *data).json["jobs"]
    assert (job["state"], job["added"]) == ("interrupted", 4)
    report = catalake("resume", "--json", *data).json
    assert (report["jobs"], report["added"]) == ([job["jobId"]], 8)
