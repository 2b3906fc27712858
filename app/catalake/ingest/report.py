"""What an ingest did."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from catalake.model.problems import Problem
from catalake.model.record import Json, Record

COUNTS = ("added", "updated", "unchanged", "deleted", "skipped", "failed")
MAX_PROBLEMS_PER_KIND = 10_000

_MOST_DISTINCT_VALUES = 1000
_VALUES_SHOWN = 10


@dataclass
class Report:
    counts: Counter[str] = field(default_factory=Counter)
    problems: list[Problem] = field(default_factory=list)
    problem_counts: Counter[str] = field(default_factory=Counter)
    unresolved_counts: Counter[str] = field(default_factory=Counter)
    unresolved_values: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    edges_added: int = 0
    edges_removed: int = 0
    seconds: float = 0.0
    job_ids: list[str] = field(default_factory=list)
    error: str | None = None
    """Why a job ended before its input did."""

    @property
    def is_complete(self) -> bool:
        return not self.counts["failed"] and not self.error

    def note(self, problem: Problem) -> None:
        if problem.kind in COUNTS:
            self.counts[problem.kind] += 1
        self.problem_counts[problem.kind] += 1
        if self.problem_counts[problem.kind] <= MAX_PROBLEMS_PER_KIND:
            self.problems.append(problem)

    def note_unresolved(self, record: Record) -> None:
        for name, text in record.unresolved:
            self.unresolved_counts[name] += 1
            values = self.unresolved_values[name]
            if text in values or len(values) < _MOST_DISTINCT_VALUES:
                values[text] += 1

    def add(self, other: "Report") -> None:
        for problem in other.problems:
            self.problem_counts[problem.kind] += 1
            if self.problem_counts[problem.kind] <= MAX_PROBLEMS_PER_KIND:
                self.problems.append(problem)
        self.problem_counts += other.problem_counts - Counter(p.kind for p in other.problems)
        self.counts.update(other.counts)
        self.unresolved_counts += other.unresolved_counts
        for name, values in other.unresolved_values.items():
            self.unresolved_values[name] += values
        self.edges_added += other.edges_added
        self.edges_removed += other.edges_removed
        self.job_ids += other.job_ids
        self.error = self.error or other.error

    def tallies(self) -> Json:
        """What `resume` takes."""
        return {
            "counts": dict(self.counts),
            "problemCounts": dict(self.problem_counts),
            "unresolved": self._unresolved(),
        }

    def resume(self, tallies: Json, problems: list[Problem]) -> None:
        self.counts.update(tallies["counts"])
        self.problem_counts.update(tallies["problemCounts"])
        self.problems = problems
        for name, unresolved in tallies["unresolved"].items():
            self.unresolved_counts[name] = unresolved["count"]
            self.unresolved_values[name].update(unresolved["values"])

    def _unresolved(self) -> Json:
        return {
            name: {
                "count": count,
                "values": dict(self.unresolved_values[name].most_common(_VALUES_SHOWN)),
            }
            for name, count in self.unresolved_counts.most_common()
        }

    def to_json(self) -> Json:
        return {
            "complete": self.is_complete,
            **{name: self.counts[name] for name in COUNTS},
            "edgesAdded": self.edges_added,
            "edgesRemoved": self.edges_removed,
            "seconds": round(self.seconds, 2),
            "jobs": self.job_ids,
            "error": self.error,
            "unresolved": self._unresolved(),
            "problems": [problem.to_json() for problem in self.problems],
            "problemsNotListed": self.problem_counts.total() - len(self.problems),
        }
