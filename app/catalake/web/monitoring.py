"""A log line and a count for every request, and `/metrics` for Prometheus."""

import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import quote

from flask import Flask, Response, g, request
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from catalake import __version__
from catalake.backup import latest_backup_time
from catalake.catalog import Catalog
from catalake.errors import UnavailableError
from catalake.store import jobs
from catalake.store.state import read_state
from catalake.web import clients
from catalake.web.context import catalog
from catalake.web.probe import Probe

log = logging.getLogger(__name__)

# Half of the time that Prometheus gives a scrape by default.
PATIENCE_SECONDS = 5

_METHODS = ("GET", "HEAD", "POST", "OPTIONS")
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_LONGEST_PATH = 200


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"catalake_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(f"catalake_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _unix_time(utc: str) -> float:
    return datetime.fromisoformat(utc).replace(tzinfo=UTC).timestamp()


def _of_the_graph(lake: Catalog) -> list[Metric]:
    state = read_state(lake.graph)
    [(records,)] = lake.graph.run("live_record_count")
    lags = {
        "search": lake.index.lag(state),
        "rdf": lake.rdf.lag(state),
        "edges": state.sequence - state.linked_sequence,
    }
    backed_up = latest_backup_time(lake) or 0
    built = {name: float(lag) for name, lag in lags.items() if lag is not None}
    return [
        _gauge("records", "Live records.", records),
        _gauge("sequence", "The number of the latest change.", state.sequence),
        _gauges("index_lag", "Changes that an index has yet to read.", "index", built),
        _gauge("last_backup_timestamp_seconds", "When the newest backup was made.", backed_up),
        _gauges("jobs", "Stored jobs.", "state", dict(jobs.count_by_state(lake.graph))),
    ]


def _of_the_sources(lake: Catalog) -> list[Metric]:
    # 0 for never, so that one alert on the age covers a source that has not worked yet.
    times = {
        entry["source"]: _unix_time(entry["lastSuccess"]) if entry["lastSuccess"] else 0
        for entry in lake.sources()
    }
    meaning = "When a source's last complete run ended."
    return [_gauges("source_last_success_timestamp_seconds", meaning, "source", times)]


# Apart, since the sources wait for a search index that is being made anew.
_PROBES = (Probe(_of_the_graph), Probe(_of_the_sources))


class _Figures(Collector):
    def collect(self) -> Iterator[Metric]:
        deadline = time.monotonic() + PATIENCE_SECONDS
        found: list[list[Metric]] = []
        for run in [probe.start(catalog()) for probe in _PROBES]:
            try:
                found.append(run.result(max(deadline - time.monotonic(), 0)))
            except Exception as error:
                found.append([])
                if not isinstance(error, UnavailableError | TimeoutError):
                    log.error("Some metrics cannot be read", exc_info=error)
        yield _gauges("build_info", "The release.", "version", {__version__: 1})
        yield _gauge("engine_up", "Whether the database engine answers.", bool(found[0]))
        for families in found:
            yield from families


def watch(app: Flask) -> None:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    registry.register(_Figures())
    ProcessCollector(registry=registry)
    requests = Counter(
        "catalake_http_requests", "Requests.", ("method", "route", "status"), registry=registry
    )
    latency = Histogram(
        "catalake_http_request_duration_seconds",
        "The time that an answer took to make.",
        ("route",),
        buckets=_BUCKETS,
        registry=registry,
    )

    @app.before_request
    def start() -> None:
        g.started = time.perf_counter()

    @app.after_request
    def finish(response: Response) -> Response:
        seconds = time.perf_counter() - g.started
        # No label takes a client's own text, so their number is bounded.
        method = request.method if request.method in _METHODS else "other"
        route = request.url_rule.rule if request.url_rule else "unmatched"
        requests.labels(method, route, response.status_code).inc()
        latency.labels(route).observe(seconds)
        log.info(
            "Request: method=%s path=%s status=%d ms=%.0f client=%s",
            *(request.method[:20], quote(request.path[:_LONGEST_PATH]), response.status_code),
            *(seconds * 1000, clients.address()),
        )
        return response

    @app.get("/metrics")
    def metrics() -> Response:
        encode, media_type = choose_encoder(request.headers.get("Accept", ""))
        return Response(encode(registry), content_type=media_type, headers={"Vary": "Accept"})
