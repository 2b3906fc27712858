import json
import os
import pty
import subprocess

import pytest

from catalake.errors import CatalakeError
from catalake.store import state
from support.process import CATALAKE, catalake
from support.xml import collection, datacite, dc


def test_search_query_export_and_status_beside_a_server(demo):
    data = ("--data", demo.data)
    found = catalake("search", "bird", "counts", "alder", "--format", "datacite", *data)
    assert "Winter bird counts at Lake Alder" in found.out and "1 of 1 records" in found.out
    [hit] = catalake("search", "--doi", "10.5072/example.alder", "--json", *data).json["hits"]

    query = "MATCH (m:metadata) RETURN count(m) AS records"
    assert catalake("query", "cypher", query, *data).out.split() == ["records", "-------", "288"]
    assert catalake("query", "cypher", "-", "--json", *data, input=query).json["rows"] == [[288]]
    assert "column 8" in catalake("query", "cypher", "RETURN )", *data, status=1).err

    exported = catalake("export", hit["recordId"], "--format", "datacite", *data).json
    assert exported["doi"] == "10.5072/example.alder"
    assert len(catalake("export", "--resourcetype", "book", *data).json_lines) == 48
    assert "No such record: nothing" in catalake("export", "nothing", *data, status=1).err
    assert "288 records" in catalake("status", env={"DL_DATA": str(demo.data)}).out


def test_an_incomplete_ingest_keeps_the_rest_and_says_what_failed(tmp_path):
    path = tmp_path / "records.xml"
    path.write_text(
        collection(dc(title="A"), dc(title="B").replace("</dc:title>", ""), dc(title="C"))
    )
    report = catalake("ingest", path, "--json", cwd=tmp_path, status=1).json
    counts = {"added": 2, "updated": 0, "unchanged": 0, "deleted": 0, "skipped": 0, "failed": 1}
    assert counts.items() <= report.items() and report["complete"] is False
    [problem] = report["problems"]
    assert (problem["file"], problem["record"], problem["line"]) == (str(path), 2, 3)
    status = catalake("status", "--json", cwd=tmp_path).json
    assert (status["records"], [job["state"] for job in status["jobs"]]) == (2, ["incomplete"])


def test_a_terminal_shows_progress_and_then_the_report(tmp_path):
    path = tmp_path / "[red]records.xml"
    path.write_text(datacite("10.5072/a"))
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [CATALAKE, "ingest", path], stdout=terminal, stderr=terminal, cwd=tmp_path, env=environment
    ):
        os.close(terminal)
        shown = b""
        while b"Complete after" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert b"Reading [red]records.xml" in shown and b"Records: 1 added" in shown


def test_convert_needs_no_data_folder(tmp_path):
    (tmp_path / "a.xml").write_text(collection(dc(title="Łódź"), datacite("10.5072/a")), "utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    native = catalake("convert", "a.xml", cwd=tmp_path, env=ascii_only).json_lines
    assert [record["name"] for record in native] == ["Łódź", "Title"]
    exported = catalake("convert", "a.xml", "--to", "bibjson", "--format", "dc", cwd=tmp_path)
    assert exported.json["cid"] == native[0]["recordId"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.xml"]


@pytest.mark.parametrize(
    ("arguments", "env", "status", "message"),
    [
        (["ingest", "missing.xml"], {}, 2, "no file or folder missing.xml"),
        (["ingest", ".", "--method", "get"], {}, 2, "method get"),
        (["ingest", ".", "--format", "mab"], {}, 2, "marc21"),
        (["ingest", ".", "--source", "é" * 3000], {}, 2, "4095 bytes"),
        (["query", "prolog", "x"], {}, 2, "cypher"),
        (["serve"], {"DL_PORT": "eighty"}, 2, "DL_PORT must be a whole number"),
        (["status"], {"DB_URI": "http://127.0.0.1:1"}, 2, "DB_URI must be like"),
        (["search", "lake"], {}, 1, "no catalog in data"),
    ],
)
def test_wrong_calls_are_explained_and_create_nothing(tmp_path, arguments, env, status, message):
    assert message in catalake(*arguments, cwd=tmp_path, env=env, status=status).err
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_reported(demo, tmp_path):
    port = demo.url.rpartition(":")[2]
    assert f"port {port}" in catalake("serve", "--port", port, cwd=tmp_path, status=1).err


def test_a_newer_data_folder_is_refused_untouched(tmp_path):
    (tmp_path / "catalake.json").write_text(json.dumps({"formatVersion": 99}))
    assert "format version 99" in catalake("status", "--data", tmp_path, status=1).err
    assert [path.name for path in tmp_path.iterdir()] == ["catalake.json"]


def test_a_folder_whose_files_would_be_overwritten_is_refused(tmp_path):
    (tmp_path / "search").mkdir()
    (tmp_path / "search" / "a.xml").write_text(dc(title="A"))
    result = catalake("ingest", "search", "--data", ".", cwd=tmp_path, status=1)
    assert "would overwrite search" in result.err
    assert [path.name for path in tmp_path.rglob("*")] == ["search", "a.xml"]


def test_a_newer_database_is_refused(lake):
    lake.cypher("MATCH (c:catalog) SET c.formatVersion = 99")
    with pytest.raises(CatalakeError, match="format version 99"):
        state.set_up(lake.catalog.graph, lake.catalog.folder)
