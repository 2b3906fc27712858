// name: live_record_count
MATCH (m:metadata)
RETURN count(m)

// name: revisions_among
UNWIND $numbers AS number
MATCH (r:revision {sequence: number})
RETURN r.sequence, r.recordId

// name: relinks_among
UNWIND $numbers AS number
MATCH (r:relink {sequence: number})
RETURN r.sequence
