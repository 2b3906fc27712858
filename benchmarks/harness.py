"""What the benchmarks share: the real command, a server, and the memory of a process tree."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import psutil  # type: ignore[import-untyped]

CATALAKE = Path(sys.executable).with_name("catalake")
ADMIN = ("admin", "benchmark")
MB = 1_000_000

_START_SECONDS = 600


class Server(NamedTuple):
    url: str
    process: subprocess.Popen[bytes]
    log: Path


def environment(env: Mapping[str, object] | None = None) -> dict[str, str]:
    """Without the caller's settings, which may name a real database or its backups."""
    kept = {name: text for name, text in os.environ.items() if not name.startswith(("DL_", "DB_"))}
    return kept | {"DL_PASS": ADMIN[1]} | {name: str(value) for name, value in (env or {}).items()}


def command(*arguments: object) -> list[str]:
    return [str(CATALAKE), *map(str, arguments)]


def catalake(
    *arguments: object, env: Mapping[str, object] | None = None, check: bool = True
) -> subprocess.CompletedProcess[str]:
    """With `check`, a command that fails ends the script with its output."""
    done = subprocess.run(command(*arguments), env=environment(env), capture_output=True, text=True)
    if check and done.returncode:
        said = f"{done.stdout[-2000:]}{done.stderr[-2000:]}"
        raise SystemExit(f"{' '.join(done.args)} ended with {done.returncode}:\n{said}")
    return done


@contextmanager
def server(data: Path, **env: object) -> Iterator[Server]:
    """Serves the folder on a free loopback port. POST takes the login `ADMIN`."""
    serve = command("serve", "--data", data, "--port", 0)
    with (
        NamedTemporaryFile("ab", suffix=".log") as output,
        subprocess.Popen(serve, env=environment(env), stdout=output, stderr=output) as process,
    ):
        try:
            log, deadline = Path(output.name), time.monotonic() + _START_SECONDS
            while not (found := re.search(r" at (http://\S+) \(", log.read_text(errors="replace"))):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"The server does not start:\n{log.read_text()}")
                time.sleep(0.02)
            yield Server(found[1], process, log)
        finally:
            process.terminate()


def query_body(route: str, text: str) -> bytes:
    key = "gremlin" if route == "/gremlin" else "query"
    return (text if route == "/sparql" else json.dumps({key: text})).encode()


def media_type(route: str) -> dict[str, str]:
    return {"Content-Type": f"application/{'sparql-query' if route == '/sparql' else 'json'}"}


def pace() -> float:
    """Seconds for a fixed piece of work, which shows how a shared machine's speed drifts."""
    started = time.perf_counter()
    sum(len(str(number)) for number in range(5_000_000))
    return time.perf_counter() - started


def tree(pid: int) -> list[psutil.Process]:
    try:
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def memory(pid: int) -> int:
    """The bytes of a process and all below it, as PSS, which counts shared pages once."""
    total = 0
    for process in tree(pid):
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            total += process.memory_full_info().pss
    return total
