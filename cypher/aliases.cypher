// An `alias` says which copied record a harvested one has taken over.

// name: setup_alias
CREATE CONSTRAINT alias_id IF NOT EXISTS FOR (a:alias) REQUIRE a.recordId IS UNIQUE

// name: setup_alias_kept
CREATE CONSTRAINT alias_kept_id IF NOT EXISTS FOR (a:alias) REQUIRE a.keptId IS UNIQUE

// name: aliases
UNWIND $ids AS id
MATCH (a:alias {recordId: id})
RETURN a.recordId, a.keptId

// name: kept_ids
UNWIND $ids AS id
MATCH (a:alias {keptId: id})
RETURN a.keptId

// name: save_aliases
UNWIND $rows AS row
MERGE (a:alias {recordId: row.recordId})
SET a.keptId = row.keptId

// name: delete_alias
MATCH (a:alias {keptId: $keptId})
DELETE a

// name: source_ids
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})
RETURN collect([m.recordId, m.metadataFormat, m.sourceId])
