"""The real `catalake` command, as a process."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

CATALAKE = Path(sys.executable).with_name("catalake")
ROOT = Path(__file__).parents[2]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def json_lines(self):
        return [json.loads(line) for line in self.out.split("\n") if line]


def catalake(*arguments, status=0, env=None, **options):
    done = subprocess.run(
        [CATALAKE, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | (env or {}),
        timeout=300,
        **options,
    )
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
    assert "Traceback" not in done.stderr
    return Result(done.returncode, done.stdout, done.stderr)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def engine_of(data):
    return psutil.Process(json.loads(Path(data, "engine", "endpoint.json").read_text())["pid"])


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    def __init__(self, data, *arguments, env=None, command=CATALAKE, waits=True):
        self.data = data
        self.env = env or {}
        self._waits = waits
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [command, "serve", "--data", data, "--port", "0", *arguments],
            stdout=self._log,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}),
            cwd=Path(data).parent,
        )

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def __enter__(self):
        try:
            wait_for(lambda: "http://" in self.output or self.process.poll() is not None)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.process.kill()
            raise
        self.url = re.search(r"http://[\d.:]+", self.output)[0]
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        if self._waits and "DB_URI" in self.env:
            wait_for(lambda: self.is_ready() or self.process.poll() is not None)
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.wait(60)
        self._log.close()

    def is_ready(self):
        return self.http.get("/api/v1/ready").is_success

    def catalake(self, *arguments, **options):
        """A command on this server's catalog."""
        return catalake(*arguments, "--data", self.data, env=self.env, **options)

    def get(self, route, status=200, **parameters):
        response = self.http.get(f"/api/v1/{route}", params=parameters)
        assert response.status_code == status, response.text
        return response.json()

    def attributes(self, route, **parameters):
        return self.get(route, **parameters)["data"]["attributes"]

    def hits(self, **parameters):
        return [entry["attributes"] for entry in self.get("metadata", **parameters)["data"]]

    def total(self, **parameters):
        return self.get("metadata", **parameters)["meta"]["total"]

    def cypher(self, query, **parameters):
        response = self.http.post("/cypher", json={"query": query, "parameters": parameters})
        assert response.status_code == 200, response.text
        return response.json()["rows"]
