"""Counts fetches in memory and writes them in batches, since one write costs several reads."""

import threading
from collections import Counter

from catalake.store.graph import Graph


class ViewCounter:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._unwritten: Counter[str] = Counter()
        self._counting = threading.Lock()
        self._writing = threading.Lock()

    def add(self, record_id: str) -> int:
        """Counts one view, and gives the number of earlier ones that are not yet written."""
        with self._counting:
            self._unwritten[record_id] += 1
            return self._unwritten[record_id] - 1

    def flush(self) -> None:
        with self._writing:
            with self._counting:
                batch = self._unwritten.copy()
            if batch:
                rows = [{"recordId": key, "views": views} for key, views in batch.items()]
                self._graph.run("count_views", rows=rows)
                with self._counting:
                    self._unwritten -= batch

    def most_viewed(self, limit: int) -> list[tuple[str, int]]:
        self.flush()
        return [(key, views) for key, views in self._graph.run("most_viewed", limit=limit)]
