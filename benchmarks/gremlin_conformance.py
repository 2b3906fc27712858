"""Runs cases from Apache TinkerPop's test suite: `python benchmarks/gremlin_conformance.py CASES`.

CASES has one case a line, as JSON. TinkerPop's "modern" graph is read from `modern.json` beside it,
unless --graph names another file, and is loaded into a fresh store.
"""

import json
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import click
from gremlin_expectations import Notation, in_any_order, in_order, matches

from catalake.catalog import open_catalog
from catalake.errors import QueryError
from catalake.query.gremlin.data.text import to_text
from catalake.query.gremlin.data.values import items_of
from catalake.query.gremlin.errors import RefusedError
from catalake.query.gremlin.execution import execute
from catalake.query.gremlin.language.parser import parse
from catalake.query.gremlin.storage.connection import View
from catalake.query.limits import Limits
from catalake.settings import Settings
from catalake.store.graph import Graph

ID_KEY = "~id"
"""The tilde hides it among the properties."""


def load(graph: Graph, elements: dict[str, Any]) -> View:
    def create(statement: str, element: dict[str, Any]) -> None:
        text = statement.replace("LABEL", f"`{element['label']}`").replace("ID", f"`{ID_KEY}`")
        values = element | {"properties": element["properties"] | {ID_KEY: element["id"]}}
        graph.in_session(lambda session: session.run(text, values).consume())

    for vertex in elements["vertices"]:
        create("CREATE (x:LABEL) SET x = $properties", vertex)
    for edge in elements["edges"]:
        ends = "MATCH (a {ID: $outV}) MATCH (b {ID: $inV})"
        create(f"{ends} CREATE (a)-[x:LABEL]->(b) SET x = $properties", edge)
    return View(tuple(dict.fromkeys(one["label"] for one in elements["vertices"])), ID_KEY)


def meets(case: dict[str, Any], results: list[Any], notation: Notation) -> bool:
    rows = list(items_of(results[0])) if case["iterate"] == "next" and results else results
    checks = {
        "rows": lambda wanted: (in_order if case["ordered"] else in_any_order)(
            notation.read(wanted), rows
        ),
        "count": lambda wanted: len(rows) == wanted,
        "each_of": lambda wanted: all(
            any(matches(one, row) for one in notation.read(wanted)) for row in rows
        ),
        "tree": lambda wanted: in_order([notation.tree(wanted)], results),
        "error": lambda _: False,
    }
    return all(checks[kind](wanted) for kind, wanted in case["expected"].items())


def judge(case: dict[str, Any], graph: Graph, view: View, notation: Notation) -> tuple[str, str]:
    """The verdict, and what came back. An error's wording is Catalake's own and is not compared."""
    text = case["traversal"]
    parameters = {name: notation.read(value) for name, value in case.get("params", {}).items()}
    try:
        with (
            Limits().admit(text) as deadline,
            execute(graph, view, parse(text, parameters), deadline) as results,
        ):
            values = list(results.values)
    except RefusedError as error:
        return "refused", str(error)
    except QueryError as error:
        return "passed" if "error" in case["expected"] else "wrong", str(error)
    return "passed" if meets(case, values, notation) else "wrong", to_text(tuple(values))


@click.command(help=__doc__)
@click.argument("cases", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--graph", "graph_file", type=click.Path(exists=True, path_type=Path))
def main(cases: Path, graph_file: Path | None) -> None:
    elements = json.loads((graph_file or cases.with_name("modern.json")).read_text("utf-8"))
    notation = Notation(elements)
    verdicts: Counter[str] = Counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        open_catalog(Settings(data=Path(folder)), create=True) as catalog,
    ):
        view = load(catalog.graph, elements)
        for case in map(json.loads, filter(str.strip, cases.read_text("utf-8").split("\n"))):
            verdict, answer = judge(case, catalog.graph, view, notation)
            verdicts[verdict] += 1
            if verdict != "passed":
                print(f"{verdict}: {case['traversal']}\n  got {answer[:300]}")
            if verdict == "wrong":
                print(f"  expected {json.dumps(case['expected'])[:300]}")
    print(f"{verdicts['refused']} refused, {verdicts['wrong']} wrong")
    print(f"{verdicts['passed']} of {verdicts.total()} passed")
    raise SystemExit(1 if verdicts["wrong"] else 0)


if __name__ == "__main__":
    main()
