"""Counts fetches in memory and writes them in batches, since one write costs several reads."""

import threading
from collections import Counter

from catalake.store.graph import Graph, Run


class ViewCounter:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._unwritten: Counter[str] = Counter()
        # Each record's count before and after the latest write. A write sets the second only where
        # it finds the first, so it can be repeated when the engine dies before it answers.
        self._batch: dict[str, tuple[int, int]] = {}
        self._is_in_doubt = False
        self._counting = threading.Lock()
        self._writing = threading.Lock()

    def _total(self, record_id: str, stored: int) -> int:
        """`stored` may have been read before the latest write, or after it."""
        _, written = self._batch.get(record_id, (0, 0))
        return max(stored, written) + self._unwritten[record_id]

    def add(self, record_id: str, stored: int = 0) -> int:
        """Counts one view of a record that was read with `stored`, and gives the earlier ones."""
        with self._counting:
            self._unwritten[record_id] += 1
            return self._total(record_id, stored) - 1

    def _write(self, run: Run) -> None:
        if not self._is_in_doubt:
            with self._counting:
                ids = list(self._unwritten)
            stored = run("stored_views", ids=ids)
            with self._counting:
                views = {record_id: self._unwritten.pop(record_id) for record_id in ids}
                self._batch = {key: (count, count + views[key]) for key, count in stored}
            self._is_in_doubt = True
        rows = [{"recordId": key, "before": a, "after": b} for key, (a, b) in self._batch.items()]
        run("advance_views", rows=rows)

    def flush(self) -> None:
        with self._writing:
            if self._is_in_doubt:
                self._graph.write(self._write)
                self._is_in_doubt = False
            if self._unwritten:
                self._graph.write(self._write)
                self._is_in_doubt = False
            else:
                self._batch = {}

    def most_viewed(self, limit: int) -> list[tuple[str, int]]:
        """Writes nothing, so that a reader never waits for an ingest."""
        with self._counting:
            recent = list({*self._unwritten, *self._batch})
        rows = [
            *self._graph.run("most_viewed", limit=limit),
            *self._graph.run("stored_views", ids=recent),
        ]
        with self._counting:
            totals = {key: self._total(key, stored) for key, stored in rows}
        return sorted(totals.items(), key=lambda entry: (-entry[1], entry[0]))[:limit]
