"""What stands between `g` and the first step: strategies, sacks, side effects and options."""

from dataclasses import dataclass, field
from typing import Any

from catalake.query.gremlin.data.tokens import Operator
from catalake.query.gremlin.errors import RefusedError
from catalake.query.gremlin.language.folding import fold
from catalake.query.gremlin.language.syntax import CODE, Step, Strategy, Traversal

SOURCE_STEPS = (
    *("with", "withBulk", "withPath", "withSack", "withSideEffect"),
    *("withStrategies", "withoutStrategies"),
)

# They change how TinkerPop runs a traversal, or forbid what is refused here anyway.
_WITHOUT_EFFECT = {
    *("AdjacentToIncident", "ByModulatorOptimization", "ComputerFinalization", "Connective"),
    *("ComputerVerification", "Count", "EarlyLimit", "FilterRanking", "GraphFilter"),
    *("HaltedTraverser", "IdentityRemoval", "IncidentToAdjacent", "InlineFilter"),
    *("LambdaRestriction", "LazyBarrier", "MatchAlgorithm", "MatchPredicate"),
    *("MessagePassingReduction", "OrderLimit", "PathProcessor", "PathRetraction", "Profile"),
    *("ReadOnly", "RepeatUnroll", "ReservedKeysVerification", "StandardVerification"),
    "VertexProgramRestriction",
}


@dataclass
class Configuration:
    sack: Any = None
    merge_sacks: Operator | None = None
    counts_bulk: bool = True
    side_effects: dict[str, tuple[Any, Operator | None]] = field(default_factory=dict)
    is_by_productive: bool = False
    """A `by()` without a result gives null, and does not filter."""
    needs_edge_labels: bool = False
    sends_properties: bool = True
    vertex_filter: Traversal | None = None
    edge_filter: Traversal | None = None
    checks_both_ends: bool = True

    @property
    def merges_unasked(self) -> bool:
        """Whether merging equal traversers leaves the result as it is."""
        return self.counts_bulk and not self.merge_sacks

    def apply(self, step: Step) -> None:
        if step.name.endswith("Strategies"):
            for strategy in step.all_of(Strategy):
                (self._add if step.name == "withStrategies" else self._remove)(strategy, step)
            return
        if any(isinstance(arg, CODE) for arg in step.args):
            raise step.misused()
        match step.call:
            case "withSack", value, *rest if _is_operator(rest):
                self.sack, self.merge_sacks = value, next(iter(rest), None)
            case "withSideEffect", str(key), value, *rest if _is_operator(rest):
                self.side_effects[key] = value, next(iter(rest), None)
            case "withBulk", bool(counts_bulk):
                self.counts_bulk = counts_bulk
            case "with", str(key), *rest if len(rest) < 2:
                self._add(Strategy("OptionsStrategy", dict(zip([key], rest, strict=False))), step)
            case ("withPath",):
                pass
            case _:
                raise step.misused()

    def _add(self, strategy: Strategy, step: Step) -> None:
        settings = strategy.settings
        match strategy.name.removesuffix("Strategy"):
            case "Subgraph" if settings.get("vertexProperties") is None:
                self.vertex_filter = _filter(settings.get("vertices"), step)
                self.edge_filter = _filter(settings.get("edges"), step)
                self.checks_both_ends = settings.get("checkAdjacentVertices") is not False
            case "ProductiveBy" if not settings.get("productiveKeys"):
                self.is_by_productive = True
            case "EdgeLabelVerification":
                self.needs_edge_labels = settings.get("throwException") is True
            case "ReferenceElement":
                self.sends_properties = False
            case "Options":
                self.sends_properties &= settings.get("materializeProperties") != "tokens"
            case name if name not in _WITHOUT_EFFECT:
                given = " with these settings" if name in ("Subgraph", "ProductiveBy") else ""
                raise RefusedError(f"{strategy.name[:80]} is not supported{given}.", *step.at)

    def _remove(self, strategy: Strategy, step: Step) -> None:
        match strategy.name.removesuffix("Strategy"):
            case "Subgraph":
                self.vertex_filter = self.edge_filter = None
            case "ProductiveBy":
                self.is_by_productive = False
            case "EdgeLabelVerification":
                self.needs_edge_labels = False
            case "Connective":
                raise step.refused("cannot remove ConnectiveStrategy.")


def _is_operator(args: list[Any]) -> bool:
    return not args or (len(args) == 1 and isinstance(args[0], Operator))


def _filter(setting: Any, step: Step) -> Traversal | None:
    if setting is not None and not isinstance(setting, Traversal):
        raise step.error("SubgraphStrategy takes traversals as its filters.")
    return setting and Traversal(fold(setting.steps))
