"""A catalog of a million records, beside its peers. `make bench` runs this."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click
import reads
import writes
from harness import MB, pace
from writes import Figures, generated

STEPS = 10
PARTS = ("marc", "small", "upkeep", "large", "neo4j")


class Bench:
    """Keeps each figure as soon as it has it, so that a run can go on where it was stopped."""

    def __init__(self, folder: Path, step: int, neo4j: str | None) -> None:
        self.folder, self.step, self._neo4j = folder, step, neo4j
        self._file = folder / f"figures-{step}.json"
        self.figures = json.loads(self._file.read_text()) if self._file.exists() else {}

    def measure(self, name: str, work: Callable[[], Figures]) -> None:
        if name not in self.figures:
            before = pace()
            self.figures[name] = work() | {"pace": (before + pace()) / 2}
            self._file.write_text(json.dumps(self.figures, indent=1))
            click.echo(f"{name}: {self.figures[name]}", err=True)

    def mixed(self, number: int, count: int | None = None) -> Path:
        first = number * self.step
        return generated(self.folder, "mixed", range(first, first + (count or self.step)))

    def step_into(self, data: Path, number: int) -> Figures:
        return writes.first_ingest(self.mixed(number), data, self.step)

    def _first_step(self) -> Figures:
        figures = self.step_into(self.folder / "large", 0)
        shutil.copytree(self.folder / "large", self.folder / "small")
        return figures

    def marc(self) -> None:
        step, data = self.step, self.folder / "marc"
        path = generated(self.folder, "marc", range(step))
        self.measure("catmandu", lambda: writes.catmandu(path, step))
        self.measure("convert", lambda: writes.convert(path, step))
        self.measure("marc", lambda: writes.first_ingest(path, data, step))
        self.measure(
            "unchanged",
            lambda: {"rate": step / writes.ingest(path, data, step, "unchanged").seconds},
        )
        path, data = generated(self.folder, "marc", range(step // 5)), self.folder / "fifth"
        self.measure("fifth", lambda: writes.first_ingest(path, data, step // 5))

    def neo4j(self) -> None:
        if self._neo4j:
            count, data = self.step // 5, self.folder / "neo4j"
            path = generated(self.folder, "marc", range(count))
            login = {"DB_URI": self._neo4j, "DB_PASS": os.environ.get("DB_PASS", "")}
            self.measure("neo4j", lambda: writes.first_ingest(path, data, count, **login))

    def small(self) -> None:
        step, folder, data = self.step, self.folder, self.folder / "small"
        self.measure("step1", self._first_step)
        self.measure("small", lambda: reads.at_rest(data, step))
        self.measure("moreSmall", lambda: writes.increments(folder, data, step, STEPS * step))

    def upkeep(self) -> None:
        self.measure("upkeep", lambda: writes.upkeep(self.folder, self.folder / "small"))

    def large(self) -> None:
        step, folder, data = self.step, self.folder, self.folder / "large"
        self.measure("step1", self._first_step)
        for number in range(1, STEPS):
            self.measure(f"step{number + 1}", partial(self.step_into, data, number))
        size = STEPS * step
        self.measure("large", lambda: reads.at_rest(data, step))
        self.measure("fts5", lambda: reads.fts5(data))
        self.measure("moreLarge", lambda: writes.increments(folder, data, size, size))
        self.measure(
            "beside",
            lambda: reads.beside_an_ingest(self.mixed(2 * STEPS, step // 10), data, step // 10),
        )


def _compared(f: dict[str, Figures]) -> Iterator[tuple[str, str, float, float, float]]:
    """Work, unit, figure, the figure beside it, and the ratio to reach. Below 0, it is the most."""
    small, large, last = f["small"], f["large"], f[f"step{STEPS}"]
    if large["total"] != f["fts5"]["total"]:
        raise SystemExit(f"Search finds {large['total']} records, and FTS5 {f['fts5']['total']}.")
    yield "Ingest of MARC; Catmandu", "/s", f["marc"]["rate"], f["catmandu"]["rate"], 2
    yield "Convert; Catmandu", "/s", f["convert"]["rate"], f["catmandu"]["rate"], 5
    yield "Tenth step; first", "/s", last["rate"], f["step1"]["rate"], 0.7
    yield "Unchanged; new", "/s", f["unchanged"]["rate"], f["marc"]["rate"], 3
    more = f["moreLarge"]["seconds"], f["moreSmall"]["seconds"]
    yield "1,000 more, large; small", "s", *more, -1.5
    yield "FTS5; search, large", "ms", f["fts5"]["search"], large["search"], 10
    for name in ("record", "cypher", "gremlin", "graphql", "sparql"):
        yield f"{name}, large; small", "ms", large[name], small[name], -1.5
    for name in ("gremlin", "graphql"):
        yield f"{name}; cypher", "ms", large[name], large["cypher"], -3
    yield "Last OAI-PMH page; first", "ms", large["oaiLast"], large["oaiFirst"], -1.5
    yield "Search p95, ingest; rest", "ms", f["beside"]["busy"], f["beside"]["resting"], -5
    peak = max(last["peak"], large["peak"], f["beside"]["peak"])
    yield "Peak memory; limit", "MB", peak / MB, 4000, -1
    yield "Disk, MARC; XML", "MB", f["marc"]["disk"] / MB, f["marc"]["input"] / MB, -1.5
    xml = sum(f[f"step{number + 1}"]["input"] for number in range(STEPS))
    yield "Disk, large; XML", "MB", last["disk"] / MB, xml / MB, -1.5


@click.command()
@click.option("--step", default=100_000, help="The small catalog's size. The large one has ten.")
@click.option("--folder", type=click.Path(path_type=Path), help="Keep all here, and go on from it.")
@click.option("--neo4j", metavar="URI", help="An empty Neo4j to ingest into, with $DB_PASS.")
@click.option("--only", type=click.Choice(PARTS), help="Then nothing is compared.")
def main(step: int, folder: Path | None, neo4j: str | None, only: str | None) -> None:
    bench = Bench(folder or Path(tempfile.mkdtemp()), step, neo4j)
    bench.folder.mkdir(parents=True, exist_ok=True)
    try:
        for name in [only] if only else PARTS:
            getattr(bench, name)()
    finally:
        if not folder:
            shutil.rmtree(bench.folder)
    print(json.dumps(bench.figures, indent=1))
    for work, unit, ours, other, goal in () if only else _compared(bench.figures):
        ratio = ours / other
        verdict = "met" if (ratio >= goal if goal > 0 else ratio <= -goal) else "MISSED"
        reach = f"{'at least' if goal > 0 else 'at most'} {abs(goal)}"
        print(f"{work:28}{ours:10,.1f}{other:10,.1f} {unit:3}{ratio:7.2f}, {reach}: {verdict}")


if __name__ == "__main__":
    main()
