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

// name: running_queries
SHOW TRANSACTIONS

// name: terminate_query
TERMINATE TRANSACTIONS $id
