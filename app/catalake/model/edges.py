"""The eight types of edge between records."""

from typing import NamedTuple


class EdgeType(NamedTuple):
    label: str
    reverse_label: str | None
    datacite: str
    datacite_reverse: str
    symmetric: bool = False


RELATED = "isRelatedTo"
PART_OF = "isPartOf"
SAME = "commonManifestation"

EDGE_TYPES = {
    RELATED: EdgeType("Is related to", None, "References", "IsReferencedBy"),
    "isNewVersionOf": EdgeType(
        "Is new version of", "Has new version", "IsNewVersionOf", "IsPreviousVersionOf"
    ),
    "isDerivedFrom": EdgeType("Is derivation of", "Has derivation", "IsDerivedFrom", "IsSourceOf"),
    PART_OF: EdgeType("Is part of", "Has part", "IsPartOf", "HasPart"),
    "hasPart": EdgeType("Has part", "Is part of", "HasPart", "IsPartOf"),
    "isDescribedBy": EdgeType("Is described by", "Describes", "IsDescribedBy", "Describes"),
    "commonExpression": EdgeType(
        "Is same expression as", None, "IsVariantFormOf", "IsVariantFormOf", symmetric=True
    ),
    SAME: EdgeType(
        "Is same manifestation as", None, "IsIdenticalTo", "IsIdenticalTo", symmetric=True
    ),
}


class Edge(NamedTuple):
    start: str
    type: str
    end: str
    via: str
    """The identifier that made the edge."""
    relation: str
    """The source's own term for it."""
