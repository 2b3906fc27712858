// Cypher takes no parameter for an edge's type, so EDGE_TYPE is replaced by one of the eight.
// Edges are read as lists in few rows, since the driver's time goes by the row.

// name: edges_touching
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})-[e]-(:metadata)
RETURN collect([startNode(e).recordId, type(e), endNode(e).recordId, e.via, e.relation])

// name: relations
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})-[e]-(other:metadata)
RETURN id, collect([type(e), startNode(e) = m, other.recordId, coalesce(other.name, ''),
                    other.publicationYear, other.resourceType, other.metadataQuality,
                    e.via, e.relation, other.doi])

// name: create_edges_from
UNWIND $hubs AS hub
MATCH (a:metadata {recordId: hub.id})
UNWIND hub.edges AS edge
MATCH (b:metadata {recordId: edge.end})
CREATE (a)-[:EDGE_TYPE {via: edge.via, relation: edge.relation}]->(b)

// name: create_edges_to
UNWIND $hubs AS hub
MATCH (b:metadata {recordId: hub.id})
UNWIND hub.edges AS edge
MATCH (a:metadata {recordId: edge.start})
CREATE (a)-[:EDGE_TYPE {via: edge.via, relation: edge.relation}]->(b)

// name: edge_ends
MATCH (a)-[:EDGE_TYPE]->(b)
RETURN collect(a.recordId), collect(b.recordId)

// name: delete_edges
UNWIND $rows AS row
MATCH (a:metadata {recordId: row.start})
WITH a, row
MATCH (a)-[e:EDGE_TYPE]->(b:metadata)
WHERE b.recordId IN row.ends
DELETE e

// name: count_edges
MATCH ()-[e:EDGE_TYPE]->()
RETURN count(e)

// name: append_relink
CREATE (:relink {sequence: $sequence, at: $at, recordIds: $recordIds})

// name: mark_linked
MATCH (c:catalog {name: 'catalog'})
SET c.linkedSequence = $sequence

// name: stamps
MATCH (s:stamp)
RETURN s.key

// name: create_stamps
UNWIND $keys AS key
CREATE (:stamp {key: key})

// name: delete_stamps
MATCH (s:stamp)
WHERE s.key IN $keys
DELETE s
