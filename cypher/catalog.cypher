// The one `catalog` vertex holds the change sequence and the ingest lease.

// name: create_catalog
MERGE (c:catalog {name: 'catalog'})
ON CREATE SET c.catalogId = $catalogId, c.formatVersion = $formatVersion,
              c.sequence = 0, c.linkedSequence = 0

// name: catalog_state
MATCH (c:catalog {name: 'catalog'})
RETURN c.catalogId, c.formatVersion, c.sequence, c.linkedSequence

// name: claim_lease
MATCH (c:catalog {name: 'catalog'})
SET c.leaseHolder = $holder, c.leaseRenewedAt = $now

// name: renew_lease
MATCH (c:catalog {name: 'catalog'})
WHERE c.leaseHolder = $holder
SET c.leaseRenewedAt = $now
RETURN c.sequence

// name: release_lease
MATCH (c:catalog {name: 'catalog'})
WHERE c.leaseHolder = $holder
REMOVE c.leaseHolder, c.leaseRenewedAt

// name: take_sequence_numbers
MATCH (c:catalog {name: 'catalog'})
SET c.sequence = c.sequence + $count
RETURN c.sequence

// name: save_source
MERGE (s:source {name: $name})
SET s += $properties

// name: source_terms
MATCH (s:source {name: $name})
RETURN s.rights, s.steward

// name: sources
MATCH (s:source)
RETURN properties(s)
ORDER BY s.name

// name: save_job
MERGE (j:job {jobId: $jobId})
SET j += $properties

// name: abandon_running_jobs
MATCH (j:job)
WHERE j.state = 'running'
SET j.state = 'interrupted'

// name: latest_jobs
MATCH (j:job)
WITH j ORDER BY j.startedAt DESC
WITH j.source AS source, collect(properties(j)) AS jobs
RETURN jobs[0]
ORDER BY source

// name: running_queries
SHOW TRANSACTIONS

// name: terminate_query
TERMINATE TRANSACTIONS $id
