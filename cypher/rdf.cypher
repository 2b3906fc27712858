// What the RDF index reads beside the changed records.

// name: relinked_records
MATCH (r:relink)
WHERE r.sequence > $after AND r.sequence <= $until
RETURN r.recordIds

// name: outgoing_edges
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})-[e]->(other:metadata)
RETURN id, type(e), other.recordId
