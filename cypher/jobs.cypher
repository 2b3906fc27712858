// name: setup_job_state
CREATE INDEX job_state IF NOT EXISTS FOR (j:job) ON (j.state)

// name: setup_job_source
CREATE INDEX job_source IF NOT EXISTS FOR (j:job) ON (j.source)

// name: setup_job_problems
CREATE CONSTRAINT job_problems_key IF NOT EXISTS FOR (p:jobProblems) REQUIRE p.key IS UNIQUE

// name: setup_job_page
CREATE CONSTRAINT job_page_key IF NOT EXISTS FOR (p:jobPage) REQUIRE p.key IS UNIQUE

// name: save_job
MERGE (j:job {jobId: $jobId})
SET j += $properties
RETURN j.cancelRequested

// name: job
MATCH (j:job {jobId: $jobId})
RETURN properties(j)

// name: jobs_in_states
UNWIND $states AS state
MATCH (j:job {state: state})
WHERE j.request IS NOT NULL
RETURN properties(j)

// name: jobs_before
MATCH (j:job)
WITH j, coalesce(j.queuedAt, j.startedAt) AS at
WHERE at < $before AND $source IN ['', j.source] AND $state IN ['', j.state]
WITH j, at ORDER BY at DESC LIMIT $limit
RETURN properties(j)

// name: latest_jobs
MATCH (j:job)
WITH j ORDER BY coalesce(j.queuedAt, j.startedAt) DESC
WITH j.source AS source, collect(properties(j)) AS jobs
RETURN jobs[0]
ORDER BY source

// name: count_jobs
MATCH (j:job)
RETURN j.state, count(j)

// name: abandon_running_jobs
MATCH (j:job {state: 'running'})
SET j.state = 'interrupted'

// name: older_jobs
MATCH (j:job {source: $source})
WHERE j.finishedAt IS NOT NULL AND j.isPruned IS NULL
WITH j ORDER BY j.finishedAt DESC SKIP $kept
RETURN properties(j)

// name: delete_job
MATCH (j:job {jobId: $jobId})
DELETE j

// name: save_job_problems
MERGE (p:jobProblems {key: $key})
SET p.problems = $problems

// name: job_problems
UNWIND $keys AS key
MATCH (p:jobProblems {key: key})
RETURN key, p.problems

// name: delete_job_problems
UNWIND $keys AS key
MATCH (p:jobProblems {key: key})
DELETE p

// name: save_job_page
MERGE (p:jobPage {key: $key})
SET p.recordIds = $ids

// name: job_pages
UNWIND $keys AS key
MATCH (p:jobPage {key: key})
RETURN p.recordIds

// name: delete_job_pages
UNWIND $keys AS key
MATCH (p:jobPage {key: key})
DELETE p

// name: count_revisions
MATCH (r:revision)
WHERE r.sequence > $after
WITH r
WHERE r.job = $jobId AND coalesce(r.deleted, false) = $deleted
RETURN count(r)
