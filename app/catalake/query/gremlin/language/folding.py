"""Turns the chain as it was written into the steps that run.

Labels and modulators go to the step they belong to, and an infix `and()` or `or()` takes its two
sides as arguments.
"""

from dataclasses import replace
from typing import Any

from catalake.query.gremlin.language.syntax import Step, Strategy, Traversal
from catalake.query.gremlin.registry import STEPS

LOOP_MODULATORS = ("emit", "until", "times")
MODULATORS = ("as", "by", "option", "from", "to", "with", *LOOP_MODULATORS)
START = "start"
"""Stands first in a traversal that begins with `as()`, to carry the label."""


def _folded_argument(arg: Any) -> Any:
    if isinstance(arg, Strategy):
        return Strategy(arg.name, {key: _folded_argument(one) for key, one in arg.settings.items()})
    return Traversal(fold(arg.steps)) if isinstance(arg, Traversal) else arg


def _is_modulator(step: Step) -> bool:
    """`to(Direction)` is a step of its own."""
    is_step = step.name == "to" and step.args and not isinstance(step.args[0], str | Traversal)
    return step.name in MODULATORS and not is_step


def _attach(modulator: Step, steps: list[Step]) -> None:
    if modulator.name == "as":
        if not steps:
            steps.append(Step(START, (), modulator.at))
        steps[-1].labels = tuple(dict.fromkeys(steps[-1].labels + modulator.all_of(str, 1)))
    elif steps and steps[-1].name in STEPS and modulator.name in STEPS[steps[-1].name].modulators:
        steps[-1].modulators.append(modulator)
    else:
        where = f"after {steps[-1].name}()" if steps else "at the start"
        raise modulator.error(f"It has no meaning {where}.")


def loop_role(modulator: Step) -> str:
    return "until" if modulator.name == "times" else modulator.name


def _ends_loop(modulator: Step, steps: list[Step]) -> bool:
    """It belongs to the `repeat()` before it, unless that has one of its kind."""
    is_after_loop = bool(steps) and steps[-1].name == "repeat"
    return is_after_loop and loop_role(modulator) not in map(loop_role, steps[-1].modulators)


def _attached(written: list[Step]) -> list[Step]:
    """In a `repeat()`'s modulators, the step itself marks which of them came before it."""
    steps: list[Step] = []
    waiting: list[Step] = []
    for original in written:
        step = Step(original.name, tuple(map(_folded_argument, original.args)), original.at)
        if step.name in LOOP_MODULATORS and (waiting or not _ends_loop(step, steps)):
            waiting.append(step)
        elif step.name == "repeat":
            steps.append(replace(step, modulators=[*waiting, Step("repeat")]))
            waiting = []
        elif waiting:
            break
        elif _is_modulator(step):
            _attach(step, steps)
        else:
            steps.append(step)
    if waiting:
        raise waiting[0].error("It needs a repeat() next to it.")
    return steps


def _connected(steps: list[Step]) -> list[Step]:
    for name in ("or", "and"):
        joints = [n for n, step in enumerate(steps) if step.name == name and not step.args]
        if joints:
            bounds = zip([-1, *joints], [*joints, len(steps)], strict=True)
            sides = [steps[after + 1 : before] for after, before in bounds]
            for joint, side in zip(joints, sides[1:], strict=True):
                if steps[joint].labels:
                    side.insert(0, Step(START, (), steps[joint].at, labels=steps[joint].labels))
            if not all(sides):
                raise steps[joints[0]].error("It needs a traversal on each side.")
            args = tuple(Traversal(_connected(side)) for side in sides)
            return [Step(name, args, steps[joints[0]].at)]
    return steps


def fold(written: list[Step], *, is_root: bool = False) -> list[Step]:
    steps = _attached(written)
    starts = int(is_root or (bool(steps) and steps[0].name == "inject"))
    return steps[:starts] + _connected(steps[starts:])
