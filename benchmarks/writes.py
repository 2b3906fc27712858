"""Times whole commands from start to exit, and their peers."""

import json
import shutil
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import records
from harness import command, environment, memory
from lxml import etree

Figures = dict[str, float]
SOURCE = "bench"


class Run(NamedTuple):
    seconds: float
    peak: int
    lines: int
    last_line: bytes


@contextmanager
def watched(*pids: int) -> Iterator[list[int]]:
    """Gives the memory of these process trees together, once a second."""
    samples, ended = [0], threading.Event()

    def watch() -> None:
        while not ended.wait(1):
            samples.append(sum(map(memory, pids)))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield samples
    finally:
        ended.set()
        thread.join()


def run(arguments: Sequence[str], stdin: Path = Path("/dev/null"), **env: object) -> Run:
    started, lines, tail = time.monotonic(), 0, b""
    with (
        stdin.open("rb") as file,
        subprocess.Popen(arguments, env=environment(env), stdin=file, stdout=-1) as process,
        watched(process.pid) as samples,
    ):
        assert process.stdout
        while piece := process.stdout.read(1 << 20):
            lines, tail = lines + piece.count(b"\n"), piece
        if process.wait():
            raise SystemExit(
                f"{' '.join(arguments)} ended with {process.returncode}: {tail!r:.2000}"
            )
        seconds = time.monotonic() - started
    return Run(seconds, max(samples), lines, tail)


def generated(folder: Path, format: str, numbers: range, linked_into: int = 0) -> Path:
    with (path := folder / "records.xml").open("w", encoding="utf-8") as file, Pool() as pool:
        spread = partial(pool.imap, chunksize=500)
        file.writelines(records.document(format, numbers, linked_into, spread))
    return path


def ingest(path: Path, data: Path, count: int, outcome: str = "added", **env: object) -> Run:
    done = run(command("ingest", path, "--data", data, "--source", SOURCE, "--json"), **env)
    if (report := json.loads(done.last_line))[outcome] != count:
        raise SystemExit(f"Expected {count} {outcome}, and got {report}")
    return done


def _converting(arguments: Sequence[str], path: Path, count: int) -> float:
    if (done := run(arguments, path)).lines != count:
        raise SystemExit(f"{arguments[0]} gave {done.lines} of {count} records.")
    return count / done.seconds


def catmandu(path: Path, count: int) -> Figures:
    if not shutil.which("catmandu"):
        raise SystemExit("Install Catmandu: apt-get install libcatmandu-marc-perl")
    call = ["catmandu", "convert", "MARC", "--type", "XML", "to", "JSON", "--line_delimited", "1"]
    fix = Path(__file__).with_name("marc.fix")
    return {"rate": _converting([*call, "--fix", str(fix)], path, count)}


def convert(path: Path, count: int) -> Figures:
    started = time.monotonic()
    for _, element in etree.iterparse(path, tag="{*}record"):
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]
    parsing = count / (time.monotonic() - started)
    return {"lxml": parsing, "rate": _converting(command("convert", path), path, count)}


def size_of(data: Path) -> int:
    """Without backups, and each file once, since the RDF index's snapshots share theirs."""
    files = (path for path in data.rglob("*") if path.relative_to(data).parts[0] != "backup")
    return sum({found.st_ino: found.st_blocks * 512 for found in map(Path.stat, files)}.values())


def first_ingest(path: Path, data: Path, count: int, **env: object) -> Figures:
    done = ingest(path, data, count, **env)
    sizes = {"input": path.stat().st_size, "disk": size_of(data)}
    return {"rate": count / done.seconds, "peak": done.peak, **sizes}


def increments(folder: Path, data: Path, size: int, first: int) -> Figures:
    """Three times 1,000 records, each of which names any record of the catalog."""
    times = []
    for start in range(first, first + 3000, 1000):
        path = generated(folder, "mixed", range(start, start + 1000), linked_into=size)
        times.append(ingest(path, data, 1000).seconds)
    return {"seconds": statistics.median(times)}


def upkeep(folder: Path, data: Path) -> Figures:
    backups, restored = folder / "full-backup", folder / "restored"

    def timed(*arguments: object, **env: object) -> float:
        return run(command(*arguments), **env).seconds

    def rebuilding(index: str, *arguments: object) -> float:
        shutil.rmtree(restored / index)
        return timed(*arguments, "--data", restored)

    steps: dict[str, Callable[[], float]] = {
        "backup": lambda: timed("backup", "--data", data, DL_BACKUP=backups),
        "restore": lambda: timed("restore", backups, "--data", restored),
        "search": lambda: rebuilding("search", "search", "word"),
        "rdf": lambda: rebuilding("rdf", "query", "sparql", "ASK { ?s ?p ?o }"),
    }
    try:
        figures = {name: step() for name, step in steps.items()}
    finally:
        for path in (backups, restored):
            shutil.rmtree(path, ignore_errors=True)
    export = run(command("export", "--data", data))
    return figures | {"export": export.lines / export.seconds}
