// What DB_READER_USER tries before public queries run as that user. LABEL becomes each label or
// edge type of the database. ArcadeDB checks the right to update only at the commit, so those
// statements are committed and change nothing. All others are rolled back.

// name: probe_read
MATCH (c:catalog)
RETURN count(c)

// name: probe_labels
CALL db.labels()

// name: probe_edge_types
CALL db.relationshipTypes()

// name: probe_vertex_create
CREATE (x:LABEL)
RETURN 1

// name: probe_vertex_update
MATCH (x:LABEL)
WITH x LIMIT 1
SET x.probe = 1
REMOVE x.probe
RETURN 1

// name: probe_vertex_delete
MATCH (x:LABEL)
WITH x LIMIT 1000
WITH x WHERE NOT (x)--()
WITH x LIMIT 1
DELETE x
RETURN 1

// name: probe_edge_create
MATCH (c:catalog)
CREATE (c)-[:LABEL]->(c)
RETURN 1

// name: probe_edge_update
MATCH (m:metadata)
WITH m LIMIT 1000
MATCH (m)-[x:LABEL]->()
WITH x LIMIT 1
SET x.probe = 1
REMOVE x.probe
RETURN 1

// name: probe_edge_delete
MATCH (m:metadata)
WITH m LIMIT 1000
MATCH (m)-[x:LABEL]->()
WITH x LIMIT 1
DELETE x
RETURN 1
