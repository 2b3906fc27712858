// Cypher takes no parameter for a label or an indexed key, so LABEL and ID_KEY are replaced by the
// program's own. CONDITIONS becomes comparisons whose keys and values are all parameters.
// Rows are collected into one, which the driver reads many times faster.

// name: gremlin_vertices
MATCH (x:LABEL)
WHERE CONDITIONS
WITH x LIMIT $limit
RETURN collect(x.ID_KEY)

// name: gremlin_vertex_count
MATCH (x:LABEL)
WHERE CONDITIONS
RETURN count(x)

// name: gremlin_vertices_by_id
UNWIND $ids AS id
MATCH (x:LABEL {ID_KEY: id})
RETURN collect(x.ID_KEY)

// name: gremlin_edges
MATCH (a:LABEL)-[x]->(b)
WHERE labels(b)[0] IN $labels AND CONDITIONS
WITH a, x, b LIMIT $limit
RETURN collect([a.ID_KEY, type(x), properties(x), b.ID_KEY, labels(b)[0]])

// name: gremlin_edge_count
MATCH (:LABEL)-[x]->(b)
WHERE labels(b)[0] IN $labels AND CONDITIONS
RETURN count(x)

// name: gremlin_edges_out
UNWIND $ids AS id
MATCH (a:LABEL {ID_KEY: id})-[x]->(b)
WHERE labels(b)[0] IN $labels AND (size($types) = 0 OR type(x) IN $types)
WITH a, x, b LIMIT $limit
RETURN collect([a.ID_KEY, type(x), properties(x), b.ID_KEY, labels(b)[0]])

// name: gremlin_edges_in
UNWIND $ids AS id
MATCH (a:LABEL {ID_KEY: id})<-[x]-(b)
WHERE labels(b)[0] IN $labels AND (size($types) = 0 OR type(x) IN $types)
WITH a, x, b LIMIT $limit
RETURN collect([a.ID_KEY, type(x), properties(x), b.ID_KEY, labels(b)[0]])

// name: gremlin_some_properties
UNWIND $ids AS id
MATCH (x:LABEL {ID_KEY: id})
RETURN collect([x.ID_KEY, [key IN $keys | x[key]]])

// name: gremlin_all_properties
UNWIND $ids AS id
MATCH (x:LABEL {ID_KEY: id})
RETURN collect([x.ID_KEY, properties(x)])
