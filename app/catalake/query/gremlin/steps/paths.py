"""`path`, `simplePath` and `cyclicPath`."""

from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.values import Path
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Frame, Function, Pipe, Traverser

_MODULATORS = ("by", "from", "to")


def _place(path: Path, label: str | None, otherwise: int) -> int:
    if label is None:
        return otherwise
    places = [place for place, labels in enumerate(path.labels) if label in labels]
    if not places:
        raise StepError(f"The path has no label {label[:80]!r}.")
    return places[-1]


def _path_of(step: Step, compiler: Compiler) -> Function:
    step.bare()
    ends = {one.name: one.only(str) for one in step.modulators if one.name != "by"}
    modulate = compiler.modulate(step) if step.modulated("by") else None

    def path_of(traverser: Traverser, frame: Frame) -> Any:
        path = traverser.path()
        if ends:
            low, high = _place(path, ends.get("from"), 0), _place(path, ends.get("to"), len(path))
            if low > high:
                raise StepError("The label of from() comes after that of to().")
            path = Path(path.objects[low : high + 1], path.labels[low : high + 1])
        if not modulate:
            return path
        objects = modulate(path, traverser, frame)
        return NOTHING if objects is NOTHING else Path(objects, path.labels)

    return path_of


@defines("path", modulators=_MODULATORS)
def path(step: Step, compiler: Compiler) -> Pipe:
    return compiler.building(_path_of(step, compiler))


@defines("simplePath", "cyclicPath", modulators=_MODULATORS)
def path_filter(step: Step, compiler: Compiler) -> Pipe:
    path_of, wants_simple = _path_of(step, compiler), step.name == "simplePath"

    def holds(traverser: Traverser, frame: Frame) -> bool:
        if (found := path_of(traverser, frame)) is NOTHING:
            return False
        compiler.budget.weigh(found)  # Bounds the hashing.
        return (len(set(found)) == len(found)) == wants_simple

    return compiler.filtering(holds)
