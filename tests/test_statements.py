"""Every statement in `cypher/` is one that the engine takes, and the hot ones use an index."""

import re

import pytest

from catalake.store.statements import statements

pytestmark = pytest.mark.both_engines

PLACEHOLDERS = {"ID_KEY": "recordId", "KEY": "recordId", "LABEL": "metadata", "CONDITIONS": "true"}
# Commands have no plan. The tests of time limits and of leases run them.
COMMANDS = ("running_queries", "terminate_query", "end_transactions")
SCANS = {
    "whole, by design": "all_of_label count_of_label places_of_label delete_some_vertices edge_ends "
    "count_edges foreign_vertex records_with_values live_record_count gremlin_vertices "
    "gremlin_vertex_count gremlin_edges gremlin_edge_count",
    "of labels with few vertices": "sources due_sources sources_copied_from stamps delete_stamps "
    "forget_presence jobs_before latest_jobs count_jobs most_viewed",
}
LISTS = re.compile("ids|keys|rows|hubs|names|numbers|states|labels|types|recordIds|sequences")
NUMBERS = re.compile("after|until|limit|kept|count|term|grace|sequence")


def plan_of(lake, text):
    for placeholder, name in PLACEHOLDERS.items():
        text = text.replace(placeholder, name)
    values = {
        name: [] if LISTS.fullmatch(name) else 1 if NUMBERS.fullmatch(name) else "x"
        for name in re.findall(r"\$(\w+)", text)
    }
    values |= {name: {} for name in ("properties", "equal", "listed")} | {"all": True}

    def explain(session):
        result = session.run(f"EXPLAIN {text}", values)
        return str([list(result), result.consume().plan])

    return lake.catalog.graph.in_session(explain)


def test_only_the_listed_statements_scan(lake):
    scanning = set()
    for name, text in statements().items():
        kind, _, edge_type = name.partition(":")
        if name.startswith("setup_") or name in COMMANDS or edge_type not in ("", "isPartOf"):
            continue
        plan = plan_of(lake, text)
        print(name, plan[:900])
        if re.search(r"NodeByLabelScan|AllNodesScan|TypeScan|IndexScan", plan):
            scanning.add(kind)
    assert scanning <= set(" ".join(SCANS.values()).split())
    assert "records_with_values" in scanning
