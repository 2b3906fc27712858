"""The process in which one public SQL query runs.

It is started as a script and imports little of Catalake, so that it starts quickly. It has no
sockets, can write no byte to a file, and DuckDB lets it open only the files of one version.
"""

import json
import math
import os
import re
import resource
import sys
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from catalake.confinement import confine, end_after

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection as Cursor

CLOSED = dict.fromkeys(
    (
        *("autoinstall_known_extensions", "autoload_known_extensions"),
        *("allow_community_extensions", "python_enable_replacements"),
    ),
    "false",
)

_MEMORY = "600MB"
_GENERATORS = {"range", "generate_series", "unnest", "json_each", "json_tree"}
_SOURCES = {"EMPTY", "JOIN", "SUBQUERY", "EXPRESSION_LIST", "PIVOT"}
# What tells of the server, or depends on when it is asked. DuckDB marks the rest as volatile.
_NOT_OF_THE_DATA = re.compile(
    r"(get_)?current_\w+|pg_\w+|local(time|timestamp)|now|today|ago|transaction_timestamp|version|"
    r"txid_current|getvariable|in_search_path|get_block_size|format_type|json_\w*serialize\w*"
)
_OF_THE_SYSTEM = re.compile(r"(?i)^(duckdb|pg|pragma|sqlite)_|[./]")
_CLOCK_WORDS = re.compile(r"(current_|local)(date|time|timestamp)")


class RefusalError(Exception):
    """Its arguments are the reason, and where in the query it lies."""


def plain(value: Any) -> Any:
    """As a JSON value. What JSON has no number for is text."""
    match value:
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case None | bool() | int() | float() | str():
            return value
        case Decimal():
            return float(value) if Decimal(repr(float(value))) == value else str(value)
        case date() | time():
            return value.isoformat().replace("+00:00", "Z")
        case timedelta():
            return f"PT{Decimal(value // timedelta(microseconds=1)) / 10**6:f}S"
        case list() | tuple():
            return list(map(plain, value))
        case dict():
            return {str(plain(key)): plain(item) for key, item in value.items()}
    return value.hex() if isinstance(value, bytes) else str(value)


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            yield node
        if isinstance(node, dict | list):
            waiting += node.values() if isinstance(node, dict) else node


def _objection(node: dict[str, Any], tables: set[str], unstable: set[str]) -> str | None:
    kind, name = str(node.get("type")), str(node.get("function_name", "")).lower()
    if "class" in node:
        is_today = name == "age" and len(node["arguments"]) == 1
        if name in unstable or is_today or _NOT_OF_THE_DATA.fullmatch(name):
            return f"{name}() is not offered: a result depends on the data alone."
    elif kind.endswith("_QUERY_NODE"):
        return "Queries can only read the tables."
    elif kind == "TABLE_FUNCTION":
        if (name := node["function"]["function_name"].lower()) not in _GENERATORS:
            return f"{name}() is not offered: a query reads the dataset's tables alone."
    elif kind == "BASE_TABLE":
        if node["schema_name"] or node["table_name"].lower() not in tables:
            return f"The dataset has no table {'.'.join(node['qualified_name']['path'])[:80]!r}."
    elif "sample" in node and "alias" in node and kind not in _SOURCES:
        return "A query reads the dataset's tables alone."
    elif "sample_size" in node and not node["repeatable"]:
        return "A sample needs a seed, as in USING SAMPLE 10 ROWS (reservoir, 42)."
    return None


def _guard(database: "Cursor", question: dict[str, Any]) -> None:
    """Gives the reasons. The walls are elsewhere."""
    [(text,)] = database.execute("SELECT json_serialize_sql(?)", [question["text"]]).fetchall()
    if (tree := json.loads(text))["error"]:
        if tree["error_type"] == "parser":
            raise RefusalError(f"{tree['error_message']}.", int(tree.get("position", 0)))
        raise RefusalError("Only SELECT is offered, and PIVOT only with its values after IN.", 0)
    if len(tree["statements"]) != 1:
        raise RefusalError("Send one statement at a time.", 0)
    volatile = "SELECT function_name FROM duckdb_functions() WHERE stability = 'VOLATILE'"
    unstable = {name for (name,) in database.execute(volatile).fetchall()} - {"error"}
    nodes = list(_nodes(tree))
    defined = [entry["key"] for n in nodes if "cte_map" in n for entry in n["cte_map"]["map"]]
    # Outside its own WITH, such a name would mean a view of the system or a file.
    own = [name for name in defined if not _OF_THE_SYSTEM.search(name)]
    tables = {name.lower() for name in (*question["views"], *own)}
    for node in nodes:
        reason = _objection(node, tables, unstable)
        word = node["column_names"][-1].lower() if node.get("class") == "COLUMN_REF" else ""
        if _CLOCK_WORDS.fullmatch(word) and not node["column_names"][1:]:
            reason = f"{word} is not offered. A column of that name needs its table before it."
        if reason:
            at = node.get("query_location", 0)
            raise RefusalError(reason, at if at < len(question["text"].encode()) else 0)


def opened(question: dict[str, Any]) -> "Cursor":
    import duckdb

    # One thread adds up and orders rows the same way on every run.
    limits = {"threads": "1", "memory_limit": _MEMORY, "temp_directory": ""}
    database = duckdb.connect(config={**CLOSED, **limits})
    database.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    database.execute("SET allowed_paths = ?", [question["files"]])
    database.execute("SET enable_external_access = false; SET errors_as_json = true")
    database.execute("SET lock_configuration = true")
    return database


def answer(database: "Cursor", question: dict[str, Any]) -> dict[str, Any]:
    lowered = question["text"].lower()
    for name, select in question["views"].items():
        if name.lower() in lowered:
            database.execute(f'CREATE VIEW "{name}" AS FROM {select}')
    # This function takes nothing but one SELECT.
    database.execute("FROM query(?)", [question["text"]])
    columns, rows, size = [about[0] for about in database.description], list[Any](), 0
    while len(rows) <= question["rows"] and size <= question["bytes"]:
        if not (row := database.fetchone()):
            break
        rows.append(plain(row))
        size += len(json.dumps(rows[-1]))
    return {"columns": columns, "rows": rows}


def _failure(error: Exception) -> dict[str, Any]:
    try:
        about = json.loads(str(error)[str(error).index("{") :])
        return {"kind": about["exception_type"], "reason": about["exception_message"]}
    except (ValueError, LookupError):
        return {"kind": type(error).__name__, "reason": str(error)}


def main(descriptor: int) -> None:
    with open(descriptor, "rb") as file:
        question = json.load(file)
    confine()
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    end_after(question["seconds"])
    try:
        os.chdir(question["folder"])
        database = opened(question)
        _guard(database, question)
        reply = answer(database, question)
    except RefusalError as refusal:
        reply = {"kind": "refusal", "reason": refusal.args[0], "at": refusal.args[1]}
    except Exception as error:
        reply = _failure(error)
    sys.stdout.write(json.dumps(reply))


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    main(int(sys.argv[1]))
