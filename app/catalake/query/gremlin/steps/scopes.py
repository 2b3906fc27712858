"""Steps that look values up by name: `select`, `where`, and `project`, which names them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from catalake.query.gremlin import predicates
from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.tokens import Column, Pop
from catalake.query.gremlin.data.values import Map
from catalake.query.gremlin.language.folding import START
from catalake.query.gremlin.language.syntax import Predicate, Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Condition, Frame, Pipe, Traverser

CONNECTIVES = ("and", "or", "not")


@defines("select", modulators=("by",))
def select(step: Step, compiler: Compiler) -> Pipe:
    if step.args and isinstance(step.args[0], Column) and not step.modulators:
        return compiler.mapping(compiler.function(step))
    has_pop = bool(step.args) and isinstance(step.args[0], Pop)
    pop, rest = step.args[0] if has_pop else Pop.LAST, replace(step, args=step.args[has_pop:])
    is_computed = bool(rest.args) and isinstance(rest.args[0], Traversal)
    key_of = compiler.first(rest.only()) if is_computed else None
    given, modulate = () if is_computed else rest.all_of(str, 1), compiler.modulate(step)

    def selected(traverser: Traverser, frame: Frame) -> Any:
        keys = (key_of(traverser, frame),) if key_of else given
        values = modulate((compiler.scoped(key, traverser, pop) for key in keys), traverser, frame)
        if values is NOTHING:
            return NOTHING
        return values[0] if len(keys) == 1 else Map(zip(keys, values, strict=True))

    builds = len(given) > 1 or pop in (Pop.ALL, Pop.MIXED)
    return (compiler.building if builds else compiler.mapping)(selected)


@defines("project", modulators=("by",))
def project(step: Step, compiler: Compiler) -> Pipe:
    keys, ring = step.all_of(str, 1), compiler.ring(step)
    if len(set(keys)) < len(keys):
        raise step.error("Each key can stand only once.")

    def projected(traverser: Traverser, frame: Frame) -> Map:
        pairs = ((key, by(traverser, frame)) for key, by in zip(keys, ring(), strict=False))
        return Map((key, value) for key, value in pairs if value is not NOTHING)

    return compiler.building(projected)


def names_in(predicate: Predicate, step: Step) -> list[str]:
    """In `where()`, each comparison holds a name in place of a value."""
    return [Step(step.name, leaf.args, step.at).only(str) for leaf in predicates.leaves(predicate)]


def _comparison(
    step: Step, start: str | None, predicate: Predicate, compiler: Compiler
) -> Condition:
    names, modulate = names_in(predicate, step), compiler.modulate(step)
    # A side effect stays the same value until it changes, so its test is built only then.
    built: dict[int, tuple[Any, predicates.Test]] = {}

    def test_against(others: list[Any]) -> Callable[[Predicate], predicates.Test]:
        remaining = iter(enumerate(others))

        def leaf(simple: Predicate) -> predicates.Test:
            place, other = next(remaining)
            if place not in built or built[place][0] is not other:
                built[place] = other, compiler.test(predicates.checked(simple.name, (other,)))
            return built[place][1]

        return leaf

    def holds(traverser: Traverser, frame: Frame) -> bool:
        own = traverser.value if start is None else compiler.required(start, traverser)
        named = [compiler.required(name, traverser) for name in names]
        if (values := modulate([own, *named], traverser, frame)) is NOTHING:
            return False
        return predicates.combined(predicate, test_against(values[1:]))(values[0])

    return holds


def anchored(traversal: Traversal) -> Traversal:
    """In `where()`, a label at the start selects, and one at the end compares."""
    steps = list(traversal.steps)
    if not steps:
        return traversal
    first = steps[0]
    if first.name in CONNECTIVES and all(isinstance(arg, Traversal) for arg in first.args):
        steps[0] = replace(first, args=tuple(map(anchored, first.args)))
    elif first.name == START:
        steps[0] = Step("~from", (only_label(first),), first.at)
    if (last := steps[-1]).labels:
        steps[-1:] = [replace(last, labels=()), Step("~equals", (only_label(last),), last.at)]
    return Traversal(steps)


def only_label(step: Step) -> str:
    if len(step.labels) > 1:
        raise Step("as", (), step.at).error("The start or end of a pattern takes one label.")
    return step.labels[0]


@defines("~from")
def from_label(step: Step, compiler: Compiler) -> Pipe:
    return compiler.mapping(lambda traverser, _: compiler.required(step.args[0], traverser))


@defines("~equals")
def equals_label(step: Step, compiler: Compiler) -> Pipe:
    return compiler.filtering(lambda one, _: one.value == compiler.required(step.args[0], one))


@defines("where", modulators=("by",))
def where(step: Step, compiler: Compiler) -> Pipe:
    match step.args:
        case [Predicate() as predicate]:
            return compiler.filtering(_comparison(step, None, predicate, compiler))
        case [str(start), Predicate() as predicate]:
            return compiler.filtering(_comparison(step, start, predicate, compiler))
        case [Traversal() as traversal] if not step.modulators:
            return compiler.filtering(compiler.holds(anchored(traversal)))
    raise step.misused()
