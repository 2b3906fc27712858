"""A job at work: it saves its progress and checkpoints, and notices when it has to stop."""

import json
import logging
import shutil
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from catalake.catalog import Catalog
from catalake.errors import CatalakeError, StoppedError
from catalake.ingest.report import COUNTS, Report
from catalake.ingest.request import Request
from catalake.model.problems import Place, Problem
from catalake.model.record import Json
from catalake.store import jobs
from catalake.store.graph import Run
from catalake.store.state import Lease, State, now, read_state

log = logging.getLogger(__name__)

Progress = Callable[[str, int, int | None], None]
"""Takes what is being done, how much of it is done, and the total if it is known."""

STORED_PROBLEMS = {"failed": 10_000, "skipped": 1000, "warning": 1000, "note": 1000}

_HEARTBEAT_SECONDS = 1.0
_LONGEST_TEXT = 2000


class Job:
    def __init__(
        self,
        catalog: Catalog,
        lease: Lease,
        stored: Json,
        request: Request,
        show: Progress,
        shutdown: threading.Event,
    ) -> None:
        self.catalog = catalog
        self.lease = lease
        self.request = request
        self.id: str = stored["jobId"]
        self.source: str = stored["source"]
        self.report = Report(job_ids=[self.id])
        self.stop = threading.Event()
        self.is_cancelled = False
        self.position: Json = {}
        """What the job's own kind of work noted at the last checkpoint."""
        self.seen_pages: int = stored.get("seenPages", 0)
        self.first_sequence = self.checkpoint_sequence = read_state(catalog.graph).sequence
        self._stored = stored
        self._show = show
        self._shutdown = shutdown
        self._hidden = request.private_texts()
        settings = catalog.settings
        folders = (catalog.folder.path, catalog.folder.secrets, settings.crosswalks)
        self._hidden += (f"{folder.parent}/" for folder in folders if folder and folder.parent.name)
        self._began = time.monotonic() - stored.get("seconds", 0)
        self._progress: Json = {}
        self._saving = threading.Lock()
        self._problem_pages = 0
        self._problems_passed = 0
        self._problems_stored: Counter[str] = Counter()

    def begin(self) -> None:
        stored = self._stored
        properties: Json = {"state": "running", "startedAt": stored.get("startedAt") or now()}
        if "checkpoint" in stored:
            self._resume(json.loads(stored["checkpoint"]))
            properties |= {"resumed": stored.get("resumed", 0) + 1}
            properties |= {"stalls": stored.get("stalls", 0) + 1}
        else:
            properties["checkpoint"] = self._checkpoint_text(self.checkpoint_sequence, 0)
        uncommitted = range(self._problem_pages, stored.get("problemPages", 0))
        self._save(lambda run, _: jobs.delete_problems(run, self.id, uncommitted), **properties)

    def _resume(self, checkpoint: Json) -> None:
        graph = self.catalog.graph
        self.position = checkpoint["position"]
        self.first_sequence = checkpoint["firstSequence"]
        self.checkpoint_sequence = checkpoint["sequence"]
        self._problem_pages = checkpoint["problemPages"]
        problems = list(
            map(stored_problem, jobs.read_problems(graph, self.id, self._problem_pages))
        )
        self._problems_passed = len(problems)
        self._problems_stored.update(problem.kind for problem in problems)
        self.report.resume(checkpoint["tallies"], problems)
        # Reading a page again finds the records that were written, but not those deleted.
        [(deleted,)] = graph.run(
            "count_revisions", jobId=self.id, after=self.checkpoint_sequence, deleted=True
        )
        self.report.counts["deleted"] += deleted

    def _checkpoint_text(self, sequence: int, problem_pages: int) -> str:
        return json.dumps(
            {
                "position": self.position,
                "firstSequence": self.first_sequence,
                "sequence": sequence,
                "problemPages": problem_pages,
                "tallies": self.report.tallies(),
            }
        )

    def checkpoint(
        self, also: Callable[[Run], None] = lambda run: None, **position: object
    ) -> None:
        """A resumed job goes on from here. `also` is committed in the same transaction."""
        self.position |= position

        def write(run: Run, problem_pages: int) -> None:
            also(run)
            self.checkpoint_sequence = State(*run("catalog_state")[0]).sequence
            text = self._checkpoint_text(self.checkpoint_sequence, problem_pages)
            jobs.save(run, self.id, checkpoint=text, seenPages=self.seen_pages, stalls=0)

        self._save(write)

    def progress(self, stage: str, done: int, total: int | None) -> None:
        """Raises if the job cannot go on."""
        self._progress = {"stage": stage.lower(), "done": done, "total": total}
        self._show(f"{stage} {self.source}" if stage == "Reading" else stage, done, total)
        if self.stop.is_set() or self._shutdown.is_set():
            raise StoppedError("The job was stopped.")
        reserve = self.catalog.settings.disk_reserve_mb
        if (free := shutil.disk_usage(self.catalog.folder.path).free // 2**20) < reserve:
            raise CatalakeError(
                f"The disk is full: {free} MB are free, and DL_DISK_RESERVE_MB keeps {reserve}."
            )

    def counted(self, stage: str, ids: Iterable[str], total: int) -> Iterator[str]:
        for done, record_id in enumerate(ids):
            self.progress(stage, done, total)
            yield record_id

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        ended = threading.Event()

        def beat() -> None:
            while not ended.wait(_HEARTBEAT_SECONDS) and not self._shutdown.is_set():
                try:
                    self._save()
                except (CatalakeError, OSError) as error:
                    log.debug("The progress of job %s was not saved: %s", self.id, error)
            if self._shutdown.is_set():
                self.stop.set()

        thread = threading.Thread(target=beat, name="heartbeat", daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def ignore_cancellation(self) -> None:
        with self._saving:
            self.is_cancelled = True
            self.stop.clear()

    def set_aside(self, state: str) -> None:
        self._save(state=state)

    def finish(self, state: str, also: Callable[[Run], None]) -> None:
        def write(run: Run, _: int) -> None:
            also(run)
            jobs.finish(
                run,
                self._stored | {"seenPages": self.seen_pages},
                state=state,
                finishedAt=now(),
                error=self.report.error and self.public_text(self.report.error),
                unresolved=json.dumps(self.report.tallies()["unresolved"]),
            )

        self._save(write)

    def public_text(self, text: str) -> str:
        for private in sorted(self._hidden, key=len, reverse=True):
            text = text.replace(private, "" if private.endswith("/") else "***")
        text = text.encode(errors="replace").decode()
        return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"

    def _save(self, then: Callable[[Run, int], None] | None = None, **properties: object) -> None:
        """Stores the figures and the new problems. `then` gets the number of problem pages."""
        with self._saving:
            report = self.report
            new = report.problems[self._problems_passed :]
            stored, page = self._problems_stored.copy(), []
            for problem in new:
                stored[problem.kind] += 1
                if stored[problem.kind] <= STORED_PROBLEMS[problem.kind]:
                    page.append(self._public(problem))
            pages = self._problem_pages + bool(page)
            properties |= self._progress | {name: report.counts[name] for name in COUNTS}
            properties |= {
                "edgesAdded": report.edges_added,
                "edgesRemoved": report.edges_removed,
                "problemCount": sum(list(report.problem_counts.values())),
                "problemPages": pages,
                "seconds": round(time.monotonic() - self._began, 2),
            }

            def write(run: Run) -> bool:
                if page:
                    jobs.save_problems(run, self.id, pages - 1, page)
                is_unwanted = jobs.save(run, self.id, **properties)
                if then:
                    then(run, pages)
                return is_unwanted

            if self.lease.write(write) and not self.is_cancelled:
                self.is_cancelled = True
                self.stop.set()
            self._problem_pages, self._problems_stored = pages, stored
            self._problems_passed += len(new)

    def _public(self, problem: Problem) -> Json:
        described = problem.to_json()
        return {k: self.public_text(v) if isinstance(v, str) else v for k, v in described.items()}


def stored_problem(stored: Json) -> Problem:
    place = Place(*(stored[part] for part in Place._fields))
    return Problem(stored["kind"], place, stored["reason"], source_id=stored.get("sourceId", ""))
