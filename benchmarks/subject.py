"""A served catalog that `faults.py` works on: its work, and what it holds as seen from outside."""

import hashlib
import json
import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
from harness import ADMIN, catalake, command, environment, server
from records import FORMATS, Work

# A command is at its work for as long as it holds this lock.
LOCKS = {"ingest": "/ingest.lock", "backup": "/backup.lock", "table import": "/tables/.drafts/"}
WITNESS = "Witness"
SETTINGS = {
    "DL_QUERY_ROWS": 1_000_000,
    "DL_QUERY_SECONDS": 60,
    # The reserve would stop the work before the disk is full.
    "DL_DISK_RESERVE_MB": 1,
    # The servers' engines never live long enough to gain from Java's second compiler.
    "JAVA_TOOL_OPTIONS": f"-XX:TieredStopAtLevel=1 {os.environ.get('JAVA_TOOL_OPTIONS', '')}",
}

_RECORDS, _NEW_RECORDS = 120, 30
_ROWS, _NEW_ROWS = 10_000, 500
_EDGES = "MATCH (a:metadata)-[e]->(b:metadata) RETURN a.recordId, type(e), b.recordId, e.via"


def work(kind: str, edition: int, folder: Path) -> list[object]:
    """The arguments of a command. Each edition adds, corrects and deletes some of the last."""
    if kind == "backup":
        return ["backup"]
    path = folder / f"{kind}-{edition}"
    if kind == "ingest":
        works = [Work(edition * _NEW_RECORDS + number) for number in range(_RECORDS)]
        for each in works:
            each.title += f" {(edition + each.number) // 4}"
        path.write_text(f"<all>{''.join(map(FORMATS['mixed'], works))}</all>", encoding="utf-8")
        return ["ingest", path, "--source", "faults", "--full"]
    keys = range(edition * _NEW_ROWS, edition * _NEW_ROWS + _ROWS)
    path.write_text("id,V,site\n" + "".join(f"{k},{(k + edition) // 4}.5,s{k % 9}\n" for k in keys))
    return ["table", "import", path, "--dataset", "Set", "--table", "T", "--key", "id", "--replace"]


def is_working(pid: int, kind: str) -> bool:
    with suppress(OSError):
        for link in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                if LOCKS[kind] in str(link.readlink()):
                    locks = Path(f"/proc/{pid}/fdinfo/{link.name}").read_text()
                    if "FLOCK" in locks:
                        return True
    return False


class Subject:
    def __init__(self, data: Path) -> None:
        self.data = data
        self._serving = ExitStack()
        self.start()

    def start(self) -> None:
        self.stop()
        self.server = self._serving.enter_context(server(self.data, **SETTINGS))
        client = httpx.Client(base_url=self.server.url, auth=ADMIN, timeout=120, trust_env=False)
        self.client = self._serving.enter_context(client)

    def stop(self) -> None:
        self._serving.close()

    def warnings(self) -> list[str]:
        log = self.server.log.read_text(errors="replace")
        return re.findall(r"(?m)^\S+ (?:WARNING|ERROR) .*", log)

    @contextmanager
    def working(self, kind: str, arguments: list[object]) -> Iterator[subprocess.Popen[str]]:
        """Gives the command at the moment when it has begun its work, or has ended."""
        with subprocess.Popen(
            command(*arguments, "--data", self.data),
            env=environment(SETTINGS),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                while process.poll() is None and not is_working(process.pid, kind):
                    time.sleep(0.005)
                yield process
            finally:
                process.kill()

    def run(self, kind: str, arguments: list[object]) -> tuple[float, str]:
        """The seconds of the work itself, and the command's output if it fails."""
        with self.working(kind, arguments) as process:
            began = time.monotonic()
            while is_working(process.pid, kind):
                time.sleep(0.01)
            seconds = time.monotonic() - began
            said = process.communicate()[0]
            return seconds, f"status {process.returncode}: {said}" if process.returncode else ""

    def verify(self) -> dict[str, Any]:
        done = catalake("verify", "--json", "--data", self.data, env=SETTINGS, check=False)
        return dict(json.loads(done.stdout or "{}"), status=done.returncode, said=done.stderr)

    def changes(self, since: int = 0, *, records: bool = False) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        while True:
            asked = {"since": since, "limit": 1000, "records": records}
            page = self.client.get("/api/v1/changes", params=asked).raise_for_status().json()
            found += [entry["attributes"] for entry in page["data"]]
            if (since := page["meta"]["cursor"]) >= page["meta"]["latest"]:
                return found

    def table(self) -> set[object]:
        answer = self.client.get("/ark:/99999/Set/T/*@*?format=csv").raise_for_status()
        version = answer.links["cite-as"]["url"].rpartition("=")[2]
        return {(version, hashlib.sha256(answer.content).hexdigest())}

    def contents(self) -> dict[str, set[object]]:
        """All but times, sequence numbers and the witness's records, which differ between runs."""
        changes = self.changes(records=True)
        changes = [c for c in changes if (c.get("record") or {}).get("publisher") != WITNESS]
        untimed = dict.fromkeys(("createdAt", "updatedAt"))
        records = (c["record"] | untimed for c in changes if c.get("record"))
        edges = self.client.get("/cypher", params={"query": _EDGES}).raise_for_status().json()
        return {
            "records": {json.dumps(record, sort_keys=True) for record in records},
            "revisions": {(c["recordId"], c["revision"], c["change"]) for c in changes},
            # Numbered, so that an edge that is there twice shows.
            "edges": {(str(row), edges["rows"].count(row)) for row in edges["rows"]},
            "table rows": self.table(),
        }
