"""Gremlin's enumerations. Each member's value is its spelling."""

from enum import Enum


class T(Enum):
    ID = "id"
    LABEL = "label"
    KEY = "key"
    VALUE = "value"


class Direction(Enum):
    OUT = "OUT"
    IN = "IN"
    BOTH = "BOTH"


class Order(Enum):
    ASC = "asc"
    DESC = "desc"
    SHUFFLE = "shuffle"


class Scope(Enum):
    LOCAL = "local"
    GLOBAL = "global"


class Column(Enum):
    KEYS = "keys"
    VALUES = "values"


class Pop(Enum):
    FIRST = "first"
    LAST = "last"
    ALL = "all"
    MIXED = "mixed"


class Pick(Enum):
    ANY = "any"
    NONE = "none"
    UNPRODUCTIVE = "unproductive"


class Barrier(Enum):
    NORM_SACK = "normSack"


class Operator(Enum):
    SUM = "sum"
    SUM_LONG = "sumLong"
    MINUS = "minus"
    MULT = "mult"
    DIV = "div"
    MIN = "min"
    MAX = "max"
    ASSIGN = "assign"
    AND = "and"
    OR = "or"
    ADD_ALL = "addAll"


class DT(Enum):
    SECOND = "second"
    MINUTE = "minute"
    HOUR = "hour"
    DAY = "day"


class GType(Enum):
    BIGDECIMAL = "BIGDECIMAL"
    BIGINT = "BIGINT"
    BINARY = "BINARY"
    BOOLEAN = "BOOLEAN"
    BYTE = "BYTE"
    CHAR = "CHAR"
    DATETIME = "DATETIME"
    DOUBLE = "DOUBLE"
    DURATION = "DURATION"
    EDGE = "EDGE"
    FLOAT = "FLOAT"
    GRAPH = "GRAPH"
    INT = "INT"
    LIST = "LIST"
    LONG = "LONG"
    MAP = "MAP"
    NULL = "NULL"
    NUMBER = "NUMBER"
    PATH = "PATH"
    PROPERTY = "PROPERTY"
    SET = "SET"
    SHORT = "SHORT"
    STRING = "STRING"
    TREE = "TREE"
    UUID = "UUID"
    VERTEX = "VERTEX"
    VPROPERTY = "VPROPERTY"


FAMILIES: tuple[type[Enum], ...] = (
    *(T, Direction, Order, Scope, Column, Pop),
    *(Pick, Barrier, Operator, DT, GType),
)

# The constants of WithOptions.
TOKENS_OPTION = "~tinkerpop.valueMap.tokens"
INDEXER_OPTION = "~tinkerpop.index.indexer"
OPTION_CODES = {
    **{"none": 0, "ids": 1, "labels": 2, "keys": 4, "values": 8, "all": 15},
    **{"list": 0, "map": 1},
}
