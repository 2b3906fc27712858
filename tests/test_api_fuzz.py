"""Schemathesis against the OpenAPI of a real server. FUZZ_EXAMPLES and FUZZ_SEED make it longer."""

import os
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.process import CATALAKE, ROOT, Server
from support.web import ADMIN, samples
from support.xml import collection, datacite

# A 503 is how /ingest says that a job is under way. The test sees to it that no read gives one.
CONFIGURATION = """
generation.database = "none"
[checks]
enabled = false
not_a_server_error = { enabled = true, expected-statuses = ["2xx", "4xx", "503"] }
status_code_conformance.enabled = true
content_type_conformance.enabled = true
response_headers_conformance.enabled = true
response_schema_conformance.enabled = true
"""


class Mock(BaseHTTPRequestHandler):
    """The one source, and a proxy for all other addresses that refuses them."""

    def answer(self):
        self.server.asked.append(self.path)
        is_own = self.path.startswith("/")
        body = collection(datacite("10.1234/fuzz")).encode() if is_own else b""
        self.send_response(200 if is_own else 403)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_HEAD = do_POST = do_CONNECT = answer  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def mock():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mock) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_no_request_gives_a_500_or_an_answer_that_is_not_described(mock, tmp_path):
    proxies = dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), mock.url)
    proxies["no_proxy"] = "127.0.0.1"
    proxies |= {name.upper(): value for name, value in proxies.items()}
    settings = {"DL_PASS": ADMIN[1], "DL_HARVEST_ATTEMPTS": "1"}
    hooks = {
        "SCHEMATHESIS_HOOKS": str(ROOT / "tests/support/fuzzing.py"),
        "FUZZ_SOURCE": f"{mock.url}/records",
    }
    examples = os.environ.get("FUZZ_EXAMPLES")
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    with Server(tmp_path / "data", "--demo", env=proxies | settings) as server:
        command = [
            *(CATALAKE.with_name("schemathesis"), "run", f"{server.url}/api/v1/api"),
            *("--url", server.url, "--auth", ":".join(ADMIN), "--no-color"),
            *("--seed", os.environ.get("FUZZ_SEED", "1"), "--max-examples", examples or "8"),
            *("--phases", "examples,coverage,fuzzing" if examples else "examples,fuzzing"),
            *("--suppress-health-check", "all", "--request-timeout", "120"),
        ]
        hooks["FUZZ_JOB"] = server.get("jobs")["data"][0]["id"]
        environment = os.environ | proxies | hooks
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        print(*re.findall(r"^.* ERROR .*(?:\n\D.*)*", server.output, re.M), sep="\n")
        print(done.stdout, done.stderr)
        assert done.returncode == 0 and "Traceback" not in server.output
        paths = server.get("api")["paths"]
        answered = samples(server.http.get("/metrics").text, "http_requests_total")
    reached = {
        (method.lower(), re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", route))
        for method, route, status in answered
        if status.startswith("2") or status in ("400", "404")
    }
    assert {(method, path) for path in paths for method in paths[path]} <= reached
    assert not [key for key in answered if key[0] == "GET" and key[2].startswith("5")]
    assert mock.asked and all(path.startswith("/") for path in mock.asked)
