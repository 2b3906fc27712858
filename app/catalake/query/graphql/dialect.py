"""DatAasee's dialect: a query that declares its own root fields, each a list of records.

As there, the declarations are taken loosely. Any field of a record can be selected, and any
argument left out.
"""

from contextlib import suppress
from functools import partial
from typing import Any

from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    FieldDefinitionNode,
    GraphQLArgument,
    GraphQLField,
    GraphQLList,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLSchema,
    InputValueDefinitionNode,
    ListTypeNode,
    NamedTypeNode,
    NameNode,
    NonNullTypeNode,
    ObjectTypeDefinitionNode,
    TypeNode,
    Visitor,
    assert_object_type,
    specified_scalar_types,
    visit,
)

from catalake.index.search import Criteria, find
from catalake.model.record import Json, vertex_types
from catalake.query.graphql.guard import refusal
from catalake.query.graphql.reading import Reader, batches
from catalake.query.graphql.records import Record, record_in
from catalake.query.graphql.schema import SCHEMA
from catalake.query.limits import Documents, Limits, Table
from catalake.store.records import ids_with_values

_LABEL = "metadata"
_RECORD = assert_object_type(SCHEMA.type_map["Record"])
_FILTERS = vertex_types() | {"id": str}
_ALL = 2**31


class _RenameLabel(Visitor):
    def enter_named_type(self, node: NamedTypeNode, *_: object) -> NamedTypeNode | None:
        renamed = NamedTypeNode(name=NameNode(value=_RECORD.name), loc=node.loc)
        return renamed if node.name.value == _LABEL else None


def is_used_in(document: DocumentNode) -> bool:
    return any(isinstance(node, ObjectTypeDefinitionNode) for node in document.definitions)


def split(document: DocumentNode) -> tuple[GraphQLSchema, DocumentNode]:
    """The schema that the document declares, and the query without the declarations."""
    fields = {
        field.name.value: _root_field(field)
        for node in document.definitions
        if isinstance(node, ObjectTypeDefinitionNode) and node.name.value == "Query"
        for field in node.fields or ()
    }
    if not fields:
        raise refusal(
            "Type declarations need a 'type Query' with a field.", document.definitions[0]
        )
    rest = tuple(n for n in document.definitions if isinstance(n, ExecutableDefinitionNode))
    query = visit(DocumentNode(definitions=rest), _RenameLabel())
    return GraphQLSchema(GraphQLObjectType("Query", fields)), query


def _named(node: TypeNode) -> str:
    while isinstance(node, ListTypeNode | NonNullTypeNode):
        node = node.type
    assert isinstance(node, NamedTypeNode)
    return node.name.value


def _root_field(node: FieldDefinitionNode) -> GraphQLField:
    if _named(node.type) != _LABEL:
        raise refusal(f"A declared query field must give '{_LABEL}'.", node.type)
    if node.directives:
        raise refusal("A declared query field cannot have directives.", node.directives[0])
    if node.name.value.startswith("__"):
        raise refusal("Names that begin with '__' are reserved.", node)
    outer = node.type.type if isinstance(node.type, NonNullTypeNode) else node.type
    return GraphQLField(
        GraphQLList(_RECORD),
        {argument.name.value: _argument(argument) for argument in node.arguments or ()},
        partial(_records, _ALL if isinstance(outer, ListTypeNode) else 1),
    )


def _argument(node: InputValueDefinitionNode) -> GraphQLArgument:
    if node.name.value not in _FILTERS:
        raise refusal(f"Records have no property '{node.name.value}' to filter by.", node)
    if not (scalar := specified_scalar_types.get(_named(node.type))):
        raise refusal("An argument must be of a built-in scalar type.", node.type)
    return GraphQLArgument(scalar)


def _records(
    most: int, _: None, info: GraphQLResolveInfo[Reader], /, **arguments: Any
) -> list[Record]:
    reader: Reader = info.context
    size = reader.page_size(most)
    wanted = {
        "recordId" if key == "id" else key: _as_stored(key, value)
        for key, value in arguments.items()
        if value is not None
    }
    if wanted:
        listed = {key: value for key, value in wanted.items() if _FILTERS[key] is list}
        equal = {key: value for key, value in wanted.items() if key not in listed}
        ids = reader.ask(partial(ids_with_values, reader.catalog.graph, equal, listed, size + 1))
    else:
        ids = [hit["recordId"] for _, hit in find(reader.searcher, Criteria(), size + 1).hits]
    reader.note_list(most, len(ids[:size]), len(ids))
    found = (record_in(batch, key) for key, batch in batches(reader, ids[:size]).items())
    return [record for record in found if record]


def _as_stored(key: str, value: object) -> object:
    """A year may be declared as a string, and a version as a number."""
    if _FILTERS[key] is not int:
        return str(value)
    with suppress(ValueError):
        if isinstance(value, str) and len(value) < 19:
            return int(value)
    return value


def to_table(data: Json, limits: Limits) -> Table:
    """One row for each record."""
    table = Documents()
    for name, value in data.items():
        for entry in value if isinstance(value, list) else [{name: value}]:
            if not table.take(entry, limits):
                return table
    return table
