"""What the commands print for people."""

import json
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

import click

from catalake.ingest.job import Progress, stored_problem
from catalake.ingest.report import COUNTS, Report
from catalake.model.problems import Problem
from catalake.model.record import Json

_PROBLEMS_SHOWN = {"failed": 20, "warning": 8, "skipped": 8, "note": 3}
_LOG_SECONDS = 10
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")
# What follows these words differs from record to record, but the kind of problem does not.
_PARTICULARS = re.compile(r"(?:that shares|of the record in|, near|; those after).*")


def printable(text: str) -> str:
    """Harvested text must not be able to steer the terminal."""
    return _CONTROL.sub(" ", text)


def moment(time: str | None) -> str | None:
    return time and time[:19].replace("T", " ")


def print_json(value: object) -> None:
    click.echo(json.dumps(value, ensure_ascii=False))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return "" if value is None else printable(text)

    lines = [[cell(value) for value in row] for row in (columns, *rows)]
    widths = [min(max(map(len, column)), 70) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    # Imported here, so that scripts start sooner.
    from rich import console, progress

    label = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
    errors = console.Console(stderr=True)
    bar = progress.Progress(label, *columns, console=errors, transient=True, redirect_stdout=False)
    stage, task = "", bar.add_task("Starting", total=None)

    def show(description: str, done: int, total: int | None) -> None:
        nonlocal stage, task
        if description != stage:
            bar.remove_task(task)
            stage, task = description, bar.add_task(printable(description), total=total)
        bar.update(task, completed=done, total=total)

    with bar:
        yield show


def _progress_lines() -> Progress:
    logged = time.monotonic()

    def show(description: str, done: int, total: int | None) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            click.echo(f"{description}: {done / total:.0%}" if total else description, err=True)

    return show


def progress_display(*, beside_output: bool = False) -> AbstractContextManager[Progress]:
    """A bar on a terminal; elsewhere a line now and then, once a run has become long."""
    if not sys.stderr.isatty():
        return nullcontext(_progress_lines())
    # A bar would garble output that goes to the same terminal.
    is_shared = beside_output and sys.stdout.isatty()
    return nullcontext(lambda *_: None) if is_shared else _progress_bar()


def _print_problems(problems: Iterable[Problem], *, err: bool) -> None:
    """Every failure up to a limit; of the rest, the first of each sort and how many there are."""
    groups: dict[str, dict[object, list[Problem]]] = {k: defaultdict(list) for k in _PROBLEMS_SHOWN}
    for number, problem in enumerate(problems):
        sort = number if problem.kind == "failed" else _PARTICULARS.sub("", problem.reason)
        groups[problem.kind][sort].append(problem)
    for kind, limit in _PROBLEMS_SHOWN.items():
        sorts = list(groups[kind].values())
        for first, *alike in sorts[:limit]:
            more = f" (and {len(alike):,} more like it)" if alike else ""
            click.echo(printable(f"{first}{more}"), err=err)
        if rest := sum(map(len, sorts[limit:])):
            click.echo(f"{kind}: {rest:,} more; `ingest --json` lists them", err=err)


def print_sources(sources: Iterable[Json]) -> None:
    print_table(
        ("Source", "Method", "Records", "Every", "Last success (UTC)", "Next run (UTC)"),
        (
            (
                *(source[key] for key in ("source", "method", "records", "every")),
                *(moment(source[key]) for key in ("lastSuccess", "nextRun")),
            )
            for source in sources
        ),
    )


def print_jobs(jobs: Iterable[Json]) -> None:
    def state(job: Json) -> str:
        if not (progress := job["progress"]) or job["state"] != "running":
            return str(job["state"])
        share = f" {progress['done'] / progress['total']:.0%}" if progress["total"] else ""
        return f"{progress['stage']}{share}"

    print_table(
        ("Job", "Source", "Queued (UTC)", "State", *map(str.title, COUNTS), "Per second"),
        (
            (
                *(job["jobId"], job["source"], moment(job["queuedAt"]), state(job)),
                *(job[name] for name in COUNTS),
                round(job["rate"]),
            )
            for job in jobs
        ),
    )


def print_job(job: Json) -> None:
    print_jobs([job])
    if job["error"]:
        click.echo(printable(f"Error: {job['error']}"))
    for problem in job["problems"]:
        click.echo(printable(str(stored_problem(problem))))
    if job["problemsNotListed"]:
        click.echo(f"{job['problemsNotListed']:,} more problems are not kept")


def print_findings(report: Report, *, err: bool = False) -> None:
    _print_problems(report.problems, err=err)
    for name, count in report.unresolved_counts.most_common():
        [(text, _)] = report.unresolved_values[name].most_common(1)
        example = printable(text if len(text) <= 50 else text[:49] + "…")
        click.echo(f'unresolved {name}: {count:,}, kept as text, such as "{example}"', err=err)


def print_report(report: Report) -> None:
    print_findings(report)
    counts = ", ".join(f"{report.counts[name]:,} {name}" for name in COUNTS)
    click.echo(f"Records: {counts}")
    click.echo(f"Edges: {report.edges_added:,} added, {report.edges_removed:,} removed")
    if report.error:
        click.echo(printable(f"Error: {report.error}"))
    click.echo(f"{'Complete' if report.is_complete else 'INCOMPLETE'} after {report.seconds:.1f} s")
