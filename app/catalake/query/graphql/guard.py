"""Refuses, before anything is read, a query that is malformed, writes, or asks too much."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLError,
    GraphQLSchema,
    InlineFragmentNode,
    Lexer,
    Node,
    NoUnusedFragmentsRule,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    Source,
    TokenKind,
    UniqueFragmentNamesRule,
    get_named_type,
    parse,
    validate,
    value_from_ast_untyped,
)

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query.graphql.reading import DEFAULT_PAGE

MAX_DEPTH = 30
MAX_ALIASES = 50
MAX_SELECTIONS = 1000
MAX_REPEATS = 50
MAX_COST = 10_000_000

_MAX_TOKENS = 10_000
_MAX_ERRORS = 10
_LONGEST_MESSAGE = 400
_TOO_DEEP = f"The query is nested more than {MAX_DEPTH} levels deep."
_BRACKETS = {
    TokenKind.BRACE_L: 1,
    TokenKind.BRACKET_L: 1,
    TokenKind.BRACE_R: -1,
    TokenKind.BRACKET_R: -1,
}


class RefusedError(QueryError):
    """Reads as the first of its errors, and keeps all in the form of a GraphQL response."""

    def __init__(self, errors: Sequence[GraphQLError]) -> None:
        self.errors: list[Json] = [
            {**error.formatted, "message": error.message[:_LONGEST_MESSAGE]} for error in errors
        ]
        line, column = errors[0].locations[0] if errors[0].locations else (None, None)
        super().__init__(self.errors[0]["message"], line, column)


def refusal(message: str, node: Node) -> RefusedError:
    return RefusedError([GraphQLError(message, node)])


def parsed(text: str) -> DocumentNode:
    source = Source(text)
    try:
        # The parser recurses, so nesting is measured before it runs.
        lexer, depth = Lexer(source), 0
        while (token := lexer.advance()).kind is not TokenKind.EOF:
            depth += _BRACKETS.get(token.kind, 0)
            if depth > MAX_DEPTH:
                raise GraphQLError(_TOO_DEEP, source=source, positions=[token.start])
        return parse(source, max_tokens=_MAX_TOKENS, allow_empty_selection_sets=False)
    except GraphQLError as error:
        raise RefusedError([error]) from None


def check(schema: GraphQLSchema, document: DocumentNode, variables: Json, rows: int) -> None:
    # The measure comes before the full validation, whose time grows faster than the query.
    measure = _Measure(schema, document, rows)
    for definition in document.definitions:
        if isinstance(definition, OperationDefinitionNode):
            if definition.operation is not OperationType.QUERY:
                kind = definition.operation.value
                raise refusal(f"The catalog is read-only here: a {kind} is refused.", definition)
            measure.operation(definition, variables)
    # The first rules find the fragments that have escaped the measure.
    for rules in ([UniqueFragmentNamesRule, NoUnusedFragmentsRule], None):
        if errors := validate(schema, document, rules, _MAX_ERRORS):
            located = [error for error in errors if error.locations]
            if not located:
                raise refusal("The query is too intricate to be checked.", document)
            raise RefusedError(located)


class _Place(NamedTuple):
    type: object
    path: tuple[str, ...] = ()
    depth: int = 1
    times: int = 1
    """How often it can occur in the result."""


class _Measure:
    """Walks a query with its fragments written out, and stops at the first limit it passes."""

    def __init__(self, schema: GraphQLSchema, document: DocumentNode, rows: int) -> None:
        self._schema = schema
        self._rows = rows
        self._fragments = {
            node.name.value: node
            for node in document.definitions
            if isinstance(node, FragmentDefinitionNode)
        }
        self._variables: Json = {}
        self._entered: list[str] = []
        self._paths: Counter[tuple[str, ...]] = Counter()
        self._selections = self._aliases = self._cost = 0

    def operation(self, operation: OperationDefinitionNode, variables: Json) -> None:
        defaults = {
            node.variable.name.value: value_from_ast_untyped(node.default_value)
            for node in operation.variable_definitions or ()
            if node.default_value
        }
        self._variables, self._cost = defaults | variables, 0
        self._paths.clear()
        self._walk(operation.selection_set, _Place(self._schema.query_type))

    def _walk(self, selected: SelectionSetNode, place: _Place) -> None:
        # The schema has no interfaces or unions, so a fragment keeps its parent's type.
        deeper = place._replace(depth=place.depth + 1)
        for node in selected.selections:
            self._selections += 1
            if self._selections > MAX_SELECTIONS:
                message = f"The query selects more than {MAX_SELECTIONS} fields and fragments."
                raise refusal(message, node)
            if place.depth > MAX_DEPTH:
                raise refusal(_TOO_DEEP, node)
            if isinstance(node, FieldNode):
                self._field(node, deeper)
            elif isinstance(node, InlineFragmentNode):
                self._walk(node.selection_set, deeper)
            elif isinstance(node, FragmentSpreadNode):
                self._spread(node, deeper)

    def _spread(self, node: FragmentSpreadNode, place: _Place) -> None:
        name = node.name.value
        if name in self._entered:
            raise refusal(f"Cannot spread fragment '{name}' within itself.", node)
        if fragment := self._fragments.get(name):
            self._entered.append(name)
            self._walk(fragment.selection_set, place)
            self._entered.pop()

    def _field(self, node: FieldNode, place: _Place) -> None:
        self._aliases += node.alias is not None
        if self._aliases > MAX_ALIASES:
            raise refusal(f"The query has more than {MAX_ALIASES} aliases.", node)
        path = (*place.path, (node.alias or node.name).value)
        self._paths[path] += 1
        if self._paths[path] > MAX_REPEATS:
            raise refusal(f"The query selects a field more than {MAX_REPEATS} times.", node)
        field, times = getattr(place.type, "fields", {}).get(node.name.value), place.times
        if field and "first" in field.args:
            times *= self._page_size(node)
            self._cost += times
            if self._cost > MAX_COST:
                message = f"The query could give more than {MAX_COST:,} entries. Lower 'first'."
                raise refusal(message, node)
        if node.selection_set:
            inner = _Place(field and get_named_type(field.type), path, place.depth, times)
            self._walk(node.selection_set, inner)

    def _page_size(self, node: FieldNode) -> int:
        for argument in node.arguments or ():
            if argument.name.value == "first":
                first = value_from_ast_untyped(argument.value, self._variables)
                if isinstance(first, int | float):
                    return int(max(0, min(self._rows, first)))
        return min(self._rows, DEFAULT_PAGE)
