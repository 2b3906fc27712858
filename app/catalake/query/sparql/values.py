"""SPARQL's JSON results as a table of plain values."""

import json
import math
from contextlib import suppress
from typing import Any

from catalake.errors import QueryError
from catalake.index.rdf.messages import Answer
from catalake.model.rdf import XSD
from catalake.model.record import Json
from catalake.query.limits import Table

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def _plain(term: Json | None) -> Any:
    if term is None:
        return None
    value = term["value"]
    if term["type"] == "triple":
        return [_plain(value[part]) for part in ("subject", "predicate", "object")]
    if term["type"] == "bnode":
        return f"_:{value}"
    datatype = term.get("datatype", "").removeprefix(XSD)
    with suppress(ValueError):
        if datatype == "integer":
            return int(value)
        if datatype in ("decimal", "double", "float"):
            return number if math.isfinite(number := float(value)) else None
    return _TRUTH.get(value, value) if datatype == "boolean" else value


def to_table(answer: Answer) -> Table:
    try:
        results = json.loads(answer.body)
        if "boolean" in results:
            return Table(["boolean"], [[results["boolean"]]])
        columns = results["head"]["vars"]
        rows = [
            [_plain(row.get(name)) for name in columns] for row in results["results"]["bindings"]
        ]
    except RecursionError as error:
        raise QueryError("The result is nested too deeply.") from error
    return Table(columns, rows, answer.truncated)
