"""Ways to declare a field, none of which works without a description."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import strawberry
from strawberry.types.field import StrawberryField

Resolver = TypeVar("Resolver", bound=Callable[..., Any])


def described(description: str, kind: Any = None) -> Callable[[Resolver], Resolver]:
    """Makes a method a field. Strawberry's own decorator hides the method's types from mypy."""
    field = strawberry.field(description=description, graphql_type=kind)
    return cast(Callable[[Resolver], Resolver], field)


def derived(
    name: str, description: str, resolver: Callable[..., Any], kind: Any = None
) -> StrawberryField:
    """For a type whose fields come from a table."""
    field = strawberry.field(resolver, description=description, graphql_type=kind)
    field.python_name = name
    return field
