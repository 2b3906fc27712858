"""The steps, by family. Importing this fills the registry."""

from catalake.query.gremlin.configuration import SOURCE_STEPS
from catalake.query.gremlin.language.folding import MODULATORS, START
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import STEPS
from catalake.query.gremlin.steps import (  # noqa: F401
    arithmetic,
    branches,
    conversions,
    effects,
    elements,
    filters,
    groups,
    has,
    lists,
    loops,
    match,
    navigation,
    ordering,
    paths,
    ranges,
    reductions,
    scopes,
    starts,
    strings,
)

TERMINALS = ("toList", "toSet", "next", "tryNext", "hasNext", "iterate")
NAMES = frozenset(
    name
    for name in (*STEPS, *MODULATORS, *SOURCE_STEPS, *TERMINALS)
    if name != START and not name.startswith("~")
)
"""What a client may write. The other steps are made by folding and planning."""

_WRITES = ("addV", "addE", "mergeV", "mergeE", "property", "drop", "tx")
_REACHING_OUT = ("io", "read", "write", "call", "program")


def check_name(step: Step) -> None:
    if step.name in _WRITES:
        raise step.refused("is not allowed. Queries can only read the catalog.")
    if step.name in _REACHING_OUT:
        raise step.refused("is not allowed. Queries cannot reach files or services.")
    if step.name not in NAMES:
        raise Step(step.name[:80], (), step.at).refused("is not a supported step.")
