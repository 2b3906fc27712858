// name: live_between
MATCH (r:revision)
WHERE r.sequence > $after AND r.sequence <= $until
WITH r.sequence AS sequence, r.recordId AS id, r.at AS at
MATCH (m:metadata {recordId: id})
WHERE m.sequence = sequence
RETURN collect([sequence, id, at])
