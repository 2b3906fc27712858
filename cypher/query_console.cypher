// name: titles_of
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})
RETURN collect([id, coalesce(m.name, '')])

// name: edges_among
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})-[e]->(other:metadata)
WHERE other.recordId IN $ids
RETURN collect([id, type(e), other.recordId])
