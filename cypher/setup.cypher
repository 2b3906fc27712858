// Run at every start, each in a transaction of its own.

// name: setup_metadata
CREATE CONSTRAINT metadata_id IF NOT EXISTS FOR (m:metadata) REQUIRE m.recordId IS UNIQUE

// name: setup_tombstone
CREATE CONSTRAINT tombstone_id IF NOT EXISTS FOR (t:tombstone) REQUIRE t.recordId IS UNIQUE

// name: setup_revision
CREATE CONSTRAINT revision_sequence IF NOT EXISTS FOR (r:revision) REQUIRE r.sequence IS UNIQUE

// name: setup_relink
CREATE CONSTRAINT relink_sequence IF NOT EXISTS FOR (r:relink) REQUIRE r.sequence IS UNIQUE

// name: setup_catalog
CREATE CONSTRAINT catalog_name IF NOT EXISTS FOR (c:catalog) REQUIRE c.name IS UNIQUE

// name: setup_presence
CREATE CONSTRAINT presence_name IF NOT EXISTS FOR (p:presence) REQUIRE p.name IS UNIQUE

// name: setup_source
CREATE CONSTRAINT source_name IF NOT EXISTS FOR (s:source) REQUIRE s.name IS UNIQUE

// name: setup_job
CREATE CONSTRAINT job_id IF NOT EXISTS FOR (j:job) REQUIRE j.jobId IS UNIQUE

// name: setup_view_count
CREATE CONSTRAINT view_count_id IF NOT EXISTS FOR (v:viewCount) REQUIRE v.recordId IS UNIQUE
