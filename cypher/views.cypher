// name: stored_views
UNWIND $ids AS id
MATCH (m:metadata {recordId: id})
RETURN m.recordId, m.numberViews

// name: advance_views
UNWIND $rows AS row
MATCH (m:metadata {recordId: row.recordId})
WITH m, row WHERE m.numberViews = row.before
SET m.numberViews = row.after
MERGE (v:viewCount {recordId: row.recordId})
SET v.views = row.after
