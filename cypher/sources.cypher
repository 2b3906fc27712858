// name: setup_mark
CREATE CONSTRAINT mark_key IF NOT EXISTS FOR (m:mark) REQUIRE m.key IS UNIQUE

// name: setup_mark_source
CREATE INDEX mark_source IF NOT EXISTS FOR (m:mark) ON (m.source)

// name: save_source
MERGE (s:source {name: $name})
SET s += $properties

// name: update_source
MATCH (s:source {name: $name})
SET s += $properties

// name: source
MATCH (s:source {name: $name})
RETURN properties(s)

// name: sources
MATCH (s:source)
RETURN properties(s)
ORDER BY s.name

// name: due_sources
MATCH (s:source)
WHERE s.nextRunAt <= $now
RETURN properties(s)
ORDER BY s.nextRunAt

// name: make_due
MATCH (s:source {name: $name})
WHERE s.nextRunAt > $now
SET s.nextRunAt = $now

// name: sources_copied_from
MATCH (s:source)
WHERE s.copiedFrom = $name
RETURN s.name

// name: delete_source
MATCH (s:source {name: $name})
DELETE s

// name: save_marks
UNWIND $rows AS row
MERGE (m:mark {key: row.key})
SET m = row

// name: marks
UNWIND $keys AS key
MATCH (m:mark {key: key})
RETURN key, m.value

// name: delete_marks
MATCH (m:mark {source: $source})
WHERE m.job <> $keptJob AND ($all OR NOT m.isLasting)
WITH m LIMIT $limit
DELETE m
RETURN count(*)
